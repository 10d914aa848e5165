"""What happens between two renewals of an asset that gets a planned job at a set age.

Everything is found through the hazard interface. Integrals are Gauss-Legendre sums over panels that end where the
cumulative hazard reaches fixed levels, so the accuracy is the same at any time scale and for any steepness.
Axes of ages come first and the hazard's own axes last, so that they broadcast.
"""

import math
from dataclasses import dataclass
from functools import cache
from typing import Literal, TypeAlias

import numpy as np

from pmfit.models.hazard import Array, Hazard, Indices, Values
from pmfit.models.numerics.inverse import ages_at

Repair: TypeAlias = Literal["renew", "minimal"]

_FIRST_PANEL_SPAN = 6.0


@dataclass(frozen=True)
class Precision:
    gauss_points: int
    early_levels: int
    """How many panels lead up to `levels`."""
    earliest: float
    """The first level, as a share of the least that can matter."""
    levels: tuple[float, ...]
    tolerance: float


FINE = Precision(
    8, 5, 1e-6, (0.003, 0.01, 0.03, 0.07, 0.15, 0.3, 0.55, 1, 1.7, 2.8, 4.5, 7, 10, 14, 20, 28, 40, 60, 100), 1e-11
)
"""About eight digits."""
ROUGH = Precision(3, 1, 1e-2, (0.02, 0.12, 0.45, 1.2, 2.8, 6, 12, 25), 2e-3)
"""About three digits: for draws, whose own scatter is far larger."""


@dataclass(frozen=True)
class Totals:
    """Expected amounts in one cycle, discounted to its start."""

    days: Array
    faults: Array
    """Failures, with those that monitoring would catch."""
    wear_faults: Values
    planned: Values


@cache
def _gauss(points: int) -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(points)
    return (nodes - 1) / 2, weights


def leading(values: Array | tuple[float, ...], axes: int) -> Array:
    """A vector set before `axes` other axes."""
    return np.reshape(values, (-1,) + (1,) * axes)


def pick(rows: Array, index: Indices) -> Array:
    """For each element of `index`, that row of the matching column."""
    width = math.prod(rows.shape[1:])
    return rows.take(np.reshape(index, (-1, width)) * width + np.arange(width)).reshape(np.shape(index))


