"""One cut-off of a backtest: forecasts made from what was known then, beside what followed."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pmfit.config import Project
from pmfit.days import date_of
from pmfit.evidence.alarms import measure_alarms
from pmfit.evidence.backtest_assets import AssetTrial, asset_trial, urgency
from pmfit.evidence.by_calendar import monthly_failures
from pmfit.evidence.counts import overdispersion, ranking_scores
from pmfit.evidence.fleet import InService, fleet_of, in_service, uptime
from pmfit.evidence.forecast import forecast_failures, project_counts, year_ahead
from pmfit.evidence.months import Months, months_between
from pmfit.evidence.periods import Periods
from pmfit.evidence.renewal import Fleet
from pmfit.evidence.risk import assess_assets
from pmfit.fitting.fits import Fits, GroupFits
from pmfit.fitting.group_logs import GroupLog
from pmfit.fitting.groups import describe_groups
from pmfit.history import History
from pmfit.models.effects import asset_effect
from pmfit.models.fit import Fit
from pmfit.models.hazard import Array, Indices

CONSTANT_RATE, SAME_MONTH, SELECTED = "constant_rate", "same_month_mean", "selected"
_FAILURES_IF_NONE = 0.5
"""A baseline that held failures impossible would lose infinitely on the first."""


@dataclass(frozen=True)
class Prediction:
    expected_failures: Array
    relative_variance: Array
    ranking_auc: float = math.nan
    top_tenth_share: float = math.nan


@dataclass(frozen=True)
class Predictions:
    """A row for each group, forecaster, cut-off and month."""

    group: Indices
    model: np.ndarray
    cutoff: np.ndarray
    month: np.ndarray
    n_failures: Indices
    expected_failures: Array
    relative_variance: Array
    ranking_auc: Array
    top_tenth_share: Array


@dataclass(frozen=True)
class Trial:
    predictions: list[tuple[str, dict[str, Any]]]
    """A group's key, and a forecaster's other columns of `Predictions`."""
    assets: AssetTrial | None


def trial(past: History, fits: Fits, present: History, months: Months, project: Project) -> Trial:
    """`present` gives the outcomes and nothing else."""
    zone, n_months, days = project.timezone, len(months.first_days), float(np.ptp(months.edges))
    before = months_between(date_of(past.start_day, zone), past.as_of, zone)
    ahead = max(months, year_ahead(past.as_of, zone), key=lambda each: each.edges[-1])
    forecast = forecast_failures(past, fits, monthly_failures(past, fits, zone), ahead, zone)
    alarms = measure_alarms(past, describe_groups(past, project.fit, fits), project.alarms)
    risk, rows = assess_assets(past, fits, forecast, alarms), _rows_then(past, present)
    by_month, by_asset = _outcomes(past, present, rows, months.edges)
    ranked_by, predictions = urgency(risk, days), []
    for place, (log, group) in enumerate(zip(fits.logs, fits, strict=True)):
        assets = in_service(past, fits, log)
        if not len(assets.ages) or not len(log.start):
            continue
        found, failures = _baselines(log, len(assets.ages), before, months), by_asset[assets.rows]
        if (fleet := fleet_of(past, log, group.repair, assets)) is not None:
            found |= _models(log, group, fleet, assets, failures, before, months)
            own = ranked_by[slice(*np.searchsorted(risk.group, [place, place + 1]))]
            counts = forecast.expected[place, :n_months], forecast.relative_variance[place, :n_months]
            found[SELECTED] = Prediction(*counts, *(ranking_scores(own, failures) if len(own) else ()))
        when = {"cutoff": past.as_of, "month": months.first_days, "n_failures": by_month[place]}
        predictions += [(log.key, {"model": model, **when, **vars(each)}) for model, each in found.items()]
    return Trial(predictions, asset_trial(past, risk, present, rows, by_asset, days) if len(risk) else None)


def _rows_then(past: History, present: History) -> Indices:
    """Each present asset's row in `past`; -1 where it was not in service then."""

    def names(history: History) -> pd.Index:
        if history.has_asset_ids:
            return pd.Index(history.assets["asset_id"])
        return pd.Index(history.group_keys)[history.assets["group"]]

    rows = names(past).get_indexer(names(present))
    return np.where(past.state.in_service[rows], rows, -1)


