"""A `Decision` as its tables."""

from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from pmfit.models.hazard import DAYS_PER_YEAR
from pmfit.policy.decision import Decision
from pmfit.policy.optima.reasons import optimum_reasons
from pmfit.policy.optima.search import Optima
from pmfit.policy.prices import GroupPrices
from pmfit.results import Tables
from pmfit.tables.plan import PLAN_TABLES, plan_tables, work_list_table
from pmfit.tables.recommendations import finite, recommendations_table, worded

DECISION_TABLES = ("costs", "intervals", "cost_curves", "recommendations", *PLAN_TABLES, "work_list", "spares")
_FIGURES = (
    *("interval_days", "lower_days", "upper_days", "cost_per_day", "near_lower_days", "near_upper_days"),
    *("current_cost_per_day", "probability_better", "reliability", "floor_interval_days"),
    *(f"{form}_{name}" for form in ("monitored", "discounted", "paper") for name in ("interval_days", "cost_per_day")),
)


def decision_tables(decision: Decision) -> dict[str, pd.DataFrame]:
    tables = {}
    if decision.optimum is not None and len(decision.status):
        tables["costs"] = _costs(decision)
        tables["intervals"] = _intervals(decision, decision.optimum)
        tables["cost_curves"] = _curves(decision, decision.optimum)
        tables["recommendations"] = recommendations_table(decision)
    if decision.plan is not None:
        tables |= plan_tables(decision, decision.plan)
    if decision.work_list is not None:
        tables["work_list"] = work_list_table(decision, decision.work_list)
    if decision.spares:
        tables["spares"] = pd.DataFrame(map(vars, decision.spares))
    return tables


def read_trips_per_job(tables: Tables) -> float:
    """Today's, as the stored run found it in the log."""
    if (stored := tables.get("indicators")) is None:
        return 1.0
    today = stored.loc[(stored["regime"] == "today") & stored["group_key"].isna(), "trips_per_planned_job"].max()
    return float(today) if today > 0 else 1.0


def _costs(decision: Decision) -> pd.DataFrame:
    prices = {field.name: getattr(decision.prices, field.name) for field in fields(GroupPrices)[:-1]}
    today = finite(decision.today.interval_days)
    return pd.DataFrame({"group_key": decision.fleet.keys, **prices, "current_interval_days": today})


def _intervals(decision: Decision, optima: Optima) -> pd.DataFrame:
    fleet, interval, today = decision.fleet, optima.interval_days, decision.today.interval_days
    known, serviced, floor = ~np.isnan(interval), np.isfinite(interval), fleet.of_class("reliability_floor")
    reasons = optimum_reasons(optima, fleet, decision.prices)

    def text(values: Any, where: Any = known) -> Any:
        return np.where(where, np.asarray(values, dtype=object), None)  # type: ignore[call-overload]

    def flag(values: Any, where: Any = known) -> Any:
        return pd.arrays.BooleanArray(values, ~where)

    columns = {
        "group_key": fleet.keys,
        "policy": text(np.where(serviced, "interval", "run_to_failure")),
        "reason": [worded(own or other) for own, other in zip(reasons, decision.reasons, strict=True)],
        **{name: finite(getattr(optima, name)) for name in _FIGURES},
        "extrapolated": flag(fleet.is_extrapolated(interval)),
        "wear_unproven": flag(optima.wear_unproven),
        "planned_job": text(decision.planned_job, serviced),
        "cost_basis": text(np.where(~fleet.fits.renews & (~serviced | np.isinf(today)), "coming_year", "long_run")),
        "saving_per_year": finite(
            (optima.current_cost_per_day - optima.proposed_cost_per_day) * fleet.n_assets * DAYS_PER_YEAR
        ),
        "meets_floor": flag(optima.reliability >= floor, known & ~np.isnan(floor)),
        "current_interval_days": finite(today),
        "criticality_class": fleet.criticality_class,
        "reliability_floor": floor,
    }
    return pd.DataFrame(columns)


def _curves(decision: Decision, optima: Optima) -> pd.DataFrame:
    keys = np.repeat(np.array(decision.fleet.keys, dtype=object), len(optima.curves.interval_days))
    table = pd.DataFrame({"group_key": keys} | {name: values.T.ravel() for name, values in vars(optima.curves).items()})
    return table[np.isfinite(table["cost_per_day"])].reset_index(drop=True)
