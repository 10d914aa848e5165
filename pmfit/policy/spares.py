"""The stock of spares for each asset type, to cover a policy's demand over the lead time."""

from dataclasses import dataclass, fields

import numpy as np
import pandas as pd
from scipy.special import betainc, pdtrik

from pmfit.config import Project
from pmfit.evidence.counts import count_bounds
from pmfit.evidence.forecast import Forecast
from pmfit.fitting.groups import Groups
from pmfit.models.hazard import DAYS_PER_YEAR, Array, Indices
from pmfit.notices import Notice
from pmfit.policy.demand import daily_demand
from pmfit.policy.fleet import Fleet
from pmfit.policy.overrides import setting, unmatched
from pmfit.policy.workload import Policy

_AS_GOOD_AS_POISSON = 1e-9
_MOST_A_DAY = 1e9


@dataclass(frozen=True)
class SpareSettings:
    """`[spares]` for each group; zeros where there is no such section."""

    lead_time: Array
    service_level: Array
    per_failure: Array
    per_planned_job: Array

    def used(self, faults: Array, planned_jobs: Array) -> Array:
        """Faults are failures and prompted jobs."""
        return faults * self.per_failure + planned_jobs * self.per_planned_job

    def stock(self, used_per_year: Array) -> Array:
        """The spares that cover each group's own Poisson demand over the lead time, at the service level."""
        demand = used_per_year * self.lead_time / DAYS_PER_YEAR
        return np.where(demand > 0, np.nan_to_num(np.ceil(pdtrik(self.service_level, demand))), 0.0)


@dataclass(frozen=True)
class Stock:
    """A row of `latest_spares`."""

    asset_type: str
    n_assets: int
    lead_time_days: float
    service_level: float
    demand_per_year: float
    lead_time_demand: float
    lead_time_demand_sd: float
    stock: int
    achieved_level: float


def spare_settings(project: Project, groups: Groups) -> SpareSettings:
    names = [field.name for field in fields(SpareSettings)]
    return SpareSettings(
        *(setting(groups, project.spares, name) if project.spares else np.zeros(len(groups)) for name in names)
    )


def find_stocks(
    project: Project, fleet: Fleet, forecast: Forecast, today: Policy, policy: Policy
) -> tuple[list[Stock], list[Notice]]:
    if project.spares is None:
        return [], []
    settings, in_use = spare_settings(project, fleet.groups), fleet.n_assets > 0
    faults, jobs, spread = daily_demand(fleet, forecast, today, policy, settings.lead_time)
    unplanned, planned = faults * settings.per_failure, jobs * settings.per_planned_job
    known = in_use & (unplanned.max(axis=0) < _MOST_A_DAY)

    def stock_of(name: str, at: Indices) -> Stock:
        """A type's groups share a stock, so the strictest of their settings holds. Their errors are independent."""
        lead_time, level = float(settings.lead_time[at].max()), float(settings.service_level[at].max())
        rates = unplanned[:, at].sum(axis=1) + planned[at].sum()
        demand, mean = peak_demand(rates, lead_time), float(rates.mean())
        own = float(spread[at] @ unplanned[:, at].mean(axis=0) ** 2 / mean**2) if mean else 0.0
        demands = mean * DAYS_PER_YEAR, demand, float(np.sqrt(demand + own * demand**2))
        return Stock(name, int(fleet.n_assets[at].sum()), lead_time, level, *demands, *stock_for(demand, own, level))

    types = pd.Series([kind or key for kind, key in zip(fleet.groups.asset_type, fleet.keys, strict=True)])[known]
    notices = unmatched(fleet.groups, "spares", project.spares.groups)
    if (in_use & ~known).any():
        notices.append(Notice.of("spares_leave_out", keys=fleet.named(in_use & ~known)))
    return [stock_of(name, at.to_numpy()) for name, at in types.groupby(types).groups.items()], notices


def peak_demand(rates: Array, lead_time: float) -> float:
    """The most that is used in any lead time, from the daily rates at even steps through a year."""
    step = DAYS_PER_YEAR / len(rates)
    years, rest = divmod(lead_time, DAYS_PER_YEAR)
    used = np.concatenate([[0.0], np.cumsum(np.tile(rates, 2)) * step])
    starts = np.arange(len(rates))
    part = np.interp(starts + rest / step, np.arange(len(used)), used) - used[starts]
    return float(years * used[len(rates)] + part.max())


def stock_for(demand: float, relative_variance: float, service_level: float) -> tuple[int, float]:
    """The least stock that covers the demand with a given chance, and the chance that it gives.

    Demand is Poisson about a mean that is itself uncertain, which makes it negative binomial.
    """
    spread = max(relative_variance, _AS_GOOD_AS_POISSON)
    stock = int(count_bounds(demand, spread, level=2 * service_level - 1)[1])
    return stock, float(1 - betainc(stock + 1, 1 / spread, demand * spread / (1 + demand * spread)))
