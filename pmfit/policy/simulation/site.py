"""The site to simulate and its strategies, from a decision and the project file."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pmfit.config import Project
from pmfit.config.classes import RAILWAY_CLASSES
from pmfit.config.plan import Plan
from pmfit.config.simulation import Simulation
from pmfit.errors import InputError, did_you_mean
from pmfit.evidence.assets import AssetRisk
from pmfit.models.exponential import Exponential
from pmfit.models.hazard import DAYS_PER_YEAR, Array, Indices
from pmfit.policy.decision import Decision
from pmfit.policy.fleet import Fleet
from pmfit.policy.overrides import setting
from pmfit.policy.rates import Rates
from pmfit.policy.simulation.calibration import Scaled, calibrate
from pmfit.policy.simulation.model import Effects, Site, Strategy
from pmfit.policy.spares import spare_settings
from pmfit.policy.workload import Policy, Workload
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
    strategies: dict[str, tuple[Site, Strategy]]
    """Each with the site's hazards scaled to it."""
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
        hazards=[fit.hazard() if (fit := fleet.fits.selected[place]) else Exponential(1.0) for place in at],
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
    policies = {"run_to_failure": _no_jobs(decision), "today": decision.today, "optimised": decision.unmonitored}
    plays, busiest = {}, 0.0
    for key, policy in (policies | ({"monitored": decision.monitored} if decision.monitored else {})).items():
        faults, jobs = policy.work.failures[0] + policy.work.prompted_jobs[0], policy.work.planned_jobs[0]
        used = spares.used(faults, jobs)
        stock = (
            spares.stock(used)
            if settings.spares_in_stock is None
            else settings.spares_in_stock * np.sign(spares.lead_time)
        )
        factor, interval, share = _calibrated(fleet, policy, at)
        stretch = np.divide(interval, policy.interval_days[at], out=np.ones(len(at)), where=np.isfinite(interval))
        strategy = Strategy(
            interval,
            share,
            policy.visit_period_days[at] * stretch,
            stock[at],
            used[at] / DAYS_PER_YEAR,
            fleet.trips_per_job,
        )
        plays[key] = replace(site, hazards=list(map(Scaled, site.hazards, factor))), strategy
        busiest = max(busiest, float((faults + jobs)[at] @ (counts / fleet.n_assets[at])))
    untimed = [fleet.keys[place] for place in at[np.isnan(repair_hours)]]
    return Setup(name, n_sites, at, untimed, site, effects, plays, busiest)


def _no_jobs(decision: Decision) -> Policy:
    fleet, today, none = decision.fleet, decision.today, np.zeros((1, len(decision.status)))
    stopped = fleet.findings.outlook.mean_at(none + np.inf)[0] * fleet.n_assets * DAYS_PER_YEAR
    failures = np.where(np.isfinite(stopped) & np.isfinite(today.interval_days), stopped, today.work.failures[0])
    return replace(today, interval_days=none[0] + np.inf, work=Workload(failures, none, none, none, none))


def _calibrated(fleet: Fleet, policy: Policy, at: Indices) -> tuple[Array, Array, Array]:
    """A group with no fit fails at a constant rate, of one a day before its factor, and has its jobs at even gaps."""
    work, asset_days = policy.work, fleet.n_assets[at] * DAYS_PER_YEAR
    rates = np.array([work.failures[0, at], work.planned_jobs[0, at], work.prompted_jobs[0, at]]) / asset_days
    with np.errstate(divide="ignore"):
        found = np.array([np.maximum(rates[0], 1e-15), 1 / rates[1], np.zeros(len(at))])
    for batch in fleet.fits.take(at).batches():
        own = at[batch.places]
        given = fleet.current_interval_days[own], policy.interval_days[own], fleet.ages[:, own]
        found[:, batch.places] = calibrate(batch.hazard(), batch.repair, *given, Rates(*rates[:, batch.places]))
    return found[0], found[1], found[2]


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
