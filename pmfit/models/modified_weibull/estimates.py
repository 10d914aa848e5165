"""From the modified Weibull's best point to its named parameters, bounds and status."""

import math
from dataclasses import replace

import numpy as np

from pmfit.models.fit import Z_95, Estimate, Fit, log_wald, wald
from pmfit.models.fitters.season_evidence import peak_estimates
from pmfit.models.hazard import LARGEST_LOG, Array
from pmfit.models.modified_weibull.ascents import Search
from pmfit.models.modified_weibull.likelihood import FLAT, LOG_SHAPE, PEAK, SWING, USAGE, WEAR, ModifiedLikelihood
from pmfit.models.modified_weibull.profiles import least_amplitude, plausible_wear
from pmfit.models.modified_weibull.search import Box
from pmfit.models.numerics.newton import LocalMaxima, invert

_NAMES = ("shape", "scale", "base_rate", "amplitude", "phase", "usage_rate")
_OF_WEAR = ("shape", "scale", "wear_age", "wear_age_spread")
_NO_WEAR = 1e-9
"""The failures left to a wear term that has vanished, so that its scale stays a number."""
_WEAK_PRIOR = np.diag([1.0, 0.5, 1.0, 1.0, 0.3, 1.0])
"""Information worth about one failure. It keeps draws inside the ranges where the data say next to nothing."""


def describe(
    model: str, likelihood: ModifiedLikelihood, maxima: LocalMaxima, box: Box, profile: LocalMaxima, top: float
) -> Search[Fit]:
    """`profile` is the scan over shapes, and `top` the maximum that goes with it."""
    point = maxima.points[maxima.best].copy()
    limits = _limits_reached(point, box)
    free = box.lower < box.upper
    if point[WEAR] == 0:
        point[WEAR], point[LOG_SHAPE] = _NO_WEAR / likelihood.n_failures, 0 if free[LOG_SHAPE] else point[LOG_SHAPE]
        free[[WEAR, LOG_SHAPE]] = False
    covariance = None if limits else invert(_WEAK_PRIOR - maxima.hessians[maxima.best], free)
    if covariance is None:
        covariance = invert(_WEAK_PRIOR + likelihood.information(point), free)
    if covariance is None:
        raise ArithmeticError("the information matrix is not finite")
    values, jacobian = _natural(likelihood, point)
    covariance = jacobian @ covariance @ jacobian.T
    errors = np.sqrt(np.maximum(np.diag(covariance), 0))

    estimated = [box.is_free(place) for place in (LOG_SHAPE, WEAR, FLAT, SWING, PEAK, USAGE)]
    parameters = {
        name: _estimate(name, value, math.nan if name in limits else error)
        if is_estimated
        else Estimate(math.exp(value) if name in ("shape", "scale") else 0.0, role="fixed")
        for name, value, error, is_estimated in zip(_NAMES, values.tolist(), errors.tolist(), estimated, strict=True)
    }
    if estimated[0] and "scale" not in limits:
        parameters |= _widened(parameters, likelihood, box, profile, top)
    if point[FLAT] == 0 < point[SWING]:
        guess = 1 - Z_95 * errors[_NAMES.index("amplitude")]
        least = yield from least_amplitude(
            likelihood, maxima.points[maxima.best], maxima.values[maxima.best], box, guess
        )
        parameters["amplitude"] = Estimate(1.0, least, 1.0)
    parameters["mean_usage"] = Estimate(likelihood.mean_usage, role="fixed")
    if box.is_free(SWING) and point[SWING] > 0:
        margin = _angle_margin(errors[_NAMES.index("phase")])
        parameters |= peak_estimates(point[PEAK], margin, margin)
    parameters |= _derived(likelihood, point)
    if parameters["wear_share"].estimate < 10 * _NO_WEAR:
        parameters |= {name: replace(parameters[name], placeholder=True) for name in _OF_WEAR}
    return Fit(
        model,
        "boundary" if limits else "ok",
        likelihood.n_failures,
        likelihood.exposure,
        float(maxima.values[maxima.best]),
        parameters,
        covariance[np.ix_(estimated, estimated)],
        reason=" ".join(dict.fromkeys(limits.values())) or None,
    )


