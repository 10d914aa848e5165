"""Newton's method inside a box, from several starts at once.

With exact Hessians a fit takes a handful of passes over the data, where scipy's L-BFGS-B takes dozens and
runs one start at a time.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pmfit.models.hazard import Array, Indices, Mask, Values

Derivatives = tuple[Array, Array, Array]
"""Values, gradients and Hessians; the first axis is the point's."""
Objective = Callable[[Array], Derivatives]
RowObjective = Callable[[Array, Indices], Derivatives]
"""It is also told, in order, from which rows of the starts the points come."""

_FLAT = 1e-12
"""The least curvature assumed in any direction, as a share of the typical one."""
_NEARLY = 1e-5
"""A search that stalls with less than this left to gain has met rounding error, and counts as converged."""


@dataclass(frozen=True)
class LocalMaxima:
    points: Array
    values: Array
    hessians: Array
    converged: Mask

    @property
    def best(self) -> int:
        return int(self.values.argmax())

    def take(self, rows: slice | Indices | Mask) -> "LocalMaxima":
        return LocalMaxima(self.points[rows], self.values[rows], self.hessians[rows], self.converged[rows])

    def put(self, rows: Indices | Mask, other: "LocalMaxima") -> None:
        self.points[rows], self.values[rows] = other.points, other.values
        self.hessians[rows], self.converged[rows] = other.hessians, other.converged


def maximise(
    objective: Objective,
    starts: Array,
    lower: Values = -np.inf,
    upper: Values = np.inf,
    max_step: Values = 2.0,
    tolerance: float = 1e-11,
    max_iterations: int = 200,
) -> LocalMaxima:
    """Ascend from each row of `starts` until less than `tolerance` is left to gain.

    Equal bounds fix a parameter. No step moves a parameter further than its `max_step`.
    """
    return maximise_rows(lambda points, _: objective(points), starts, lower, upper, max_step, tolerance, max_iterations)


def maximise_rows(
    objective: RowObjective,
    starts: Array,
    lower: Values = -np.inf,
    upper: Values = np.inf,
    max_step: Values = 2.0,
    tolerance: Values = 1e-11,
    max_iterations: int = 200,
) -> LocalMaxima:
    """`maximise`, where each row may have a function, a longest step and a tolerance of its own."""
    low, high = np.full(starts.shape, lower, dtype=float), np.full(starts.shape, upper, dtype=float)
    reach = np.full(starts.shape, max_step, dtype=float)
    points, rows = np.minimum(np.maximum(starts, low), high), np.arange(len(starts))
    values, gradients, hessians = _evaluate(objective, points, rows)
    damping, left, enough = np.ones(len(rows)), np.full(len(rows), np.inf), np.full(len(rows), tolerance)
    rows = rows[np.isfinite(values)]
    for _ in range(max_iterations):
        here, below, above, slope = points[rows], low[rows], high[rows], gradients[rows]
        step = _direction(slope, hessians[rows], here <= below, here >= above)
        left[rows] = gain = (step * slope).sum(axis=1) / 2
        going = (gain > enough[rows]) & (damping[rows] > np.where(gain < _NEARLY, 1e-3, 1e-10))
        if not (n_going := np.count_nonzero(going)):
            break
        if n_going < len(rows):
            rows, here, below, above, step = rows[going], here[going], below[going], above[going], step[going]
        room, damped = np.minimum(reach[rows], np.where(step > 0, above - here, here - below)), damping[rows]
        length = 1 / np.maximum(1, (np.abs(step) / np.maximum(room, 1e-300)).max(axis=1))
        trial = here + (length * damped)[:, None] * step
        trial = np.where(trial - below < 1e-13, below, np.where(above - trial < 1e-13, above, trial))
        value, gradient, hessian = _evaluate(objective, trial, rows)
        better = value >= values[rows] - 1e-14 * np.abs(values[rows])
        damping[rows], moved = np.where(better, np.minimum(1, 3 * damped), damped / 4), rows
        if np.count_nonzero(better) < len(rows):
            moved = rows[better]
            trial, value, gradient, hessian = trial[better], value[better], gradient[better], hessian[better]
        points[moved], values[moved], gradients[moved], hessians[moved] = trial, value, gradient, hessian
    return LocalMaxima(points, values, hessians, left <= np.maximum(enough, _NEARLY))


def _evaluate(objective: RowObjective, points: Array, rows: Indices) -> Derivatives:
    value, gradient, hessian = objective(points, rows)
    return np.where(np.isfinite(value + hessian.sum(axis=(1, 2))), value, -np.inf), gradient, hessian


def _direction(gradient: Array, hessian: Array, at_lower: Mask, at_upper: Mask, held: Mask | None = None) -> Array:
    """Newton's step in the parameters that no bound holds; uphill even where the surface is not concave."""
    if held is None:
        held = (at_lower & (gradient <= 0)) | (at_upper & (gradient >= 0))
    free = 1 / np.sqrt(np.maximum(np.abs(hessian.diagonal(axis1=1, axis2=2)), 1e-6)) * ~held
    values, vectors = np.linalg.eigh(-hessian * free[:, :, None] * free[:, None, :])
    along = ((gradient * free)[:, None, :] @ vectors)[:, 0] / np.maximum(np.abs(values), _FLAT)
    step: Array = free * (vectors @ along[:, :, None])[:, :, 0]
    blocked = (at_lower & (step < 0)) | (at_upper & (step > 0))
    if np.count_nonzero(blocked):
        rows = blocked.any(axis=1)
        step[rows] = _direction(gradient[rows], hessian[rows], at_lower[rows], at_upper[rows], (held | blocked)[rows])
    return step


def invert(information: Array, free: Mask) -> Array | None:
    """The covariance of the free parameters, with zeros for the rest; None if the surface is not at a maximum."""
    covariance = invert_each(information[None], free[None])[0]
    return None if np.isnan(covariance).any() else covariance


def invert_each(information: Array, free: Mask) -> Array:
    """`invert` for a stack of matrices, with NaN in place of None."""
    pairs, identity = free[:, :, None] & free[:, None, :], np.eye(free.shape[1])
    block = np.where(pairs, information, identity)
    sound = np.isfinite(block).all(axis=(1, 2)) & (block.diagonal(axis1=1, axis2=2) > 0).all(axis=1)
    block[~sound] = identity
    unit = block.diagonal(axis1=1, axis2=2) ** -0.5
    units = unit[:, :, None] * unit[:, None, :]
    block *= units
    sound &= np.linalg.eigvalsh(block)[:, 0] >= _FLAT
    block[~sound] = identity
    return np.where(sound[:, None, None], np.linalg.inv(block) * units * pairs, np.nan)
