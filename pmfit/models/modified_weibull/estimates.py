"""From the modified Weibull's best point to its named parameters, bounds and status."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pmfit.models.fit import Z_95, Estimate, Fit, log_wald, wald
from pmfit.models.fitters.season_evidence import peak_estimates
from pmfit.models.hazard import LARGEST_LOG, Array, Indices, Mask
from pmfit.models.modified_weibull.ascents import Box
from pmfit.models.modified_weibull.batch import Likelihoods
from pmfit.models.modified_weibull.likelihood import FLAT, LOG_SHAPE, PEAK, SWING, USAGE, WEAR
from pmfit.models.modified_weibull.profiles import least_amplitudes, plausible_wear
from pmfit.models.modified_weibull.search import Scan
from pmfit.models.numerics.newton import LocalMaxima, invert_each

_NAMES = ("shape", "scale", "base_rate", "amplitude", "phase", "usage_rate")
_PLACES = [LOG_SHAPE, WEAR, FLAT, SWING, PEAK, USAGE]
"""In a point, for each of `_NAMES`."""
_DERIVED = ("wear_share", "season_share", "usage_share", "wear_age", "wear_age_spread")
_OF_WEAR = ("shape", "scale", "wear_age", "wear_age_spread")
_NO_WEAR = 1e-9
"""The failures left to a wear term that has vanished, so that its scale stays a number."""
_WEAK_PRIOR = np.diag([1.0, 0.5, 1.0, 1.0, 0.3, 1.0])
"""Information worth about one failure. It keeps draws inside the ranges where the data say next to nothing."""


def describe(
    model: str, likelihoods: Likelihoods, owner: Indices, best: LocalMaxima, boxes: Box, profile: Scan, top: Array
) -> list[Fit]:
    """Some groups' fits, from their best points. The last three are of all groups: `top` goes with the scan."""
    box, points = boxes.take(owner), best.points.copy()
    limits = list(map(_limits_reached, points.tolist(), box.lower.tolist(), box.upper.tolist()))
    free, vanished = box.free, points[:, WEAR] == 0
    points[vanished, WEAR] = _NO_WEAR / likelihoods.n_failures[owner[vanished]]
    points[vanished & free[:, LOG_SHAPE], LOG_SHAPE] = 0
    free[vanished, WEAR] = free[vanished, LOG_SHAPE] = False
    covariance = _covariance(likelihoods, owner, points, best.hessians, free, np.array([not each for each in limits]))
    values, jacobian = _natural(likelihoods, owner, points)
    covariance = jacobian @ covariance @ jacobian.mT
    errors = np.sqrt(np.maximum(covariance.diagonal(axis1=1, axis2=2), 0))
    least, full = np.zeros(len(owner)), (points[:, FLAT] == 0) & (points[:, SWING] > 0)
    guess = 1 - Z_95 * errors[full, _NAMES.index("amplitude")]
    least[full] = least_amplitudes(likelihoods, owner[full], best.take(full), box.take(full), guess)

    ranges, derived = _plausible_ranges(likelihoods, boxes, profile, top)[owner], _derived(likelihoods, owner, points)
    columns = (owner, points, values, errors, box.free[:, _PLACES], ranges, derived)
    fits = []
    for row, (group, point, value, error, estimated, plausible, more) in enumerate(
        zip(*(each.tolist() for each in columns), strict=True)
    ):
        likelihood, limit = likelihoods.groups[group], limits[row]
        parameters = {
            name: _estimate(name, own, math.nan if name in limit else own_error)
            if is_estimated
            else Estimate(math.exp(own) if name in ("shape", "scale") else 0.0, role="fixed")
            for name, own, own_error, is_estimated in zip(_NAMES, value, error, estimated, strict=True)
        }
        if estimated[0] and "scale" not in limit:
            parameters |= _widened(parameters["shape"], parameters["scale"], *plausible)
        if full[row]:
            parameters["amplitude"] = Estimate(1.0, float(least[row]), 1.0)
        parameters["mean_usage"] = Estimate(likelihood.mean_usage, role="fixed")
        if estimated[_NAMES.index("amplitude")] and point[SWING] > 0:
            margin = _angle_margin(error[_NAMES.index("phase")])
            parameters |= peak_estimates(point[PEAK], margin, margin)
        parameters |= {name: Estimate(own, role="derived") for name, own in zip(_DERIVED, more, strict=True)}
        if parameters["wear_share"].estimate < 10 * _NO_WEAR:
            parameters |= {name: replace(parameters[name], placeholder=True) for name in _OF_WEAR}
        totals = likelihood.n_failures, likelihood.exposure, float(best.values[row])
        own_covariance, reason = (
            covariance[row].compress(estimated, 0).compress(estimated, 1),
            " ".join(dict.fromkeys(limit.values())) or None,
        )
        fits.append(Fit(model, "boundary" if limit else "ok", *totals, parameters, own_covariance, reason=reason))
    return fits


