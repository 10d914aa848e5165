"""The work of a fleet that will not reach its long run within the horizon, from its assets' real ages."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pmfit.models.hazard import DAYS_PER_YEAR, Array, Indices, Mask
from pmfit.policy.decision import Decision
from pmfit.policy.workload import Policy, Workload


def is_slow(decision: Decision, horizon_years: int) -> Mask:
    """Where a new interval is so long that an asset comes due twice at most, and some ages are known."""
    assets, interval = decision.fleet.assets, decision.unmonitored.interval_days
    slow = decision.is_change & np.isfinite(interval) & (interval > horizon_years * DAYS_PER_YEAR / 2)
    aged = np.zeros_like(slow)
    for rows in assets.slices() if slow.any() else ():
        aged[assets.group[rows][~np.isnan(assets.age_days[rows])]] = True
    return slow & aged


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
    policy = decision.unmonitored.interval_days, decision.is_change

    def slices() -> Iterator[tuple[Indices, Array, Array, Array]]:
        """Of the slow groups' assets whose age is known: the group, days until due, interval and yearly failures."""
        for rows in assets.slices():
            group, left = assets.group[rows], fleet.days_left(*policy, rows)
            known = slow[group] & ~np.isnan(left)
            interval, own = fleet.calendar_days(*policy, rows), assets.steady_failures_per_year[rows]
            yield group[known], np.maximum(left[known], 0.0), interval[known], own[known]

    counts, failures = np.zeros((2, len(slow)))
    for group, _, _, own in slices():
        counts += np.bincount(group, minlength=len(slow))
        failures += np.bincount(group, own, len(slow))
    # Where a repair renews, a failure puts the job off.
    resets = fleet.findings.outlook.repair_renews * logged / fleet.n_assets / DAYS_PER_YEAR
    usual, totals = failures / counts, np.zeros((3, len(slow)))
    for group, due, interval, own in slices():
        risk, waiting = np.nan_to_num(own / usual[group], nan=1.0), np.minimum(due / days, 1.0)
        jobs = np.exp(-resets[group] * risk * waiting * days) * (due < days) + (due + interval < days)
        totals += [np.bincount(group, each, len(slow)) for each in (risk * waiting, 1 - waiting, jobs)]
    before, after, jobs = totals / counts
    return before, after, jobs * fleet.n_assets
