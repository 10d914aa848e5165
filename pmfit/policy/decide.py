"""From the evidence and the prices to one decision."""

from collections.abc import Iterator
from datetime import date
from functools import partial

import numpy as np

from pmfit.config import Project
from pmfit.evidence.forecast import Forecast
from pmfit.models.hazard import Mask
from pmfit.notices import Notice
from pmfit.policy.actions import is_change
from pmfit.policy.choice import Statuses, choose
from pmfit.policy.decision import Decision
from pmfit.policy.fleet import Fleet, stated_intervals
from pmfit.policy.optima.search import find_optima
from pmfit.policy.policies import find_policies
from pmfit.policy.prices import GroupPrices, find_prices
from pmfit.policy.spares import find_stocks
from pmfit.policy.work_list import list_work
from pmfit.runner import Runner


def decide(project: Project, as_of: date, fleet: Fleet, forecast: Forecast, runner: Runner) -> Decision:
    """With no `[costs]`, every group goes on as it is."""
    prices = find_prices(project, fleet)
    status, optimum, work_list = _statuses(fleet, prices), None, None
    choice = choose(project, fleet, prices, status)
    interval, notices = choice.interval_days, [*prices.notices, *choice.notices]
    # Where a repair does not renew, and no service is done today, only a new asset will.
    served = project.fit.service_renews & (fleet.fits.renews | np.isfinite(fleet.current_interval_days))
    if project.costs is not None:
        priced = ~np.isnan(prices.planned_cost + prices.failure_cost)
        optimum = find_optima(project, fleet, prices, priced & fleet.fits.has_model & ~fleet.groups.is_fleet, runner)
        notices += [*fleet.notices, *_remarks(project, fleet, status, ~served & np.isfinite(interval))]
    if (plan := choice.plan) is not None:
        periods = np.full(len(interval), np.nan)
        periods[plan.places] = plan.visit_period_days
        days_left = partial(fleet.days_left, np.where(fleet.by_calendar, interval, np.inf), choice.is_change)
        work_list = list_work(fleet, fleet.assets.for_each(days_left), periods)
        if undated := np.count_nonzero(np.isnan(work_list.due_day)):
            notices.append(Notice.of("jobs_undated", n=undated))
    today, alone, watched = find_policies(fleet, prices, plan, interval, choice.is_change)
    followed = watched if watched and choice.counts_on_monitoring.any() else alone
    spares, more = find_stocks(project, fleet, forecast, today, followed)
    return Decision(
        as_of=as_of,
        fleet=fleet,
        prices=prices,
        status=status.tolist(),
        optimum=optimum,
        plan=plan,
        today=today,
        recommended=followed,
        unmonitored=alone,
        monitored=watched,
        counts_on_monitoring=choice.counts_on_monitoring,
        is_change=choice.is_change,
        meets_constraints=choice.meets_constraints,
        planned_job=np.where(served, "service", "replacement").tolist(),
        target_interval_days=choice.target_interval_days,
        limited_by=choice.limited_by,
        reasons=choice.reasons,
        review_days=choice.review_days,
        work_list=work_list,
        spares=spares,
        notices=(*notices, *more),
    )


def _statuses(fleet: Fleet, prices: GroupPrices) -> Statuses:
    outlook = fleet.findings.outlook
    unknown = ~outlook.known | ~np.isfinite(outlook.today_failures)
    obstacles = {
        "no_asset_ids": fleet.groups.is_fleet,
        "no_fit": unknown & ~fleet.fits.has_model,
        "no_planned_cost": np.isnan(prices.planned_cost),
        "no_failure_cost": np.isnan(prices.failure_cost),
        "none_in_service": fleet.n_assets == 0,
        "too_few_failures": unknown,
    }
    return np.select(list(obstacles.values()), list(obstacles), "ok")


def _remarks(project: Project, fleet: Fleet, status: Statuses, replaced: Mask) -> Iterator[Notice]:
    concerned = {
        "job_is_replacement": replaced & (status == "ok"),
        "no_interval_without_ids": status == "no_asset_ids",
        "floor_unchecked": np.isin(status, ("no_fit", "too_few_failures")) & ~np.isnan(fleet.criticality_class),
        "none_in_service": status == "none_in_service",
        "current_interval_unused": is_change(stated_intervals(project, fleet.groups), fleet.current_interval_days),
    }
    return (Notice.of(code, keys=fleet.named(where)) for code, where in concerned.items() if where.any())
