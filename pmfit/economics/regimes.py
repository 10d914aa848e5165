"""A fleet's year under each regime: the decision's workload, with the coefficients in use applied to it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pmfit.config import Project
from pmfit.config.economics import Economics
from pmfit.config.plan import Plan
from pmfit.economics.case import Prices, Regime
from pmfit.economics.coefficients import COEFFICIENTS, DRAWS, Coefficients
from pmfit.models.hazard import Array, Mask
from pmfit.policy.decision import Decision
from pmfit.policy.spares import spare_settings
from pmfit.policy.workload import Policy


@dataclass(frozen=True)
class Regimes:
    """Arrays are in the order of the groups. One that is not valued has no assets and no work."""

    valued: Mask
    n_assets: Array
    prices: Prices
    downtime_hours: Array
    """NaN where unknown."""
    by_name: dict[str, Regime]
    """`today`, `intervals`, and with a programme `monitoring` and `unmonitored`, the regime to which it is added."""
    covered: Mask
    """The groups that the programme changes."""


def find_regimes(project: Project, decision: Decision, coefficients: Coefficients) -> Regimes:
    valued = ~np.isnan(decision.prices.failure_cost)
    outcomes = max(len(decision.unmonitored.work.failures) - 1, 1)
    size = outcomes * math.ceil(DRAWS / outcomes)
    # The fits hold part of a roll-out's effect already, and today is to mean the fleet without it.
    restored = 1 / (1 - coefficients.already_in_log("k1"))

    def regime(policy: Policy) -> Regime:
        def drawn(values: Array) -> Array:
            rows = np.append(0, np.resize(np.arange(1, len(values)), size))
            return np.where(valued, values[rows], 0.0)

        work = policy.work
        return Regime(
            failures=drawn(work.failures) * restored,
            planned_jobs=drawn(work.planned_jobs),
            trips=drawn(work.planned_trips),
            prompted_jobs=drawn(work.prompted_jobs) * restored,
            interval_days=policy.interval_days,
        )

    today, intervals = regime(decision.today), regime(decision.unmonitored)
    regimes, direct = {"today": today, "intervals": intervals}, list(map(coefficients.is_direct, COEFFICIENTS))
    covered = valued & (np.any(direct, axis=0) | (decision.prices.detection_share > 0))
    if covered.any():
        # An observed or assumed k1 is the whole change in failures, so the interval's own effect must stay out.
        monitored = today.where(direct[0], regime(decision.monitored or decision.unmonitored))
        regimes["monitoring"] = monitored.improved(*(coefficients.draws(name, size) for name in COEFFICIENTS))
        regimes["unmonitored"] = today.where(direct[0], intervals)
    spares = spare_settings(project, decision.fleet.groups)
    for name, each in regimes.items():
        typical = each.estimate()
        used = spares.used(typical.failures + typical.prompted_jobs, np.asarray(typical.planned_jobs))
        regimes[name] = replace(each, spares_held=spares.stock(used))
    return Regimes(
        valued, decision.fleet.n_assets * valued, *_prices(project, decision, coefficients), regimes, covered
    )


def _prices(project: Project, decision: Decision, coefficients: Coefficients) -> tuple[Prices, Array]:
    """What is unknown counts as nothing. A spare in stock costs the interest on a failure's materials."""
    known, groups = decision.prices, decision.fleet.groups
    labour, downtime, materials = (
        amount / np.where(amount == logged, 1 - coefficients.already_in_log(name), 1.0)
        for name, amount, logged in (
            ("k2", known.labour_hours, groups.mean_labour_hours),
            ("k3", known.downtime_hours, groups.mean_downtime_hours),
            ("k4", known.material_cost, groups.mean_material_cost),
        )
    )
    prices = Prices(
        materials=np.nan_to_num(materials),
        labour_hours=np.nan_to_num(labour),
        labour_per_hour=known.labour_per_hour,
        downtime_hours=np.nan_to_num(downtime),
        downtime_per_hour=known.downtime_per_hour,
        weight=known.weight,
        planned_cost=np.nan_to_num(known.planned_cost),
        trip_cost=(project.plan or Plan()).trip_cost,
        spare_per_year=np.nan_to_num(known.material_cost) * max((project.economics or Economics()).discount_rate, 0.0),
    )
    return prices, downtime
