"""The least-cost plan under the constraints of `[plan]`."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from pmfit.config.plan import Plan
from pmfit.errors import PmfitError
from pmfit.formatting import listed
from pmfit.models.hazard import DAYS_PER_YEAR, Array
from pmfit.notices import Notice
from pmfit.policy.candidates import CLOSER_LOOKS
from pmfit.policy.constraints import Floor, Planned, make_plan
from pmfit.policy.programme import COST, FAILURES, HOURS, SPEND
from pmfit.results import Tables
from pmfit.stages.context import Context, Output
from pmfit.stages.decide.plan_constraints import constraint_table, limits, system_reliability
from pmfit.stages.decide.plan_options import Network, Options
from pmfit.stages.decide.quiet import stdout_to_stderr
from pmfit.stages.decide.subjects import is_extrapolated, planned_jobs, subjects
from pmfit.stages.decide.work_list import work_list
from pmfit.stages.fitted import FittedGroup, selected_fits
from pmfit.stages.per_group import by_group, floats, group_classes, layers, stated, unmatched

TABLES = ("plan", "plan_totals", "plan_constraints", "plan_trips", "work_list")


def compute(context: Context, brief: bool = False) -> Output:
    """With `brief`, only the tables `plan` and `plan_trips`: no constraint is priced, and no job dated."""
    project, tables, plan = context.project, context.tables, context.project.plan
    if plan is None:
        return Output()
    fits = selected_fits(tables)
    everyone = subjects(tables, fits, group_classes(project, tables)[0])
    everyone = everyone[everyone["n_assets"] != 0]
    everyone, frame, network = _network(everyone, fits, tables, plan)
    notices = unmatched(tables, "plan", plan.groups, "plan")
    if network is None:
        why = " ".join(everyone["obstacle"].unique()) or "No asset is in service."
        return Output(notices=(*notices, Notice("warning", "plan", f"There is no plan. {why}")))
    groups = [fits[key] for key in frame.index]
    try:
        with stdout_to_stderr():
            options = _closest_options(network, frame, plan)
            floors = _floors(frame, options)
            planned = make_plan(options.programme, floors, limits(plan), priced=not brief)
    except PmfitError as error:
        return Output(
            notices=(*notices, Notice("warning", "plan", f"There is no plan. {error} Ease a limit a little."))
        )
    constraints = constraint_table(planned, floors, frame, plan)
    table = _plan_table(groups, frame, options, planned, constraints, plan)
    table["monitored"] &= network.wears
    trips = _trips(network, table)
    if brief:
        return Output({"plan": table, "plan_trips": trips})
    jobs = work_list(table.assign(job=planned_jobs(project, groups, frame)), tables, context.as_of)
    results = (table, _totals(planned, constraints, trips, frame, plan), constraints, trips, jobs)
    notices += [*_warnings(everyone, constraints, jobs), *_assumptions(everyone, frame, table, network)]
    return Output(dict(zip(TABLES, results, strict=True)), tuple(notices))


def _network(
    everyone: pd.DataFrame, fits: Mapping[str, FittedGroup], tables: Tables, plan: Plan
) -> tuple[pd.DataFrame, pd.DataFrame, Network | None]:
    """All the groups with their obstacles, those that have none with their settings, and the network of those."""
    frame = _with_settings(everyone[everyone["obstacle"].isna()].drop(columns="obstacle"), tables, plan)
    network = Network([fits[key] for key in frame.index], frame, tables, plan) if len(frame) else None
    if network is None or network.plannable.all():
        return everyone, frame, network
    hopeless = everyone.index.isin(frame.index[~network.plannable])
    obstacle = everyone["obstacle"].mask(hopeless, "The fitted hazard explodes within a day, the shortest interval.")
    return _network(everyone.assign(obstacle=obstacle), fits, tables, plan)


def _with_settings(frame: pd.DataFrame, tables: Tables, plan: Plan) -> pd.DataFrame:
    settings = layers(tables, plan, plan.groups)
    for name in ("availability", "service_hours"):
        frame[name] = np.array([stated(settings[key], name) for key in frame.index], dtype=float)
    frame["restoration_hours"] = np.maximum(frame["downtime_hours"], plan.travel_hours)
    frame["detection_share"] *= plan.with_monitoring & (frame["planned_cost"] < frame["failure_cost"])
    unproven = floats(by_group(tables, "intervals", "wear_unproven")["wear_unproven"].reindex(frame.index)) == 1
    frame["longest_days"] = np.where(unproven, np.maximum(frame["trusted_age_days"], 1.0), frame["longest_days"])
    frame["n_assets"] = frame["n_assets"].fillna(1.0)
    return frame


def _floors(frame: pd.DataFrame, options: Options) -> dict[str, Floor]:
    return {
        "reliability_floor": Floor(frame["reliability_floor"].to_numpy(), options.outcomes.reliability),
        "availability": Floor(frame["availability"].to_numpy(), options.outcomes.availability),
    }


def _closest_options(network: Network, frame: pd.DataFrame, plan: Plan) -> Options:
    """The candidates are dense about each group's best interval. Where a limit drives the plan elsewhere, follow it."""
    options = network.options()
    for factors in CLOSER_LOOKS if np.isfinite(limits(plan)).any() else ():
        solution = make_plan(options.programme, _floors(frame, options), limits(plan), priced=False).solution
        if not solution.limited:
            break
        options = network.options_around(options, solution.options, factors)
    return options


