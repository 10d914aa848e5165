"""One site under four strategies, with crews, travel, spares, night, weather and faulty jobs."""

import logging
import math
from dataclasses import replace

import numpy as np
import pandas as pd

from pmfit.config.simulation import Simulation
from pmfit.economics.case import Regime, costs_by_head
from pmfit.errors import InputError
from pmfit.formatting import listed
from pmfit.models.hazard import DAYS_PER_YEAR
from pmfit.notices import Notice
from pmfit.policy.simulation import settling_days, simulate
from pmfit.policy.simulation_model import Strategy, Tally
from pmfit.policy.simulation_summary import Indicator
from pmfit.stages.context import Context, Output
from pmfit.stages.decide.simulation_site import Setup, set_up
from pmfit.stages.decide.simulation_words import assumptions
from pmfit.stages.value.regimes import column

logger = logging.getLogger(__name__)

TOPIC = "simulation"
_MOST_WORK = 1e10
"""In looks at one asset, for one strategy. Each job looks at all the site's assets; the rest counts as below."""
_WORK_PER_JOB, _WORK_PER_ASSET, _WORK_PER_STEP = 1000, 500, 500_000
_FEWEST_RUNS = 20
_FAR_LONGER = 1.5
_FIGURES = ("mean", "lower", "upper", "run_lower", "run_upper", "change", "change_lower", "change_upper")


def compute(context: Context) -> Output:
    """In a run, a site that cannot be simulated is a warning: the other results still stand."""
    if context.project.simulation is None:
        return Output()
    try:
        return simulate_site(context, context.project.simulation)
    except InputError as error:
        return Output(notices=(Notice("warning", TOPIC, f"Nothing was simulated. {error}"),))


def simulate_site(context: Context, settings: Simulation) -> Output:
    setup = set_up(context, settings)
    n_assets = int(setup.site.n_assets.sum())
    settings, notices = _within_reach(setup, settings, n_assets)
    found = {}
    for name, strategy in setup.strategies.items():
        logger.info("Simulating %s: %s runs of %s assets.", name, f"{settings.runs:,}", f"{n_assets:,}")
        days = settings.years * DAYS_PER_YEAR
        tally = simulate(setup.site, strategy, setup.effects, settings.runs, days, settings.seed)
        found[name] = _indicators(tally, setup, strategy, settings.years)
    rows = []
    for name, indicators in found.items():
        for indicator, own in indicators.items():
            change = (math.nan,) * 3 if name == "today" else own.change_from(found["today"][indicator])
            rows.append((name, indicator, own.mean, *own.bounds(), *own.run_range(), *change))
    table = pd.DataFrame(rows, columns=["strategy", "indicator", *_FIGURES])
    tables = {
        "simulation": table.assign(site=setup.name, n_assets=n_assets, runs=settings.runs),
        "simulation_assumptions": pd.DataFrame(assumptions(context, setup, settings), columns=["topic", "assumption"]),
    }
    return Output(tables, (*notices, *_warnings(context, setup, settings), *_waits(context, setup, found["today"])))


def _waits(context: Context, setup: Setup, today: dict[str, Indicator]) -> list[Notice]:
    """Say so where today's restoration comes out far longer than the downtime behind the intervals and the NPV."""
    longest = np.nan_to_num(column(context.tables, "costs", "downtime_hours", setup.keys)).max()
    if "restoration_hours" not in today or not 0 < _FAR_LONGER * longest < today["restoration_hours"].mean:
        return []
    message = (
        f"Today's restoration comes out at {today['restoration_hours'].mean:.3g} h, though no group's mean downtime "
        f"is above {longest:.3g} h. The simulation adds its own waits for spares, crews and travel, and slow repairs; "
        "the intervals and the NPV do not. If today's downtime already holds these, ease [spares] or [simulation]."
    )
    return [Notice("warning", TOPIC, message)]


