"""From the seasonal Weibull's best point to its named parameters and bounds."""

import math

import numpy as np

from pmfit.models.fit import Estimate, log_wald, wald
from pmfit.models.fitters.season_evidence import peak_estimates
from pmfit.models.hazard import LARGEST_LOG, Array
from pmfit.models.season import fourier_terms
from pmfit.models.seasonal_weibull.covariates import Design
from pmfit.models.seasonal_weibull.hazard import CENTRE, COEFFICIENT, SEASON_NAMES
from pmfit.models.seasonal_weibull.likelihood import SeasonalLikelihood

_ANGLES = np.linspace(0, 2 * np.pi, 3650, endpoint=False)
_YEAR = fourier_terms(_ANGLES, 3)
_BY_DAY = np.ascontiguousarray(_YEAR[:, ::10])
_NORMALS = np.random.default_rng(0).standard_normal((800, 6))
"""The same for every fit, so that a result never depends on chance."""
_RANKS = np.linspace(0, 1, len(_NORMALS))


def describe(
    likelihood: SeasonalLikelihood, point: Array, covariance: Array, design: Design, fixed_shape: bool
) -> tuple[dict[str, Estimate], Array]:
    """The parameters, and the covariance of the estimated ones. `covariance` is the point's."""
    shape, season, effects = point[0], point[likelihood.season], point[likelihood.effects]
    log_total, mean, _ = likelihood.moments(point)
    year = _YEAR[: len(season)]
    factor = np.exp(season @ year)
    typical = design.typical(effects)
    # The typical asset's year-averaged cumulative hazard at the oldest age.
    log_wear = math.log(likelihood.n_failures * factor.mean() / shape) - log_total + effects @ typical
    log_scale = likelihood.log_oldest - log_wear / shape
    if abs(log_scale) > LARGEST_LOG:
        raise OverflowError("the scale is beyond the range of numbers")

    wear_slopes = np.concatenate([[-1 / shape], year @ factor / factor.sum(), typical]) - mean
    scale_slopes = -wear_slopes / shape
    scale_slopes[0] += log_wear / shape**2
    units = np.concatenate([[1 / shape], np.ones(len(season)), 1 / design.spreads])
    jacobian = np.zeros((len(units) + 1, len(units)))
    jacobian[1:] = np.diag(units)
    jacobian[0, 0], jacobian[1] = units[0], scale_slopes
    natural = jacobian @ covariance @ jacobian.T
    natural[1, 1] += 1 / (likelihood.n_failures * shape**2)  # the level, which is independent of the point
    errors = np.sqrt(np.diag(natural)).tolist()

    parameters = {
        "shape": Estimate(float(shape), role="fixed") if fixed_shape else log_wald(math.log(shape), errors[0]),
        "scale": log_wald(log_scale, errors[1]),
    }
    names = [*SEASON_NAMES[: len(season)], *(COEFFICIENT + name for name in design.names)]
    parameters |= dict(zip(names, map(wald, (point * units)[1:], errors[2:]), strict=True))
    for name, centre in zip(design.names, design.means + typical * design.spreads, strict=True):
        parameters[CENTRE + name] = Estimate(float(centre), role="fixed")
    if len(season):
        parameters["season_mean"] = Estimate(float(factor.mean()), role="derived")
        parameters |= _peak(season, covariance[likelihood.season, likelihood.season])
    return parameters, natural[1:, 1:] if fixed_shape else natural


def _peak(season: Array, covariance: Array) -> dict[str, Estimate]:
    year = _YEAR[: len(season)]
    curve = season @ year
    top, bottom = int(curve.argmax()), int(curve.argmin())
    contrast = year[:, top] - year[:, bottom]
    ratio = log_wald(curve[top] - curve[bottom], math.sqrt(contrast @ covariance @ contrast), "derived")

    # With several harmonics the peak moves far from linearly, so its bounds come from plausible curves.
    plausible = season + _NORMALS[:, : len(season)] @ np.linalg.cholesky(covariance).T
    days = [(block @ _BY_DAY[: len(season)]).argmax(axis=1) for block in plausible.reshape(8, -1, len(season))]
    turns = np.sort((_ANGLES[10 * np.concatenate(days)] - _ANGLES[top] + np.pi) % (2 * np.pi) - np.pi)
    before, after = np.maximum(np.interp([0.025, 0.975], _RANKS, turns) * [-1, 1], _ANGLES[5]).tolist()
    return {
        **peak_estimates(_ANGLES[top], before, after),
        "peak_to_trough": Estimate(ratio.estimate, max(ratio.lower, 1.0), ratio.upper, "derived"),
    }
