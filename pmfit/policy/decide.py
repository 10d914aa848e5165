"""From the evidence and the prices to one decision."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date

import numpy as np
from numpy.typing import NDArray

from pmfit.config import Project
from pmfit.errors import PmfitError
from pmfit.evidence.forecast import Forecast
from pmfit.models.hazard import Mask
from pmfit.notices import Notice
from pmfit.policy.actions import is_change
from pmfit.policy.decision import Decision
from pmfit.policy.fleet import Fleet, stated_intervals
from pmfit.policy.optima.search import find_optima
from pmfit.policy.overrides import unmatched
from pmfit.policy.plan.members import find_members, find_sites
from pmfit.policy.plan.planning import MaintenancePlan, find_plan
from pmfit.policy.policies import find_policies
from pmfit.policy.prices import GroupPrices, find_prices
from pmfit.policy.recommendation import Recommendation, recommend, review_after
from pmfit.policy.spares import find_stocks
from pmfit.policy.work_list import list_work
from pmfit.present.wording import Phrase, phrase
from pmfit.runner import Runner

Statuses = NDArray[np.str_]


def decide(project: Project, as_of: date, fleet: Fleet, forecast: Forecast, runner: Runner) -> Decision:
    """The evidence recommends, and the constraints bind. With no `[costs]`, every group goes on as it is."""
    prices, settings, today = find_prices(project, fleet), project.policy, fleet.current_interval_days
    status, optimum = _statuses(fleet, prices), None
    ok, notices = status == "ok", list(prices.notices)
    planned_cost = np.where(ok, prices.planned_cost, np.nan)
    advice = recommend(
        fleet.findings.outlook, planned_cost, prices.failure_cost, fleet.jobs, settings.max_step, settings.certainty
    )
    plan, said = _plan(project, fleet, prices, advice, status)
    interval, changed = np.where(ok, advice.interval_days, today), advice.changed.copy()
    constrained, monitored, periods = np.zeros_like(ok), np.zeros_like(ok), np.full(len(ok), np.nan)
    if plan is not None:
        at = plan.places
        interval[at], changed[at], periods[at] = plan.chosen.interval, plan.chosen.changed, plan.visit_period_days
        constrained[at], monitored[at] = plan.constrained, plan.monitored
    unmet = {check.group_key: check.reason for check in (plan.checks if plan else ())[::-1] if check.status == "unmet"}
    moved = ok & (interval != advice.interval_days)
    reasons = [
        _reasons(advice, at, interval[at], constrained[at], unmet.get(key))
        if ok[at]
        else [phrase(f"status_{status[at]}")]
        for at, key in enumerate(fleet.keys)
    ]
    # Where a repair does not renew, and no service is done today, only a new asset will.
    job = np.where(project.fit.service_renews & (fleet.fits.renews | np.isfinite(today)), "service", "replacement")
    if project.costs is not None:
        priced = ~np.isnan(prices.planned_cost + prices.failure_cost)
        optimum = find_optima(project, fleet, prices, priced & fleet.fits.has_model & ~fleet.groups.is_fleet, runner)
        notices += [
            *fleet.notices,
            *_remarks(project, fleet, status, (job == "replacement") & np.isfinite(interval) & ok),
        ]
    work_list, plan = None, plan if project.plan else None
    if plan is not None:
        dated = np.where(fleet.by_calendar & (fleet.n_assets > 0), interval, np.inf)
        work_list = list_work(fleet, fleet.days_left(dated, changed), periods)
        if undated := np.count_nonzero(np.isnan(work_list.due_day)):
            said.append(Notice.of("jobs_undated", n=undated))
    before, alone, watched = find_policies(fleet, prices, plan, interval, changed)
    decision = Decision(
        as_of=as_of,
        fleet=fleet,
        prices=prices,
        status=status.tolist(),
        optimum=optimum,
        plan=plan,
        today=before,
        unmonitored=alone,
        monitored=watched,
        counts_on_monitoring=monitored,
        is_change=changed,
        meets_constraints=np.array([unmet.keys().isdisjoint((key, None)) for key in fleet.keys], dtype=bool),
        planned_job=job.tolist(),
        target_interval_days=np.where(ok, advice.target_days, today),
        limited_by=[
            "constraint" if held else "evidence" if unsure else None
            for held, unsure in zip(constrained, advice.limited & ok, strict=True)
        ],
        reasons=reasons,
        review_days=np.where(
            moved, np.where(changed, review_after(fleet.findings.outlook, interval), np.nan), advice.review_days
        ),
        work_list=work_list,
        spares=(),
        notices=(),
    )
    spares, more = find_stocks(project, fleet, forecast, before, decision.recommended)
    return replace(decision, spares=spares, notices=(*notices, *said, *more))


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


def _plan(
    project: Project, fleet: Fleet, prices: GroupPrices, advice: Recommendation, status: Statuses
) -> tuple[MaintenancePlan | None, list[Notice]]:
    """Without `[plan]`, one for the groups that have a criticality class, since its floor binds all the same."""
    places = np.flatnonzero((status == "ok") & (project.plan is not None or ~np.isnan(fleet.criticality_class)))
    in_use, plan, remarks = fleet.n_assets > 0, None, list[Notice]()
    left_out = sorted(set(status[in_use]) - {"ok"})
    why = [phrase(f"status_{code}") for code in left_out or ["none_in_service"]]
    if len(places):
        try:
            plan, remarks = find_plan(
                find_members(project, fleet, prices, advice).take(places), find_sites(fleet, places)
            )
        except PmfitError as error:
            why = [phrase("ease_a_limit", error=error)]
    checks = [check for check in (plan.checks if plan else ()) if check.status == "unmet"]
    notices = [Notice.of("constraint_unmet", check.group_key, why=check.reason) for check in checks]
    if project.plan is None:
        return plan, notices
    notices += unmatched(fleet.groups, "plan", project.plan.groups)
    if plan is None:
        return None, [*notices, Notice.of("no_plan", why=why)]
    for code, reason in zip(left_out, why, strict=False):
        notices.append(Notice.of("plan_leaves_out", keys=fleet.named(in_use & (status == code)), why=reason))
    return plan, notices + remarks


def _reasons(advice: Recommendation, at: int, days: float, constrained: bool, unmet: Phrase | None) -> Sequence[Phrase]:
    """Where the plan has moved the interval, the evidence's own reason is of another one."""
    advised = advice.interval_days[at]
    if days == advised:
        return advice.reasons[at]
    if constrained and unmet is not None and days < advised:
        return [phrase("no_less_work", advised=advised), unmet]
    return [phrase("set_by_constraint" if constrained else "set_by_plan", advised=advised)]


def _remarks(project: Project, fleet: Fleet, status: Statuses, replaced: Mask) -> Iterator[Notice]:
    concerned = {
        "job_is_replacement": replaced,
        "no_interval_without_ids": status == "no_asset_ids",
        "floor_unchecked": np.isin(status, ("no_fit", "too_few_failures")) & ~np.isnan(fleet.criticality_class),
        "none_in_service": status == "none_in_service",
        "current_interval_unused": is_change(stated_intervals(project, fleet.groups), fleet.current_interval_days),
    }
    return (Notice.of(code, keys=fleet.named(where)) for code, where in concerned.items() if where.any())
