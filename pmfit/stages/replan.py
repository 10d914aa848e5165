"""Deciding again from stored fits, with the project's settings as they are now."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd

from pmfit.config import Project
from pmfit.config.plan import Plan
from pmfit.notices import Notice
from pmfit.results import Result, Tables
from pmfit.stages.context import Context, Output
from pmfit.stages.decide import costs, intervals, plan, spares
from pmfit.stages.per_group import floats
from pmfit.stages.value import coefficients, economics

MONEY = (
    *("economics", "coefficients", "savings", "cash_flows", "sensitivity", "npv_quantiles", "pilots"),
    *("indicators", "assumptions"),
)
_DECISIONS = ("costs", "intervals", "cost_curves", *plan.TABLES, "spares")
_SIMULATED = ("simulation", "simulation_assumptions")
_BEHIND_A_SIMULATION = {
    "costs": ("group_key", "planned_cost", "failure_cost", "current_interval_days", "detection_share"),
    "intervals": ("group_key", "interval_days", "monitored_interval_days"),
    "plan": ("group_key", "interval_days", "cost_per_year", "visit_period_days", "restoration_hours"),
    "plan_totals": ("status", "cost_per_year"),
    "spares": ("asset_type", "lead_time_days", "stock"),
}


def with_plan(project: Project) -> Project:
    """With no `[plan]`, its defaults apply."""
    return project.model_copy(update={"plan": project.plan or Plan()})


def context_of(project: Project, result: Result) -> Context:
    """A stored result under the present settings. A plan that `pmfit plan` added to the run stays in force."""
    if "plan" in result.tables and not json.loads(result.run.settings).get("plan"):
        project = with_plan(project)
    return Context(project, result.run.as_of, result.tables)


def redecide(context: Context) -> Output:
    """Everything from the costs to the NPV, together, so that no table contradicts another.

    A stored table that is no longer made comes back empty, as does a simulation of other decisions.
    """
    kept = {name: table for name, table in context.tables.items() if name not in _DECISIONS}
    made: dict[str, pd.DataFrame] = {}
    notices: list[Notice] = []
    for stage in (costs, intervals, plan, spares, coefficients, economics):
        output = stage.compute(replace(context, tables=kept | made))
        made.update(output.tables)
        notices.extend(output.notices)
    outdated = [*_DECISIONS, *MONEY]
    if "simulation" in context.tables and decisions_differ(context.tables, made):
        outdated += _SIMULATED
        message = "The stored simulation was of other prices or intervals, and is removed. `pmfit simulate` remakes it."
        notices.append(Notice("info", "simulation", message))
    cleared = {name: context.tables[name].iloc[:0] for name in outdated if name in context.tables}
    return Output(cleared | made, tuple(notices))


def decisions_differ(before: Tables, after: Tables) -> bool:
    for name, (key, *columns) in _BEHIND_A_SIMULATION.items():
        old, new = (
            tables.get(name, pd.DataFrame()).reindex(columns=[key, *columns]).sort_values(key)
            for tables in (before, after)
        )
        if len(old) != len(new):
            return True
        if not all(np.allclose(floats(old[column]), floats(new[column]), equal_nan=True) for column in columns):
            return True
    return False
