"""Newton's method inside a box, from several starts at once.

With exact Hessians a fit takes a handful of passes over the data, where scipy's L-BFGS-B takes dozens and
runs one start at a time.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pmfit.models.hazard import Array, Mask, Values

Derivatives = tuple[Array, Array, Array]
"""Values, gradients and Hessians; the first axis is the point's."""
Objective = Callable[[Array], Derivatives]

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
        return int(np.argmax(self.values))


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
    low, high = np.broadcast_to(lower, starts.shape), np.broadcast_to(upper, starts.shape)
    points = np.clip(starts, low, high)
    values, gradients, hessians = _evaluate(objective, points)
    damping, left = np.ones(len(points)), np.full(len(points), np.inf)
    rows = np.flatnonzero(np.isfinite(values))
    for _ in range(max_iterations):
        here, below, above = points[rows], low[rows], high[rows]
        step = _direction(gradients[rows], hessians[rows], here <= below, here >= above)
        left[rows] = np.sum(step * gradients[rows], axis=1) / 2
        going = (left[rows] > tolerance) & (damping[rows] > np.where(left[rows] < _NEARLY, 1e-3, 1e-10))
        if not going.any():
            break
        rows, here, below, above, step = rows[going], here[going], below[going], above[going], step[going]
        room = np.minimum(max_step, np.where(step > 0, above - here, here - below))
        length = 1 / np.maximum(1, np.max(np.abs(step) / np.maximum(room, 1e-300), axis=1))
        trial = here + (length * damping[rows])[:, None] * step
        trial = np.where(trial - below < 1e-13, below, np.where(above - trial < 1e-13, above, trial))
        value, gradient, hessian = _evaluate(objective, trial)
        better = value >= values[rows] - 1e-14 * np.abs(values[rows])
        damping[rows] = np.where(better, np.minimum(1, 3 * damping[rows]), damping[rows] / 4)
        moved = rows[better]
        points[moved], values[moved] = trial[better], value[better]
        gradients[moved], hessians[moved] = gradient[better], hessian[better]
    return LocalMaxima(points, values, hessians, left <= max(tolerance, _NEARLY))


def _evaluate(objective: Objective, points: Array) -> Derivatives:
    value, gradient, hessian = objective(points)
    return np.where(np.isfinite(value + hessian.sum(axis=(1, 2))), value, -np.inf), gradient, hessian


def _direction(gradient: Array, hessian: Array, at_lower: Mask, at_upper: Mask) -> Array:
    """Newton's step in the parameters that no bound holds; uphill even where the surface is not concave."""
    held = (at_lower & (gradient <= 0)) | (at_upper & (gradient >= 0))
    curvature = np.abs(np.diagonal(hessian, axis1=1, axis2=2))
    unit = 1 / np.sqrt(np.maximum(curvature, 1e-6))
    while True:
        free = unit * ~held
        values, vectors = np.linalg.eigh(-hessian * free[:, :, None] * free[:, None, :])
        along = ((gradient * free)[:, None, :] @ vectors)[:, 0] / np.maximum(np.abs(values), _FLAT)
        step = free * (vectors @ along[:, :, None])[:, :, 0]
        blocked = (at_lower & (step < 0)) | (at_upper & (step > 0))
        if not blocked.any():
            return step
        held |= blocked


def invert(information: Array, free: Mask) -> Array | None:
    """The covariance of the free parameters, with zeros for the rest; None if the surface is not at a maximum."""
    block = information[np.ix_(free, free)]
    diagonal = np.diag(block)
    if not (np.isfinite(block).all() and (diagonal > 0).all()):
        return None
    units = np.outer(diagonal, diagonal) ** -0.5
    if np.linalg.eigvalsh(block * units)[0] < _FLAT:
        return None
    covariance = np.zeros_like(information)
    covariance[np.ix_(free, free)] = np.linalg.inv(block * units) * units
    return covariance
