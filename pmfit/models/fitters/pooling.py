"""Partial pooling: fits for groups with few failures, with strength borrowed from a family of similar groups.

In a family, all groups share one Weibull shape, and their hazards differ by gamma-distributed factors. The shape,
the mean level and the factors' spread are fitted to the marginal likelihood; a group then gets its posterior mean.
"""

import math
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from scipy import special

from pmfit.models.exponential import EXPONENTIAL
from pmfit.models.fit import Fit, log_wald
from pmfit.models.hazard import Array, Indices
from pmfit.models.spells import Spells
from pmfit.models.weibull import WEIBULL

FEWEST_IN_FAMILY = 5
"""Failures that a family needs before it is pooled."""
_LOG_SHAPE_RANGE = (math.log(0.05), math.log(50.0))
_STEP = 1e-5


class _Sums:
    """What the Weibull likelihood needs of each group, with ages as fractions of the oldest."""

    def __init__(self, spells: Spells, group_starts: Indices) -> None:
        self.unit = float(spells.exit.max())
        self._n_groups = len(group_starts) - 1
        group = np.repeat(np.arange(self._n_groups), np.diff(group_starts))
        weight = spells.weights
        late = spells.entry > 0
        self._group = np.concatenate([group, group[late]])
        self._log_age = np.log(np.concatenate([spells.exit, spells.entry[late]]) / self.unit)
        self._weight = np.concatenate([weight, -weight[late]])
        self._known: dict[float, tuple[Array, Array]] = {}
        self.failures = np.bincount(group, spells.failures, self._n_groups)
        self.log_ages = np.bincount(group, spells.failures * self._log_age[: len(spells)], self._n_groups)
        self.exposure = np.bincount(group, weight * (spells.exit - spells.entry), self._n_groups)

    def wear(self, shape: float) -> tuple[Array, Array]:
        """Each group's sum of `exit**shape - entry**shape`, and its derivative by the shape."""
        if shape not in self._known:
            terms = self._weight * np.exp(shape * self._log_age)
            total, slope = (np.bincount(self._group, part, self._n_groups) for part in (terms, terms * self._log_age))
            self._known[shape] = np.maximum(total, 0.0), slope.astype(float)
        return self._known[shape]

    def log_likelihood(self, shape: float, rate: Array) -> Array:
        at_failures = self.failures * np.log(rate * shape / self.unit) + (shape - 1) * self.log_ages
        return at_failures - rate * self.wear(shape)[0]


@dataclass(frozen=True)
class _Family:
    point: Array
    """The logarithms of the shape, of the mean rate, and of the rates' coefficient of variation."""
    covariance: Array
    criterion: float


def _loss(point: Array, sums: _Sums) -> tuple[float, Array]:
    """Minus the marginal log-likelihood, with its gradient.

    The spread has an exponential prior of mean 1. Without it, a few groups often give a spread of exactly zero,
    and so claim to be known to be alike.
    """
    shape, rate, spread = np.exp(point)
    size, count = spread**-2, sums.failures
    wear, slope = sums.wear(float(shape))
    expected, total, log_ages = rate * wear, count.sum(), sums.log_ages.sum()
    factor, excess = (size + count) / (size + expected), np.log1p(expected / size)
    value = np.sum(special.gammaln(size + count) - special.gammaln(size) - (size + count) * excess)
    value += total * (point[0] + point[1] - math.log(size)) + (shape - 1) * log_ages + point[2] - spread
    by_size = np.sum(special.digamma(size + count) - special.digamma(size) - excess + 1 - factor)
    by_shape = total + shape * (log_ages - rate * factor @ slope)
    return -float(value), -np.array([by_shape, total - factor @ expected, -2 * size * by_size + 1 - spread])


