"""The log-likelihood of a location-scale life under any censoring and truncation, with exact derivatives.

With `y` the age or its logarithm, centred and scaled, the standardised life is `z = slope * y - offset`. In
(offset, slope) the likelihood is concave unless there is truncation.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy  # `special` is loaded on first use, which a Weibull fit never makes

from pmfit.models.hazard import Array, Values
from pmfit.models.numerics.newton import Derivatives
from pmfit.models.spells import Spells


@dataclass(frozen=True)
class Family:
    """A standard distribution, which a life follows once it is shifted and stretched."""

    at: Callable[[Array], tuple[Array, Array, Array, Array, Array]]
    """At `z`: the log survival, the hazard, the log hazard, and that one's first two derivatives."""
    of_log_age: bool = True
    has_shape: bool = True
    """Its parameters are `shape` and `scale`; otherwise `mu` and `sigma`."""


def normal_hazard(z: Values) -> Array:
    """The standard normal's density over its survival, exact in both tails."""
    with np.errstate(divide="ignore"):
        return np.sqrt(2 / np.pi) / scipy.special.erfcx(z / np.sqrt(2))


def _extreme_value(z: Array) -> tuple[Array, Array, Array, Array, Array]:
    hazard = np.exp(z)
    return -hazard, hazard, z, np.ones_like(z), np.zeros_like(z)


def _logistic(z: Array) -> tuple[Array, Array, Array, Array, Array]:
    hazard, survival = scipy.special.expit(z), scipy.special.expit(-z)
    return -np.logaddexp(0, z), hazard, -np.logaddexp(0, -z), survival, -hazard * survival


def _gaussian(z: Array) -> tuple[Array, Array, Array, Array, Array]:
    log_survival, hazard = scipy.special.log_ndtr(-z), normal_hazard(z)
    log_hazard = np.where(z < 0, -(z**2 + np.log(2 * np.pi)) / 2 - log_survival, np.log(hazard))
    return log_survival, hazard, log_hazard, hazard - z, hazard * (hazard - z) - 1


EXTREME_VALUE, LOGISTIC = Family(_extreme_value), Family(_logistic)
GAUSSIAN, LOG_GAUSSIAN = Family(_gaussian, of_log_age=False, has_shape=False), Family(_gaussian, has_shape=False)


@dataclass(frozen=True)
class LifeLikelihood:
    family: Family
    survived: Array
    """Values of `y` at which the log survival counts: positively at exits, negatively at entries."""
    survived_weights: Array
    failed: Array
    failed_counts: Array
    intervals: Array
    """Rows of lower and upper `y`. The lower is minus infinity for a failure any time from new."""
    interval_counts: Array
    centre: float
    spread: float
    constant: float

    @classmethod
    def of(cls, family: Family, spells: Spells) -> "LifeLikelihood":
        upper = np.full(len(spells), np.nan) if spells.upper is None else spells.upper
        between = (spells.failures > 0) & np.isfinite(upper) & (upper > spells.exit)
        exact = (spells.failures > 0) & ~between

        def measure(ages: Array) -> Array:
            return np.log(ages) if family.of_log_age else np.where(ages > 0, ages, -np.inf)

        typical = measure(np.where(between, (spells.exit + upper) / 2, spells.exit))
        centre = float(np.average(typical, weights=spells.failures))
        near = np.sqrt(np.average((typical - centre) ** 2, weights=spells.failures))
        spread = float(max(near, (typical.max() - centre) / 3)) or (1.0 if family.of_log_age else centre)

        def scaled(ages: Array) -> Array:
            return (measure(ages) - centre) / spread

        ages, places = np.unique(np.concatenate([spells.exit, spells.entry]), return_inverse=True)
        weights = np.bincount(places, np.concatenate([spells.weights, -spells.weights]))
        counted = (ages > 0) & (weights != 0)
        failed, places = np.unique(spells.exit[exact], return_inverse=True)
        counts = np.bincount(places, spells.failures[exact], len(failed)).astype(float)
        constant = -counts.sum() * np.log(spread) - (counts @ np.log(failed) if family.of_log_age else 0)
        intervals = scaled(np.array([spells.exit[between], upper[between]]))
        data = (
            scaled(ages[counted]),
            weights[counted],
            scaled(failed),
            counts,
            intervals,
            spells.failures[between],
        )
        return cls(family, *data, centre, spread, float(constant))

    def __call__(self, points: Array) -> Derivatives:
        offset, slope = points[:, [0]], points[:, [1]]
        exact = self.failed_counts.sum()
        value = self.constant + exact * np.log(slope[:, 0])
        gradient, hessian = np.zeros((len(points), 2)), np.zeros((len(points), 2, 2))
        gradient[:, 1], hessian[:, 1, 1] = exact / slope[:, 0], -exact / slope[:, 0] ** 2

        def add(y: Array, weights: Array, first: Array, second: Array) -> None:
            """A sum of functions of `z`, from their derivatives by it."""
            by_point = np.array([-np.ones(len(y)), y])
            gradient[:] += (first * weights) @ by_point.T
            hessian[:] += ((second * weights)[:, None] * by_point) @ by_point.T

        log_survival, hazard, _, rise, _ = self.family.at(slope * self.survived - offset)
        value += log_survival @ self.survived_weights
        add(self.survived, self.survived_weights, -hazard, -hazard * rise)
        _, _, log_hazard, rise, bend = self.family.at(slope * self.failed - offset)
        value += log_hazard @ self.failed_counts
        add(self.failed, self.failed_counts, rise, bend)
        if len(self.interval_counts):
            # Given survival to the lower age, the chance of failing by the upper is 1 - exp(-gap).
            inside = np.isfinite(self.intervals[0])
            low, high = np.where(inside, self.intervals[0], 0.0), self.intervals[1]
            (from_low, low_hazard, _, low_rise, _), (from_high, high_hazard, _, high_rise, _) = (
                self.family.at(np.minimum(slope * y - offset, 300)) for y in (low, high)
            )
            gap, low_hazard = from_low * inside - from_high, low_hazard * inside
            odds, counts = 1 / np.expm1(gap), self.interval_counts
            value += np.log(-np.expm1(-gap)) @ counts
            add(high, counts, odds * high_hazard, odds * high_hazard * high_rise)
            add(low, counts, -odds * low_hazard, -odds * low_hazard * low_rise)
            widening = np.stack([low_hazard - high_hazard, high_hazard * high - low_hazard * low], axis=1)
            root = widening * (np.sqrt(odds) * np.sqrt((1 + odds) * counts))[:, None]
            hessian -= root @ root.transpose(0, 2, 1)
        return value, gradient, hessian
