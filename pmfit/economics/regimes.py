"""A fleet's year under each regime: the decision's workload, with the coefficients in use applied to it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from pmfit.config import Project
from pmfit.config.economics import Economics
from pmfit.config.plan import Plan
from pmfit.economics.alarms import Heeded
from pmfit.economics.case import Prices, Regime
from pmfit.economics.coefficients import COEFFICIENTS, DRAWS, Coefficients, normal_scores
from pmfit.models.hazard import Array, Mask
from pmfit.models.numerics.seeding import generator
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


def find_regimes(project: Project, decision: Decision, coefficients: Coefficients, alarms: Heeded) -> Regimes:
    valued = ~np.isnan(decision.prices.failure_cost)
    outcomes = max(len(decision.unmonitored.work.failures) - 1, 1)
    size = outcomes * math.ceil(DRAWS / outcomes)
    # The outcomes come sorted, but one group's error says nothing of another's.
    shuffled = [generator("outcomes", key).permutation(size) % outcomes + 1 for key in coefficients.keys]
    rows = np.vstack([np.zeros(len(valued), dtype=int), np.transpose(shuffled)])
    # The fits hold part of a roll-out's effect already, and today is to mean the fleet without it.
    restored = 1 / (1 - coefficients.already_in_log("k1"))
    # The outcomes are changes from today. What monitoring takes off today's failures also depends on their count.
    counts = np.maximum(decision.fleet.groups.n_failures, 1)
    direct = list(map(coefficients.is_direct, COEFFICIENTS))
    scatter = np.ones(rows.shape)
    for place in np.flatnonzero(direct[0] | ~decision.is_change).tolist():
        scatter[:, place] = np.exp(normal_scores(size, "count", coefficients.keys[place]) / np.sqrt(counts[place]))
    level = restored * np.where(decision.is_change, 1.0, scatter)

    def regime(policy: Policy) -> Regime:
        def drawn(values: Array) -> Array:
            whole = np.broadcast_to(values, (1 + outcomes, len(valued)))
            return np.where(valued, np.take_along_axis(whole, rows, axis=0), 0.0)

        work = policy.work
        return Regime(
            failures=drawn(work.failures) * level,
            planned_jobs=drawn(work.planned_jobs),
            trips=drawn(work.planned_trips),
            prompted_jobs=drawn(work.prompted_jobs) * level,
            interval_days=policy.interval_days,
            jobs_due_now=np.where(valued & (policy is not decision.today), decision.jobs_due_now, 0.0),
        )

    today, intervals = regime(decision.today), regime(decision.unmonitored)
    shift = today.failures * (scatter - 1) * (direct[0] & decision.is_change)
    today, intervals = (replace(each, failures=each.failures + shift) for each in (today, intervals))
    regimes = {"today": today, "intervals": intervals}
    covered = valued & (np.any(direct, axis=0) | (decision.prices.detection_share > 0) | alarms.acted_on)
    if covered.any():
        # An observed or assumed k1 is the whole change in failures, so the interval's own effect must stay out.
        typed = today.where(direct[0], regime(decision.monitored or decision.unmonitored))
        monitored = alarms.applied(intervals, coefficients.keys, size).where(alarms.measured, typed)
        regimes["monitoring"] = monitored.improved(*(coefficients.draws(name, size) for name in COEFFICIENTS))
        regimes["unmonitored"] = today.where(direct[0], intervals)
    spares = spare_settings(project, decision.fleet.groups)
    for name, each in regimes.items():
        typical = each.estimate()
        used = spares.used(typical.failures + typical.prompted_jobs, np.asarray(typical.planned_jobs))
        regimes[name] = replace(each, spares_held=spares.stock(used))
    prices, downtime = _prices(project, decision, coefficients)
    prices = replace(prices, false_alarm_cost=alarms.false_alarm_cost)
    return Regimes(valued, decision.fleet.n_assets * valued, prices, downtime, regimes, covered)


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
