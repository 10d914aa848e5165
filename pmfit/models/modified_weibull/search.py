"""The scan over shapes that finds the modified Weibull's best maximum.

At a given shape the likelihood has one maximum, so local maxima differ in their shape. A scan over shapes finds
them all, and each is then optimised locally.
"""

from dataclasses import dataclass

import numpy as np

from pmfit.models.hazard import Array, Indices, Mask
from pmfit.models.modified_weibull.ascents import Box, best_rows, optimise_locally
from pmfit.models.modified_weibull.batch import Likelihoods
from pmfit.models.modified_weibull.hazard import LEAST_SHAPE, MOST_SHAPE
from pmfit.models.modified_weibull.likelihood import FLAT, LOG_SHAPE, PEAK, SWING, USAGE, WEAR
from pmfit.models.modified_weibull.screen import likelihood_range
from pmfit.models.numerics.newton import LocalMaxima
from pmfit.models.numerics.segments import Segments

_LOG_SHAPES = np.log([LEAST_SHAPE, 0.12, 0.25, 0.45, 0.7, 0.9, 1.15, 1.5, 2.0, 2.8, 4.0, 6.0, 9.0, 13.5, MOST_SHAPE])
_SCAN_FAILURES = 1000
_START_DROP = 4.0
"""A peak of the scan this far below the best is no starting point."""
_MOST_STARTS = 4


@dataclass(frozen=True)
class Scan:
    """Each group's best point at each of a range of shapes, in order. Those far from its best may be unfinished."""

    maxima: LocalMaxima
    groups: Segments


def even_starts(likelihoods: Likelihoods, box: Box) -> Array:
    starts = np.array([0.5, 0.0, 0.25, 0.1, 0.0, 0.15]) * (box.upper > 0)
    starts /= starts.sum(axis=1, keepdims=True)
    starts[:, PEAK] = likelihoods.first_peaks()
    return np.clip(starts, box.lower, box.upper)


def scan(likelihoods: Likelihoods, box: Box) -> Scan:
    low, high = box.lower[:, LOG_SHAPE, None], box.upper[:, LOG_SHAPE, None]
    log_shapes = np.hstack([low, np.clip(_LOG_SHAPES, low, high), high])
    distinct = np.diff(log_shapes, prepend=-np.inf) > 0
    groups = Segments.of_sizes(distinct.sum(axis=1))
    starts = even_starts(likelihoods, box)[groups.owner]
    starts[:, LOG_SHAPE] = log_shapes[distinct]
    if likelihoods.published:
        # Start where the exponential of the cumulative hazard is still moderate.
        at_oldest = groups.spread(likelihoods.n_failures) * np.exp(-likelihoods.log_sums_at(starts, groups.owner)[0])
        starts[:, WEAR] = np.minimum(starts[:, WEAR], 1 / at_oldest)
    # A sample rules out most shapes cheaply. Its noise grows with the thinning, and so does the margin.
    samples = [group.thinned(_SCAN_FAILURES) for group in likelihoods.groups]
    whole, sampled = (np.array([len(group.counts) for group in each]) for each in (likelihoods.groups, samples))
    rough, margin = (
        likelihoods.sampled(samples) if (sampled < whole).any() else likelihoods,
        _START_DROP * whole / sampled,
    )
    maxima = _screened(rough, groups, starts, box, margin)
    if rough is likelihoods:
        return Scan(maxima, groups)
    floor = groups.reduce(np.maximum, maxima.values, -np.inf) - margin
    kept = np.flatnonzero(groups.spread(sampled == whole) | (maxima.values > groups.spread(floor)))
    maxima, groups = maxima.take(kept), groups.among(kept)
    if not groups.sizes.all():
        raise ArithmeticError("the likelihood is not finite at any shape")
    again = groups.spread(sampled < whole)
    starts = maxima.points[again]
    starts[:, FLAT] = np.maximum(starts[:, FLAT], 0.01)  # for the failures that the sample left out
    maxima.put(again, _at_fixed_shapes(likelihoods, groups.owner[again], starts, box))
    return Scan(maxima, groups)


def _screened(likelihoods: Likelihoods, groups: Segments, starts: Array, box: Box, margin: Array) -> LocalMaxima:
    """A shape that is sure to fall more than `margin` short of the best gets no search, and a ceiling for its value."""
    count = len(starts)
    reached, ceiling = np.full(count, -np.inf), np.full(count, np.inf)
    shapes, (seasonal, with_usage) = np.exp(starts[:, LOG_SHAPE]), box.free[0, [SWING, USAGE]]
    for depth in set() if likelihoods.published else set(groups.sizes.tolist()) - {1}:
        members = np.flatnonzero(groups.sizes == depth)
        table = groups.firsts[members, None] + np.arange(depth)
        log_sum = likelihoods.log_sums(shapes[table.ravel()], members.repeat(depth))[0].reshape(table.shape)
        for rows, mixture in likelihoods.blocks(members, depth // 2):
            own = table[rows]
            reached[own], ceiling[own] = likelihood_range(mixture, shapes[own], log_sum[rows], seasonal, with_usage)
    wanted = ~(ceiling < groups.spread(groups.reduce(np.maximum, reached, -np.inf) - margin))
    maxima = LocalMaxima(starts.copy(), ceiling, np.zeros((count, 6, 6)), np.zeros(count, dtype=bool))
    maxima.put(wanted, _at_fixed_shapes(likelihoods, groups.owner[wanted], starts[wanted], box))
    return maxima


def _at_fixed_shapes(likelihoods: Likelihoods, owner: Indices, starts: Array, box: Box) -> LocalMaxima:
    fixed = box.take(owner)
    fixed.lower[:, LOG_SHAPE] = fixed.upper[:, LOG_SHAPE] = starts[:, LOG_SHAPE]
    return optimise_locally(likelihoods, owner, starts, fixed, tolerance=1e-3, fixed_shape=True)


def starting_points(profile: Scan) -> tuple[Array, Indices]:
    """The scan's own maxima, from which the full search starts; and their groups."""
    values, groups = profile.maxima.values, profile.groups
    before, after, best = np.roll(values, 1), np.roll(values, -1), best_rows(values, groups.owner)
    before[groups.firsts] = after[groups.ends - 1] = -np.inf
    is_peak: Mask = (values >= before) & (values >= after) & (profile.maxima.points[:, WEAR] > 0)
    is_peak &= values > groups.spread(values[best]) - _START_DROP
    is_peak[best] = True
    rows = np.flatnonzero(is_peak)
    peaks = groups.among(rows)
    rows = rows[np.lexsort((-values[rows], peaks.owner))][
        np.arange(len(rows)) - peaks.spread(peaks.firsts) < _MOST_STARTS
    ]
    return profile.maxima.points[rows], groups.owner[rows]
