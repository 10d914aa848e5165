"""Finding the modified Weibull's best maximum, directly or by EM.

At a given shape the likelihood has one maximum, so local maxima differ in their shape. A scan over shapes finds
them all, and each is then optimised locally.
"""

from dataclasses import dataclass

import numpy as np

from pmfit.models.hazard import Array
from pmfit.models.modified_weibull.ascents import Ascent, Search
from pmfit.models.modified_weibull.hazard import LEAST_SHAPE, MOST_SHAPE
from pmfit.models.modified_weibull.likelihood import (
    FLAT,
    LOG_SHAPE,
    PEAK,
    SHARES,
    SWING,
    USAGE,
    WEAR,
    ModifiedLikelihood,
)
from pmfit.models.modified_weibull.screen import likelihood_range
from pmfit.models.numerics.newton import LocalMaxima

_SHAPES = (0.12, 0.25, 0.45, 0.7, 0.9, 1.15, 1.5, 2.0, 2.8, 4.0, 6.0, 9.0, 13.5)
_SCAN_FAILURES = 1000
_START_DROP = 4.0
"""A peak of the scan this far below the best is no starting point."""
_EM_CYCLES = 300


@dataclass(frozen=True)
class Box:
    lower: Array
    upper: Array

    @classmethod
    def of(cls, shapes: tuple[float, float], seasonal: bool, with_usage: bool) -> "Box":
        lower, upper = np.array([0, np.log(shapes[0]), 0, 0, -np.inf, 0]), np.full(6, np.inf)
        upper[LOG_SHAPE] = np.log(shapes[1])
        box = cls(lower, upper)
        return box.without(*([] if seasonal else [SWING, PEAK]), *([] if with_usage else [USAGE]))

    def without(self, *places: int) -> "Box":
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[list(places)] = upper[list(places)] = 0
        return Box(lower, upper)

    def is_free(self, place: int) -> bool:
        return bool(self.lower[place] < self.upper[place])


def optimise_locally(
    likelihood: ModifiedLikelihood, starts: Array, box: Box, tolerance: float = 1e-11
) -> Search[LocalMaxima]:
    maxima = yield Ascent(likelihood, starts, box.lower, box.upper, tolerance)
    # With no swing the peak's angle has no slope, so a search may stop there with the season facing the wrong way.
    stuck = np.flatnonzero((maxima.points[:, SWING] == 0) & (box.upper[..., SWING] > 0) & np.isfinite(maxima.values))
    if not len(stuck):
        return maxima
    for row in stuck:
        maxima.points[row, PEAK] = likelihood.best_peak(maxima.points[row])
    return (yield Ascent(likelihood, maxima.points, box.lower, box.upper, tolerance))


def _even_start(likelihood: ModifiedLikelihood, box: Box) -> Array:
    start = np.array([0.5, 0.0, 0.25, 0.1, 0.0, 0.15]) * (box.upper > 0)
    start /= start.sum()
    start[PEAK] = likelihood.best_peak(np.eye(6)[FLAT])
    return np.clip(start, box.lower, box.upper)


def scan(likelihood: ModifiedLikelihood, box: Box) -> Search[LocalMaxima]:
    """The best point at each of a range of shapes, in order. Those far from the best may be left out, or unfinished."""
    ends = box.lower[LOG_SHAPE], box.upper[LOG_SHAPE]
    log_shapes = np.unique(np.clip([*ends, *np.log([LEAST_SHAPE, *_SHAPES, MOST_SHAPE])], *ends))
    starts = np.tile(_even_start(likelihood, box), (len(log_shapes), 1))
    starts[:, LOG_SHAPE] = log_shapes
    if likelihood.published:
        # Start where the exponential of the cumulative hazard is still moderate.
        at_oldest = likelihood.n_failures * np.exp(-likelihood.log_sums(np.exp(log_shapes))[0])
        starts[:, WEAR] = np.minimum(starts[:, WEAR], 1 / at_oldest)
    sample = likelihood.thinned(_SCAN_FAILURES)
    if sample is not likelihood:
        # A sample rules out most shapes cheaply. Its noise grows with the thinning, and so does the margin.
        margin = _START_DROP * len(likelihood.counts) / len(sample.counts)
        rough = yield from _at_fixed_shapes(sample, starts, box, margin)
        starts = rough.points[rough.values > rough.values.max() - margin]
        starts[:, FLAT] = np.maximum(starts[:, FLAT], 0.01)  # for the failures that the sample left out
    return (yield from _at_fixed_shapes(likelihood, starts, box, _START_DROP if sample is likelihood else np.inf))


