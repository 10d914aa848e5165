"""Each group's prices, spares and trips, for the economics and the simulation alike."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import pdtrik

from pmfit.config.economics import Economics
from pmfit.config.plan import Plan
from pmfit.economics.case import Prices
from pmfit.history import REPLACEMENT, SERVICE
from pmfit.models.hazard import DAYS_PER_YEAR, Array
from pmfit.stages.context import Context
from pmfit.stages.per_group import layers, stated
from pmfit.stages.value.regimes import column

_SPARES_KEYS = ("lead_time", "service_level", "per_failure", "per_planned_job")


def group_prices(context: Context, keys: Sequence[str], settings: Economics) -> Prices:
    """What is unknown counts as nothing. A spare in stock costs the interest on a failure's materials."""

    def cost(name: str, unknown: float = 0.0) -> Array:
        return np.nan_to_num(column(context.tables, "costs", name, keys), nan=unknown)

    names = ("labour_hours", "labour_per_hour", "downtime_hours", "downtime_per_hour", "planned_cost")
    return Prices(
        materials=cost("material_cost"),
        **{name: cost(name) for name in names},
        weight=cost("weight", 1.0),
        trip_cost=(context.project.plan or Plan()).trip_cost,
        spare_per_year=cost("material_cost") * max(settings.discount_rate, 0.0),
    )


def spares_settings(context: Context, keys: Sequence[str]) -> dict[str, Array]:
    """Each key of `[spares]` by group; zeros where there is no such section."""
    if (spares := context.project.spares) is None:
        return {name: np.zeros(len(keys)) for name in _SPARES_KEYS}
    settings = layers(context.tables, spares, dict[str, Any](spares.groups))
    return {name: np.array([stated(settings[key], name) for key in keys]) for name in _SPARES_KEYS}


def spares_used(spares: Mapping[str, Array], faults: Array, planned_jobs: Array) -> Array:
    """Faults are failures and prompted jobs."""
    return faults * spares["per_failure"] + planned_jobs * spares["per_planned_job"]


def stock_levels(spares: Mapping[str, Array], used_per_year: Array) -> Array:
    """The spares that cover each group's Poisson demand over the lead time, at the service level."""
    demand = used_per_year * spares["lead_time"] / DAYS_PER_YEAR
    return np.where(demand > 0, np.nan_to_num(np.ceil(pdtrik(spares["service_level"], demand))), 0.0)


def usual_trips_per_job(context: Context) -> float:
    """Today's: the log's planned jobs at one site on one date are one trip. 1 where the log cannot say."""
    if (history := context.history) is None:
        if (stored := context.tables.get("indicators")) is None:
            return 1.0
        today = stored.loc[(stored["regime"] == "today") & stored["group_key"].isna(), "trips_per_planned_job"].max()
        return float(today) if today > 0 else 1.0
    jobs = history.events["kind"].isin([SERVICE, REPLACEMENT]).to_numpy()
    if "site" not in history.assets or not jobs.any():
        return 1.0
    site = pd.factorize(history.assets["site"])[0][history.events["asset"].to_numpy()[jobs]]
    # The margin keeps a job at midnight on its date when summer time has moved the clock.
    days_ago = np.ceil(history.end_day - history.events["day"].to_numpy()[jobs] - 0.05)
    visits = len(pd.unique((site * (days_ago.max() + 1) + days_ago)[site >= 0]))
    return (visits + int(np.sum(site < 0))) / len(site)
