"""What a simulation takes for granted, in plain words."""

import numpy as np

from pmfit.config.simulation import Simulation
from pmfit.formatting import listed
from pmfit.policy.simulation_model import FAULTY_JOB_DAYS, NIGHT_HOURS
from pmfit.stages.context import Context
from pmfit.stages.decide.simulation_site import Setup


def assumptions(context: Context, setup: Setup, settings: Simulation) -> list[tuple[str, str]]:
    """Topics, each with a sentence or two."""
    hazards = "Each asset has its group's fitted hazard, averaged over the seasons; the doubt in the fits is left out."
    if setup.unfitted:
        hazards += f" With no fit, these fail at the log's rate: {listed(setup.unfitted)}."
    return [
        ("site", _site(setup, settings)),
        ("hazards", hazards),
        ("strategies", _strategies(setup)),
        ("crews", _crews(setup)),
        ("repairs", _repairs(settings)),
        ("spares", _spares(context, settings)),
        ("faulty_jobs", _faulty_jobs(settings)),
    ]


def _site(setup: Setup, settings: Simulation) -> str:
    where = "The whole fleet is simulated as one site"
    if setup.name is not None:
        which = "" if settings.site is not None or setup.n_sites == 1 else ", of median size"
        where = f"Crews serve a site, so one of {setup.n_sites:,} is simulated: {setup.name}{which}"
    start = "today's ages where assets are never renewed" if setup.site.never_renewed.any() else "its long-run ages"
    return (
        f"{where}. Each strategy has {settings.runs:,} runs of {settings.years} y (seed {settings.seed}), from {start}."
    )


def _strategies(setup: Setup) -> str:
    source = "the constrained plan" if setup.planned else "the least-cost intervals"
    monitored = "There is no monitored strategy: add [monitoring] with a detection_share."
    if "monitored" in setup.strategies:
        monitored = "Monitoring warns in time for a planned job; its own cost is left out, and so are assumed k's."
    trips = f"A planned job takes {setup.strategies['today'].trips_per_job:.2g} of a trip"
    if not np.isnan(setup.strategies["optimised"].visit_period_days).all():
        trips += " today; in the plan, it moves up to the last shared visit before it is due"
    return f"Optimised follows {source}. {trips}. {monitored}"


def _crews(setup: Setup) -> str:
    effects = setup.effects
    crews = "A crew is always free ([simulation] crews limits them)."
    if effects.crews:
        crews = f"Crews: {effects.crews}, at any hour. Failures go first, by class; no job is interrupted."
    travel = f"Travel takes {effects.travel_hours:g} h" if effects.travel_hours else "Travel takes no time of its own"
    service = "" if setup.site.service_hours.any() else ", and a planned job none"
    return f"{crews} {travel}{service}; see [plan] travel_hours and service_hours."


def _repairs(settings: Simulation) -> str:
    length = "Repairs are timed so that, with travel and before any wait, they match the mean downtime."
    if settings.repair_hours is not None:
        length = f"A repair takes {settings.repair_hours:g} h on average, by day and in fair weather."
    if settings.night_slowdown > 1:
        night = f"{NIGHT_HOURS[0]}:00 to {NIGHT_HOURS[1]}:00"
        length += f" Begun from {night}, one takes {settings.night_slowdown:g} times as long."
    if settings.bad_weather_share:
        length += (
            f" On {settings.bad_weather_share:.0%} of days, weather makes it {settings.bad_weather_slowdown:g} times."
        )
    return length


def _spares(context: Context, settings: Simulation) -> str:
    if context.project.spares is None:
        return "Spares are always at hand ([spares] gives them a lead time)."
    stock = "what the service level asks" if settings.spares_in_stock is None else f"{settings.spares_in_stock} spares"
    return f"The fleet's store holds, for each group, {stock}, and reorders each spare used. Only failures wait."


def _faulty_jobs(settings: Simulation) -> str:
    if not settings.faulty_job_share:
        return "No job is faulty, beyond what the fits already hold."
    return (
        f"{settings.faulty_job_share * 100:g}% of planned jobs cause a failure, {FAULTY_JOB_DAYS:g} days later on "
        "average, on top of the fitted hazard."
    )
