"""Newton's ascents of many groups' modified Weibull likelihoods, made together."""

from dataclasses import dataclass

import numpy as np

from pmfit.models.hazard import Array, Indices, Mask
from pmfit.models.modified_weibull.batch import Likelihoods
from pmfit.models.modified_weibull.likelihood import LOG_SHAPE, PEAK, PLACES, SWING, USAGE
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
    likelihoods: Likelihoods,
    owner: Indices,
    starts: Array,
    box: Box,
    tolerance: float,
    fixed_shape: bool = False,
    splits: Array | None = None,
) -> LocalMaxima:
    """The maximum next to each start. `splits` turn the searches' points into the likelihood's, where they differ.

    A fixed shape, and usage that the groups lack, are left out of the search and are zero in the Hessians.
    """
    left_out = {LOG_SHAPE: fixed_shape, USAGE: not likelihoods.mean_usage.any()}
    places, starts = [place for place in PLACES if not left_out.get(place)], starts.clip(box.lower, box.upper)
    log_shapes, log_sums = starts[:, LOG_SHAPE].copy(), likelihoods.log_sums_at(starts, owner)

    def objective(searched: Array, rows: Indices) -> Derivatives:
        points = starts[rows]
        points[:, places] = searched
        if splits is not None:
            points = np.vecdot(splits[rows], points[:, None])
        if len(moved := np.flatnonzero(points[:, LOG_SHAPE] != log_shapes[rows])):
            log_sums[:, rows[moved]] = likelihoods.log_sums_at(points[moved], owner[rows[moved]])
            log_shapes[rows] = points[:, LOG_SHAPE]
        value, gradient, spread, bend = likelihoods.parts(points, owner[rows], log_sums[:, rows], places)
        if splits is None:
            return value, gradient, bend - spread
        split = splits[rows].take(places, 1).take(places, 2)
        return value, np.vecdot(split.mT, gradient[:, None]), split.mT @ (bend - spread) @ split

    first, lower, upper = (each.take(places, 1) for each in (starts, box.lower, box.upper))
    found, hessians = (
        maximise_rows(objective, first, lower, upper, _MAX_STEP[places], tolerance),
        np.zeros((len(owner), 6, 6)),
    )
    starts[:, places], hessians[:, np.array(places)[:, None], places] = found.points, found.hessians
    return LocalMaxima(starts, found.values, hessians, found.converged)


def optimise_locally(
    likelihoods: Likelihoods,
    owner: Indices,
    starts: Array,
    box: Box,
    tolerance: float = 1e-11,
    fixed_shape: bool = False,
) -> LocalMaxima:
    maxima = ascend(likelihoods, owner, starts, box, tolerance, fixed_shape)
    # With no swing the peak's angle has no slope, so a search may stop there with the season facing the wrong way.
    stuck = np.flatnonzero((maxima.points[:, SWING] == 0) & (box.upper[:, SWING] > 0) & np.isfinite(maxima.values))
    if len(stuck):
        maxima.points[stuck, PEAK] = likelihoods.best_peaks(maxima.points[stuck], owner[stuck])
        again = np.flatnonzero(np.isin(owner, owner[stuck]))
        maxima.put(
            again, ascend(likelihoods, owner[again], maxima.points[again], box.take(again), tolerance, fixed_shape)
        )
    return maxima


def best_rows(values: Array, owner: Indices) -> Indices:
    """For each group that has a row, the first of its highest."""
    return np.lexsort((-values, owner))[np.flatnonzero(np.diff(owner, prepend=-1))]
