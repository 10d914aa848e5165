"""The modified Weibull's bounds where Wald's fail: from the best likelihood at each value of one parameter."""

import numpy as np

from pmfit.models.fit import DROP_95
from pmfit.models.hazard import Array, Indices
from pmfit.models.modified_weibull.ascents import Box, ascend
from pmfit.models.modified_weibull.batch import Likelihoods
from pmfit.models.modified_weibull.likelihood import FLAT, LOG_SHAPE, SHARES, SWING, WEAR
from pmfit.models.modified_weibull.search import Scan
from pmfit.models.numerics.newton import LocalMaxima, invert_each

_CLOSE = 0.02
"""In log-likelihood: 95% within about a tenth of a point."""
_MOST_STEPS = 12


def least_amplitudes(likelihoods: Likelihoods, owner: Indices, best: LocalMaxima, box: Box, guess: Array) -> Array:
    """The lower likelihood-ratio bounds of amplitudes whose estimates are 1."""
    low, high, amplitudes = np.full(len(owner), -1.0), np.ones(len(owner)), guess.clip(0.0, 0.999)
    points, rows = best.points.copy(), np.arange(len(owner))
    for _ in range(_MOST_STEPS):
        if not len(rows):
            break
        now = amplitudes[rows]
        points[rows], value, slope = _at_amplitudes(likelihoods, owner[rows], points[rows], box.take(rows), now)
        excess = value - (best.values[rows] - DROP_95)
        going = ~((np.abs(excess) < _CLOSE) | ((now == 0) & (excess > 0)))
        rows, now, excess, slope = rows[going], now[going], excess[going], slope[going]
        low[rows], high[rows] = below, above = np.where(excess > 0, [low[rows], now], [now, high[rows]])
        step = np.where(slope > 0, np.maximum(now - excess / slope, 0.0), 0.0)
        amplitudes[rows] = np.where((below < step) & (step < above), step, (np.maximum(below, 0.0) + above) / 2)
    return amplitudes


def _at_amplitudes(
    likelihoods: Likelihoods, owner: Indices, starts: Array, box: Box, amplitudes: Array
) -> tuple[Array, Array, Array]:
    """The best points with these amplitudes, their log-likelihoods, and the slopes of those by the amplitude."""
    # In the search the swing's place holds the whole seasonal share, and the flat part's is unused.
    splits = np.tile(np.eye(6), (len(owner), 1, 1))
    splits[:, FLAT, FLAT], splits[:, FLAT, SWING], splits[:, SWING, SWING] = 0.0, 1 - amplitudes, amplitudes

    whole = starts.copy()
    whole[:, SWING] += whole[:, FLAT]
    found = ascend(likelihoods, owner, whole, box.without(FLAT), _CLOSE / 4, splits=splits)
    points = np.vecdot(splits, found.points[:, None])
    gradients = likelihoods.parts(points, owner)[1]
    return points, found.values, found.points[:, SWING] * (gradients[:, SWING] - gradients[:, FLAT])


def plausible_wear(profile: Scan, top: Array, box: Box) -> tuple[Indices, Array, Array]:
    """The rows of the scan that the data do not rule out; their shapes; and the least and the most wear share."""
    floor = profile.groups.spread(top - DROP_95)
    rows = np.flatnonzero(profile.maxima.values > floor)
    kept, free = profile.maxima.take(rows), box.free[profile.groups.owner[rows]]
    free[:, SHARES] &= kept.points[:, SHARES] > 0
    free[:, WEAR], free[:, LOG_SHAPE] = True, False
    variance = invert_each(np.eye(6) * 1e-3 - kept.hessians, free)[:, WEAR, WEAR]
    margin = np.sqrt(np.fmax(2 * (kept.values - floor[rows]) * variance, 0.0))
    share = kept.points[:, WEAR]
    return rows, np.exp(kept.points[:, LOG_SHAPE]), np.array([np.maximum(share - margin, 0.0), share + margin])
