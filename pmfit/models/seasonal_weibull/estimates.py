"""From the seasonal Weibull's best point to its named parameters and bounds."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pmfit.models.fit import Estimate, log_wald, wald
from pmfit.models.fitters.season_evidence import peak_estimates
from pmfit.models.hazard import LARGEST_LOG, Array
from pmfit.models.numerics.newton import invert_each
from pmfit.models.season import fourier_terms
from pmfit.models.seasonal_weibull.ascents import Maximum
from pmfit.models.seasonal_weibull.covariates import Design
from pmfit.models.seasonal_weibull.hazard import CENTRE, COEFFICIENT, SEASON_NAMES
from pmfit.models.seasonal_weibull.likelihood import moments

_ANGLES = np.linspace(0, 2 * np.pi, 3650, endpoint=False)
_YEAR = fourier_terms(_ANGLES, 3)
_BY_DAY = np.ascontiguousarray(_YEAR[:, ::10])
_NORMALS = np.random.default_rng(0).standard_normal((800, 6))
"""The same for every fit, so that a result never depends on chance."""
_BELOW, _BEYOND = np.divmod(np.array([0.025, 0.975]) * (len(_NORMALS) - 1), 1)
_RANKS = (_BELOW[:, None] + [0, 1]).astype(int)
"""Among the plausible curves, the two ranks between which each bound of the peak lies."""
_CURVES_AT_ONCE = 200


@dataclass(frozen=True)
class Found:
    maximum: Maximum
    design: Design
    free: list[bool]
    fixed_shape: bool


def describe(found: Sequence[Found]) -> list[tuple[dict[str, Estimate], Array] | None]:
    """For maxima of one kind: the parameters, and the estimated ones' covariance. None where a point is no maximum."""
    free = np.array([each.free for each in found])
    covariance = invert_each(np.array([each.maximum.information for each in found]), free)
    sound = ~np.isnan(covariance.sum(axis=(1, 2)))
    kept = [each for each, is_sound in zip(found, sound, strict=True) if is_sound]
    described = iter(_describe(kept, covariance[sound]) if kept else ())
    return [next(described) if is_sound else None for is_sound in sound]


def _describe(found: Sequence[Found], covariance: Array) -> list[tuple[dict[str, Estimate], Array]]:
    """`covariance` is the points'."""
    likelihoods, points = [each.maximum.likelihood for each in found], np.array([each.maximum.point for each in found])
    terms = likelihoods[0].season
    shape, season, effects = points[:, 0], points[:, terms], points[:, likelihoods[0].effects]
    count, log_oldest = np.array([(each.n_failures, each.log_oldest) for each in likelihoods]).T
    log_total, mean, _ = moments(likelihoods, points)
    year = _BY_DAY[: season.shape[1]]
    factor = np.exp(season[:, None] @ year)
    season_mean = factor.mean(axis=(1, 2))
    typical = np.array([each.design.typical(own) for each, own in zip(found, effects, strict=True)])
    # The typical asset's year-averaged cumulative hazard at the oldest age.
    log_wear = np.log(count * season_mean / shape) - log_total + np.vecdot(effects, typical)
    log_scale = log_oldest - log_wear / shape
    if (np.abs(log_scale) > LARGEST_LOG).any():
        raise OverflowError("the scale is beyond the range of numbers")

    wear_slopes = np.column_stack([-1 / shape, (factor @ year.T)[:, 0] / factor.sum(axis=2), typical]) - mean
    scale_slopes = -wear_slopes / shape[:, None]
    scale_slopes[:, 0] += log_wear / shape**2
    means, spreads = np.array([(each.design.means, each.design.spreads) for each in found]).swapaxes(0, 1)
    units = np.column_stack([1 / shape, np.ones(season.shape), 1 / spreads])
    jacobian = np.insert(units[:, None] * np.eye(points.shape[1]), 1, scale_slopes, axis=1)
    natural = jacobian @ covariance @ jacobian.mT
    natural[:, 1, 1] += 1 / (count * shape**2)  # the level, which is independent of the point
    errors = np.sqrt(natural.diagonal(axis1=1, axis2=2)).tolist()

    peaks = _peaks(season, covariance[:, terms, terms]) if len(year) else None
    values, centres, described = (points * units)[:, 1:].tolist(), (means + typical * spreads).tolist(), []
    for row, each in enumerate(found):
        own, error = each.maximum.point[0], errors[row]
        parameters = {
            "shape": Estimate(own, role="fixed") if each.fixed_shape else log_wald(math.log(own), error[0]),
            "scale": log_wald(log_scale[row], error[1]),
        }
        names = [*SEASON_NAMES[: len(year)], *(COEFFICIENT + name for name in each.design.names)]
        parameters |= dict(zip(names, map(wald, values[row], error[2:]), strict=True))
        for name, centre in zip(each.design.names, centres[row], strict=True):
            parameters[CENTRE + name] = Estimate(centre, role="fixed")
        if peaks:
            parameters |= {"season_mean": Estimate(float(season_mean[row]), role="derived"), **peaks[row]}
        described.append((parameters, natural[row, 1:, 1:] if each.fixed_shape else natural[row]))
    return described


