"""The modified Weibull's bounds where Wald's fail: from the best likelihood at each value of one parameter."""

import math
from collections.abc import Iterator

import numpy as np

from pmfit.models.fit import DROP_95
from pmfit.models.hazard import Array
from pmfit.models.modified_weibull.likelihood import FLAT, LOG_SHAPE, SHARES, SWING, WEAR, ModifiedLikelihood
from pmfit.models.modified_weibull.search import MAX_STEP, Box
from pmfit.models.numerics.newton import Derivatives, LocalMaxima, invert, maximise

_CLOSE = 0.02
"""In log-likelihood: 95% within about a tenth of a point."""
_MOST_STEPS = 12


def least_amplitude(likelihood: ModifiedLikelihood, best: Array, top: float, box: Box, guess: float) -> float:
    """The lower likelihood-ratio bound of an amplitude whose estimate is 1. `top` is the likelihood at `best`."""
    low, high, amplitude = -1.0, 1.0, min(max(guess, 0.0), 0.999)
    for _ in range(_MOST_STEPS):
        best, value, slope = _at_amplitude(likelihood, best, box, amplitude)
        excess = value - (top - DROP_95)
        if abs(excess) < _CLOSE or (amplitude == 0 and excess > 0):
            break
        low, high = (low, amplitude) if excess > 0 else (amplitude, high)
        step = max(amplitude - excess / slope, 0.0) if slope > 0 else 0.0
        amplitude = step if low < step < high else (max(low, 0.0) + high) / 2
    return amplitude


def _at_amplitude(
    likelihood: ModifiedLikelihood, start: Array, box: Box, amplitude: float
) -> tuple[Array, float, float]:
    """The best point with this amplitude, its log-likelihood, and that one's slope by the amplitude."""
    # In the search the swing's place holds the whole seasonal share, and the flat part's is unused.
    split = np.eye(len(start))
    split[FLAT, FLAT], split[FLAT, SWING], split[SWING, SWING] = 0.0, 1 - amplitude, amplitude

    def objective(points: Array) -> Derivatives:
        value, gradient, hessian = likelihood(points @ split.T)
        return value, gradient @ split, split.T @ hessian @ split

    whole, limits = start.copy(), box.without(FLAT)
    whole[SWING] += whole[FLAT]
    found = maximise(objective, whole[None], limits.lower, limits.upper, MAX_STEP, _CLOSE / 4)
    point = split @ found.points[0]
    gradient = likelihood(point[None])[1][0]
    return point, float(found.values[0]), float(found.points[0, SWING] * (gradient[SWING] - gradient[FLAT]))


def plausible_wear(profile: LocalMaxima, top: float, box: Box) -> Iterator[tuple[float, float, float]]:
    """For each shape of the scan that the data do not rule out: that shape, and the least and most wear share."""
    for point, value, hessian in zip(profile.points, profile.values, profile.hessians, strict=True):
        if (slack := value - (top - DROP_95)) <= 0:
            continue
        free = box.lower < box.upper
        free[SHARES] &= point[SHARES] > 0
        free[[WEAR, LOG_SHAPE]] = True, False
        covariance = invert(np.eye(len(point)) * 1e-3 - hessian, free)
        margin = 0.0 if covariance is None else math.sqrt(2 * slack * covariance[WEAR, WEAR])
        yield math.exp(point[LOG_SHAPE]), max(point[WEAR] - margin, 0.0), point[WEAR] + margin
