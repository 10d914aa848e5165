"""A group's assets in service, and the planned jobs that they get, as a forecast needs them."""

from dataclasses import dataclass

import numpy as np

from pmfit.evidence.renewal import NO_RESETS, Fleet, Resets
from pmfit.fitting.fits import Fits
from pmfit.fitting.group_logs import GroupLog, Repair
from pmfit.history import History
from pmfit.models.hazard import Array, Covariates, Indices, Mask
from pmfit.models.spells import Spells

_RECENT_DAYS = 730.0
"""Planned jobs are taken to go on as in this much of the past."""


@dataclass(frozen=True)
class InService:
    rows: Indices
    """Of `History.assets`."""
    ages: Array
    """NaN where unknown."""
    pace: Array
    covariates: Covariates


def in_service(history: History, fits: Fits, log: GroupLog) -> InService:
    assert fits.assets is not None
    rows = log.assets.start + np.flatnonzero(history.state.in_service[log.assets])
    return InService(rows, fits.assets.age_days[rows], fits.assets.pace[rows], log_covariates(log, rows))


def log_covariates(log: GroupLog, rows: Indices) -> Covariates:
    """Of some of the group's assets, by their rows in `History.assets`."""
    return {name: values[rows - log.assets.start] for name, values in log.covariates.items()}


def fleet_of(history: History, log: GroupLog, repair: Repair, assets: InService) -> Fleet | None:
    """An asset of unknown age takes one from the others. None where there are no assets, or no ages to take."""
    ages, unknown = assets.ages, np.isnan(assets.ages)
    if not len(ages):
        return None
    if unknown.any():
        others = ages[~unknown] if not unknown.all() else log.ages(repair, log.known(repair)).exit
        if not len(others):
            return None
        ages = ages.copy()
        ages[unknown] = np.quantile(others, (np.arange(unknown.sum()) + 0.5) / unknown.sum())
    resets = recent_resets(log, repair, history.end_day)
    return Fleet(ages, assets.covariates, repair == "renew", resets, uptime(log), assets.pace)


def uptime(log: GroupLog) -> float:
    """Time at risk, as a share of that and the gaps between an asset's stretches."""
    at_risk = float(np.sum(log.end - log.start))
    gaps = float((log.start[1:] - log.end[:-1]) @ (log.asset[1:] == log.asset[:-1]))
    return at_risk / (at_risk + gaps) if at_risk else 1.0


def ends_in_job(log: GroupLog, repair: Repair) -> Mask:
    """Which stretches end in a planned job that resets the age."""
    origin = np.nan_to_num(log.origin(repair), nan=-np.inf)
    reset = np.zeros(len(origin), dtype=bool)
    reset[:-1] = (log.asset[1:] == log.asset[:-1]) & (origin[1:] > origin[:-1])
    return reset & (log.failures == 0) if repair == "renew" else reset


def recent_resets(log: GroupLog, repair: Repair, now: float) -> Resets:
    since, recent = now - _RECENT_DAYS, np.zeros(len(log.end), dtype=bool)
    recent[log.known(repair)] = True
    recent &= log.end > since
    if not (reset := ends_in_job(log, repair)[recent]).any():
        return NO_RESETS
    ages, start, end = log.ages(repair, recent), log.start[recent], log.end[recent]
    entry = ages.entry + (ages.exit - ages.entry) * np.maximum(since - start, 0) / (end - start)
    return Resets.seen_in(Spells(entry, ages.exit, reset.astype(float)))
