"""Each group's interval: the evidence recommends, and the constraints bind."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pmfit.config import Project
from pmfit.errors import PmfitError
from pmfit.models.hazard import Array, Mask
from pmfit.notices import Notice
from pmfit.policy.fleet import Fleet
from pmfit.policy.overrides import unmatched
from pmfit.policy.plan.members import find_members, find_sites
from pmfit.policy.plan.planning import MaintenancePlan, find_plan
from pmfit.policy.prices import GroupPrices
from pmfit.policy.recommendation import Recommendation, recommend, review_after
from pmfit.present.wording import Phrase, phrase

Statuses = NDArray[np.str_]


@dataclass(frozen=True)
class Choice:
    """The fields are those of `Decision`."""

    interval_days: Array
    is_change: Mask
    target_interval_days: Array
    limited_by: Sequence[str | None]
    review_days: Array
    reasons: Sequence[Sequence[Phrase]]
    counts_on_monitoring: Mask
    meets_constraints: Mask
    plan: MaintenancePlan | None
    notices: tuple[Notice, ...]


def choose(project: Project, fleet: Fleet, prices: GroupPrices, status: Statuses) -> Choice:
    outlook, settings, ok = fleet.findings.outlook, project.policy, status == "ok"
    planned_cost, today = np.where(ok, prices.planned_cost, np.nan), fleet.current_interval_days
    advice = recommend(outlook, planned_cost, prices.failure_cost, fleet.jobs, settings.max_step, settings.certainty)
    plan, notices = _plan(project, fleet, prices, advice, status)
    interval, changed = np.where(ok, advice.interval_days, today), advice.changed.copy()
    held_by, monitored = np.full(len(ok), "", dtype=object), np.zeros_like(ok)
    if plan is not None:
        interval[plan.places], changed[plan.places] = plan.chosen.interval, plan.chosen.changed
        held_by[plan.places], monitored[plan.places] = plan.held_by, plan.monitored
    unmet = {check.group_key: check.reason for check in (plan.checks if plan else ())[::-1] if check.status == "unmet"}
    moved, floor = ok & (interval != advice.interval_days), fleet.of_class("reliability_floor")

    def reasons(at: int) -> Sequence[Phrase]:
        """The first of the evidence's own reasons is about its interval, and the others hold of any change."""
        if not moved[at]:
            return advice.reasons[at] if ok[at] else [phrase(f"status_{status[at]}")]
        why = unmet.get(fleet.keys[at]) or unmet.get(None)
        said = [phrase(f"set_by_{held_by[at] or 'plan'}", advised=advice.interval_days[at], floor=floor[at], why=why)]
        if changed[at] and interval[at] > outlook.well_observed_days[at] and not outlook.stop_observed[at]:
            said.append(phrase("step_beyond_ages", observed=outlook.well_observed_days[at]))
        if changed[at] and not advice.changed[at] and np.isinf(today[at]):
            said.append(phrase("job_assumed_to_renew"))
        return [*said, *(advice.reasons[at][1:] if changed[at] or not advice.changed[at] else ())]

    limited_by = np.where(held_by != "", "constraint", np.where(advice.limited & ok, "evidence", ""))
    return Choice(
        interval_days=interval,
        is_change=changed,
        target_interval_days=np.where(limited_by != "", advice.target_days, interval),
        limited_by=[each or None for each in limited_by.tolist()],
        review_days=np.where(moved, np.where(changed, review_after(outlook, interval), np.nan), advice.review_days),
        reasons=[reasons(at) for at in range(len(ok))],
        counts_on_monitoring=monitored,
        meets_constraints=np.array([unmet.keys().isdisjoint((key, None)) for key in fleet.keys], dtype=bool),
        plan=plan if project.plan else None,
        notices=tuple(notices),
    )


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