def _plan_table(
    groups: Sequence[FittedGroup],
    frame: pd.DataFrame,
    options: Options,
    planned: Planned,
    constraints: pd.DataFrame,
    plan: Plan,
) -> pd.DataFrame:
    chosen = options.outcomes.take(planned.solution.options)
    finite, asset_days = np.isfinite(chosen.interval), frame["n_assets"].to_numpy() * DAYS_PER_YEAR
    unmet: dict[str | None, list[str]] = {}
    for name, key in constraints.loc[constraints["status"] == "unmet", ["constraint_name", "group_key"]].to_numpy():
        unmet.setdefault(key, []).append(name)
    missed = [", ".join(unmet.get(key, []) + unmet.get(None, [])) or None for key in frame.index]
    periods = {number: each.monitoring_period_days for number, each in plan.criticality_classes().items()}
    columns = {
        "group_key": frame.index,
        "policy": np.where(finite, "interval", "run_to_failure"),
        "interval_days": np.where(finite, chosen.interval, np.nan),
        "monitored": frame["detection_share"].to_numpy() > 0,
        "meets_constraints": [names is None for names in missed],
        "unmet": missed,
        "extrapolated": is_extrapolated(groups, chosen.interval, frame["current_interval_days"].to_numpy()),
        "criticality_class": frame["criticality_class"].to_numpy(),
        "monitoring_period_days": frame["criticality_class"].map(periods).to_numpy(dtype=float),
        "n_assets": frame["n_assets"].to_numpy(dtype=int),
        "visit_period_days": options.periods_of(planned.solution.options),
        "reliability": chosen.reliability,
        "availability": chosen.availability,
        "restoration_hours": frame["restoration_hours"].to_numpy(),
        "failures_per_year": chosen.failures * asset_days,
        "planned_jobs_per_year": chosen.planned * asset_days,
        "prompted_jobs_per_year": chosen.prompted * asset_days,
        "cost_per_year": chosen.cost * asset_days,
    }
    return pd.DataFrame(columns)


def _trips(network: Network, table: pd.DataFrame) -> pd.DataFrame:
    """A round's visit calls at each of its sites; a group that does not ride on it adds trips of its own."""
    sites, period = network.sites, table["visit_period_days"].to_numpy()
    round_period = pd.Series(period).groupby(network.rounds).transform("max").to_numpy()
    site_period: Array = pd.Series(round_period[sites.group]).groupby(sites.site).max().to_numpy()
    own = np.nan_to_num(np.where(np.isnan(period), 1 / table["interval_days"].to_numpy(), 0.0))
    per_day = np.nan_to_num(1 / site_period) + np.bincount(sites.site, own[sites.group])
    return pd.DataFrame(
        {"site": sites.names, "visit_period_days": site_period, "trips_per_year": per_day * DAYS_PER_YEAR}
    )


def _totals(
    planned: Planned, constraints: pd.DataFrame, trips: pd.DataFrame, frame: pd.DataFrame, plan: Plan
) -> pd.DataFrame:
    totals = planned.solution.totals
    row = {
        "status": "constraints_unmet" if (constraints["status"] == "unmet").any() else "ok",
        "cost_per_year": totals[COST],
        "unconstrained_cost_per_year": planned.unconstrained_cost,
        "spend_per_year": totals[SPEND],
        "crew_hours_per_year": totals[HOURS] if frame["service_hours"].notna().all() else np.nan,
        "trips_per_year": trips["trips_per_year"].sum(),
        "failures_per_year": totals[FAILURES],
        "system_reliability": system_reliability(totals[FAILURES], plan),
        "optimality_gap": planned.solution.gap,
    }
    return pd.DataFrame([row])


def _warnings(everyone: pd.DataFrame, constraints: pd.DataFrame, jobs: pd.DataFrame) -> list[Notice]:
    unmet = constraints.loc[constraints["status"] == "unmet", ["reason", "group_key"]]
    notices = [Notice("warning", "plan", reason, key) for reason, key in unmet.to_numpy()]
    for obstacle, keys in everyone.groupby("obstacle").groups.items():
        message = f"The plan, its totals and its constraints leave out {listed(list(keys))}. {obstacle}"
        notices.append(Notice("warning", "plan", message))
    for (name, reason), rows in constraints[constraints["status"] == "unknown"].groupby(["constraint_name", "reason"]):
        notices.append(
            Notice("warning", "plan", f"{name} is not checked for {listed(list(rows['group_key']))}. {reason}")
        )
    if undated := int(jobs["planned_on"].isna().sum()):
        message = f"Jobs with no date, because the asset's age is unknown: {undated:,}. They end the work list."
        notices.append(Notice("warning", "plan", message))
    return notices


def _assumptions(everyone: pd.DataFrame, frame: pd.DataFrame, table: pd.DataFrame, network: Network) -> list[Notice]:
    serviced = table["interval_days"].notna()
    uncounted = list(frame.index[everyone.loc[frame.index, "n_assets"].isna()])
    no_labour = list(frame.index[frame["labour_hours"].isna()])
    slow = list(table.loc[table["interval_days"] > 10 * DAYS_PER_YEAR, "group_key"])
    said = {
        f"Yearly figures are averages over a cycle, which for {listed(slow)} is over ten years: the next few may "
        "differ widely.": slow,
        "The plan counts on condition monitoring. Until that is installed, set with_monitoring = false under [plan].": (
            table["monitored"].any()
        ),
        "Trips cost nothing, so jobs are not bundled. Set trip_cost under [plan] to bundle them by site.": (
            serviced.sum() > 1 and not network.bundles and any(network.sites.names)
        ),
        "Assets with no site count as being at one site.": (
            serviced.any() and network.bundles and None in network.sites.names
        ),
        f"The number of assets is unknown, and taken as one, for {listed(uncounted)}.": uncounted,
        f"A repair's labour is unknown, and taken as service_hours, for {listed(no_labour)}.": (
            no_labour and frame["service_hours"].notna().all()
        ),
    }
    return [Notice("assumption", "plan", message) for message, applies in said.items() if applies]
