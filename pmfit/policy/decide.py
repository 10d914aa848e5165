"""From the fits and the prices to one decision."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from pmfit.config import Project
from pmfit.evidence.assets import AssetRisk
from pmfit.fitting.fits import Fits
from pmfit.fitting.groups import Groups
from pmfit.models.hazard import DAYS_PER_YEAR, Array
from pmfit.notices import Notice
from pmfit.policy.decision import Decision, Policy, is_change
from pmfit.policy.fitted_rates import fitted_rates
from pmfit.policy.fleet import Fleet, describe_fleet
from pmfit.policy.optima.reasons import optimum_reasons
from pmfit.policy.optima.search import find_optima
from pmfit.policy.plan.planning import MaintenancePlan, find_plan
from pmfit.policy.prices import GroupPrices, find_prices
from pmfit.policy.rates import Rates
from pmfit.policy.spares import find_stocks
from pmfit.policy.work_list import list_work
from pmfit.policy.workload import Workload
from pmfit.present.wording import phrase
from pmfit.runner import Runner

_DRAWS = 400


def decide(
    project: Project, as_of: date, groups: Groups, fits: Fits, assets: AssetRisk, trips_per_job: float, runner: Runner
) -> Decision:
    """With no `[costs]`, every group goes on as it is."""
    fleet = describe_fleet(project, groups, fits, assets, trips_per_job)
    prices, today = find_prices(project, fleet), fleet.current_interval_days
    status, notices = _statuses(fleet, prices), list(prices.notices)
    optimum, plan, ok = None, None, status == "ok"
    target = interval = today
    reasons, longest = [[phrase(f"status_{code}")] if code != "ok" else [] for code in status], fleet.longest_days
    if project.costs is not None:
        optimum = find_optima(project, fleet, prices, ok | (status == "none_in_service"), runner)
        target = np.where(ok, optimum.interval_days, today)
        interval = np.where(optimum.is_near(today), today, target)
        reasons = [own or why for own, why in zip(reasons, optimum_reasons(optimum, fleet, prices), strict=True)]
        longest = np.where(optimum.wear_unproven, np.maximum(fits.trusted_age_days, 1.0), longest)
    free, watched = interval.copy(), np.zeros(len(groups), dtype=bool)
    if project.plan is not None:
        plan, said = find_plan(fleet, prices, project.plan, status.tolist(), longest)
        notices += said
    if plan is not None:
        interval = today.copy()
        interval[plan.places], watched[plan.places] = plan.chosen.interval, plan.monitored
    limited = is_change(free, interval) & is_change(np.round(target), interval)
    reasons = [[phrase("set_by_plan")] if held else why for held, why in zip(limited, reasons, strict=True)]
    share, unshared = prices.heeded_share, (np.full(len(groups), np.nan), np.full(len(groups), trips_per_job))
    policies = [(today, 0 * share), (interval, 0 * share), *[(interval, share)] * bool(prices.detection_share.any())]
    rates, modelled = fitted_rates(fleet, policies, _DRAWS if optimum else 0)
    visits = [unshared, *[_visits(plan, *unshared)] * 2]
    made = [
        _policy(fleet, prices, *each, *trips, own) for each, trips, own in zip(policies, visits, rates, strict=False)
    ]
    # Where a repair does not renew, and no service is done today, only a new asset will.
    job = np.where(project.fit.service_renews & (fits.renews | np.isfinite(today)), "service", "replacement")
    work_list = None
    if plan is not None:
        period = np.full(len(groups), np.nan)
        period[plan.places] = plan.visit_period_days
        listed = np.where(np.isin(assets.group, plan.places), interval[assets.group], np.inf)
        work_list = list_work(fleet, listed, period)
        if undated := np.count_nonzero(np.isnan(work_list.due_day)):
            notices.append(Notice.of("jobs_undated", n=undated))
    spares, said = find_stocks(project, fleet, interval, share * watched)
    if optimum is not None:
        notices += [*fleet.notices, *_remarks(fleet, status, (job == "replacement") & np.isfinite(interval) & ok)]
    return Decision(
        as_of=as_of,
        fleet=fleet,
        prices=prices,
        status=status.tolist(),
        optimum=optimum,
        plan=plan,
        today=made[0],
        unmonitored=made[1],
        monitored=made[2] if len(made) > 2 else None,
        counts_on_monitoring=watched,
        modelled=modelled,
        planned_job=job.tolist(),
        target_interval_days=target,
        limited_by=["constraint" if held else None for held in limited],
        reasons=reasons,
        asset_interval_days=interval[assets.group],
        work_list=work_list,
        spares=spares,
        notices=(*notices, *said),
    )


def _statuses(fleet: Fleet, prices: GroupPrices) -> np.ndarray:
    obstacles = {
        "no_asset_ids": fleet.groups.is_fleet,
        "no_fit": ~fleet.fits.has_model,
        "no_planned_cost": np.isnan(prices.planned_cost),
        "no_failure_cost": np.isnan(prices.failure_cost),
        "none_in_service": fleet.n_assets == 0,
    }
    return np.select(list(obstacles.values()), list(obstacles), "ok")


def _visits(plan: MaintenancePlan | None, period: Array, trips_per_job: Array) -> tuple[Array, Array]:
    """Each group's period of visits and trips a job, where the plan bundles jobs."""
    if plan is None or not plan.members.plan.trip_cost:
        return period, trips_per_job
    if not (jobs := float(plan.chosen.planned @ plan.members.n_assets) * DAYS_PER_YEAR):
        return period, trips_per_job
    # A group that is not on its site's round has a visit of its own at each interval.
    period, own = period.copy(), np.fmin(plan.visit_period_days, plan.chosen.interval)
    period[plan.places] = np.where(np.isfinite(own), own, np.nan)
    # The plan counts every visit of a round, but a crew does not go where no job is due.
    return period, np.where(np.isnan(period), trips_per_job, min(plan.totals.trips_per_year / jobs, 1.0))


def _policy(
    fleet: Fleet, prices: GroupPrices, interval: Array, share: Array, period: Array, trips: Array, rates: Rates
) -> Policy:
    failures, planned, prompted = (each * fleet.n_assets * DAYS_PER_YEAR for each in vars(rates).values())
    work = Workload(failures, planned, prompted, planned * trips, failures * prices.downtime_hours)
    return Policy(interval, share, period, trips, work)


def _remarks(fleet: Fleet, status: np.ndarray, replaced: np.ndarray) -> Iterator[Notice]:
    if replaced.any():
        yield Notice.of("job_is_replacement", keys=fleet.named(replaced))
    if (status == "no_asset_ids").any():
        yield Notice.of("no_interval_without_ids")
    if (unchecked := (status == "no_fit") & ~np.isnan(fleet.criticality_class)).any():
        yield Notice.of("floor_unchecked", keys=fleet.named(unchecked))
    if (gone := status == "none_in_service").any():
        yield Notice.of("none_in_service", keys=fleet.named(gone))
