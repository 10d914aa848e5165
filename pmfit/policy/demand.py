"""The failures and jobs that a store of spares must serve in the coming year."""

import numpy as np

from pmfit.evidence.forecast import Forecast
from pmfit.models.hazard import DAYS_PER_YEAR, Array, Hazard
from pmfit.policy.cycle import Repair
from pmfit.policy.fleet import Fleet
from pmfit.policy.rates import Rates, change_rates, long_run_rates
from pmfit.policy.workload import Policy

SEASON_POINTS = 48
_FEW_A_YEAR = 0.1
_GROUPS_TOGETHER = 256


@np.errstate(all="ignore")
def daily_demand(
    fleet: Fleet, forecast: Forecast, today: Policy, policy: Policy, days: Array
) -> tuple[Array, Array, Array]:
    """Each group's faults a day, a row for each time of year; its jobs a day; and the faults' relative variance.

    The variance is that of a count over `days`, beyond Poisson's. Faults are the forecast's, changed in the
    proportion in which the policy changes them. A group with no forecast, such as a life table's, has its fit's.
    """
    ratios = _ratios(fleet, today, policy)
    ratio = ratios.mean(axis=0)
    faults, jobs = _through_the_year(forecast) * ratio, policy.work.planned_jobs[0] / DAYS_PER_YEAR
    expected, unforecast = faults.mean(axis=0) * days, np.isnan(faults).any(axis=0)
    excess = forecast.variance(expected, days) - expected if forecast.expected.size else 0.0
    spread = np.nan_to_num(excess / expected**2 + ratios.var(axis=0) / ratio**2)
    for batch in fleet.fits.batches(unforecast, _GROUPS_TOGETHER):
        at, hazard, ages = batch.places, batch.hazard(), fleet.ages[:, batch.places]
        rates = _fitted_rates(hazard, policy.interval_days[at], batch.repair, policy.detection_share[at], ages)
        faults[:, at] = (rates.failures + rates.prompted) * _season_profile(hazard, ages) * fleet.n_assets[at]
        jobs[at], spread[at] = rates.planned * fleet.n_assets[at], 1 / np.maximum(fleet.groups.n_failures[at], 1)
    return faults, jobs, spread


def _ratios(fleet: Fleet, today: Policy, policy: Policy) -> Array:
    """The policy's faults over today's, a row an outcome.

    In a fleet that is far from its long-run ages, a fall counts only as far as it goes below the failures seen.
    """
    faults = (policy.work.failures + policy.work.prompted_jobs)[1:]
    ratios = faults / today.work.failures[0]
    unsettled = np.maximum(ratios, np.minimum(faults / fleet.logged_per_year[0], 1.0))
    return np.nan_to_num(np.where(fleet.findings.outlook.settled, ratios, unsettled), nan=1.0, posinf=1.0)


def _through_the_year(forecast: Forecast) -> Array:
    """Failures a day at even steps through the coming year, a column a group; NaN where there is no forecast."""
    if not forecast.expected.size:
        return np.full((SEASON_POINTS, len(forecast.expected)), np.nan)
    days = (np.arange(SEASON_POINTS) + 0.5) * DAYS_PER_YEAR / SEASON_POINTS
    return (forecast.expected / forecast.period_days).T.take(
        np.searchsorted(np.cumsum(forecast.period_days), days), 0, mode="clip"
    )


def _fitted_rates(hazard: Hazard, interval: Array, repair: Repair, detection_share: Array, ages: Array) -> Rates:
    """A fleet that turns over slowly may be decades from its long run, so it is taken at today's ages."""
    settled = long_run_rates(hazard, interval, repair, detection_share, ages)
    unserviced, today = change_rates(hazard, "minimal", np.inf, interval, detection_share, ages)
    slow = (unserviced.failures * DAYS_PER_YEAR < _FEW_A_YEAR) & (interval > DAYS_PER_YEAR / _FEW_A_YEAR)
    return today.where(slow, settled)


@np.errstate(all="ignore")
def _season_profile(hazard: Hazard, ages: Array) -> Array:
    """The fleet's failure rate through the year against its mean: a row for each time of year."""
    days = np.arange(SEASON_POINTS)[:, None, None] * DAYS_PER_YEAR / SEASON_POINTS
    ages = np.maximum(ages, 1.0)
    rates = np.broadcast_to(hazard.hazard_at(ages, days - ages, {}), (SEASON_POINTS, *ages.shape)).mean(axis=1)
    return np.nan_to_num(rates / rates.mean(axis=0), nan=1.0)
