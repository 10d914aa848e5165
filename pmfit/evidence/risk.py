"""Each asset's risk: its group's model, adjusted by its own record as far as the log's past bears that out."""

import math

import numpy as np
import pandas as pd

from pmfit.evidence.alarms import Alarms
from pmfit.evidence.assets import HORIZON_DAYS, AssetRisk
from pmfit.evidence.baseline import STEPS, Baseline, Moments
from pmfit.evidence.fleet import log_covariates
from pmfit.evidence.forecast import Forecast
from pmfit.evidence.landmarks import BANDS, by_band, design, learn_risk
from pmfit.evidence.remaining_life import days_until
from pmfit.evidence.risk_intervals import RiskIntervals
from pmfit.evidence.risk_reasons import reasons
from pmfit.evidence.track_record import AGE, INTERCEPT, LEVEL, TrackRecord
from pmfit.fitting.fits import Fits
from pmfit.history import History
from pmfit.models.effects import is_by_age_alone
from pmfit.models.hazard import Array, Covariates, Hazard, Indices
from pmfit.models.registry import make_hazard

_AT_ONCE = 16_384


def assess_assets(history: History, fits: Fits, forecast: Forecast, alarms: Alarms | None = None) -> AssetRisk:
    """Where nothing has ever failed, the risks are unknown."""
    clocks, rows = fits.assets, np.flatnonzero(history.state.in_service & history.has_asset_ids)
    assert clocks is not None
    register = history.assets.reindex(columns=["group", "asset_id", "site", "criticality", "usage"]).iloc[rows]
    now = Moments(rows, np.full(len(rows), history.end_day), clocks.age_days[rows], clocks.pace[rows])
    has_failures = len(rows) and history.timeline.failures.any()
    return AssetRisk.of(
        register["group"].to_numpy(),
        asset_id=pd.Index(register["asset_id"]),
        site=pd.Categorical(register["site"]),
        criticality=pd.Categorical(register["criticality"]),
        age_days=now.age,
        days_since_planned=np.maximum(history.end_day - history.state.last_planned_day[rows], 0.0),
        usage=register["usage"].to_numpy(dtype=float, na_value=np.nan),
        size=np.full(len(rows), np.nan) if history.size is None else history.size[rows],
        pace=now.pace,
        reading=clocks.reading[rows],
        meter_per_day=clocks.meter_per_day[rows],
        **(_risks(history, fits, forecast, alarms, now) if has_failures else {}),
    )


def _risks(history: History, fits: Fits, forecast: Forecast, alarms: Alarms | None, now: Moments) -> dict[str, object]:
    intervals = RiskIntervals(history, fits)
    baseline, record = Baseline(fits, intervals), TrackRecord(history, intervals)
    model = learn_risk(history, intervals, baseline, record)
    group, size, rises = intervals.asset_group[now.asset], record.size[now.asset], baseline.rises(now)
    yearly = baseline.yearly(now, rises)
    features = design(record.features(history.end_day, now.asset), rises, yearly, intervals.mean_rate[group])
    alarm = np.zeros(len(group)) if alarms is None else np.minimum(alarms.open_probability[now.asset], 1 - 1e-9)

    factors, banded = size * np.exp(model.first_failure @ features), by_band(rises)
    hazards = factors * banded
    hazards[0] -= np.log1p(-alarm)
    probability = -np.expm1(-np.cumsum(hazards, axis=0)[np.searchsorted(BANDS[1:], HORIZON_DAYS)])

    # `yearly` is rough where ages are reset, so a group's total is its forecast's, unless it was learnt from the past.
    learnt = model.yearly[model.terms == LEVEL].any() & ~intervals.has_jobs
    totals = np.where(learnt, np.nan, forecast.total(365.0)[: len(learnt)])
    expected, steady = (
        _shared_out(yearly * size * np.exp(part @ features), group, totals) for part in (model.yearly, model.steady)
    )
    own_terms = np.isin(model.terms, (INTERCEPT, AGE, LEVEL), invert=True)
    relative = _against_group(size * np.exp((model.hazard * own_terms) @ features), group)
    unserviced = ~intervals.has_jobs[group]
    by_age = _against_group(banded[:3].sum(axis=0), group) * np.isfinite(now.age)
    return {
        "probability": probability,
        "remaining_life_days": _median_life(history, fits, now, rises, _median_level(banded, hazards, factors[-1])),
        "relative_risk": relative,
        "expected_failures_365d": np.maximum(expected + alarm, probability[-1] * unserviced),
        "steady_failures_per_year": steady,
        "reason": reasons(history, now, record, model.contributions(features), by_age, alarms, probability[1]),
    }


def _against_group(values: Array, group: Indices) -> Array:
    return values * np.bincount(group)[group] / np.maximum(np.bincount(group, values), 1e-300)[group]


def _shared_out(weights: Array, group: Indices, totals: Array) -> Array:
    """Scaled so that a group's assets add up to its total, where it has one."""
    scaled = _against_group(weights, group) * totals[group] / np.bincount(group)[group]
    return np.where(np.isfinite(scaled), scaled, weights)


def _median_level(baseline: Array, hazards: Array, last_factor: Array) -> Array:
    """The rise of the baseline's cumulative hazard at which the asset's own reaches ln 2."""
    left, level = np.full(baseline.shape[1], math.log(2)), np.zeros(baseline.shape[1])
    for base, own in zip(baseline, hazards, strict=True):
        level += base * np.minimum(left / np.maximum(own, 1e-300), 1.0)
        left = np.maximum(left - own, 0.0)
    return level + left / last_factor


def _median_life(history: History, fits: Fits, now: Moments, rises: Array, level: Array) -> Array:
    """With no age or no model, every year is like the coming one."""
    life, group = np.empty(len(level)), history.assets["group"].to_numpy()[now.asset]
    by_model = fits.has_model[group] & np.isfinite(now.age)

    def solve(rows: Indices, hazard: Hazard, covariates: Covariates) -> None:
        life[rows] = days_until(hazard, level[rows], now.age[rows], now.pace[rows], history.end_day, covariates)

    for batch in fits.batches(np.bincount(group, by_model, len(fits)) > 0):
        members = np.flatnonzero(by_model & np.isin(group, batch.places))
        own = np.searchsorted(batch.places, group[members])
        if is_by_age_alone(batch.fits[0].hazard()):  # many groups at once
            values = pd.DataFrame([fit.values() for fit in batch.fits])
            for first in range(0, len(members), _AT_ONCE):
                part = slice(first, first + _AT_ONCE)
                parameters = {name: column.to_numpy()[own[part]] for name, column in values.items()}
                solve(members[part], make_hazard(batch.spec.name, parameters), {})
            continue
        for place, fit, theirs in zip(
            batch.places, batch.fits, np.split(members, np.flatnonzero(np.diff(own)) + 1), strict=True
        ):
            for rows in np.split(theirs, range(_AT_ONCE, len(theirs), _AT_ONCE)):
                solve(rows, fit.hazard(), log_covariates(fits.logs[place], now.asset[rows]))
    rises = np.maximum(rises[:, ~by_model], 1e-300)
    years, rest = np.divmod(level[~by_model], rises.sum(axis=0))
    life[~by_model] = years * STEPS[-1] + np.diff(STEPS) @ np.clip((rest - np.cumsum(rises, axis=0)) / rises + 1, 0, 1)
    return life