def _outcomes(past: History, present: History, rows: Indices, edges: Array) -> tuple[Indices, Array]:
    """The later failures of the assets that were in service: by group and month, and by their rows in `past`."""
    line = present.timeline
    later = (line.failures > 0) & (line.end >= edges[0]) & (line.end < edges[-1]) & (rows[line.asset] >= 0)
    asset, month = rows[line.asset[later]], np.searchsorted(edges, line.end[later], side="right") - 1
    by_month = np.zeros((len(past.group_keys), len(edges) - 1), dtype=np.int64)
    np.add.at(by_month, (past.assets["group"].to_numpy()[asset], month), line.failures[later].astype(np.int64))
    return by_month, np.bincount(asset, line.failures[later], len(past.assets)).astype(float)


def _baselines(log: GroupLog, n_assets: int, before: Months, months: Months) -> dict[str, Prediction]:
    """Both are rates per asset-day, so that a fleet that grew does not handicap them."""
    periods = Periods(before.edges, log.start, log.end)
    failures, exposure = periods.failures(log.failures), periods.exposure()
    ahead = n_assets * uptime(log) * np.diff(months.edges)

    def by_class(class_before: np.ndarray, class_ahead: np.ndarray) -> Prediction:
        count, time = (np.bincount(class_before, values, 13) for values in (failures, exposure))
        seen = time > 1e-6
        count = np.maximum(np.where(seen, count, failures.sum()), _FAILURES_IF_NONE)
        rate = count / np.where(seen, time, max(exposure.sum(), 1e-6))
        scatter = overdispersion(failures, rate[class_before] * exposure)
        return Prediction(rate[class_ahead] * ahead, 1 / count[class_ahead] + scatter)

    of_year = before.of_year, months.of_year
    return {CONSTANT_RATE: by_class(0 * of_year[0], 0 * of_year[1]), SAME_MONTH: by_class(*of_year)}


@np.errstate(over="ignore", invalid="ignore")
def _models(
    log: GroupLog, group: GroupFits, fleet: Fleet, assets: InService, failures: Array, before: Months, months: Months
) -> dict[str, Prediction]:
    """Each model by itself: at its own level, and ranking by age and covariates alone."""
    known, spells = log.known(group.repair), log.spells(group.repair)
    periods = Periods(before.edges, log.start[known], log.end[known])
    predictions = {}
    for fit in group.fits:
        if fit.usable:
            fitted = periods.expected(fit.hazard(), spells)
            scatter = overdispersion(periods.failures(spells.failures), fitted)
            ranking = ranking_scores(_risk(fit, assets, float(np.ptp(months.edges))), failures)
            expected, variance = project_counts(log.key, fit, fleet, months.edges)
            predictions[fit.model] = Prediction(expected, variance + scatter + variance * scatter, *ranking)
    return predictions


def _risk(fit: Fit, assets: InService, days: float) -> Array:
    """Failures to expect of each asset with no service. One of unknown age is ranked in the middle."""
    hazard = fit.hazard()
    own = asset_effect(hazard, assets.covariates, len(assets.ages))
    by_age = hazard.cumulative_hazard(assets.ages + assets.pace * days) - hazard.cumulative_hazard(assets.ages)
    known = ~np.isnan(by_age)
    by_age = np.where(known, by_age, np.median(by_age[known]) if known.any() else 1.0)
    # Rounding error must not rank assets that a model holds alike.
    return by_age.astype(np.float32) * own.factor + days * own.addition
