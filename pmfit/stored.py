"""Working on from a stored result, with the project's settings as they are now."""

import json
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from pmfit.config import Project, parse_project
from pmfit.config.plan import Plan
from pmfit.fitted import Fitted
from pmfit.notices import Notice
from pmfit.pipeline import decide_and_value
from pmfit.policy.decision import Decision
from pmfit.results import Part, Result, Tables
from pmfit.runner import Runner
from pmfit.store.publish import amend
from pmfit.store.read import read_result
from pmfit.tables.decision import DECISION_TABLES
from pmfit.tables.simulation import SIMULATION_TABLES
from pmfit.tables.valuation import VALUATION_TABLES

_BEHIND_A_SIMULATION = {
    "costs": ("group_key", "planned_cost", "failure_cost", "current_interval_days", "detection_share"),
    "recommendations": ("group_key", "interval_days"),
    "plan": ("group_key", "interval_days", "cost_per_year", "visit_period_days", "restoration_hours"),
    "plan_totals": ("status", "cost_per_year"),
    "spares": ("asset_type", "lead_time_days", "stock"),
}


@dataclass(frozen=True)
class Stored:
    """A store's latest result, and the project under which to take it further."""

    project: Project
    result: Result

    @classmethod
    def open(cls, project: Project, *, own_settings: bool = False) -> "Stored":
        """With `own_settings`, those of the stored run apply. A plan that `pmfit plan` added stays in force."""
        result = read_result(project.store)
        settings = json.loads(result.run.settings)
        stored = cls(parse_project({**settings, "store": project.store}) if own_settings else project, result)
        return stored.with_plan() if "plan" in result.tables and not settings.get("plan") else stored

    def with_plan(self) -> "Stored":
        """With no `[plan]`, its defaults apply."""
        return replace(self, project=self.project.model_copy(update={"plan": self.project.plan or Plan()}))

    @cached_property
    def fitted(self) -> Fitted:
        return Fitted.read(self.result.tables, self.result.run.as_of)

    def redecide(self) -> tuple[Decision, Part]:
        """Decide and value anew. A table that is no longer made comes back empty, as does an outdated simulation."""
        runner, before = Runner(), self.result.tables
        decision, made = decide_and_value(self.project, self.fitted, runner, runner.step)
        outdated = [*DECISION_TABLES, *VALUATION_TABLES, "replacements", "replacement_curves"]
        if "simulation" in before and self.differs_from(made.tables):
            outdated += SIMULATION_TABLES
            made |= Part(notices=(Notice.of("simulation_outdated"),))
        return decision, Part({name: before[name].iloc[:0] for name in outdated if name in before}) | made

    def differs_from(self, tables: Tables) -> bool:
        """Whether these tables hold other prices or decisions than the stored ones."""
        for name, (key, *columns) in _BEHIND_A_SIMULATION.items():
            old, new = (
                side.get(name, pd.DataFrame())
                .reindex(columns=[key, *columns])
                .sort_values(key)[columns]
                .to_numpy(float, na_value=np.nan)
                for side in (self.result.tables, tables)
            )
            if len(old) != len(new) or not np.allclose(old, new, equal_nan=True):
                return True
        return False

    def save(self, part: Part) -> None:
        """Replace these tables, and the notices about them, in the stored run."""
        amend(self.project.store, self.result.run.run_id, part.tables, part.notices, self.project.storage)
