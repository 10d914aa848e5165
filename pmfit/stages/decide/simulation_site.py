"""The site to simulate and its strategies, from the stored results and the project file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pmfit.config.economics import Economics
from pmfit.config.plan import Plan
from pmfit.config.simulation import Simulation
from pmfit.economics.case import Prices
from pmfit.errors import InputError, did_you_mean
from pmfit.formatting import listed
from pmfit.models.exponential import Exponential
from pmfit.models.hazard import DAYS_PER_YEAR, Array, Hazard
from pmfit.policy.classes import RAILWAY_CLASSES
from pmfit.policy.rates import Rates, change_rates
from pmfit.policy.simulation_model import Effects, Site, Strategy
from pmfit.stages.context import Context
from pmfit.stages.fitted import selected_fits
from pmfit.stages.per_group import fleet_ages, group_classes, layers, stated
from pmfit.stages.value.economics_prices import (
    group_prices,
    spares_settings,
    spares_used,
    stock_levels,
    usual_trips_per_job,
)
from pmfit.stages.value.regimes import Proposal, column, proposals

_STRATEGIES = {"today": "today", "intervals": "optimised", "monitoring": "monitored"}


@dataclass(frozen=True)
class Setup:
    name: str | None
    """The site; None for the whole fleet."""
    n_sites: int
    keys: Sequence[str]
    unfitted: Sequence[str]
    untimed: Sequence[str]
    """The groups whose repairs take an unknown time."""
    site: Site
    effects: Effects
    prices: Prices
    strategies: dict[str, Strategy]
    jobs_per_year: float
    """Under the busiest strategy."""
    planned: bool
    """Whether the intervals are the constrained plan's."""


def set_up(context: Context, settings: Simulation) -> Setup:
    tables = context.tables
    if "costs" not in tables or "intervals" not in tables:
        raise InputError("A simulation needs costs. Add [costs] with planned and failure to the project file.")
    name, n_sites, counts = _assets(context, settings.site)
    keys, fits = counts.index.tolist(), selected_fits(tables)
    effects = Effects(
        crews=settings.crews,
        travel_hours=(context.project.plan or Plan()).travel_hours,
        **settings.model_dump(
            include={"night_slowdown", "bad_weather_share", "bad_weather_slowdown", "faulty_job_share"}
        ),
    )
    # Planning is for the whole fleet, whichever groups this site has.
    policies = {_STRATEGIES[regime]: each for regime, each in proposals(context, keys).items()}
    policies = {"run_to_failure": Proposal(np.full(len(keys), np.inf), np.zeros(len(keys))), **policies}
    repair_hours = _repair_hours(context, keys, settings, effects)
    site = _site(context, counts, np.nan_to_num(repair_hours), policies["today"])
    rates = {strategy: _yearly_rates(site, policies["today"], policy) for strategy, policy in policies.items()}
    fleet = column(tables, "groups", "n_in_service", keys)
    spares = spares_settings(context, keys)
    strategies = {each: _strategy(policies[each], rates[each], fleet, spares, settings) for each in policies}
    usual_trips = usual_trips_per_job(context)
    strategies = {name: replace(each, trips_per_job=usual_trips) for name, each in strategies.items()}
    busiest = max(float((each.failures + each.planned + each.prompted) @ site.n_assets) for each in rates.values())
    prices = group_prices(context, keys, context.project.economics or Economics())
    prices = replace(prices, spare_per_year=prices.spare_per_year * site.n_assets / fleet)
    unfitted = [key for key in keys if key not in fits]
    untimed = counts.index[np.isnan(repair_hours)].tolist()
    planned = policies["optimised"].from_plan
    return Setup(name, n_sites, keys, unfitted, untimed, site, effects, prices, strategies, busiest, planned)


