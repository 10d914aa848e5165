"""The plan and the work list as their tables."""

import numpy as np
import pandas as pd

from pmfit.evidence.assets import everywhere
from pmfit.models.hazard import DAYS_PER_YEAR
from pmfit.policy.decision import Decision
from pmfit.policy.plan.checks import Check
from pmfit.policy.plan.planning import MaintenancePlan
from pmfit.policy.work_list import WorkList
from pmfit.tables.recommendations import dates, finite
from pmfit.tables.risk import ids_at, of_groups

PLAN_TABLES = ("plan", "plan_totals", "plan_constraints", "plan_trips")


def plan_tables(decision: Decision, plan: MaintenancePlan) -> dict[str, pd.DataFrame]:
    rows = [vars(check) | {"reason": check.reason and str(check.reason)} for check in plan.checks]
    checks = pd.DataFrame(rows, columns=list(Check.__annotations__))
    checks = checks.astype(dict.fromkeys(("required", "achieved", "cost_per_year", "nearest"), float))
    frames = (_groups(decision, plan), pd.DataFrame([vars(plan.totals)]), checks, pd.DataFrame(vars(plan.trips)))
    return dict(zip(PLAN_TABLES, frames, strict=True))


def _groups(decision: Decision, plan: MaintenancePlan) -> pd.DataFrame:
    fleet, members, chosen = decision.fleet, plan.members, plan.chosen
    unmet: dict[str | None, list[str]] = {}
    for check in plan.checks:
        if check.status == "unmet":
            unmet.setdefault(check.group_key, []).append(check.constraint_name)
    asset_days = members.n_assets * DAYS_PER_YEAR
    columns = {
        "group_key": members.fits.keys,
        "policy": np.where(np.isfinite(chosen.interval), "interval", "run_to_failure"),
        "interval_days": finite(chosen.interval),
        "monitored": plan.monitored,
        "meets_constraints": decision.meets_constraints[plan.places],
        "unmet": [", ".join(unmet.get(key, []) + unmet.get(None, [])) or None for key in members.fits.keys],
        "extrapolated": decision.extrapolated[plan.places],
        "criticality_class": fleet.criticality_class[plan.places],
        "monitoring_period_days": fleet.of_class("monitoring_period_days")[plan.places],
        "n_assets": members.n_assets.astype(int),
        "visit_period_days": plan.visit_period_days,
        "reliability": chosen.reliability,
        "availability": chosen.availability,
        "restoration_hours": members.restoration_hours,
        "failures_per_year": chosen.failures * asset_days,
        "planned_jobs_per_year": chosen.planned * asset_days,
        "prompted_jobs_per_year": chosen.prompted * asset_days,
        "cost_per_year": chosen.cost * asset_days,
    }
    return pd.DataFrame(columns)


def work_list_table(decision: Decision, jobs: WorkList) -> pd.DataFrame:
    fleet, assets = decision.fleet, decision.fleet.assets
    group, classes = of_groups(fleet.keys, assets.group)[jobs.asset], fleet.criticality_class
    columns = {
        "priority": np.arange(1, len(group) + 1, dtype=np.int32),
        "asset_id": ids_at(assets, jobs.asset),
        "group_key": group,
        "site": assets.site[jobs.asset] if len(assets.site.categories) else everywhere(None, len(group)),
        "criticality_class": everywhere(np.nan, len(group)) if np.isnan(classes).all() else classes[group.codes],
        "job": of_groups(decision.planned_job, group.codes),
        "planned_on": dates(decision.as_of, jobs.planned_day),
        "due_on": dates(decision.as_of, jobs.due_day),
        "overdue_days": jobs.overdue_days,
        "due_reading": jobs.due_reading,
        "age_days": assets.age_days[jobs.asset],
        "failure_probability_30d": assets.probability[0, jobs.asset],
    }
    return pd.DataFrame(columns, copy=False)
