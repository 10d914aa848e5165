"""Fitting a standard life distribution to one group, under any censoring and truncation."""

import math
from collections.abc import Callable

import numpy as np

from pmfit.models.fit import DROP_95, Estimate, Fit, Problem, from_logs
from pmfit.models.fitters.bounds import allowed_drop
from pmfit.models.fitters.life_likelihood import Family, LifeLikelihood
from pmfit.models.fitters.selection import RISES_FOR_EVER
from pmfit.models.hazard import LARGEST_LOG, Array, Indices
from pmfit.models.numerics.newton import Derivatives, invert, maximise
from pmfit.models.numerics.roots import falling_roots
from pmfit.models.spells import Spells

_LEAST_SLOPE = 1e-4
_FURTHEST = 1e7
"""No bound is looked for beyond this many times the data's spread."""
_NO_SPREAD = "One age fits every record, so the likelihood rises for ever as the spread shrinks."
_NO_LIMIT = "The likelihood keeps rising as the spread grows or the life shrinks to nothing."


def why_no_maximum(spells: Spells, fixed_spread: bool) -> str | None:
    """The cases that can be told before any search."""
    failed = spells.failures > 0
    latest = spells.exit if spells.upper is None else np.where(np.isfinite(spells.upper), spells.upper, spells.exit)
    if not (spells.exit > spells.entry).any():
        return "No unit is known to have survived any time at all, so the likelihood rises as the life shrinks."
    if not fixed_spread and spells.exit.max() <= latest[failed].min() * (1 + 1e-11):
        return _NO_SPREAD if spells.has_intervals else RISES_FOR_EVER
    return None


def fit_life(problem: Problem, family: Family, shape: float | None = None) -> Fit:
    """The group must have a failure. A `shape` is held fixed."""
    spells = problem.spells
    if reason := why_no_maximum(spells, fixed_spread=shape is not None):
        return problem.refuse("no_maximum", reason)
    likelihood = LifeLikelihood.of(family, spells)
    slopes = np.array([shape * likelihood.spread] if shape else [0.3, 1.0, 3.0])
    starts = np.column_stack([slopes * max(likelihood.survived.max(initial=0), 0) / 2, slopes])
    lower, upper = (
        np.array([-np.inf, slopes[0] if shape else _LEAST_SLOPE]),
        np.array([np.inf, slopes[0] if shape else np.inf]),
    )
    maxima = maximise(likelihood, starts, lower, upper, max_step=10.0, tolerance=1e-14)
    (offset, slope), top = maxima.points[maxima.best], float(maxima.values[maxima.best])
    location, width = offset / slope, likelihood.spread / slope
    middle = likelihood.centre + likelihood.spread * location
    covariance = invert(-maxima.hessians[maxima.best], lower < upper)
    if not math.isfinite(top):
        return problem.refuse("failed", "The likelihood is beyond the range of numbers at every start.")
    ran_off = (slope <= _LEAST_SLOPE and not shape) or (family.of_log_age and abs(middle) > LARGEST_LOG)
    if ran_off or covariance is None or not maxima.converged[maxima.best] or covariance[0, 0] > 1e8:
        return problem.refuse("no_maximum", _NO_LIMIT)

    jacobian = np.array([[1 / slope, -location / slope], [0, 1 / slope]])  # to the location and the log slope
    covariance = jacobian @ covariance @ jacobian.T
    drop = DROP_95 if shape else float(allowed_drop(spells.n_failures, spells.weights.sum()))
    profile = _Profile(likelihood, offset, slope, top, drop, lower[1], upper[1])
    middles = likelihood.centre + likelihood.spread * profile.location_bounds(math.sqrt(covariance[0, 0]))
    if shape:
        parameters = {"shape": Estimate(shape, role="fixed"), "scale": from_logs(middle, *middles)}
        covariance, units = covariance[:1, :1], np.array([likelihood.spread])
    else:
        low, high = profile.log_slope_bounds(math.sqrt(covariance[1, 1])) - math.log(likelihood.spread)
        if family.has_shape:
            parameters = {"shape": from_logs(-math.log(width), low, high), "scale": from_logs(middle, *middles)}
            covariance, units = covariance[::-1, ::-1], np.array([1.0, likelihood.spread])
        else:
            mu = Estimate(float(middle), *np.where(np.isfinite(middles), middles, np.nan).tolist())
            parameters = {"mu": mu, "sigma": from_logs(math.log(width), -high, -low)}
            units = np.array([likelihood.spread, -1.0])
    covariance, method = covariance * np.outer(units, units), "weibayes" if shape else "mle"
    return Fit(problem.model, "ok", spells.n_failures, spells.exposure, top, parameters, covariance, method)


class _Profile:
    """Likelihood-ratio bounds. One is infinite where the likelihood never falls far enough."""

    def __init__(
        self, likelihood: LifeLikelihood, offset: float, slope: float, top: float, drop: float, low: float, high: float
    ) -> None:
        self.likelihood, self.offset, self.slope, self.top, self.drop = likelihood, offset, slope, top, drop
        self.slopes = low, high

    def log_slope_bounds(self, error: float) -> Array:
        def at(log_slope: float) -> tuple[float, float]:
            slope = math.exp(log_slope)
            starts = np.array([[self.offset, slope], [self.offset * slope / self.slope, slope]])
            maxima = maximise(
                self.likelihood, starts, np.array([-np.inf, slope]), np.array([np.inf, slope]), 30.0, 1e-9
            )
            return maxima.values.max(), slope * self.likelihood(maxima.points[[maxima.best]])[1][0, 1]

        return self._bounds(at, math.log(self.slope), error, 12.0)

    def location_bounds(self, error: float) -> Array:
        def at(location: float) -> tuple[float, float]:
            line = np.array([location, 1.0])

            def along(slopes: Array) -> Derivatives:
                value, gradient, hessian = self.likelihood(slopes * line)
                return value, (gradient @ line)[:, None], (hessian @ line @ line)[:, None, None]

            starts = self.slope * np.array([[1.0], [1 / (1 + abs(location - self.offset / self.slope))]])
            low, high = self.slopes
            maxima = maximise(along, starts, low if low == high else 1e-12, high, np.inf, 1e-9)
            slope = maxima.points[maxima.best]
            return maxima.values.max(), slope[0] * self.likelihood((slope * line)[None])[1][0, 0]

        return self._bounds(at, self.offset / self.slope, error, _FURTHEST)

    def _bounds(self, at: Callable[[float], tuple[float, float]], best: float, error: float, furthest: float) -> Array:
        """`at` gives the profile and its slope. The search is in the logarithm of the distance from the best."""
        sides = np.array([-1.0, 1.0])

        def room(log_distance: Array, which: Indices) -> tuple[Array, Array]:
            moves = sides[which] * np.exp(log_distance)
            value, slope = np.array([at(best + move) for move in moves]).T
            fall = np.maximum(self.top - value, 1e-300)
            return np.log(self.drop / fall), slope * moves / fall

        start, end = np.full(2, math.log(min(error * math.sqrt(2 * self.drop), 3))), math.log(furthest)
        found = falling_roots(room, start, start - 10, np.full(2, end), 1e-3)
        return best + sides * np.where(found < end - 1e-2, np.exp(found), np.inf)
