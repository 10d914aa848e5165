"""One site under four strategies, with crews, travel, spares, night, weather and faulty jobs."""

import logging
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from pmfit.config import Project
from pmfit.config.economics import Economics
from pmfit.config.plan import Plan
from pmfit.config.simulation import Simulation
from pmfit.errors import InputError
from pmfit.models.hazard import DAYS_PER_YEAR, Array
from pmfit.notices import Notice
from pmfit.policy.decision import Decision
from pmfit.policy.simulation.assumptions import assumptions
from pmfit.policy.simulation.engine import settling_days, simulate
from pmfit.policy.simulation.model import Tally
from pmfit.policy.simulation.site import Setup, set_up
from pmfit.policy.simulation.summary import Indicator
from pmfit.present.wording import Phrase, phrase

logger = logging.getLogger(__name__)

_MOST_WORK = 1e10
"""In looks at one asset, for one strategy. Each job looks at all the site's assets; the rest counts as below."""
_WORK_PER_JOB, _WORK_PER_ASSET, _WORK_PER_STEP = 1000, 500, 500_000
_FEWEST_RUNS = 20
_FAR_LONGER = 1.5


@dataclass(frozen=True)
class Simulated:
    strategies: Mapping[str, Mapping[str, Indicator]] = field(default_factory=dict)
    """Each one's indicators; empty where nothing was simulated."""
    site: str | None = None
    n_assets: int = 0
    runs: int = 0
    assumptions: Mapping[str, Sequence[Phrase]] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()


def simulate_if_asked(project: Project, decision: Decision) -> Simulated:
    """In a run, a site that cannot be simulated is a warning: the other results still stand."""
    try:
        return Simulated() if project.simulation is None else simulate_site(project, decision, project.simulation)
    except InputError as error:
        return Simulated(notices=(Notice.of("nothing_simulated", why=error),))


def simulate_site(project: Project, decision: Decision, settings: Simulation) -> Simulated:
    setup = set_up(project, decision, settings)
    n_assets = int(setup.site.n_assets.sum())
    runs, found, notices = _feasible_runs(setup, settings, n_assets), {}, []
    if runs < settings.runs:
        notices.append(Notice.of("fewer_runs", asked=settings.runs, n_assets=n_assets, runs=runs))
    for name, (site, strategy) in setup.strategies.items():
        logger.info("Simulating %s: %s runs of %s assets.", name, f"{runs:,}", f"{n_assets:,}")
        tally = simulate(site, strategy, setup.effects, runs, settings.years * DAYS_PER_YEAR, settings.seed)
        yearly = Tally(*(values / settings.years for values in vars(tally).values()))
        found[name] = _indicators(yearly, setup, _costs(yearly, strategy.stock, project, decision, setup))
    notices += _warnings(project, decision, setup, settings, found["today"])
    said = assumptions(project, decision, setup, settings.model_copy(update={"runs": runs}))
    return Simulated(found, setup.name, n_assets, runs, said, tuple(notices))


def _feasible_runs(setup: Setup, settings: Simulation, n_assets: int) -> int:
    """A large site gets fewer runs than the default. A number that was asked for is made, or refused."""
    jobs = setup.jobs_per_year * (settings.years + settling_days(setup.site) / DAYS_PER_YEAR)
    per_run = jobs * (n_assets + _WORK_PER_JOB) + n_assets * _WORK_PER_ASSET
    most = (_MOST_WORK - jobs * _WORK_PER_STEP) / per_run
    if settings.runs <= most or (most >= _FEWEST_RUNS and "runs" not in settings.model_fields_set):
        return int(min(settings.runs, most))
    fewer = phrase("ask_for_fewer_runs", n=int(most)) if most >= _FEWEST_RUNS else phrase("simulate_less")
    raise InputError.of("simulation_too_large", runs=settings.runs, n_assets=n_assets, jobs=jobs, fewer=fewer)


def _costs(year: Tally, stock: Array, project: Project, decision: Decision, setup: Setup) -> dict[str, Array]:
    """What is unknown counts as nothing. Downtime is priced as it fell out, and a spare at the interest on it."""
    prices, at = decision.prices, setup.places
    interest = max((project.economics or Economics()).discount_rate, 0.0)
    held = stock * setup.site.n_assets / decision.fleet.n_assets[at]
    priced = {
        "planned_work": (year.planned_jobs + year.prompted_jobs) * prices.planned_cost[at],
        "repairs": year.failures * (prices.weight * prices.repair_cost)[at],
        "downtime": year.restoration_hours * (prices.weight * prices.downtime_per_hour)[at],
        "trips": year.planned_trips * (project.plan or Plan()).trip_cost,
        "spares": np.ones_like(year.failures) * held * prices.material_cost[at] * interest,
    }
    return {head: np.nansum(values, axis=1) for head, values in priced.items()}


def _indicators(year: Tally, setup: Setup, costs: Mapping[str, Array]) -> dict[str, Indicator]:
    failures, jobs, prompted, trips, restoration, down = (values.sum(axis=1) for values in vars(year).values())
    totals = {
        "failures": failures,
        "planned_jobs": jobs,
        "prompted_jobs": prompted,
        "trips": failures + prompted + trips,
    }
    found = {f"{name}_per_year": Indicator.per_run(values) for name, values in totals.items()}
    if not setup.untimed:
        found["restoration_hours"] = Indicator(restoration, failures)
        found["downtime_hours_per_year"] = Indicator.per_run(down)
        found["availability"] = Indicator.per_run(1 - down / (setup.site.n_assets.sum() * DAYS_PER_YEAR * 24))
    found |= {f"{head}_cost_per_year": Indicator.per_run(values) for head, values in costs.items()}
    return found | {"cost_per_year": Indicator.per_run(np.sum(list(costs.values()), axis=0))}


def _warnings(
    project: Project, decision: Decision, setup: Setup, settings: Simulation, today: Mapping[str, Indicator]
) -> Iterator[Notice]:
    prices, here = decision.prices, np.isin(np.arange(len(decision.status)), setup.places)
    concerned = {
        "simulation_lacks_failure_cost": np.isnan(prices.failure_cost),
        "simulation_lacks_planned_cost": np.isnan(prices.planned_cost),
        "repair_time_unknown": np.isnan(prices.downtime_hours) & (settings.repair_hours is None),
        "travel_exceeds_downtime": (prices.downtime_hours < setup.effects.travel_hours)
        & (settings.repair_hours is None),
    }
    for code, where in concerned.items():
        if keys := decision.fleet.named(where & here):
            yield Notice.of(code, keys=keys)
    if settings.spares_in_stock is not None and project.spares is None:
        yield Notice.of("stock_needs_lead_time")
    longest = np.nan_to_num(prices.downtime_hours[here]).max()
    if "restoration_hours" in today and 0 < _FAR_LONGER * longest < today["restoration_hours"].mean:
        yield Notice.of("simulated_waits", hours=today["restoration_hours"].mean, longest=longest)
