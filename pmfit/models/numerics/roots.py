"""Many bracketed roots at once: one search, with a way in for plain functions and one for those with slopes.

For a single root, use scipy's `brentq`. Its elementwise solvers drop the solved elements from the arrays they pass on,
which a hazard that holds its own parameter arrays cannot follow, and they take no slopes.
"""

from collections.abc import Callable

import numpy as np

from pmfit.models.hazard import Array, Indices, Mask, Values

_MOST_STEPS = 100
_FREE_STEPS = 8
"""After these, every other step bisects, so that the bracket is sure to close."""


def rising_root(
    function: Callable[[Array], Array],
    bracket: tuple[Values, Values],
    known: tuple[Values, Values],
    start: Array,
    tolerance: float,
) -> Array:
    """Where a function of a whole array rises through zero, to a `tolerance` on its value.

    `known` is a point with its value, for the first secant. NaN counts as above zero.
    """
    return _search(lambda points, _: (function(points), None), bracket, start, known, value_tolerance=tolerance)


def falling_roots(
    function: Callable[[Array, Indices], tuple[Array, Array | None]],
    start: Array,
    low: Array,
    high: Array,
    tolerance: float,
    first_slope: Array | None = None,
) -> Array:
    """Where each of some costly functions of a logarithm falls through zero, to a `tolerance` on the last step.

    `function` takes the points of the unsolved problems and their places. It gives values and slopes, or else values
    and None, in which case `first_slope` starts the secant.
    """
    start = np.clip(start, low, high)

    def rising(points: Array, unsolved: Mask) -> tuple[Array, Array | None]:
        which, values, slopes = np.flatnonzero(unsolved), np.zeros(len(points)), np.ones(len(points))
        value, slope = function(points[which], which)
        slope = first_slope if slope is None and points is start else slope
        values[which], slopes[which] = -value, np.nan if slope is None else -slope
        return values, None if slope is None else slopes

    return _search(rising, (low, high), start, (np.nan, np.nan), step_tolerance=tolerance, max_step=3.0)


@np.errstate(all="ignore")
def _search(
    function: Callable[[Array, Mask], tuple[Array, Array | None]],
    bracket: tuple[Values, Values],
    start: Array,
    known: tuple[Values, Values],
    value_tolerance: float = 0.0,
    step_tolerance: float = 0.0,
    max_step: float = np.inf,
) -> Array:
    """Newton's or the secant's steps, and bisection where they stray. With no root, the end of the bracket.

    A solved element stays as it is, so that no answer depends on what else is in the array.
    """
    (low, high), (before, value_before) = bracket, known
    point, unsolved = start, np.ones(np.shape(start), dtype=bool)
    for count in range(_MOST_STEPS):
        if not unsolved.any():
            break
        value, slope = function(point, unsolved)
        low, high = np.where(value < 0, point, low), np.where(value < 0, high, point)
        unsolved = unsolved & ~(np.abs(value) <= value_tolerance) & (high - low > value_tolerance / 16)
        if not unsolved.any():
            break
        if slope is None:
            slope = (value - value_before) / (point - before)
        step = point - np.clip(value / slope, -max_step, max_step)
        trusted = (step >= low) & (step <= high) & (slope > 0) & (slope < np.inf)
        trusted &= count < _FREE_STEPS or count % 2 == 0
        step = np.where(trusted, step, np.clip((low + high) / 2, point - max_step, point + max_step))
        before, value_before, point = point, value, np.where(unsolved, step, point)
        if step_tolerance:
            unsolved &= np.abs(step - before) > np.where(trusted, step_tolerance, step_tolerance**2)
    return point