def _covariance(
    likelihoods: Likelihoods, owner: Indices, points: Array, hessians: Array, free: Mask, inside: Mask
) -> Array:
    """From the Hessian where that will do. The sum of squared scores, unlike it, is sound at a boundary."""
    covariance = np.full(hessians.shape, np.nan)
    covariance[inside] = invert_each(_WEAK_PRIOR - hessians[inside], free[inside])
    if (rows := np.isnan(covariance).any(axis=(1, 2))).any():
        covariance[rows] = invert_each(_WEAK_PRIOR + likelihoods.parts(points[rows], owner[rows])[2], free[rows])
    if np.isnan(covariance).any():
        raise ArithmeticError("the information matrix is not finite")
    return covariance


def _limits_reached(point: Sequence[float], lower: Sequence[float], upper: Sequence[float]) -> dict[str, str]:
    """The parameters that have no Wald bounds because the maximum is at the edge of their range, and why."""
    limits: dict[str, str] = {}
    free = [low < high for low, high in zip(lower, upper, strict=True)]
    if point[WEAR] == 0 and free[WEAR]:
        limits |= dict.fromkeys(("shape", "scale"), "The wear term vanished.")
    elif free[LOG_SHAPE] and not lower[LOG_SHAPE] + 1e-6 < point[LOG_SHAPE] < upper[LOG_SHAPE] - 1e-6:
        limits["shape"] = f"The shape is at its limit of {math.exp(point[LOG_SHAPE]):.3g}."
    if point[FLAT] + point[SWING] == 0:
        limits |= dict.fromkeys(("base_rate", "amplitude", "phase"), "The base rate is zero.")
    elif point[FLAT] == 0:
        limits["amplitude"] = "The season's amplitude is at its limit of 1."
    elif point[SWING] == 0 and free[SWING]:
        limits |= dict.fromkeys(("amplitude", "phase"), "The season's amplitude is zero.")
    if point[USAGE] == 0 and free[USAGE]:
        limits["usage_rate"] = "Usage adds no failures."
    return limits


def _natural(likelihoods: Likelihoods, owner: Indices, points: Array) -> tuple[Array, Array]:
    """The values of `_NAMES`, shape and scale as logarithms, and their derivatives by the point."""
    wear, log_shape, flat, swing, peak, usage = points.T
    shape, base, (log_sum, slope, _) = np.exp(log_shape), flat + swing, likelihoods.log_sums_at(points, owner)
    log_scale = (log_sum - np.log(wear * likelihoods.n_failures[owner])) / shape  # with the oldest age as the unit
    rate, mean_usage = (likelihoods.n_failures / likelihoods.exposure)[owner], likelihoods.mean_usage[owner]
    per_usage, divisor = rate / np.where(mean_usage, mean_usage, np.inf), np.where(base, base, np.inf)
    values = [
        log_shape,
        log_scale + likelihoods.log_oldest[owner],
        base * rate,
        swing / divisor,
        (np.pi / 2 - peak) % (2 * np.pi),
        usage * per_usage,
    ]
    jacobian = np.zeros((len(owner), 6, 6))
    jacobian[:, 0, LOG_SHAPE] = 1
    jacobian[:, 1, WEAR], jacobian[:, 1, LOG_SHAPE] = -1 / (wear * shape), slope - log_scale
    jacobian[:, 2, FLAT] = jacobian[:, 2, SWING] = rate
    jacobian[:, 3, FLAT], jacobian[:, 3, SWING] = -swing / divisor**2, flat / divisor**2
    jacobian[:, 4, PEAK] = -1
    jacobian[:, 5, USAGE] = per_usage
    return np.array(values).T, jacobian


