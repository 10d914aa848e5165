"""The modified Weibull's bounds where Wald's fail: from the best likelihood at each value of one parameter."""

import numpy as np

from pmfit.models.fit import DROP_95
from pmfit.models.hazard import Array
from pmfit.models.modified_weibull.ascents import Ascent, Search
from pmfit.models.modified_weibull.likelihood import FLAT, LOG_SHAPE, SHARES, SWING, WEAR, ModifiedLikelihood
from pmfit.models.modified_weibull.search import Box
from pmfit.models.numerics.newton import LocalMaxima, invert_each

_CLOSE = 0.02
"""In log-likelihood: 95% within about a tenth of a point."""
_MOST_STEPS = 12


def least_amplitude(likelihood: ModifiedLikelihood, best: Array, top: float, box: Box, guess: float) -> Search[float]:
    """The lower likelihood-ratio bound of an amplitude whose estimate is 1. `top` is the likelihood at `best`."""
    low, high, amplitude = -1.0, 1.0, min(max(guess, 0.0), 0.999)
    for _ in range(_MOST_STEPS):
        best, value, slope = yield from _at_amplitude(likelihood, best, box, amplitude)
        excess = value - (top - DROP_95)
        if abs(excess) < _CLOSE or (amplitude == 0 and excess > 0):
            break
        low, high = (low, amplitude) if excess > 0 else (amplitude, high)
        step = max(amplitude - excess / slope, 0.0) if slope > 0 else 0.0
        amplitude = step if low < step < high else (max(low, 0.0) + high) / 2
    return amplitude


def _at_amplitude(
    likelihood: ModifiedLikelihood, start: Array, box: Box, amplitude: float
) -> Search[tuple[Array, float, float]]:
    """The best point with this amplitude, its log-likelihood, and that one's slope by the amplitude."""
    # In the search the swing's place holds the whole seasonal share, and the flat part's is unused.
    split = np.eye(len(start))
    split[FLAT, FLAT], split[FLAT, SWING], split[SWING, SWING] = 0.0, 1 - amplitude, amplitude

    whole, limits = start.copy(), box.without(FLAT)
    whole[SWING] += whole[FLAT]
    found = yield Ascent(likelihood, whole[None], limits.lower, limits.upper, _CLOSE / 4, split)
    point = split @ found.points[0]
    gradient = likelihood(point[None])[1][0]
    return point, float(found.values[0]), float(found.points[0, SWING] * (gradient[SWING] - gradient[FLAT]))


def plausible_wear(profile: LocalMaxima, top: float, box: Box) -> tuple[Array, Array]:
    """The shapes of the scan that the data do not rule out; and for each, the least and the most wear share."""
    kept = profile.take(np.flatnonzero(profile.values > top - DROP_95))
    free = np.full(kept.points.shape, box.lower < box.upper)
    free[:, SHARES] &= kept.points[:, SHARES] > 0
    free[:, WEAR], free[:, LOG_SHAPE] = True, False
    variance = invert_each(np.eye(6) * 1e-3 - kept.hessians, free)[:, WEAR, WEAR]
    margin = np.sqrt(np.fmax(2 * (kept.values - (top - DROP_95)) * variance, 0.0))
    share = kept.points[:, WEAR]
    return np.exp(kept.points[:, LOG_SHAPE]), np.array([np.maximum(share - margin, 0.0), share + margin])
