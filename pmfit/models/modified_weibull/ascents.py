"""Newton's ascents of many groups' modified Weibull likelihoods, made together."""

from dataclasses import dataclass

import numpy as np

from pmfit.models.hazard import Array, Indices, Mask
from pmfit.models.modified_weibull.batch import Likelihoods
from pmfit.models.modified_weibull.likelihood import LOG_SHAPE, PEAK, SWING, USAGE
from pmfit.models.numerics.newton import Derivatives, LocalMaxima, maximise_rows

_MAX_STEP = np.array([1.0, 0.7, 1.0, 1.0, 0.7, 1.0])


@dataclass(frozen=True)
class Box:
    """The bounds of points, with a row for each group or for each search."""

    lower: Array
    upper: Array

    @classmethod
    def of(cls, shapes: Array, seasonal: bool, with_usage: bool) -> "Box":
        """From rows of the least and the most shape."""
        lower, upper = np.tile([0, 0, 0, 0, -np.inf, 0], (len(shapes), 1)), np.full((len(shapes), 6), np.inf)
        lower[:, LOG_SHAPE], upper[:, LOG_SHAPE] = np.log(shapes).T
        return cls(lower, upper).without(*([] if seasonal else [SWING, PEAK]), *([] if with_usage else [USAGE]))

    def without(self, *places: int) -> "Box":
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[:, list(places)] = upper[:, list(places)] = 0
        return Box(lower, upper)

    def take(self, rows: Indices | Mask) -> "Box":
        return Box(self.lower[rows], self.upper[rows])

    @property
    def free(self) -> Mask:
        return self.lower < self.upper


def ascend(
    likelihoods: Likelihoods, owner: Indices, starts: Array, box: Box, tolerance: float, splits: Array | None = None
) -> LocalMaxima:
    """The maximum next to each start. `splits` turn the searches' points into the likelihood's, where they differ."""
    log_shapes, log_sums = np.full(len(owner), np.nan), np.empty((3, len(owner)))

    def plain(points: Array, rows: Indices) -> Derivatives:
        if len(moved := np.flatnonzero(points[:, LOG_SHAPE] != log_shapes[rows])):
            log_sums[:, rows[moved]] = likelihoods.log_sums_at(points[moved], owner[rows[moved]])
            log_shapes[rows] = points[:, LOG_SHAPE]
        value, gradient, spread, bend = likelihoods.parts(points, owner[rows], log_sums[:, rows])
        return value, gradient, bend - spread

    def objective(points: Array, rows: Indices) -> Derivatives:
        if splits is None:
            return plain(points, rows)
        split = splits[rows]
        value, gradient, hessian = plain(np.vecdot(split, points[:, None]), rows)
        return value, np.vecdot(split.mT, gradient[:, None]), split.mT @ hessian @ split

    return maximise_rows(objective, starts, box.lower, box.upper, _MAX_STEP, tolerance)


def optimise_locally(
    likelihoods: Likelihoods, owner: Indices, starts: Array, box: Box, tolerance: float = 1e-11
) -> LocalMaxima:
    maxima = ascend(likelihoods, owner, starts, box, tolerance)
    # With no swing the peak's angle has no slope, so a search may stop there with the season facing the wrong way.
    stuck = np.flatnonzero((maxima.points[:, SWING] == 0) & (box.upper[:, SWING] > 0) & np.isfinite(maxima.values))
    if len(stuck):
        maxima.points[stuck, PEAK] = likelihoods.best_peaks(maxima.points[stuck], owner[stuck])
        again = np.flatnonzero(np.isin(owner, owner[stuck]))
        maxima.put(again, ascend(likelihoods, owner[again], maxima.points[again], box.take(again), tolerance))
    return maxima


def best_rows(values: Array, owner: Indices) -> Indices:
    """For each group that has a row, the first of its highest."""
    return np.lexsort((-values, owner))[np.flatnonzero(np.diff(owner, prepend=-1))]
