"""The stock of spares for each asset type: under the plan where there is one, and otherwise under today's policy."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pmfit.config.plan import Spares
from pmfit.formatting import listed
from pmfit.models.hazard import DAYS_PER_YEAR, Array
from pmfit.notices import Notice
from pmfit.policy.spares import SEASON_POINTS, demand_rates, peak_demand, season_profile, stock_for
from pmfit.stages.context import Context, Output
from pmfit.stages.decide.subjects import alike, stacked_hazard
from pmfit.stages.fitted import FittedGroup, selected_fits
from pmfit.stages.per_group import by_group, current_intervals, fleet_ages, floats, layers, stated, unmatched

_GROUPS_TOGETHER = 256
_MOST_A_DAY = 1e9


def compute(context: Context) -> Output:
    tables, spares = context.tables, context.project.spares
    if spares is None:
        return Output()
    fits = selected_fits(tables)
    frame = _settings(context, spares)
    known = frame[frame.index.isin(list(fits)) & frame["n_assets"].notna()]
    groups = [fits[key] for key in known.index]
    numbers = {name: values.to_numpy() for name, values in known.items()}
    numbers["n_failures"] = np.array([max(group.fit.n_failures, 1.0) for group in groups])
    unplanned, planned = _daily_demand(groups, numbers, fleet_ages(tables, list(known.index)))
    bounded = np.flatnonzero(unplanned.max(axis=0) < _MOST_A_DAY)
    rows = [
        {"asset_type": name, **_stock({key: each[at] for key, each in numbers.items()}, unplanned[:, at], planned[at])}
        for name, places in known.iloc[bounded].groupby("asset_type").indices.items()
        for at in [bounded[places]]
    ]
    notices = unmatched(tables, "spares", spares.groups, "spares")
    if left_out := list(frame.index.difference(known.index[bounded])):
        message = f"The stock of spares leaves out {listed(left_out)}, for want of a usable fit or a count of assets."
        notices.append(Notice("warning", "spares", message))
    return Output({"spares": pd.DataFrame(rows)} if rows else {}, tuple(notices))


@np.errstate(all="ignore")
def _daily_demand(groups: Sequence[FittedGroup], numbers: dict[str, Array], ages: Array) -> tuple[Array, Array]:
    """Each group's spares a day: for failures, with a row for each time of year, and for planned jobs."""
    unplanned, planned = np.zeros((SEASON_POINTS, len(groups))), np.zeros(len(groups))
    for batch in alike(groups):
        for at in np.split(batch, range(_GROUPS_TOGETHER, len(batch), _GROUPS_TOGETHER)):
            hazard, repair = stacked_hazard([groups[place].fit for place in at]), groups[at[0]].repair
            rates = demand_rates(hazard, numbers["interval"][at], repair, numbers["detection_share"][at], ages[:, at])
            unplanned[:, at] = (rates.failures + rates.prompted) * season_profile(hazard, ages[:, at])
            planned[at] = rates.planned
    assets = numbers["n_assets"]
    return unplanned * assets * numbers["per_failure"], planned * assets * numbers["per_planned_job"]


def _settings(context: Context, spares: Spares) -> pd.DataFrame:
    tables = context.tables
    groups = by_group(tables, "groups", "asset_type", "n_in_service")
    settings = layers(tables, spares, spares.groups)
    names = ("lead_time", "service_level", "per_failure", "per_planned_job")
    frame = pd.DataFrame({name: [stated(settings[key], name) for key in groups.index] for name in names}, groups.index)
    frame["asset_type"] = [kind if isinstance(kind, str) else key for key, kind in groups["asset_type"].items()]
    frame["n_assets"] = floats(groups["n_in_service"])
    plan = by_group(tables, "plan", "interval_days", "monitored")
    in_plan, plan = groups.index.isin(plan.index), plan.reindex(groups.index)
    interval = np.where(in_plan, floats(plan["interval_days"]), current_intervals(context.project, tables))
    frame["interval"] = np.where(np.isnan(interval), np.inf, interval)
    share = floats(by_group(tables, "costs", "detection_share")["detection_share"].reindex(groups.index))
    frame["detection_share"] = np.where(floats(plan["monitored"]) == 1, share, 0.0)
    return frame[frame["n_assets"] != 0]


def _stock(numbers: dict[str, Array], unplanned: Array, planned: Array) -> dict[str, Any]:
    """One type's row. Its groups share a stock, so the strictest of their settings holds."""
    lead_time, level = float(numbers["lead_time"].max()), float(numbers["service_level"].max())
    rates = unplanned.sum(axis=1) + planned.sum()
    demand = peak_demand(rates, lead_time)
    # A rate estimated from n failures has a relative variance of 1 / n, and the groups' errors are independent.
    variance = float(np.sum(unplanned.mean(axis=0) ** 2 / numbers["n_failures"]))
    spread = variance / float(rates.mean()) ** 2 if variance else 0.0
    stock, achieved = stock_for(demand, spread, level)
    return {
        "n_assets": int(numbers["n_assets"].sum()),
        "lead_time_days": lead_time,
        "service_level": level,
        "demand_per_year": float(rates.mean()) * DAYS_PER_YEAR,
        "lead_time_demand": demand,
        "lead_time_demand_sd": float(np.sqrt(demand + spread * demand**2)),
        "stock": stock,
        "achieved_level": achieved,
    }
