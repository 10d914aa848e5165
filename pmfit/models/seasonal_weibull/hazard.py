"""The seasonal Weibull's hazard, and its integral over the calendar."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Self

import numpy as np

from pmfit.models.hazard import DAYS_PER_YEAR, Array, Covariates, Hazard, Values
from pmfit.models.season import OMEGA, fourier_terms
from pmfit.models.weibull import Weibull

SEASON_NAMES = tuple(f"season_{wave}_{harmonic}" for harmonic in (1, 2, 3) for wave in ("cos", "sin"))
COEFFICIENT, CENTRE = "coefficient_", "centre_"

_PIECE_DAYS = DAYS_PER_YEAR / 4
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(10)
_NODES, _WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2
_YEAR_POINTS = 96


@dataclass(frozen=True)
class SeasonalWeibull(Hazard):
    """The season's factor averages 1 over the year, so `shape` and `scale` alone describe the typical asset."""

    model = "seasonal_weibull"

    shape: Values
    scale: Values
    season: tuple[Values, ...] = ()
    """The Fourier coefficients of the log hazard, in the order of `SEASON_NAMES`."""
    effects: Mapping[str, tuple[Values, Values]] = field(default_factory=dict)
    """Each covariate's coefficient and centre."""

    @classmethod
    def from_parameters(cls, parameters: Mapping[str, Values]) -> Self:
        harmonics = max((place // 2 + 1 for place, name in enumerate(SEASON_NAMES) if name in parameters), default=0)
        season = tuple(parameters.get(name, 0.0) for name in SEASON_NAMES[: 2 * harmonics])
        names = [name.removeprefix(COEFFICIENT) for name in parameters if name.startswith(COEFFICIENT)]
        effects = {name: (parameters[COEFFICIENT + name], parameters.get(CENTRE + name, 0.0)) for name in names}
        return cls(parameters["shape"], parameters["scale"], season, effects)

    @property
    def _weibull(self) -> Weibull:
        return Weibull(self.shape, self.scale)

    def hazard(self, age: Values) -> Array:
        return self._weibull.hazard(age)

    def cumulative_hazard(self, age: Values) -> Array:
        return self._weibull.cumulative_hazard(age)

    def wear_cumulative_hazard(self, age: Values) -> Array:
        return self._weibull.wear_cumulative_hazard(age)

    def hazard_at(self, age: Values, origin: Values, covariates: Covariates) -> Array:
        season = _exp_series(self.season, origin + age) / self._season_mean
        return self.hazard(age) * season * self._covariate_factor(covariates)

    def expected_failures(self, entry: Values, exit: Values, origin: Values, covariates: Covariates) -> Array:
        if not self.season:
            return self._weibull.expected_failures(entry, exit, origin, {}) * self._covariate_factor(covariates)
        integral = _integral(entry, exit, origin, self.shape, self.scale, *self.season)
        return integral / self._season_mean * self._covariate_factor(covariates)

    @cached_property
    def _season_mean(self) -> Array:
        if not self.season:
            return np.ones(())
        coefficients = np.stack(np.broadcast_arrays(*self.season), axis=-1)
        angles = np.linspace(0, 2 * np.pi, _YEAR_POINTS, endpoint=False)
        mean = np.zeros(coefficients.shape[:-1])
        for terms in np.split(fourier_terms(angles, len(self.season) // 2), 8, axis=1):  # in parts, to spare memory
            mean += np.exp(coefficients @ terms).sum(axis=-1) / _YEAR_POINTS
        return mean

    def _covariate_factor(self, covariates: Covariates) -> Array:
        """An asset whose covariate is unknown is taken to be typical."""
        total: Values = 0.0
        for name, (coefficient, centre) in self.effects.items():
            total = total + coefficient * np.nan_to_num(covariates.get(name, centre) - centre)
        with np.errstate(over="ignore"):
            return np.exp(total)


@dataclass(frozen=True)
class WeibullRegression(SeasonalWeibull):
    """Covariates, and no season."""

    model = "weibull_regression"


def _exp_series(season: tuple[Values, ...], day: Values) -> Array:
    terms = fourier_terms(OMEGA * day, len(season) // 2)
    return np.exp(sum((coefficient * term for coefficient, term in zip(season, terms, strict=True)), 0.0))


def _integral(*arguments: Values) -> Array:
    """The integral of Weibull hazard times season from entry to exit, a quarter of a year at a time."""
    arrays = np.broadcast_arrays(*(np.asarray(argument, dtype=float) for argument in arguments))
    entry, exit, *rest = (array.ravel() for array in arrays)
    length = exit - entry
    total = np.where(np.isfinite(length), 0.0, length)
    pieces = np.where(np.isfinite(length), np.ceil(np.abs(length) / _PIECE_DAYS), 0).astype(np.int64)
    ends = np.cumsum(pieces)
    # Blocks of pieces keep the arrays in the cache, and the memory bounded however long the spans.
    for first in range(0, int(pieces.sum()), 2048):
        place = np.arange(first, min(first + 2048, ends[-1]))
        row = np.searchsorted(ends, place, side="right")
        width = length[row] / pieces[row]
        start = entry[row] + (place - ends[row] + pieces[row]) * width
        values = _piece(start, np.maximum(start + width, 0), *(array[row] for array in rest))
        total[row[0] : row[-1] + 1] += np.bincount(row - row[0], values)
    return total.reshape(arrays[0].shape)


def _piece(start: Array, end: Array, origin: Array, shape: Array, scale: Array, *season: Array) -> Array:
    """The season's average under the Weibull hazard, by Gauss's rule, times the exact Weibull integral."""
    weibull = Weibull(shape, scale)
    # Near age zero the hazard may be infinite: take out the season's value there, and crowd the nodes.
    young = start < end / 3
    nodes = np.where(young, _NODES[:, None] ** 2, _NODES[:, None])
    weights = np.where(young, 2 * _NODES[:, None], 1.0) * _WEIGHTS[:, None]
    ages = start + (end - start) * nodes
    anchor = _exp_series(season, origin + np.where(shape < 2, start, end))
    with np.errstate(invalid="ignore", over="ignore"):
        by_end = weibull.cumulative_hazard(end)
        rest = np.sum(weights * weibull.hazard(ages) * (_exp_series(season, origin + ages) - anchor), axis=0)
        value = anchor * (by_end - weibull.cumulative_hazard(start)) + (end - start) * rest
    return np.where(np.isinf(by_end), np.inf, value)
