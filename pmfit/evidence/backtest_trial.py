"""One cut-off of a backtest: forecasts made from what was known then, beside what followed."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pmfit.days import date_of
from pmfit.evidence.counts import overdispersion, ranking_scores
from pmfit.evidence.fleet import InService, fleet_of, in_service, uptime
from pmfit.evidence.forecast import project_counts
from pmfit.evidence.months import Months, months_between
from pmfit.evidence.periods import Periods
from pmfit.evidence.renewal import Fleet
from pmfit.fitting.fits import Fits, GroupFits
from pmfit.fitting.group_logs import GroupLog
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


def predictions(
    past: History, fits: Fits, present: History, months: Months, timezone: str
) -> Iterator[tuple[str, dict[str, Any]]]:
    """A group's key and a forecaster's columns of `Predictions`. `present` gives the outcomes and nothing else."""
    before = months_between(date_of(past.start_day, timezone), past.as_of, timezone)
    outcomes = _outcomes(past, present, months.edges)
    by_asset = _counts(outcomes["asset"], outcomes["failures"], len(past.assets))
    for log, group in zip(fits.logs, fits, strict=True):
        assets = in_service(past, fits, log)
        if not len(assets.ages) or not len(log.start):
            continue
        theirs = outcomes.iloc[slice(*outcomes["asset"].searchsorted([log.assets.start, log.assets.stop]))]
        observed = _counts(theirs["month"], theirs["failures"], len(months.first_days)).astype(np.int64)
        found = _baselines(log, len(assets.ages), before, months)
        if (fleet := fleet_of(past, log, group.repair, assets)) is not None:
            found |= _models(log, group, fleet, assets, by_asset[assets.rows], before, months)
        when = {"cutoff": past.as_of, "month": months.first_days, "n_failures": observed}
        for model, prediction in found.items():
            yield log.key, {"model": model, **when, **vars(prediction)}


def _counts(places: pd.Series, failures: pd.Series, size: int) -> Array:
    return np.bincount(places, failures, size).astype(float)


def _outcomes(past: History, present: History, edges: Array) -> pd.DataFrame:
    """The later failures of the assets that were in service, by their rows in `past`."""
    timeline = present.timeline
    rows = np.flatnonzero((timeline.failures > 0) & (timeline.end >= edges[0]) & (timeline.end < edges[-1]))

    def names(history: History) -> pd.Index:
        if history.has_asset_ids:
            return pd.Index(history.assets["asset_id"])
        return pd.Index(history.group_keys)[history.assets["group"]]

    asset = names(past).get_indexer(names(present))[timeline.asset[rows]]
    month = np.searchsorted(edges, timeline.end[rows], side="right") - 1
    found = pd.DataFrame({"asset": asset, "month": month, "failures": timeline.failures[rows]})
    return found[(asset >= 0) & past.state.in_service[asset]].sort_values("asset", kind="stable")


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
    known, spells = log.known(group.repair), log.spells(group.repair)
    periods = Periods(before.edges, log.start[known], log.end[known])
    predictions = {}
    for fit in group.fits:
        if fit.usable:
            fitted = periods.expected(fit.hazard(), spells)
            scatter = overdispersion(periods.failures(spells.failures), fitted)
            ranking = ranking_scores(_risk(fit, assets, float(np.ptp(months.edges))), failures)
            predictions[fit.model] = Prediction(
                *project_counts(log.key, fit, fleet, months.edges, scatter)[:2], *ranking
            )
    if group.selected is not None:
        predictions[SELECTED] = predictions[group.selected.model]
    return predictions


def _risk(fit: Fit, assets: InService, days: float) -> Array:
    """Failures to expect of each asset with no service. One of unknown age is ranked in the middle."""
    hazard = fit.hazard()
    own = asset_effect(hazard, assets.covariates, len(assets.ages))
    by_age = hazard.cumulative_hazard(assets.ages + days) - hazard.cumulative_hazard(assets.ages)
    known = ~np.isnan(by_age)
    by_age = np.where(known, by_age, np.median(by_age[known]) if known.any() else 1.0)
    # Rounding error must not rank assets that a model holds alike.
    return by_age.astype(np.float32) * own.factor + days * own.addition
