"""`[inspection.checks]`: the best period for plain and for predictive checks, and which of the two is cheaper."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pmfit.analyses.inspection.checks import BestPeriod, CheckPolicy, best_period, best_period_of_draws
from pmfit.analyses.lives import UNKNOWN, FittedFleet, Lifetime, Unavailable, with_bounds
from pmfit.config.inspection import Checks, Inspection
from pmfit.models.fit import Estimate
from pmfit.notices import Notice
from pmfit.present.wording import Phrase, phrase

_DRAWS = 200  # each draw is a search of its own


@dataclass(frozen=True)
class Period:
    policy: str
    group_key: str | None
    status: str = "ok"
    reason: Phrase | None = None
    model: str | None = None
    period_days: Estimate = UNKNOWN
    cost_per_day: Estimate = UNKNOWN
    check_cost: float = math.nan
    extrapolated: bool | None = None
    cheapest: bool | None = None
    probability_cheapest: float = math.nan


def best_periods(settings: Inspection, fleet: FittedFleet) -> tuple[list[Period], list[Notice]]:
    if settings.checks is None or settings.life is None:
        return [], []
    key, policies = settings.life.group, _policies(settings.checks, settings.repair_cost or 0.0)
    try:
        life = fleet.lifetime(settings.life, _DRAWS)
    except Unavailable as gap:
        warning = Notice.of("inspection_no_period", reason=gap.reason)
        return [Period(name, key, gap.status, gap.reason) for name in policies], [warning]
    rows, drawn_costs = [], []
    for name, policy in policies.items():
        best, draws = best_period(life.hazard, policy), None
        if life.draws is not None and math.isfinite(best.period[0]):
            draws = best_period_of_draws(life.draws, policy, best.period[0])
            drawn_costs.append(draws.cost_rate)
        rows.append(_period(Period(name, key, model=life.hazard.model), life, policy, best, draws))
    if any(row.status == "ok" for row in rows):
        cheapest = min(rows, key=lambda row: row.cost_per_day.estimate)
        rows = [replace(row, cheapest=row is cheapest) for row in rows]
    if len(drawn_costs) == 2:
        plain, predictive = drawn_costs  # they tie in a draw where no checks pay
        chances = np.mean([plain < predictive, predictive < plain], axis=1)
        rows = [replace(row, probability_cheapest=chance) for row, chance in zip(rows, chances, strict=True)]
    unseen = life.before_the_data(math.inf)
    return rows, [Notice.of("inspection_youth_unseen", key, youngest=life.youngest_seen)] if unseen else []


def _policies(checks: Checks, repair_cost: float) -> dict[str, CheckPolicy]:
    early = repair_cost if checks.early_repair_cost is None else checks.early_repair_cost
    plain = CheckPolicy(checks.cost, checks.daily_loss, repair_cost, early, checks.false_alarm_rate, checks.miss_rate)
    if (ahead := checks.predictive) is None:
        return {"plain": plain}
    predictive = replace(
        plain,
        check_cost=ahead.cost,
        foresight=ahead.foresight,
        cost_per_day_ahead=ahead.cost_per_day_ahead,
        cost_ceiling=ahead.cost_ceiling or math.inf,
    )
    return {"plain": plain, "predictive": predictive}


def _period(row: Period, life: Lifetime, policy: CheckPolicy, best: BestPeriod, draws: BestPeriod | None) -> Period:
    period = float(best.period[0])
    row = replace(
        row,
        period_days=with_bounds(period, draws.period if draws else None),
        cost_per_day=with_bounds(best.cost_rate[0], draws.cost_rate if draws else None),
    )
    if math.isinf(period):
        return replace(row, status="no_checks", reason=phrase("inspection_checks_never_pay"))
    extrapolated = life.before_the_data(math.inf) or life.beyond_the_data(period)
    return replace(row, check_cost=float(policy.price(best.period)[0]), extrapolated=extrapolated)
