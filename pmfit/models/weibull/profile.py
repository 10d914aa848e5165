"""The Weibull likelihood of many groups, with the scale solved for: its maximum and its bounds.

The hazard is log-linear in the shape, so the profile is concave in it, also under truncation: there is one
maximum or none. Ages are relative to each group's oldest exit.
"""

from dataclasses import dataclass

import numpy as np

from pmfit.models.fitters.bounds import allowed_drop, log_rate_ratio
from pmfit.models.fitters.power_sums import PowerSums
from pmfit.models.hazard import Array, Indices, Mask
from pmfit.models.numerics.roots import falling_roots
from pmfit.models.spells import Spells, group_sums

LEAST_LOG_SHAPE, MOST_LOG_SHAPE = float(np.log(1e-3)), float(np.log(1e12))


@dataclass(frozen=True)
class Maximum:
    log_shape: Array
    log_scale: Array
    log_likelihood: Array
    covariance: Array
    """Of log shape and log scale: one 2 x 2 matrix a group."""
    height: Array
    """The profile per failure, less its constants."""


@dataclass(frozen=True)
class WeibullProfile:
    sums: PowerSums
    n_units: Array
    n_failures: Array
    mean_log_age: Array
    """Of the failures."""

    @classmethod
    def of(cls, spells: Spells, starts: Indices) -> "WeibullProfile":
        """No group may be empty."""
        sums = PowerSums.of(spells, starts)
        n_failures = group_sums(spells.failures, starts)
        if spells.entry.any():
            log_age = np.log(spells.exit / np.repeat(np.maximum.reduceat(spells.exit, starts[:-1]), np.diff(starts)))
        else:
            log_age = sums.log_age
        n_units = np.diff(starts).astype(float) if spells.weight is None else group_sums(spells.weight, starts)
        return cls(sums, n_units, n_failures, group_sums(log_age * spells.failures, starts) / n_failures)

    def take(self, groups: Indices) -> "WeibullProfile":
        if len(groups) == len(self.n_failures):
            return self
        return WeibullProfile(
            self.sums.take(groups), self.n_units[groups], self.n_failures[groups], self.mean_log_age[groups]
        )

    def rises_for_ever(self) -> Mask:
        """Every failure is at the oldest age seen."""
        return self.mean_log_age > -1e-11

    def falls_from_zero(self) -> Mask:
        """Every spell entered late, and the failures are younger than even a hazard of 1/age would make them."""
        if self.sums.weight is None or self.sums.weight.min() >= 0:
            return np.zeros(len(self.n_failures), dtype=bool)
        from_new, first, second = self.sums.moments(np.zeros(len(self.n_failures)), 2)
        return (np.abs(from_new) < 1e-9) & (self.mean_log_age <= second / (2 * first))

    def maximum(self, shape: float | None = None) -> Maximum:
        """For groups that have one; at a fixed shape if one is given."""
        count = len(self.n_failures)
        log_shape = np.full(count, np.log(shape)) if shape else self._best_log_shape()
        shapes = np.exp(log_shape)
        log_sum, slope, curvature = self.sums.log_sum(shapes)
        log_scale = (log_sum - np.log(self.n_failures)) / shapes
        height = log_shape + shapes * self.mean_log_age - log_sum
        constant = np.log(self.n_failures) - 1 - self.mean_log_age - self.sums.log_oldest
        variance = np.zeros(count) if shape else 1 / (self.n_failures * (1 + shapes**2 * curvature))
        lever = slope - log_scale
        scale_variance = lever**2 * variance + 1 / (self.n_failures * shapes**2)
        covariance = np.stack([variance, lever * variance, lever * variance, scale_variance], axis=1)
        log_likelihood = self.n_failures * (height + constant)
        return Maximum(
            log_shape, log_scale + self.sums.log_oldest, log_likelihood, covariance.reshape(-1, 2, 2), height
        )

    def _best_log_shape(self) -> Array:
        def score(log_shape: Array, groups: Indices) -> tuple[Array, Array]:
            # The root of 1/b = slope - mean_log_age, in logarithms, where it is nearly a straight line.
            shape = np.exp(log_shape)
            _, slope, curvature = self.sums.log_sum(shape, groups)
            gap = slope - self.mean_log_age[groups]
            value = np.where(gap > 0, -np.log(shape * gap), 1.0)
            return value, np.where(gap > 0, -1 - shape * curvature / gap, -1.0)

        ends = np.ones(len(self.n_failures))
        return falling_roots(score, -np.log(-self.mean_log_age), LEAST_LOG_SHAPE * ends, MOST_LOG_SHAPE * ends, 1e-6)

    def bounds(self, best: Maximum) -> tuple[Array, Array]:
        """Likelihood-ratio bounds of the log shape and of the log scale: each a lower and an upper row."""
        floor = best.height - allowed_drop(self.n_failures, self.n_units) / self.n_failures
        low, high = (self._shape_bound(best, floor, side) for side in (-1, 1))
        scales = np.array([self._scale_bound(best, floor, low, high, side) for side in (-1, 1)])
        open_below = low < LEAST_LOG_SHAPE + 1e-3
        # As the shape goes to zero under truncation, so does the scale.
        scales[0, open_below & (scales[0] < best.log_scale - 100)] = -np.inf
        return np.array([np.where(open_below, -np.inf, low), high]), scales

    def _shape_bound(self, best: Maximum, floor: Array, side: int) -> Array:
        def room(distance: Array, groups: Indices) -> tuple[Array, Array]:
            # The square root of the fall is nearly a straight line in the distance.
            log_shape = best.log_shape[groups] + side * distance
            shape, mean = np.exp(log_shape), self.mean_log_age[groups]
            log_sum, slope = self.sums.log_sum(shape, groups, order=1)
            root = np.sqrt(np.maximum(best.height[groups] - (log_shape + shape * mean - log_sum), 1e-300))
            return target[groups] - root, side * (1 + shape * (mean - slope)) / (2 * root)

        target = np.sqrt(best.height - floor)
        wald = np.minimum(target * np.sqrt(2 * self.n_failures * best.covariance[:, 0, 0]), 3)
        furthest = MOST_LOG_SHAPE + 5 - best.log_shape if side > 0 else best.log_shape - LEAST_LOG_SHAPE
        start = wald * np.exp(-side * wald / 6)
        return best.log_shape + side * falling_roots(room, start, np.zeros(len(floor)), furthest, 1e-3)

    def _scale_bound(self, best: Maximum, floor: Array, low: Array, high: Array, side: int) -> Array:
        """The furthest scale on the likelihood's contour, which an angle traces from one shape bound to the other."""
        furthest = side * (best.log_scale - self.sums.log_oldest)
        half = (high - low) / 2

        def gain(angle: Array, groups: Indices) -> tuple[Array, None]:
            log_shape = low[groups] + half[groups] * (1 + np.sin(angle))
            shape, mean = np.exp(log_shape), self.mean_log_age[groups]
            log_sum, slope = self.sums.log_sum(shape, groups, order=1)
            log_ratio = log_rate_ratio(log_shape + shape * mean - log_sum - floor[groups], -side)
            log_scale = (log_sum - np.log(self.n_failures[groups]) - log_ratio) / shape
            furthest[groups] = np.fmax(furthest[groups], side * log_scale)
            # The likelihood's slope in the shape at this scale, which is zero where the contour turns.
            return 1 + shape * (mean - log_scale - np.exp(log_ratio) * (slope - log_scale)), None

        covariance = best.covariance
        correlation = np.clip(covariance[:, 0, 1] / np.sqrt(covariance[:, 0, 0] * covariance[:, 1, 1]), -0.999, 0.999)
        steepness = half / (self.n_failures * covariance[:, 0, 0] * np.sqrt(1 - correlation**2))
        quarter = np.full(len(floor), np.pi / 2)
        falling_roots(gain, np.arcsin(side * correlation), -quarter, quarter, 1e-3, first_slope=-steepness)
        return side * furthest + self.sums.log_oldest