def _peaks(season: Array, covariance: Array) -> list[dict[str, Estimate]]:
    year = _YEAR[: season.shape[1]]
    top, bottom = np.array([((curve := own @ year).argmax(), curve.argmin()) for own in season]).T
    contrast = (year[:, top] - year[:, bottom]).T
    heights, variances = np.vecdot(season, contrast), np.vecdot(contrast, np.vecdot(covariance, contrast[:, None]))
    margins = np.maximum(_plausible_turns(season, covariance, _ANGLES[top]) * [-1, 1], _ANGLES[5])
    peaks = []
    for height, variance, angle, margin in zip(
        *(each.tolist() for each in (heights, variances, _ANGLES[top], margins)), strict=True
    ):
        ratio = log_wald(height, math.sqrt(variance))
        swing = Estimate(ratio.estimate, max(ratio.lower, 1.0), ratio.upper, "derived")
        peaks.append({**peak_estimates(angle, *margin), "peak_to_trough": swing})
    return peaks


def _plausible_turns(season: Array, covariance: Array, peak: Array) -> Array:
    """The 95% bounds of the angle by which each peak may be off.

    With several harmonics the peak moves far from linearly, so they come from plausible curves.
    """
    size, year = season.shape[1], _BY_DAY[: season.shape[1]]
    normals = np.column_stack([_NORMALS[:, :size], np.ones(len(_NORMALS))]).reshape(-1, _CURVES_AT_ONCE, size + 1)
    days, curves = (
        np.empty((len(season), *normals.shape[:2]), dtype=np.intp),
        np.empty((_CURVES_AT_ONCE, year.shape[1])),
    )
    for root, own, found in zip(np.linalg.cholesky(covariance), season, days, strict=True):
        waves = np.vstack([root.T, own]) @ year
        for block, tops in zip(normals, found, strict=True):
            np.matmul(block, waves, out=curves).argmax(axis=1, out=tops)
    turns = (_ANGLES[::10] - peak[:, None] + np.pi) % (2 * np.pi) - np.pi
    # Counted from the day opposite the peak, days are in the order of their turns; and whole numbers sort sooner.
    first, rows = turns.argmin(axis=1)[:, None], np.arange(len(season))[:, None, None]
    counted = days.reshape(len(season), -1) - first
    counted = np.sort((counted + year.shape[1] * (counted < 0)).astype(np.int16), kind="stable")
    ends = turns[rows, (counted[:, _RANKS] + first[:, None]) % year.shape[1]]
    return ends[..., 0] + _BEYOND * (ends[..., 1] - ends[..., 0])
