"""The cost of checking an element at a fixed period, by renewal-reward, and the best period.

An element is new at time 0 and is checked at each multiple of the period. A defect stays hidden, and costs by
the day, until a check finds it. Any repair makes the element new and starts the next cycle. With `R` the chance
of no defect, period `k` runs from age `k * period`, and is reached only if none of `k` checks gave a false alarm.
A predictive check may also foresee the defect of the period that it opens; the first period has no such check.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pmfit.models.hazard import Array, Hazard
from pmfit.models.numerics.inverse import ages_at

_LEVELS = np.append(2.0 ** np.arange(-20, -2, 2), [0.25, 0.5, 1, 2, 4, 8, 16, 40])
"""Cumulative hazards whose ages cut a life into panels over which `R` is smooth. At the last, none survives."""
_SUMMED = 48  # so many periods are summed one by one; later ones change slowly, and their sum is an integral
_TAIL_PANELS = 16
_MOST_WALKED = 20
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


@dataclass(frozen=True)
class CheckPolicy:
    """The prices and error rates of one way of checking. Plain checks foresee nothing and have one price."""

    check_cost: float
    daily_loss: float
    repair_cost: float = 0.0
    early_repair_cost: float = 0.0
    """Of repairing an element that has no defect yet, after a false alarm or a forecast."""
    false_alarm_rate: float = 0.0
    miss_rate: float = 0.0
    foresight: float = 0.0
    cost_per_day_ahead: float = 0.0
    cost_ceiling: float = np.inf

    def price(self, period: Array) -> Array:
        """Of one check."""
        return np.minimum(self.check_cost + self.cost_per_day_ahead * period, self.cost_ceiling)


@dataclass(frozen=True)
class BestPeriod:
    """An entry for each draw. The period is infinite where no period costs less than living with the defect."""

    period: Array
    cost_rate: Array


class _Cycle(NamedTuple):
    """Expectations over a cycle."""

    sound_periods: Array
    """Periods that the element enters with no defect."""
    defects: Array
    hidden_time: Array
    """From a defect to the end of its period."""


def _quadrature(edges: Array) -> tuple[Array, Array]:
    """Gauss nodes and weights over the panels between edges, which lie along the last axis in any order."""
    edges = np.sort(edges, axis=-1)
    half = np.diff(edges, axis=-1)[..., None] / 2
    shape = (*edges.shape[:-1], -1)
    return (edges[..., :-1, None] + half * (1 + _NODES)).reshape(shape), (half * _WEIGHTS).reshape(shape)


def _first_periods(hazard: Hazard, policy: CheckPolicy, period: Array, marks: Array) -> _Cycle:
    steps = np.arange(_SUMMED + 1)
    reached = (1 - policy.false_alarm_rate) ** steps[:-1]
    unforeseen = np.where(steps[:-1] > 0, 1 - policy.foresight, 1.0)
    at_checks = hazard.cumulative_hazard(np.minimum(steps * period, marks[:, -1:]))
    sound = np.exp(-at_checks)
    defects = unforeseen * sound[:, :-1] * -np.expm1(-np.diff(at_checks))
    # The halvings of the first period resolve a hazard that is infinite at age zero.
    edges = [np.tile(np.append(steps, 2.0 ** -np.arange(1, 7)), (len(period), 1)), np.minimum(marks / period, _SUMMED)]
    nodes, weights = _quadrature(np.hstack(edges))
    within = np.minimum(nodes.astype(int), _SUMMED - 1)
    opening = np.take_along_axis(at_checks, within, axis=1)
    since = hazard.cumulative_hazard(np.minimum(nodes * period, marks[:, -1:])) - opening
    hidden = (reached * unforeseen)[within] * np.exp(-opening) * -np.expm1(-since) * weights * period
    return _Cycle((sound[:, 1:] + defects) @ reached, defects @ reached, hidden.sum(axis=1))


def _later_periods(hazard: Hazard, policy: CheckPolicy, period: Array, marks: Array) -> _Cycle:
    first, end = _SUMMED - 0.5, marks[:, -1:]
    last = end / period
    if policy.false_alarm_rate:
        last = np.minimum(last, _LEVELS[-1] / -np.log1p(-policy.false_alarm_rate))
    span = np.log(np.maximum(last, first) / first)
    edges = [span * np.linspace(0, 1, _TAIL_PANELS + 1), np.clip(np.log(marks[:, 5:] / period / first), 0, span)]
    nodes, weights = _quadrature(np.hstack(edges))
    steps = first * np.exp(nodes)
    age = np.minimum(steps * period, end)
    entered = weights * steps * (1 - policy.false_alarm_rate) ** steps * hazard.reliability(age)
    # Simpson's rule on the hazard: here a difference of cumulative hazards could be all rounding.
    start, middle, stop = (hazard.hazard(np.minimum(age + share * period, end)) * period for share in (0, 0.5, 1))
    by_middle = -np.expm1(-np.maximum(5 * start + 8 * middle - stop, 0) / 24)
    by_stop = -np.expm1(-(start + 4 * middle + stop) / 6)
    unforeseen = entered * (1 - policy.foresight)
    return _Cycle(
        (entered * (1 - policy.foresight * by_stop)).sum(axis=1),
        (unforeseen * by_stop).sum(axis=1),
        (unforeseen * (4 * by_middle + by_stop) / 6 * period).sum(axis=1),
    )


def _cost_rate(hazard: Hazard, policy: CheckPolicy, period: Array, marks: Array) -> Array:
    """For a vector of periods: one for each draw, or any number of them for a single hazard."""
    column = period[:, None]
    early, late = _first_periods(hazard, policy, column, marks), _later_periods(hazard, policy, column, marks)
    cycle = _Cycle(*np.add(early, late))
    missed_checks = cycle.defects * policy.miss_rate / (1 - policy.miss_rate)
    checks = cycle.sound_periods + missed_checks
    repairs = policy.repair_cost * cycle.defects + policy.early_repair_cost * (1 - cycle.defects)
    loss = policy.daily_loss * (cycle.hidden_time + missed_checks * period)
    return (policy.price(period) * checks + repairs + loss) / (checks * period)


def _marks(hazard: Hazard) -> Array:
    return np.clip(np.atleast_2d(ages_at(hazard, _LEVELS)), 1e-100, 1e100)


def cost_rate(hazard: Hazard, policy: CheckPolicy, periods: Array) -> Array:
    """The long-run cost per day of checking at each period."""
    return _cost_rate(hazard, policy, np.atleast_1d(periods).astype(float), _marks(hazard))


def best_period(hazard: Hazard, policy: CheckPolicy) -> BestPeriod:
    """The period of least cost for one hazard.

    Below `check_cost / daily_loss` the checks alone cost more than the defect, and beyond the longest life the
    cost only drifts towards the daily loss. Between them, a sharp wear-out gives a dip at each fraction of the
    life, so the whole range is scanned and the deepest dips are refined.
    """
    marks = _marks(hazard)
    low, high = np.log(policy.check_cost / policy.daily_loss), np.log(marks[0, -1])
    if low >= high:
        return _unless_useless(np.array([np.inf]), np.array([np.inf]), policy)
    grid, step = np.linspace(low, high, int(np.clip((high - low) / 0.03, 20, 600)), retstep=True)
    costs = _cost_rate(hazard, policy, np.exp(grid), marks)
    dips = np.flatnonzero((costs <= np.append(np.inf, costs[:-1])) & (costs <= np.append(costs[1:], np.inf)))
    centres = grid[dips[np.argsort(costs[dips])[:3]]]
    for _ in range(6):
        around = centres[:, None] + step * np.linspace(-1, 1, 13)
        costs = _cost_rate(hazard, policy, np.exp(around.ravel()), marks).reshape(around.shape)
        centres, step = around[np.arange(len(around)), costs.argmin(axis=1)], step / 6
    return _unless_useless(np.exp(centres[[costs.min(axis=1).argmin()]]), np.array([costs.min()]), policy)


def best_period_of_draws(hazard: Hazard, policy: CheckPolicy, near: float) -> BestPeriod:
    """Each draw's best period, to about 1%, by walking downhill from the estimate's."""
    marks = _marks(hazard)

    def cost(log_period: Array) -> Array:
        return _cost_rate(hazard, policy, np.exp(log_period), marks)

    centre, step = np.full(len(marks), np.log(near)), np.full(len(marks), 0.15)
    here, ceiling = cost(centre), np.log(marks[:, -1])
    for walked in range(1, _MOST_WALKED + 1):
        below, above = cost(centre - step), cost(centre + step)
        moving = (np.minimum(below, above) < here) & (centre < ceiling)
        if walked == _MOST_WALKED or not np.any(moving | (step > 0.15)):
            break
        centre = np.where(moving, centre + np.where(below < above, -step, step), centre)
        here = np.where(moving, np.minimum(below, above), here)
        step = np.where(moving, step * 1.5, np.maximum(step / 3, 0.15))
    vertex = centre + step * np.clip((below - above) / np.maximum(2 * (below - 2 * here + above), 1e-300), -1, 1)
    return _unless_useless(np.exp(vertex), np.minimum(cost(vertex), here), policy)


def _unless_useless(period: Array, cost: Array, policy: CheckPolicy) -> BestPeriod:
    return BestPeriod(np.where(cost < policy.daily_loss, period, np.inf), np.minimum(cost, policy.daily_loss))