def _within_reach(setup: Setup, settings: Simulation, n_assets: int) -> tuple[Simulation, list[Notice]]:
    """A large site gets fewer runs than the default. A number that was asked for is made, or refused."""
    jobs = setup.jobs_per_year * (settings.years + settling_days(setup.site) / DAYS_PER_YEAR)
    per_run = jobs * (n_assets + _WORK_PER_JOB) + n_assets * _WORK_PER_ASSET
    fitting = (_MOST_WORK - jobs * _WORK_PER_STEP) / per_run
    if settings.runs <= fitting:
        return settings, []
    size = f"{settings.runs:,} runs of {n_assets:,} assets, with about {jobs:,.0f} jobs in each, would take too long"
    if fitting >= _FEWEST_RUNS and "runs" not in settings.model_fields_set:
        notice = Notice("assumption", TOPIC, f"{size}, so {int(fitting):,} are made.")
        return settings.model_copy(update={"runs": int(fitting)}), [notice]
    fewer = f"Ask for at most {int(fitting)} runs, or simulate" if fitting >= _FEWEST_RUNS else "Simulate"
    raise InputError(
        f"{size}. {fewer} fewer years or a smaller site: `site` in [assets] columns says which assets share crews."
    )


def _indicators(tally: Tally, setup: Setup, strategy: Strategy, years: int) -> dict[str, Indicator]:
    failures, jobs, trips = tally.failures / years, tally.planned_jobs / years, tally.planned_trips / years
    prompted, down = tally.prompted_jobs / years, tally.downtime_hours / years
    # Downtime is priced as it fell out, in place of the mean.
    each_failure = np.divide(tally.restoration_hours, tally.failures, out=np.zeros_like(down), where=tally.failures > 0)
    regime = Regime(failures, jobs + prompted, trips, strategy.stock)
    costs = costs_by_head(regime, replace(setup.prices, downtime_hours=each_failure))
    totals = {
        "failures_per_year": failures,
        "planned_jobs_per_year": jobs,
        "prompted_jobs_per_year": prompted,
        "trips_per_year": failures + prompted + trips,
    }
    found = {name: Indicator.per_run(values.sum(axis=1)) for name, values in totals.items()}
    if not setup.untimed:
        found["restoration_hours"] = Indicator(tally.restoration_hours.sum(axis=1), tally.failures.sum(axis=1))
        found["downtime_hours_per_year"] = Indicator.per_run(down.sum(axis=1))
        found["availability"] = Indicator.per_run(
            1 - down.sum(axis=1) / (setup.site.n_assets.sum() * DAYS_PER_YEAR * 24)
        )
    found |= {f"{head}_cost_per_year": Indicator.per_run(values.sum(axis=1)) for head, values in costs.items()}
    return found | {"cost_per_year": Indicator.per_run(np.sum(list(costs.values()), axis=(0, 2)))}


def _warnings(context: Context, setup: Setup, settings: Simulation) -> list[Notice]:
    def lacking(name: str) -> list[str]:
        return np.array(setup.keys)[np.isnan(column(context.tables, "costs", name, setup.keys))].tolist()

    downtime = column(context.tables, "costs", "downtime_hours", setup.keys)
    too_short = np.array(setup.keys)[downtime < setup.effects.travel_hours].tolist()
    said = {
        f"The costs leave out the failures of {listed(lacking('failure_cost'))}.": lacking("failure_cost"),
        f"The costs leave out the planned jobs of {listed(lacking('planned_cost'))}.": lacking("planned_cost"),
        f"Repairs take an unknown time for {listed(setup.untimed)}, so restoration, downtime and availability are not "
        "given. Set repair_hours under [simulation], or map the log's downtime.": setup.untimed,
        f"Travel alone takes longer than the mean downtime of {listed(too_short)}, so their repairs take no time.": (
            too_short and settings.repair_hours is None
        ),
        "spares_in_stock is not used: it needs a lead_time under [spares].": (
            settings.spares_in_stock is not None and context.project.spares is None
        ),
    }
    return [Notice("warning", TOPIC, message) for message, applies in said.items() if applies]
