"""The interval of least cost, for every element of a hazard at once.

The cost rate is least where it meets the marginal cost of waiting one more day. The panel ends of the cycle show
between which ages that happens, for any shape of hazard; a root finder then gives the digits.
"""

import math
from dataclasses import dataclass

import numpy as np

from pmfit.models.hazard import DAYS_PER_YEAR, Array, Hazard, Values
from pmfit.models.numerics.roots import rising_root
from pmfit.policy.cycle import FINE, Cycle, Precision, Repair, Totals, pick
from pmfit.policy.rates import cycle_rates, per_day

NEGLIGIBLE_SAVING = 0.001
"""An interval must save this share of the cost of running to failure."""
NEAR = 0.01
_STEP = 1e-5


@dataclass(frozen=True)
class Prices:
    planned: Values
    failure: Values
    detection_share: Values = 0.0


@dataclass(frozen=True)
class Optimum:
    interval: Array
    """Infinite for running to failure."""
    cost: Array
    """Per day; under a discount, the level daily cost with the same present value."""
    best_finite: Array
    """The best local minimum, even where it is not worth having; NaN where there is none."""


def daily_discount(yearly_rate: float) -> float:
    """The continuous rate per day that discounts as a yearly rate does."""
    return math.log1p(yearly_rate) / DAYS_PER_YEAR


def priced_cycle(
    hazard: Hazard, repair: Repair, prices: Prices, discount: float = 0.0, precision: Precision = FINE
) -> Cycle:
    return Cycle(
        hazard,
        repair,
        discount=discount,
        with_wear=bool(np.any(prices.detection_share)),
        cost_ratio=prices.planned / prices.failure + np.zeros(np.shape(prices.detection_share)),
        precision=precision,
    )


@np.errstate(all="ignore")
def cost_rate(cycle: Cycle, prices: Prices, interval: Values, ages: Array | None = None) -> Array:
    """The cost per day at an interval; see `long_run_rates` for an infinite one and for `ages`."""
    return cycle_rates(cycle, interval, prices.detection_share, ages).cost(prices.planned, prices.failure)


@np.errstate(all="ignore")
def find_optimum(cycle: Cycle, prices: Prices, longest: Values = math.inf, ages: Array | None = None) -> Optimum:
    """The global optimum. An interval beyond `longest`, a service life, counts as running to failure."""
    costs = _cost(cycle.at_panel_ends(), prices)
    gaps = _gap(cycle, prices, cycle.ages, costs)
    turns = (gaps[:-1] < 0) & (gaps[1:] >= 0)
    panel = np.argmin(np.where(turns, np.fmin(costs[:-1], costs[1:]), np.inf), axis=0)
    found = turns.any(axis=0)
    low, high = np.log(pick(cycle.ages, panel)), np.log(pick(cycle.ages, panel + 1))
    gap_low, gap_high = pick(gaps, panel), pick(gaps, panel + 1)
    cost = costs[0]

    def gap_at(log_age: Array) -> Array:
        nonlocal cost
        age = np.exp(log_age)
        cost = _cost(cycle.at(age), prices)
        return np.where(found, _gap(cycle, prices, age, cost), 0.0)

    share = np.clip(np.nan_to_num(gap_low / (gap_low - gap_high), nan=0.5), 0.01, 0.99)
    best = np.exp(
        rising_root(gap_at, (low, high), (high, gap_high), low + share * (high - low), cycle.precision.tolerance)
    )
    never = cost_rate(cycle, prices, math.inf, ages)
    alternative = never
    if not cycle.renews and (ages is not None or np.all(np.isfinite(longest))):
        # The limit would turn on ages that no asset reaches. Doing nothing must pay over a service life, and now.
        alternative = np.fmax(cost_rate(cycle, prices, longest), np.nan if ages is None else never)
    pays = found & (best <= longest) & ~(cost >= alternative * (1 - NEGLIGIBLE_SAVING))
    return Optimum(np.where(pays, best, np.inf), np.where(pays, cost, never), np.where(found, best, np.nan))


@np.errstate(all="ignore")
def near_range(cycle: Cycle, prices: Prices, optimum: Optimum) -> tuple[Array, Array]:
    """The intervals that cost within 1% of the least. NaN for running to failure; infinite where that is as near."""
    finite = np.isfinite(optimum.interval)
    centre = np.where(finite, optimum.interval, cycle.ages[0])
    ceiling = optimum.cost * (1 + NEAR)
    dearer = ~(_cost(cycle.at_panel_ends(), prices) <= ceiling)
    before = np.max(np.where(dearer & (cycle.ages < centre), cycle.ages, centre * 1e-12), axis=0)
    after = np.min(np.where(dearer & (cycle.ages > centre), cycle.ages, np.inf), axis=0)
    wanted = np.stack([finite, finite & np.isfinite(after)])
    side = np.reshape([-1.0, 1.0], (2,) + (1,) * centre.ndim)
    span = np.where(wanted, np.abs(np.log(np.stack([before, after]) / centre)), 1.0)

    def excess(distance: Array) -> Array:
        # The cost is a parabola about its least, so the root of the excess is close to a straight line.
        above = _cost(cycle.at(centre * np.exp(side * distance)), prices) / optimum.cost - 1
        return np.where(wanted, np.sqrt(np.maximum(above, 0.0) / NEAR) - 1, 0.0)

    ends = centre * np.exp(side * rising_root(excess, (0.0, span), (0.0, -1.0), np.minimum(span / 2, 0.15), 1e-5))
    return np.where(finite, ends[0], np.nan), np.where(wanted[1], ends[1], np.where(finite, np.inf, np.nan))


def _cost(totals: Totals, prices: Prices) -> Array:
    return per_day(totals, prices.detection_share).cost(prices.planned, prices.failure)


def _gap(cycle: Cycle, prices: Prices, age: Array, cost: Array) -> Array:
    """The log of the marginal cost over the cost rate: negative while waiting pays."""
    rate = cycle.hazard.hazard(age)
    spared = prices.failure - prices.planned
    marginal = (spared if cycle.renews else prices.failure) * rate
    if np.any(prices.detection_share):
        wear = cycle.hazard.wear_cumulative_hazard
        wear_rate = np.minimum((wear(age * (1 + _STEP)) - wear(age * (1 - _STEP))) / (2 * _STEP * age), rate)
        marginal = marginal - np.where(prices.detection_share > 0, spared * prices.detection_share * wear_rate, 0.0)
    return np.log(np.maximum(marginal, 0.0) / (cost + prices.planned * cycle.discount))