def _at_fixed_shapes(likelihood: ModifiedLikelihood, starts: Array, box: Box, margin: float) -> Search[LocalMaxima]:
    """A shape that is sure to fall more than `margin` short of the best gets no search, and a ceiling for its value."""
    count = len(starts)
    values, wanted = np.zeros(count), np.ones(count, dtype=bool)
    if count > 1 and margin < np.inf and not likelihood.published:
        shapes = np.exp(starts[:, LOG_SHAPE])
        reached, values = likelihood_range(likelihood, shapes, box.is_free(SWING), box.is_free(USAGE))
        wanted = ~(values < reached.max() - margin)
    lower, upper = np.full((count, 6), box.lower), np.full((count, 6), box.upper)
    lower[:, LOG_SHAPE] = upper[:, LOG_SHAPE] = starts[:, LOG_SHAPE]
    found = yield from optimise_locally(likelihood, starts[wanted], Box(lower[wanted], upper[wanted]), tolerance=1e-3)
    points, hessians, converged = starts.copy(), np.zeros((count, 6, 6)), np.zeros(count, dtype=bool)
    points[wanted], values[wanted] = found.points, found.values
    hessians[wanted], converged[wanted] = found.hessians, found.converged
    return LocalMaxima(points, values, hessians, converged)


def starting_points(profile: LocalMaxima) -> Array:
    """The scan's own maxima, from which the full search starts."""
    values = np.concatenate([[-np.inf], profile.values, [-np.inf]])
    is_peak = (values[1:-1] >= values[:-2]) & (values[1:-1] >= values[2:]) & (profile.points[:, WEAR] > 0)
    is_peak &= profile.values > profile.values.max() - _START_DROP
    is_peak[profile.best] = True
    rows = np.flatnonzero(is_peak)
    return profile.points[rows[np.argsort(-profile.values[rows], kind="stable")[:4]]]


def expectation_maximisation(likelihood: ModifiedLikelihood, start: Array, box: Box) -> Search[Array]:
    """EM over the three hidden causes, from even shares at the start's shape.

    Plain EM crawls where the causes are hard to tell apart, so each pair of steps is extrapolated (SQUAREM,
    Varadhan and Roland, 2008), and the jump is kept only if it raises the likelihood.
    """

    def height(at: Array) -> float:
        return float(np.nan_to_num(likelihood(at[None])[0][0], nan=-np.inf))

    point = _even_start(likelihood, box)
    point[LOG_SHAPE] = start[LOG_SHAPE]
    if likelihood.published:
        point[WEAR] = max(start[WEAR], 1e-3)
    value = height(point)
    for _ in range(_EM_CYCLES):
        once = yield from _em_step(likelihood, point, box)
        twice = yield from _em_step(likelihood, once, box)
        move, change = once - point, twice - 2 * once + point
        stretch = float(np.linalg.norm(move) / (np.linalg.norm(change) + 1e-300))
        best, best_value = twice, height(twice)
        while 1.5 < stretch < np.inf:
            jump = np.clip(point + 2 * stretch * move + stretch**2 * change, box.lower, box.upper)
            jump[[WEAR, USAGE]] = np.maximum(jump, twice / 10)[[WEAR, USAGE]]  # a share of zero could never grow again
            if jump[FLAT] + jump[SWING] < (twice[FLAT] + twice[SWING]) / 10:
                jump[[FLAT, SWING]] = twice[[FLAT, SWING]] / 10
            landed = (yield from _em_step(likelihood, jump, box)) if height(jump) > -np.inf else twice
            if (landed_value := height(landed)) > best_value:
                best, best_value = landed, landed_value
                break
            stretch /= 4
        point, gain, value = best, best_value - value, best_value
        if gain < 1e-8:
            break
    # EM only ever approaches a boundary.
    fading = (point[SHARES] * likelihood.n_failures < 1e-3) & (likelihood(point[None])[1][0, SHARES] < 0)
    point[SHARES] *= ~fading
    return point


def _em_step(likelihood: ModifiedLikelihood, point: Array, box: Box) -> Search[Array]:
    """Share each failure among the causes, then fit each cause to its share alone."""
    wear, season, usage = likelihood.causes(point) * likelihood.counts
    following = point.copy()
    following[USAGE] = usage.sum() / likelihood.n_failures
    for counts, own, others in (
        (wear, [WEAR, LOG_SHAPE], [FLAT, SWING, PEAK]),
        (season, [FLAT, SWING, PEAK], [WEAR, LOG_SHAPE]),
    ):
        if counts.sum() > 1e-9:
            rows = np.flatnonzero(counts > 1e-14)
            alone = likelihood.with_failures(rows, counts[rows])
            found = yield from optimise_locally(alone, point[None], box.without(*others, USAGE), 1e-13)
            following[own] = found.points[0, own]
    return following