class Cycle:
    """The cycle of each element of a hazard, ready to be asked about any interval."""

    @np.errstate(all="ignore")
    def __init__(
        self,
        hazard: Hazard,
        repair: Repair,
        *,
        discount: float = 0.0,
        with_wear: bool = False,
        cost_ratio: Values = 1.0,
        precision: Precision = FINE,
    ) -> None:
        """`discount` is a continuous rate per unit of age. `cost_ratio`, planned to failure, says which ages matter."""
        self.hazard, self.discount, self.with_wear, self.precision = hazard, discount, with_wear, precision
        self.renews = repair == "renew"
        self.shape = np.broadcast_shapes(np.shape(hazard.cumulative_hazard(1.0)), np.shape(cost_ratio))
        self.ages = self._panel_ends(cost_ratio)
        self._starts = np.concatenate([np.zeros((1, *self.shape)), self.ages])
        self._sums = [
            np.concatenate([self._starts[:1], np.cumsum(part, axis=0)])
            for part in self._integrals(self._starts[:-1], self.ages)
        ]

    def at_panel_ends(self) -> Totals:
        return self._totals(self.ages, [sums[1:] for sums in self._sums])

    @np.errstate(all="ignore")
    def at(self, interval: Values) -> Totals:
        """The totals for an interval. An infinite one is cut where nothing more can happen."""
        end = np.minimum(interval, self.ages[-1])
        if not self._sums:
            return self._totals(np.where(np.isinf(interval), end, interval + 0 * end), [])
        if np.ndim(interval) == 0 and np.isinf(interval):
            return self._totals(end, [sums[-1] for sums in self._sums])
        ages = self.ages.reshape((len(self.ages),) + (1,) * (end.ndim - len(self.shape)) + self.shape)
        panel = (ages < end).sum(axis=0, dtype=np.uint8).astype(np.intp)  # bytes add up quicker
        parts = self._integrals(self._pick(self._starts, panel), end)
        return self._totals(end, [self._pick(sums, panel) + part for sums, part in zip(self._sums, parts, strict=True)])

    def _pick(self, rows: Array, panel: Indices) -> Array:
        own = np.shape(panel)[np.ndim(panel) - len(self.shape) :]
        return pick(np.broadcast_to(rows, (len(rows), *own)), panel)

    def _panel_ends(self, cost_ratio: Values) -> Array:
        precision, axes = self.precision, len(self.shape)
        first = precision.earliest * np.minimum(cost_ratio, 1.0) * np.ones(self.shape)
        if self.renews:
            steps = leading(np.arange(precision.early_levels) / precision.early_levels, axes)
            late = np.broadcast_to(leading(precision.levels, axes), (len(precision.levels), *self.shape))
            levels = np.concatenate([first * (precision.levels[0] / first) ** steps, late])
        else:
            # Failures do not end the cycle, and the best one holds cost_ratio / (shape - 1) of them.
            last = 100 * np.maximum(cost_ratio, 1.0) / precision.earliest
            steps = leading(np.linspace(0, 1, precision.early_levels + len(precision.levels)), axes)
            levels = first * (last / first) ** steps
        ages = ages_at(self.hazard, levels)
        if self.discount:
            fading = leading((1e-4, *precision.levels), axes) / self.discount
            ages = np.concatenate([ages, np.minimum(fading, ages[-1])])
        return np.sort(ages, axis=0)

    def _integrals(self, start: Array, end: Array) -> list[Array]:
        """The integrals that `_totals` needs, from `start` to `end`."""
        if not self.renews and not self.discount:
            return []
        nodes, weights = (leading(values, np.ndim(end)) for values in _gauss(self.precision.gauss_points))
        span = np.where(start > 0, np.log(end / start), _FIRST_PANEL_SPAN)
        shares = nodes * span
        age = end * np.exp(shares, out=shares)
        # Scaled so that a constant is integrated exactly: the error then shrinks with the chance of a failure.
        weights = np.multiply(weights, shares, out=shares)
        width = (end - start) / weights.sum(axis=0)
        cumulative = self.hazard.cumulative_hazard(age)
        weights *= self._remaining(age, cumulative)
        integrands = [weights if self.renews else weights * cumulative]
        if self.with_wear:
            leaving = self.hazard.hazard(age) + self.discount if self.renews else self.discount
            integrands.append(np.where(weights > 0, weights * self.hazard.wear_cumulative_hazard(age) * leaving, 0.0))
        return [width * integrand.sum(axis=0) for integrand in integrands]

    def _remaining(self, age: Array, cumulative: Array) -> Array:
        """The chance that the cycle lasts to an age, times the discount factor."""
        if not self.renews:
            return np.exp(-self.discount * age)
        return np.exp(-cumulative - self.discount * age if self.discount else -cumulative)

    @np.errstate(all="ignore")
    def _totals(self, end: Array, integrals: list[Array]) -> Totals:
        """Counts are integrals against a cumulative hazard, taken by parts: a hazard may be infinite at age zero."""
        cumulative = self.hazard.cumulative_hazard(end)
        wear = self.hazard.wear_cumulative_hazard(end) if self.with_wear else 0.0
        if not integrals:
            return Totals(end, cumulative, wear, 1.0)
        remaining = self._remaining(end, cumulative)
        if self.with_wear:
            wear = np.where(remaining > 0, remaining * wear, 0.0) + integrals[1]
        if self.renews:
            faults = -np.expm1(-cumulative - self.discount * end) - self.discount * integrals[0]
            return Totals(integrals[0], faults, wear, remaining)
        days = -np.expm1(-self.discount * end) / self.discount
        return Totals(days, remaining * cumulative + self.discount * integrals[0], wear, remaining)