def _fit_family(sums: _Sums, free_shape: bool) -> _Family | None:
    from scipy import optimize  # slow to import, and only pooling needs it

    total = sums.failures.sum()
    start = np.array([0.0, math.log(total / sums.wear(1.0)[0].sum()), math.log(0.5)])
    bounds = [_LOG_SHAPE_RANGE if free_shape else (0.0, 0.0), (start[1] - 200, start[1] + 200), (-8.0, 3.0)]
    options = {"ftol": 1e-14, "gtol": 1e-7}
    found = optimize.minimize(_loss, start, (sums,), "L-BFGS-B", jac=True, bounds=bounds, options=options)
    free = slice(0 if free_shape else 1, 3)
    gradient = _loss(found.x, sums)[1][free]
    curvature = np.array([_loss(found.x + step, sums)[1][free] - gradient for step in _STEP * np.eye(3)[free]]) / _STEP
    curvature = (curvature + curvature.T) / 2
    if not np.isfinite(curvature).all() or np.linalg.eigvalsh(curvature)[0] <= 0:
        return None
    covariance = np.zeros((3, 3))
    covariance[free, free] = np.linalg.inv(curvature)
    if gradient @ covariance[free, free] @ gradient > 1e-4:  # stopped on a bound, or short of the maximum
        return None
    return _Family(found.x, covariance, 2 * found.fun + free_shape * math.log(total))


def _log_rates(point: Array, sums: _Sums) -> Array:
    shape, rate, spread = np.exp(point)
    return np.log(spread**-2 + sums.failures) - np.log(spread**-2 / rate + sums.wear(float(shape))[0])


def pool(
    spells: Spells, group_starts: Indices, models: Collection[str], family_name: str, units: Array | None = None
) -> list[Fit] | None:
    """A fit for each group of a family: exponential or Weibull, whichever of `models` suits the family by BIC.

    None where the family has too few failures. `units` are each group's own unit of age, in the family's.
    """
    if spells.failures.sum() < FEWEST_IN_FAMILY or len(group_starts) < 3:
        return None
    sums = _Sums(spells, group_starts)
    with np.errstate(over="ignore", invalid="ignore"):  # the search may try absurd values on its way
        tried = {
            spec.name: _fit_family(sums, not spec.constant) for spec in (EXPONENTIAL, WEIBULL) if spec.name in models
        }
    families = {name: family for name, family in tried.items() if family is not None}
    if not families:
        return None
    model, family = min(families.items(), key=lambda item: item[1].criterion)
    shape, _, spread = np.exp(family.point).tolist()
    log_rate = _log_rates(family.point, sums)
    slopes = np.array([_log_rates(family.point + step, sums) - log_rate for step in _STEP * np.eye(3)]).T / _STEP
    own_variance = special.polygamma(1, spread**-2 + sums.failures)
    log_likelihood = sums.log_likelihood(shape, np.exp(log_rate))
    reason = f"Pooled with {family_name}: {sums.failures.sum():,.0f} failures in {len(log_rate):,} groups."
    fits = []
    for group, slope in enumerate(slopes):
        jacobian = np.array([[1.0, 0.0, 0.0], slope])
        own = 1.0 if units is None else float(units[group])
        covariance = jacobian @ family.covariance @ jacobian.T + np.diag([0.0, own_variance[group]])
        if model == WEIBULL.name:
            logs = {"shape": math.log(shape), "scale": math.log(sums.unit / own) - log_rate[group] / shape}
            jacobian = np.array([[1.0, 0.0], [log_rate[group] / shape, -1 / shape]])
            covariance = jacobian @ covariance @ jacobian.T
        else:
            logs, covariance = {"rate": log_rate[group] - math.log(sums.unit / own)}, covariance[1:, 1:]
        covariance = (covariance + covariance.T) / 2
        errors = np.sqrt(np.diag(covariance))
        parameters = {name: log_wald(value, error) for (name, value), error in zip(logs.items(), errors, strict=True)}
        count = float(sums.failures[group])
        seen = count, float(sums.exposure[group]) / own, float(log_likelihood[group]) + count * math.log(own)
        fits.append(Fit(model, "ok", *seen, parameters, covariance, "pooled", reason))
    return fits
