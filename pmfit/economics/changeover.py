"""The work of a fleet that will not reach its long run within the horizon, from its assets' real ages."""

from dataclasses import replace

import numpy as np

from pmfit.models.hazard import DAYS_PER_YEAR, Array, Mask
from pmfit.policy.decision import Decision
from pmfit.policy.workload import Policy, Workload


def is_slow(decision: Decision, horizon_years: int) -> Mask:
    """Where a new interval is so long that an asset comes due twice at most, and some ages are known."""
    assets, interval = decision.fleet.assets, decision.unmonitored.interval_days
    aged = np.bincount(assets.group, ~np.isnan(assets.age_days), len(interval)) > 0
    return decision.is_change & aged & np.isfinite(interval) & (interval > horizon_years * DAYS_PER_YEAR / 2)


@np.errstate(invalid="ignore", divide="ignore")
def from_real_ages(decision: Decision, horizon_years: int) -> Decision:
    """The same decision, with the work of slow groups averaged over the horizon, less the jobs due at once.

    Those groups, and any that is kept as it is, fail today as the log shows, whatever their long run may bring.
    """
    slow, today, long_run = is_slow(decision, horizon_years), decision.today.work, decision.unmonitored.work
    logged = np.where(slow | ~decision.is_change, decision.fleet.logged_per_year[0], today.failures[0])
    level = np.nan_to_num(logged / today.failures[0], nan=1.0, posinf=1.0)
    failures, jobs = long_run.failures * level, long_run.planned_jobs
    if slow.any():
        as_today, renewed, due = _over_horizon(decision, slow, logged, horizon_years * DAYS_PER_YEAR)
        # Where the interval grows, the long run's rise counts from the start, which errs against the change.
        shorter = decision.unmonitored.interval_days <= decision.today.interval_days
        phased = np.where(shorter, logged * as_today + long_run.failures * renewed, failures)
        failures = np.where(slow, phased, failures)
        jobs = np.where(slow, np.maximum(due - decision.jobs_due_now, 0.0) / horizon_years, jobs)

    def scaled(policy: Policy, by: Array, planned: Array) -> Policy:
        work, trips = policy.work, planned * policy.trips_per_job
        faults = (work.failures * by, planned, work.prompted_jobs * by)
        return replace(policy, work=Workload(*faults, trips, work.downtime_hours * by))

    factor = np.where(slow & (long_run.failures > 0), failures / long_run.failures, level)
    return replace(
        decision,
        today=scaled(decision.today, level, today.planned_jobs),
        unmonitored=scaled(decision.unmonitored, factor, jobs),
        monitored=decision.monitored and scaled(decision.monitored, factor, jobs),
    )


def _over_horizon(decision: Decision, slow: Mask, logged: Array, days: float) -> tuple[Array, Array, Array]:
    """By group: the share of today's failures that comes before the jobs, the share of time after, and the jobs."""
    fleet, assets = decision.fleet, decision.fleet.assets
    left = fleet.days_left(decision.unmonitored.interval_days, decision.is_change)
    known = slow[assets.group] & ~np.isnan(left)
    group, due, own = assets.group[known], np.maximum(left[known], 0.0), assets.steady_failures_per_year[known]

    def mean(values: Array) -> Array:
        return np.bincount(group, values, len(slow)) / np.bincount(group, minlength=len(slow))

    risk, waiting = np.nan_to_num(own / mean(own)[group], nan=1.0), np.minimum(due / days, 1.0)
    # Where a repair renews, a failure puts the job off.
    resets = (fleet.findings.outlook.repair_renews * logged / fleet.n_assets / DAYS_PER_YEAR)[group] * risk
    jobs = np.exp(-resets * waiting * days) * (due < days) + (due + decision.asset_interval_days[known] < days)
    return mean(risk * waiting), mean(1 - waiting), mean(jobs) * fleet.n_assets