def _strategy(policy: Proposal, rates: Rates, fleet: Array, spares: dict[str, Array], settings: Simulation) -> Strategy:
    used = fleet * spares_used(spares, rates.failures + rates.prompted, rates.planned)
    stock = stock_levels(spares, used)
    if settings.spares_in_stock is not None:
        stock = np.where(spares["lead_time"] > 0, float(settings.spares_in_stock), 0.0)
    visits = np.full(len(fleet), np.nan) if policy.visits is None else policy.visits.period_days
    return Strategy(policy.interval_days, policy.detection_share, visits, stock, used / DAYS_PER_YEAR)


def _assets(context: Context, wanted: str | None) -> tuple[str | None, int, pd.Series]:
    """The site's name, how many sites there are, and its count of assets by group."""
    assets = context.tables.get("asset_risk", pd.DataFrame()).reindex(columns=["group_key", "site"])
    if assets.empty:
        raise InputError("A simulation needs assets in service, each with its own id. Map asset_id in the log.")
    sizes = assets["site"].value_counts()
    sizes = sizes[sizes > 0].rename(index=str)
    sizes = sizes.set_axis(sizes.index.astype(object)).sort_index().sort_values(kind="stable")
    if wanted is not None and wanted not in sizes.index:
        names = sorted(sizes.index)
        hint = did_you_mean(wanted, names) or (f" There are: {listed(names)}." if names else " No asset has a site.")
        raise InputError(f"There is no site {wanted!r} to simulate.{hint}")
    name = wanted
    if name is None and len(sizes):
        name = sizes.index[sizes == sizes.iloc[len(sizes) // 2]][0]
    if name is not None:
        assets = assets[assets["site"].isin([name])]
    return name, len(sizes), assets["group_key"].astype(object).value_counts().sort_index()


def _repair_hours(context: Context, keys: Sequence[str], settings: Simulation, effects: Effects) -> Array:
    """The logged downtime already holds the travel, the nights and the weather, so those are taken out of it."""
    if settings.repair_hours is not None:
        return np.full(len(keys), settings.repair_hours)
    downtime = column(context.tables, "costs", "downtime_hours", keys)
    return np.maximum(downtime - effects.travel_hours, 0.0) / effects.mean_slowdown()


def _site(context: Context, counts: pd.Series, repair_hours: Array, today: Proposal) -> Site:
    tables, plan, keys = context.tables, context.project.plan or Plan(), counts.index.tolist()
    fits, classes = selected_fits(tables), group_classes(context.project, tables)[0]
    failures, days = (column(tables, "groups", name, keys) for name in ("n_failures", "at_risk_days"))
    logged = np.maximum(np.divide(failures, days, out=np.zeros(len(keys)), where=days > 0), 1e-15)
    hazards: list[Hazard] = [
        fits[key].fit.hazard() if key in fits else Exponential(rate) for key, rate in zip(keys, logged, strict=True)
    ]
    renews = np.array([key in fits and fits[key].repair == "renew" for key in keys])
    settings, spares = layers(tables, plan, plan.groups), spares_settings(context, keys)
    return Site(
        hazards=hazards,
        renews=renews,
        n_assets=counts.to_numpy(),
        priority=np.array([classes[key].number if key in classes else len(RAILWAY_CLASSES) + 1 for key in keys]),
        repair_hours=repair_hours,
        service_hours=np.nan_to_num([stated(settings[key], "service_hours") for key in keys]),
        ages=fleet_ages(tables, keys),
        never_renewed=~renews & np.isinf(today.interval_days),
        lead_time_days=spares["lead_time"],
        spare_share=spares["per_failure"],
    )


def _yearly_rates(site: Site, today: Proposal, policy: Proposal) -> Rates:
    """Events per asset and year without the effects, to size the stock and the task."""
    rates = np.empty((3, len(site.hazards)))
    for place, hazard in enumerate(site.hazards):
        policies = (today.interval_days[place], policy.interval_days[place], policy.detection_share[place])
        _, own = change_rates(hazard, "renew" if site.renews[place] else "minimal", *policies, site.ages[:, place])
        rates[:, place] = own.failures, own.planned, own.prompted
    return Rates(*(rates * DAYS_PER_YEAR))
