"""A group's assets in service, and the planned jobs that they get, as a forecast needs them."""

from dataclasses import dataclass

import numpy as np

from pmfit.evidence.aged_logs import AgedLogs
from pmfit.evidence.renewal import Fleet
from pmfit.evidence.resets import Resets, recent_resets
from pmfit.fitting.fits import Fits
from pmfit.fitting.group_logs import GroupLog, Repair
from pmfit.history import History
from pmfit.models.hazard import Array, Covariates, Indices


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
    return _fleet(log, repair, assets, recent_resets(AgedLogs([log], repair), history.end_day)[0])


def fleets_of(history: History, fits: Fits, logs: AgedLogs) -> list[Fleet | None]:
    pairs = zip(logs.logs, recent_resets(logs, history.end_day), strict=True)
    return [_fleet(log, logs.repair, in_service(history, fits, log), resets) for log, resets in pairs]


def _fleet(log: GroupLog, repair: Repair, assets: InService, resets: Resets) -> Fleet | None:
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
    return Fleet(ages, assets.covariates, repair == "renew", resets, uptime(log), assets.pace)


def uptime(log: GroupLog) -> float:
    """Time at risk, as a share of that and the gaps between an asset's stretches."""
    at_risk = float((log.end - log.start).sum())
    gaps = float((log.start[1:] - log.end[:-1]) @ (log.asset[1:] == log.asset[:-1]))
    return at_risk / (at_risk + gaps) if at_risk else 1.0
