"""The figures of the optimum, for groups that share a model. Each array has one value for each group."""

from dataclasses import dataclass, fields, replace

import numpy as np

from pmfit.models.hazard import DAYS_PER_YEAR, Array, Hazard, Indices
from pmfit.policy.cycle import ROUGH, Cycle, Repair, leading
from pmfit.policy.floors import Missions
from pmfit.policy.optimum import Optimum, Prices, cost_rate, find_optimum, near_range, priced_cycle
from pmfit.policy.rates import cycle_change, cycle_rates

CURVE_POINTS = 40
_TAIL = 0.025

Columns = dict[str, Array]


@dataclass(frozen=True)
class Situation:
    """What an optimum rests on, besides the hazard."""

    planned_cost: Array
    failure_cost: Array
    detection_share: Array
    current_interval: Array
    """Infinite where assets run to failure today."""
    longest: Array
    """A service life: the longest interval that means anything."""
    ages: Array
    """A sample of today's fleet along the first axis."""
    floor: Array
    """NaN where there is none."""
    paper_interval: Array

    @property
    def prices(self) -> Prices:
        """Without monitoring."""
        return Prices(self.planned_cost, self.failure_cost)

    def take(self, places: Indices) -> "Situation":
        return Situation(*(getattr(self, field.name)[..., places] for field in fields(self)))


def at_estimate(
    hazard: Hazard, repair: Repair, situation: Situation, mission_days: float, discount: float
) -> tuple[Columns, Columns]:
    """The figures at the fitted values, and the cost curves. An infinite interval is running to failure."""
    prices, ages = situation.prices, situation.ages
    cycle = priced_cycle(hazard, repair, prices)
    optimum = find_optimum(cycle, prices, situation.longest, ages)
    current, proposed = _costs_of_change(cycle, situation, optimum.interval)
    near_lower, near_upper = near_range(cycle, prices, optimum)
    columns = {
        "interval_days": optimum.interval,
        "cost_per_day": optimum.cost,
        "best_finite_days": optimum.best_finite,
        "wear": hazard.wear_cumulative_hazard(situation.longest),
        "near_lower_days": near_lower,
        "near_upper_days": near_upper,
        "current_cost_per_day": current,
        "proposed_cost_per_day": proposed,
        "paper_interval_days": situation.paper_interval,
        "paper_cost_per_day": cost_rate(cycle, prices, situation.paper_interval),
        "unserviced_cost_per_day": _unserviced_cost(cycle, situation, optimum.interval),
        **_against_floor(cycle, situation, optimum.interval, mission_days),
    }
    if np.any(situation.detection_share):
        watched = replace(prices, detection_share=situation.detection_share)
        best = find_optimum(priced_cycle(hazard, repair, watched), watched, situation.longest, ages)
        columns["monitored_interval_days"] = np.where(situation.detection_share > 0, best.interval, np.nan)
        columns["monitored_cost_per_day"] = np.where(situation.detection_share > 0, best.cost, np.nan)
    if discount:
        best = find_optimum(priced_cycle(hazard, repair, prices, discount), prices, situation.longest)
        columns |= {"discounted_interval_days": best.interval, "discounted_cost_per_day": best.cost}
    return columns, _cost_curve(cycle, situation, optimum)


@np.errstate(all="ignore")
def uncertainty(draws: Hazard, repair: Repair, situation: Situation, interval: Array) -> Columns:
    """Bounds on the best interval, and its chance of beating today's, from draws along the first axis."""
    cycle = priced_cycle(draws, repair, situation.prices, precision=ROUGH)
    best = np.sort(find_optimum(cycle, situation.prices, situation.longest, situation.ages).interval, axis=0)
    current, proposed = _costs_of_change(cycle, situation, interval)
    changed = np.any(np.abs(proposed - current) > 1e-9 * current, axis=0)
    tail = round(_TAIL * (len(best) + 1)) - 1
    return {
        "lower_days": np.minimum(best[tail], interval),
        "upper_days": np.maximum(best[-1 - tail], interval),
        "probability_wear": np.mean(draws.wear_cumulative_hazard(situation.longest) > 0, axis=0),
        "probability_better": np.where(changed, np.mean(proposed < current, axis=0), np.nan),
    }


@np.errstate(all="ignore")
def _costs_of_change(cycle: Cycle, situation: Situation, interval: Array) -> tuple[Array, Array]:
    current, proposed = cycle_change(cycle, situation.current_interval, interval, 0.0, situation.ages)
    prices = situation.prices
    return current.cost(prices.planned, prices.failure), proposed.cost(prices.planned, prices.failure)


def _unserviced_cost(cycle: Cycle, situation: Situation, interval: Array) -> Array:
    """What doing without the job would cost. Under minimal repair that has no limit, so a long wait stands in."""
    wait = np.inf if cycle.renews else np.maximum(2 * interval, 10 * DAYS_PER_YEAR)
    return cost_rate(cycle, situation.prices, wait)


def _against_floor(cycle: Cycle, situation: Situation, interval: Array, mission_days: float) -> Columns:
    missions = Missions(cycle, mission_days, situation.ages)
    columns = {"reliability": missions.reliability(interval), "floor_interval_days": np.full(len(interval), np.nan)}
    if np.any(broken := columns["reliability"] < situation.floor):
        longest = missions.longest_interval(situation.floor, np.minimum(interval, situation.longest))
        columns["floor_interval_days"] = np.where(broken, longest, np.nan)
    return columns


@np.errstate(all="ignore")
def _cost_curve(cycle: Cycle, situation: Situation, optimum: Optimum) -> Columns:
    """Points on a log scale that take in the best interval and today's; with neither, the ages that assets reach."""
    marks = np.stack([optimum.interval, situation.current_interval])
    marks = np.where(np.isfinite(marks), marks, np.nan)
    usual = np.maximum(situation.ages.max(axis=0), 1.0)
    first = np.where(np.isnan(marks).all(axis=0), usual / 10, np.fmin(*marks) / 3)
    last = np.fmax(np.fmax(*marks) * 3, np.where(np.isinf(optimum.interval), 3 * usual, np.nan))
    intervals = first * (last / first) ** leading(np.linspace(0, 1, CURVE_POINTS), 1)
    rates = cycle_rates(cycle, intervals)
    planned, failures = rates.planned * situation.prices.planned, rates.failures * situation.prices.failure
    return {
        "interval_days": intervals,
        "cost_per_day": planned + failures,
        "planned_cost_per_day": planned,
        "failure_cost_per_day": failures,
    }
