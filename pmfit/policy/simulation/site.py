"""The site to simulate and its strategies, from a decision and the project file."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from pmfit.config import Project
from pmfit.config.classes import RAILWAY_CLASSES
from pmfit.config.plan import Plan
from pmfit.config.simulation import Simulation
from pmfit.errors import InputError, did_you_mean
from pmfit.evidence.assets import AssetRisk
from pmfit.models.exponential import Exponential
from pmfit.models.hazard import DAYS_PER_YEAR, Array, Hazard, Indices
from pmfit.policy.decision import Decision, Policy
from pmfit.policy.fleet import Fleet
from pmfit.policy.overrides import setting
from pmfit.policy.rates import long_run_rates
from pmfit.policy.simulation.model import Effects, Site, Strategy
from pmfit.policy.spares import spare_settings
from pmfit.present.wording import phrase


@dataclass(frozen=True)
class Setup:
    name: str | None
    """The site; None for the whole fleet."""
    n_sites: int
    places: Indices
    """Of the site's groups."""
    untimed: list[str]
    """The groups whose repairs take an unknown time."""
    site: Site
    effects: Effects
    strategies: dict[str, Strategy]
    jobs_per_year: float
    """Under the busiest strategy."""


def set_up(project: Project, decision: Decision, settings: Simulation) -> Setup:
    if not decision.priced:
        raise InputError.of("simulation_needs_costs")
    fleet, plan = decision.fleet, project.plan or Plan()
    name, n_sites, group = _choose_site(fleet.assets, settings.site)
    at, counts = np.unique(group, return_counts=True)
    chance = {"night_slowdown", "bad_weather_share", "bad_weather_slowdown", "faulty_job_share"}
    effects = Effects(settings.crews, plan.travel_hours, **settings.model_dump(include=chance))
    # The logged downtime already holds the travel, the nights and the weather, so those are taken out of it.
    repair_hours = np.maximum(decision.prices.downtime_hours[at] - effects.travel_hours, 0.0) / effects.mean_slowdown()
    if settings.repair_hours is not None:
        repair_hours[:] = settings.repair_hours
    spares, renews = spare_settings(project, fleet.groups), (fleet.fits.renews & fleet.fits.has_model)[at]
    site = Site(
        hazards=[_hazard(fleet, place) for place in at],
        renews=renews,
        n_assets=counts,
        priority=np.nan_to_num(fleet.criticality_class[at], nan=len(RAILWAY_CLASSES) + 1).astype(int),
        repair_hours=np.nan_to_num(repair_hours),
        service_hours=np.nan_to_num(setting(fleet.groups, plan, "service_hours")[at]),
        ages=fleet.ages[:, at],
        never_renewed=~renews & np.isinf(fleet.current_interval_days[at]),
        lead_time_days=spares.lead_time[at],
        spare_share=spares.per_failure[at],
    )
    strategies, busiest = {}, 0.0
    policies = {"today": decision.today, "optimised": decision.unmonitored, "monitored": decision.monitored}
    for key, policy in {"run_to_failure": None, **{key: each for key, each in policies.items() if each}}.items():
        faults, jobs = _unserviced(fleet, site, at) if policy is None else _yearly(policy)
        used = spares.used(faults, jobs)
        stock = (
            spares.stock(used)
            if settings.spares_in_stock is None
            else settings.spares_in_stock * np.sign(spares.lead_time)
        )
        rules = (
            (np.inf, 0.0, np.nan)
            if policy is None
            else (policy.interval_days, policy.detection_share, policy.visit_period_days)
        )
        columns = np.array(np.broadcast_arrays(*rules, stock, used / DAYS_PER_YEAR))[:, at]
        strategies[key] = Strategy(columns[0], columns[1], columns[2], columns[3], columns[4], fleet.trips_per_job)
        busiest = max(busiest, float((faults + jobs)[at] @ (counts / fleet.n_assets[at])))
    untimed = [fleet.keys[place] for place in at[np.isnan(repair_hours)]]
    return Setup(name, n_sites, at, untimed, site, effects, strategies, busiest)


def _hazard(fleet: Fleet, place: int) -> Hazard:
    if (fit := fleet.fits.selected[place]) is not None:
        return fit.hazard()
    failures, days = fleet.groups.n_failures[place], fleet.groups.at_risk_days[place]
    return Exponential(max(failures / days if days > 0 else 0.0, 1e-15))


def _yearly(policy: Policy) -> tuple[Array, Array]:
    """Each group's faults and planned jobs a year without the effects, to size the stock and the task."""
    return policy.work.failures[0] + policy.work.prompted_jobs[0], policy.work.planned_jobs[0]


def _unserviced(fleet: Fleet, site: Site, at: Indices) -> tuple[Array, Array]:
    faults = np.zeros(len(fleet.keys))
    for place, hazard, renews, ages in zip(at, site.hazards, site.renews, site.ages.T, strict=True):
        faults[place] = long_run_rates(hazard, np.inf, "renew" if renews else "minimal", ages=ages).failures
    return faults * fleet.n_assets * DAYS_PER_YEAR, 0 * faults


def _choose_site(assets: AssetRisk, wanted: str | None) -> tuple[str | None, int, Indices]:
    """The site's name, how many sites there are, and the group of each of its assets."""
    if not len(assets):
        raise InputError.of("simulation_needs_assets")
    sites = pd.Series(assets.site).dropna().astype(str)
    sizes = sites.value_counts().sort_index().sort_values(kind="stable")
    if wanted is not None and wanted not in sizes.index:
        names = sorted(sizes.index)
        hint = did_you_mean(wanted, names).strip() or phrase("there_are" if names else "no_asset_has_site", names=names)
        raise InputError.of("simulation_site_unknown", site=wanted, hint=hint)
    if not len(sizes):
        return None, 0, assets.group
    name = sizes.index[sizes == sizes.iloc[len(sizes) // 2]][0] if wanted is None else wanted
    return name, len(sizes), assets.group[sites.index[sites == name]]