def _estimate(name: str, value: float, error: float) -> Estimate:
    """Wald bounds, on a scale that keeps them inside the parameter's range."""
    if name in ("shape", "scale"):
        return log_wald(min(max(value, -LARGEST_LOG), LARGEST_LOG), error)
    if math.isnan(error):
        return Estimate(value)
    if name == "phase":
        return wald(value, _angle_margin(error) / Z_95)
    # These may well lie at the end of their range, where a log or logit scale would give absurd bounds.
    bounds = wald(value, error)
    return Estimate(value, max(bounds.lower, 0.0), min(bounds.upper, 1.0 if name == "amplitude" else math.inf))


def _angle_margin(error: float) -> float:
    """Fieller's bound on a wave's direction: any direction at all, if the wave may be zero."""
    return math.asin(Z_95 * error) if Z_95 * error < 1 else math.pi


def _plausible_ranges(likelihoods: Likelihoods, box: Box, profile: Scan, top: Array) -> Array:
    """For each group, three ranges: of the shapes allowed, and of the scan's plausible shapes and scales."""
    rows, shapes, shares = plausible_wear(profile, top, box)
    groups = profile.groups.among(rows)
    log_sums, counts = likelihoods.log_sums(shapes, groups.owner)[0], groups.spread(likelihoods.n_failures)
    logs = (log_sums - np.log(shares * counts)) / shapes + groups.spread(likelihoods.log_oldest)
    scales = np.exp(np.where(logs < LARGEST_LOG, logs, np.nan))
    ranges = [
        np.exp([box.lower[:, LOG_SHAPE], box.upper[:, LOG_SHAPE]]),
        [groups.reduce(np.minimum, shapes, np.inf), groups.reduce(np.maximum, shapes, 0.0)],
        [groups.reduce(np.fmin, np.fmin(*scales), np.nan), groups.reduce(np.maximum, np.maximum(*scales), 0.0)],
    ]
    return np.array(ranges).transpose(2, 0, 1)


def _widened(
    shape: Estimate, scale: Estimate, allowed: Sequence[float], shapes: Sequence[float], scales: Sequence[float]
) -> dict[str, Estimate]:
    """Wald bounds see one peak only: stretch them over the shapes of the scan that the data do not rule out."""
    ends = min(shape.lower, shapes[0]), max(shape.upper, shapes[1])
    low, high = (math.nan if math.isnan(shape.upper) else min(max(end, allowed[0]), allowed[1]) for end in ends)
    least = min((end for end in (scale.lower, scales[0]) if not math.isnan(end)), default=math.nan)
    most = math.nan if math.isnan(scale.upper + scales[1]) else max(scale.upper, scales[1])
    return {"shape": Estimate(shape.estimate, low, high), "scale": Estimate(scale.estimate, least, most)}


def _derived(likelihoods: Likelihoods, owner: Indices, points: Array) -> Array:
    """A column for each of `_DERIVED`."""
    shape, (_, slope, curvature) = np.exp(points[:, LOG_SHAPE]), likelihoods.log_sums_at(points, owner)
    # The mean and spread of the log age of wear failures. Draws turn the wear term about this age.
    age = np.exp(slope - 1 / shape + likelihoods.log_oldest[owner])
    return np.column_stack([*likelihoods.shares(points, owner), age, np.sqrt(np.maximum(curvature + 1 / shape**2, 0))])