def _limits_reached(point: Array, box: Box) -> dict[str, str]:
    """The parameters that have no Wald bounds because the maximum is at the edge of their range, and why."""
    limits: dict[str, str] = {}
    if point[WEAR] == 0 and box.is_free(WEAR):
        limits |= dict.fromkeys(("shape", "scale"), "The wear term vanished.")
    elif box.is_free(LOG_SHAPE) and not box.lower[LOG_SHAPE] + 1e-6 < point[LOG_SHAPE] < box.upper[LOG_SHAPE] - 1e-6:
        limits["shape"] = f"The shape is at its limit of {math.exp(point[LOG_SHAPE]):.3g}."
    if point[FLAT] + point[SWING] == 0:
        limits |= dict.fromkeys(("base_rate", "amplitude", "phase"), "The base rate is zero.")
    elif point[FLAT] == 0:
        limits["amplitude"] = "The season's amplitude is at its limit of 1."
    elif point[SWING] == 0 and box.is_free(SWING):
        limits |= dict.fromkeys(("amplitude", "phase"), "The season's amplitude is zero.")
    if point[USAGE] == 0 and box.is_free(USAGE):
        limits["usage_rate"] = "Usage adds no failures."
    return limits


def _log_scale(likelihood: ModifiedLikelihood, shape: float, wear_share: float) -> float:
    """With the oldest age as the unit."""
    log_sum = float(likelihood.log_sums(np.array([shape]))[0, 0])
    return (log_sum - math.log(wear_share * likelihood.n_failures)) / shape if wear_share else math.inf


def _natural(likelihood: ModifiedLikelihood, point: Array) -> tuple[Array, Array]:
    """The values of `_NAMES`, shape and scale as logarithms, and their derivatives by the point."""
    shape, base = math.exp(point[LOG_SHAPE]), point[FLAT] + point[SWING]
    slope, log_scale = likelihood.log_sums(np.array([shape]))[1, 0], _log_scale(likelihood, shape, point[WEAR])
    rate = likelihood.n_failures / likelihood.exposure
    per_usage = rate / likelihood.mean_usage if likelihood.mean_usage else 0.0
    values = [
        point[LOG_SHAPE],
        log_scale + likelihood.log_oldest,
        base * rate,
        point[SWING] / base if base else 0.0,
        (np.pi / 2 - point[PEAK]) % (2 * np.pi),
        point[USAGE] * per_usage,
    ]
    jacobian = np.zeros((6, 6))
    jacobian[0, LOG_SHAPE] = 1
    jacobian[1, [WEAR, LOG_SHAPE]] = -1 / (point[WEAR] * shape), slope - log_scale
    jacobian[2, [FLAT, SWING]] = rate
    if base:
        jacobian[3, [FLAT, SWING]] = -point[SWING] / base**2, point[FLAT] / base**2
    jacobian[4, PEAK] = -1
    jacobian[5, USAGE] = per_usage
    return np.array(values), jacobian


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


def _widened(
    parameters: dict[str, Estimate], likelihood: ModifiedLikelihood, box: Box, profile: LocalMaxima, top: float
) -> dict[str, Estimate]:
    """Wald bounds see one peak only: stretch them over the shapes of the scan that the data do not rule out."""
    shape, scale = parameters["shape"], parameters["scale"]
    shapes, shares = plausible_wear(profile, top, box)
    log_sums = likelihood.log_sums(shapes)[0]
    logs = ((log_sums - np.log(shares * likelihood.n_failures)) / shapes + likelihood.log_oldest).ravel()
    scales = np.concatenate([[scale.lower, scale.upper], np.exp(np.where(logs < LARGEST_LOG, logs, np.nan))])
    shapes = np.concatenate([[shape.lower, shape.upper], shapes])
    shapes = shapes.clip(np.exp(box.lower[LOG_SHAPE]), np.exp(box.upper[LOG_SHAPE]))
    return {
        "shape": replace(shape, lower=float(shapes.min()), upper=float(shapes.max())),
        "scale": replace(scale, lower=float(np.fmin.reduce(scales)), upper=float(scales.max())),
    }


def _derived(likelihood: ModifiedLikelihood, point: Array) -> dict[str, Estimate]:
    shares = likelihood.causes(point) @ likelihood.counts / likelihood.n_failures
    values = dict(zip(("wear_share", "season_share", "usage_share"), shares.tolist(), strict=True))
    shape = math.exp(point[LOG_SHAPE])
    _, slope, curvature = likelihood.log_sums(np.array([shape]))[:, 0]
    # The mean and spread of the log age of wear failures. Draws turn the wear term about this age.
    values["wear_age"] = math.exp(slope - 1 / shape + likelihood.log_oldest)
    values["wear_age_spread"] = math.sqrt(max(curvature + 1 / shape**2, 0))
    return {name: Estimate(value, role="derived") for name, value in values.items()}
