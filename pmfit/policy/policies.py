"""Today's policy and the recommended one, each with the work that the outlook expects of it."""

import numpy as np

from pmfit.models.hazard import DAYS_PER_YEAR, Array, Mask
from pmfit.policy.fleet import Fleet
from pmfit.policy.plan.planning import MaintenancePlan
from pmfit.policy.prices import GroupPrices
from pmfit.policy.workload import Policy, Workload


@np.errstate(invalid="ignore")
def find_policies(
    fleet: Fleet, prices: GroupPrices, plan: MaintenancePlan | None, interval: Array, changed: Mask
) -> tuple[Policy, Policy, Policy | None]:
    """Today's; the new intervals alone; and those with monitoring, where any is proposed.

    A group with no outlook keeps the log's own rates under all three.
    """
    outlook, (logged_failures, logged_jobs) = fleet.findings.outlook, fleet.logged_per_year
    rates, none = outlook.outcomes(interval, changed), np.zeros(len(interval))
    known = outlook.known & np.isfinite(outlook.today_failures)

    def yearly(per_day: Array, otherwise: Array) -> Array:
        return np.where(known, per_day * fleet.n_assets * DAYS_PER_YEAR, otherwise)

    def policy(days: Array, share: Array, visits: tuple[Array, Array], faults: Array, jobs: Array) -> Policy:
        prompted, jobs = yearly(rates.wear_failures * share, none), yearly(jobs, logged_jobs)
        failures = yearly(faults, logged_failures) - prompted
        work = Workload(failures, jobs, prompted, jobs * visits[1], failures * prices.downtime_hours)
        return Policy(days, share, *visits, work)

    as_today = np.full(len(interval), np.nan), np.full(len(interval), fleet.trips_per_job)
    visits = _visits(plan, *as_today)
    return (
        policy(fleet.current_interval_days, none, as_today, rates.today_failures, rates.today_jobs),
        policy(interval, none, visits, rates.failures, rates.jobs),
        policy(interval, prices.heeded_share, visits, rates.failures, rates.jobs)
        if prices.detection_share.any()
        else None,
    )


def _visits(plan: MaintenancePlan | None, period: Array, trips_per_job: Array) -> tuple[Array, Array]:
    """Each group's period of visits and trips a job, where the plan bundles jobs."""
    if plan is None or not plan.members.plan.trip_cost:
        return period, trips_per_job
    # A group that is not on its site's round has a visit of its own at each interval.
    own = np.where(plan.members.by_calendar, np.fmin(plan.visit_period_days, plan.chosen.interval), np.inf)
    if not (jobs := float((plan.chosen.planned * np.isfinite(own)) @ plan.members.n_assets) * DAYS_PER_YEAR):
        return period, trips_per_job
    period = period.copy()
    period[plan.places] = np.where(np.isfinite(own), own, np.nan)
    # The plan counts every visit of a round, but a crew does not go where no job is due.
    return period, np.where(np.isnan(period), trips_per_job, min(plan.totals.trips_per_year / jobs, 1.0))
