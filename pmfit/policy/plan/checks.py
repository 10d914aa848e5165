"""Each constraint of a plan in the user's units: whether it holds, what it costs, and how near the plan can come."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from pmfit.config.plan import Plan
from pmfit.formatting import reliability_text
from pmfit.models.hazard import DAYS_PER_YEAR, Array
from pmfit.policy.plan.constraints import Floor, Planned, Status
from pmfit.policy.plan.members import Members
from pmfit.policy.plan.programme import FAILURES, HOURS, SPEND
from pmfit.present.wording import Phrase, phrase

_LIMITS = {FAILURES: "system_reliability", HOURS: "crew_hours_per_year", SPEND: "budget_per_year"}


@dataclass(frozen=True)
class Check:
    """A row of `latest_plan_constraints`."""

    constraint_name: str
    group_key: str | None
    required: float
    achieved: float
    status: Status
    cost_per_year: float = math.nan
    nearest: float = math.nan
    reason: Phrase | None = None


def limits(plan: Plan) -> Array:
    """Log-reliabilities add, so the system's is a limit on the failures in a year."""
    rows = np.full(len(_LIMITS) + 1, np.inf)
    if plan.system_reliability is not None:
        rows[FAILURES] = -math.log(plan.system_reliability) * _missions_per_year(plan)
    rows[HOURS], rows[SPEND] = plan.crew_hours_per_year or np.inf, plan.budget_per_year or np.inf
    return rows


def system_reliability(failures_per_year: float, plan: Plan) -> float:
    return math.exp(-failures_per_year / _missions_per_year(plan))


def check_plan(planned: Planned, floors: Mapping[str, Floor], members: Members) -> tuple[Check, ...]:
    return (*_limits(planned, members.plan), *_floors(planned, floors, members), *_restoration(members))


def _missions_per_year(plan: Plan) -> float:
    return DAYS_PER_YEAR * 24 / plan.mission_hours


def _limits(planned: Planned, plan: Plan) -> Iterator[Check]:
    for row, verdict in sorted(planned.limits.items()):
        name, required, reason = _LIMITS[row], getattr(plan, _LIMITS[row]), None
        values = [float(planned.solution.totals[row]), verdict.nearest, verdict.nearest_alone]
        achieved, nearest, alone = (system_reliability(value, plan) if row == FAILURES else value for value in values)
        if verdict.status == "unmet":
            texts = [reliability_text(each) if row == FAILURES else f"{math.ceil(each):,}" for each in (nearest, alone)]
            code = "limit_unmet" if texts[0] == texts[1] else "limit_unmet_with_others"
            reason = phrase(code, name=name, required=required, nearest=texts[0], alone=texts[1])
        yield Check(name, None, required, achieved, verdict.status, verdict.cost, nearest, reason)


def _floors(planned: Planned, floors: Mapping[str, Floor], members: Members) -> Iterator[Check]:
    for (name, group), verdict in planned.floors.items():
        required, achieved = floors[name].required[group], floors[name].values[planned.solution.options[group]]
        reason, nearest = None, verdict.nearest
        if verdict.status == "unmet":
            if (anywhere := floors[name].nearest) is not None:
                nearest = np.fmax(nearest, anywhere[group])
            what = phrase(f"required_{name}", hours=members.plan.mission_hours, required=required)
            reason = phrase("floor_unmet" if nearest < required else "floor_unproven", what=what, nearest=nearest)
        elif verdict.estimated or verdict.status == "unknown":
            reason = phrase("constraint_cost_estimated" if verdict.estimated else "downtime_unknown")
        yield Check(name, members.fits.keys[group], required, achieved, verdict.status, verdict.cost, nearest, reason)


def _restoration(members: Members) -> Iterator[Check]:
    """No interval changes how long a repair takes, so these are checked and never optimised."""
    travel = members.plan.travel_hours
    for at in np.flatnonzero(~np.isnan(members.restore_within_hours)):
        hours, required = members.restoration_hours[at], members.restore_within_hours[at]
        head, nearest = ("restoration_hours", members.fits.keys[at], required, hours), float(np.fmax(hours, travel))
        if nearest > required:
            causes = [phrase("crew_too_far", hours=travel)] * bool(travel > required)
            causes += [phrase("restoration_too_slow", hours=hours)] * bool(hours > travel)
            values = {
                "number": members.criticality_class[at],
                "hours": required,
                "causes": " and ".join(map(str, causes)),
            }
            yield Check(*head, "unmet", nearest=nearest, reason=phrase("restoration_unmet", **values))
        elif math.isnan(hours):
            yield Check(*head, "unknown", reason=phrase("downtime_unknown"))
        else:
            yield Check(*head, "slack", 0.0)
