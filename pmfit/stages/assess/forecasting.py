"""A group's monthly forecast, made in the same way for the months to come and for a backtest."""

import zlib
from dataclasses import dataclass

import numpy as np

from pmfit.evidence.renewal import NO_RESETS, Fleet, Resets, expected_failures, fit_variance
from pmfit.history import History
from pmfit.models.fit import Fit
from pmfit.models.hazard import Array, Covariates, Mask
from pmfit.models.spells import Spells
from pmfit.stages.fit.group_logs import GroupLog
from pmfit.stages.fitted import Repair

_RECENT_DAYS = 730.0
"""Planned jobs are taken to go on as in this much of the past."""


@dataclass(frozen=True)
class InService:
    """A group's assets in service."""

    rows: Mask
    """Among the group's assets."""
    ages: Array
    """NaN where unknown."""
    covariates: Covariates


def in_service(history: History, log: GroupLog, repair: Repair) -> InService:
    state = history.state
    rows = state.in_service[log.assets]
    origin = (state.renew_origin if repair == "renew" else state.minimal_origin)[log.assets][rows]
    covariates = {name: values[rows] for name, values in log.covariates.items()}
    return InService(rows, np.maximum(history.end_day - origin, 0.0), covariates)


def fleet_of(history: History, log: GroupLog, repair: Repair, assets: InService) -> Fleet | None:
    """An asset of unknown age takes one from the others. None where there are no assets, or no ages to take."""
    ages, unknown = assets.ages, np.isnan(assets.ages)
    if not len(ages):
        return None
    if unknown.any():
        others = ages[~unknown] if not unknown.all() else (log.end - log.origin(repair))[log.known(repair)]
        if not len(others):
            return None
        ages = ages.copy()
        ages[unknown] = np.quantile(others, (np.arange(unknown.sum()) + 0.5) / unknown.sum())
    resets = _resets(log, repair, history.end_day - _RECENT_DAYS)
    return Fleet(ages, assets.covariates, repair == "renew", resets, uptime(log))


def uptime(log: GroupLog) -> float:
    """Time at risk, as a share of that and the gaps between an asset's stretches."""
    at_risk = float(np.sum(log.end - log.start))
    gaps = float((log.start[1:] - log.end[:-1]) @ (log.asset[1:] == log.asset[:-1]))
    return at_risk / (at_risk + gaps) if at_risk else 1.0


def _resets(log: GroupLog, repair: Repair, since: float) -> Resets:
    origin = log.origin(repair)
    reset = np.zeros(len(origin), dtype=bool)
    reset[:-1] = (log.asset[1:] == log.asset[:-1]) & (origin[1:] > origin[:-1])
    if repair == "renew":
        reset &= log.failures == 0
    rows = np.flatnonzero((log.end > since) & ~np.isnan(origin))
    if not reset[rows].any():
        return NO_RESETS
    entry = np.maximum(log.start[rows], since) - origin[rows]
    return Resets.seen_in(Spells(entry, log.end[rows] - origin[rows], reset[rows].astype(float)))


def forecast(key: str, fit: Fit, fleet: Fleet, edges: Array, scatter: float) -> tuple[Array, Array]:
    """Each month's expected failures and relative variance, given the past months' `scatter` about the model."""
    doubt = fit_variance(fit, fleet, edges, np.random.default_rng(zlib.crc32(key.encode())))
    expected = expected_failures(fit.hazard(), fleet, edges)
    return np.where(np.isfinite(expected), expected, np.nan), doubt + scatter + doubt * scatter
