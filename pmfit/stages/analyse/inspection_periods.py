"""`[inspection.checks]`: the best period for plain and for predictive checks, and which of the two is cheaper."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pmfit.config.inspection import Checks, Inspection
from pmfit.notices import Notice
from pmfit.policy.checks import BestPeriod, CheckPolicy, best_period, best_period_of_draws
from pmfit.results import Tables
from pmfit.stages.analyse.lives import Lifetime, Unavailable, lifetime, with_bounds
from pmfit.stages.context import Output

_TABLE = "inspection_periods"
_DRAWS = 200  # each draw is a search of its own


def periods(settings: Inspection, tables: Tables) -> Output:
    if settings.checks is None or settings.life is None:
        return Output({_TABLE: pd.DataFrame()})
    policies = _policies(settings.checks, settings.repair_cost or 0.0)
    try:
        life = lifetime(settings.life, tables, _DRAWS)
    except Unavailable as gap:
        missing = {"status": gap.status, "reason": gap.reason, "group_key": settings.life.group}
        warning = Notice("warning", _TABLE, f"No period between checks is given. {gap.reason}")
        return Output({_TABLE: pd.DataFrame([{"policy": name, **missing} for name in policies])}, (warning,))
    rows, drawn_costs = [], []
    for name, policy in policies.items():
        best, draws = best_period(life.hazard, policy), None
        if life.draws is not None and math.isfinite(best.period[0]):
            draws = best_period_of_draws(life.draws, policy, best.period[0])
            drawn_costs.append(draws.cost_rate)
        rows.append({"policy": name} | _columns(life, policy, best, draws))
    frame = pd.DataFrame(rows)
    if (frame["status"] == "ok").any():
        frame["cheapest"] = frame.index == frame["cost_per_day"].idxmin()
    if len(drawn_costs) == 2:
        plain, predictive = drawn_costs  # they tie in a draw where no checks pay
        frame["probability_cheapest"] = [np.mean(plain < predictive), np.mean(predictive < plain)]
    return Output({_TABLE: frame}, (life.youth_warning(_TABLE),) if life.before_the_data(math.inf) else ())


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


def _columns(life: Lifetime, policy: CheckPolicy, best: BestPeriod, draws: BestPeriod | None) -> dict[str, Any]:
    period = float(best.period[0])
    row: dict[str, Any] = {"status": "ok", "reason": None, **life.columns()}
    row |= with_bounds("period", period, draws.period if draws else None, "_days")
    row |= with_bounds("cost_per_day", best.cost_rate[0], draws.cost_rate if draws else None)
    if math.isinf(period):
        return row | {"status": "no_checks", "reason": "At any period, checks and repairs cost more than the defect."}
    extrapolated = life.before_the_data(math.inf) or life.beyond_the_data(period)
    return row | {"check_cost": float(policy.price(best.period)[0]), "extrapolated": extrapolated}
