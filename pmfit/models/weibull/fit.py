"""Weibull fits of all groups at once, where the ages at failure are known exactly."""

import math

import numpy as np

from pmfit.models.fit import Estimate, Fit, FitOptions, Status
from pmfit.models.fitters.bounds import UNSEEN_FAILURES, log_rate_bounds
from pmfit.models.fitters.selection import NO_FAILURES, RISES_FOR_EVER
from pmfit.models.hazard import LARGEST_LOG, Array, Indices
from pmfit.models.spells import Spells, group_rows
from pmfit.models.weibull.profile import LEAST_LOG_SHAPE, WeibullProfile

FALLS_FROM_ZERO = (
    "Every asset entered observation late and the hazard falls faster with age than a Weibull's can, "
    "so the likelihood is highest as the shape goes to zero."
)
_OUT_OF_RANGE = "The shape is so near zero that the scale is beyond the range of numbers."


def _estimates(log_estimate: Array, log_bounds: Array) -> list[Estimate]:
    upper = np.where(log_bounds[1] < LARGEST_LOG, log_bounds[1], np.nan)
    return list(map(Estimate, *np.exp([log_estimate, log_bounds[0], upper]).tolist()))


def fit_by_profile(spells: Spells, starts: Indices, options: FitOptions) -> list[Fit]:
    """With a stated shape, only the scale is estimated (Weibayes)."""
    shape = options.shape
    n_failures, exposure = spells.totals(starts)
    counts, times = n_failures.tolist(), exposure.tolist()
    fits: dict[int, Fit] = {}

    def refuse(groups: Indices, status: Status, reason: str) -> None:
        fits.update({g: Fit("weibull", status, counts[g], times[g], reason=reason) for g in groups.tolist()})

    groups = np.flatnonzero(exposure > 0)
    refuse(np.flatnonzero(~((exposure > 0) & (n_failures > 0))), "too_few_failures", NO_FAILURES)
    if not len(groups):
        return list(fits.values())
    if len(groups) < len(counts):
        rows, starts = group_rows(starts, groups)
        spells = Spells(spells.entry, spells.exit, spells.failures, spells.weight).take(rows)
    profile = WeibullProfile.of(spells, starts)
    exists = profile.n_failures > 0
    if shape is None:
        for lacking, reason in (profile.rises_for_ever(), RISES_FOR_EVER), (profile.falls_from_zero(), FALLS_FROM_ZERO):
            refuse(groups[exists & lacking], "no_maximum", reason)
            exists &= ~lacking
    elif not exists.all():
        floors = _scale_floors(profile.take(np.flatnonzero(~exists)), shape)
        reason = f"{NO_FAILURES} The scale has a lower bound only."
        for g, floor in zip(groups[~exists].tolist(), floors, strict=True):
            parameters = {"shape": Estimate(shape, role="fixed"), "scale": Estimate(math.nan, floor)}
            fits[g] = Fit("weibull", "too_few_failures", 0.0, times[g], math.nan, parameters, None, "weibayes", reason)
    if exists.any():
        groups = groups[exists]
        solved = _solve(profile.take(np.flatnonzero(exists)), exposure[groups], shape, options.bounds)
        fits.update(zip(groups.tolist(), solved, strict=True))
    return [fits[group] for group in range(len(counts))]


def _scale_floors(profile: WeibullProfile, shape: float) -> list[float]:
    log_sum = profile.sums.log_sum(np.full(len(profile.n_failures), shape), order=0)[0]
    return np.exp(profile.sums.log_oldest + (log_sum - math.log(UNSEEN_FAILURES)) / shape).tolist()


def _solve(profile: WeibullProfile, exposure: Array, shape: float | None, bounds: bool) -> list[Fit]:
    best = profile.maximum(shape)
    if shape is None:
        shape_bounds, scale_bounds = profile.bounds(best) if bounds else np.full((2, 2, len(exposure)), np.nan)
        shapes, covariances, method = _estimates(best.log_shape, shape_bounds), best.covariance, "mle"
    else:
        scale_bounds = best.log_scale - log_rate_bounds(profile.n_failures)[::-1] / shape
        shapes = [Estimate(shape, role="fixed")] * len(exposure)
        covariances, method = best.covariance[:, 1:, 1:], "weibayes"
    in_range = (np.abs(best.log_scale) < LARGEST_LOG) & (best.log_shape > LEAST_LOG_SHAPE + 1e-3)
    columns = (in_range.tolist(), profile.n_failures.tolist(), exposure.tolist(), best.log_likelihood.tolist())
    return [
        Fit("weibull", "ok", count, time, log_likelihood, {"shape": b, "scale": scale}, covariance, method)
        if found
        else Fit("weibull", "no_maximum", count, time, reason=_OUT_OF_RANGE)
        for found, count, time, log_likelihood, b, scale, covariance in zip(
            *columns, shapes, _estimates(best.log_scale, scale_bounds), covariances, strict=True
        )
    ]
