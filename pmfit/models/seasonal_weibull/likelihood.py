"""The log-likelihood of a Weibull hazard times a season and covariates, with its exact gradient and Hessian.

The log hazard is linear in the point (shape, Fourier coefficients, covariate coefficients), and its level is
solved for. So the likelihood is concave: its gradient is the failures' mean of the features less their mean
under the hazard, and its Hessian is minus their covariance there.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pmfit.models.hazard import Array
from pmfit.models.numerics.newton import Derivatives
from pmfit.models.season import OMEGA, fourier_terms
from pmfit.models.seasonal_weibull.quadrature import NoSeason, SeasonQuadrature
from pmfit.models.spells import Spells


@dataclass(frozen=True)
class SeasonalLikelihood:
    weights: SeasonQuadrature | NoSeason
    terms: Array
    """The Fourier terms on the quadrature's days, a row a term."""
    design: Array
    """The covariates, a row a spell; one empty row if there are none."""
    observed: Array
    """The failures' mean of the features: log age (relative to the oldest), Fourier terms, covariates."""
    n_failures: float
    log_oldest: float

    @classmethod
    def of(cls, spells: Spells, harmonics: int, design: Array, resolution: int, shape: float) -> "SeasonalLikelihood":
        failed = np.flatnonzero(spells.failures)
        ages, with_covariates = spells.exit[failed], design.shape[1] > 0
        days = ages if spells.origin is None else spells.origin[failed] + ages
        features = [np.log(ages / spells.exit.max())[None], fourier_terms(OMEGA * days, harmonics), design[failed].T]
        observed = np.vstack(features) @ spells.failures[failed] / spells.n_failures
        weights = SeasonQuadrature(spells, resolution, shape, with_covariates) if harmonics else NoSeason(spells)
        rows = design if with_covariates or not harmonics else np.zeros((1, 0))
        terms = fourier_terms(weights.angles, harmonics)
        return cls(weights, terms, rows, observed, spells.n_failures, float(np.log(spells.exit.max())))

    @property
    def season(self) -> slice:
        return slice(1, 1 + len(self.terms))

    @property
    def effects(self) -> slice:
        return slice(1 + len(self.terms), None)

    def __call__(self, points: Array) -> Derivatives:
        return derivatives([self] * len(points), points)

    def moments(self, point: Array) -> tuple[float, Array, Array]:
        """The logarithm of the hazard's integral at level zero, and the features' mean and covariance under it."""
        if isinstance(self.weights, SeasonQuadrature) and not self.design.size:
            return self._moments_without_covariates(point)
        season, effects, terms, design = self.season, self.effects, self.terms, self.design
        integrals, risk = self.weights(point[0]), np.exp(design @ point[effects])
        to_days = self.weights.to_days * np.exp(point[season] @ terms)
        by_day, by_row = risk @ integrals @ to_days, integrals[:2] @ to_days.sum(axis=1) * risk
        total, aged, aged_twice = by_day.sum(axis=1)
        mean = np.concatenate([[aged], terms @ by_day[0], by_row[0] @ design]) / total
        second = np.empty((len(point), len(point)))
        second[0] = second[:, 0] = np.concatenate([[aged_twice], terms @ by_day[1], by_row[1] @ design])
        second[season, season] = (terms * by_day[0]) @ terms.T
        second[effects, effects] = (design.T * by_row[0]) @ design
        second[effects, season] = (design.T * risk) @ integrals[0] @ to_days @ terms.T
        second[season, effects] = second[effects, season].T
        return np.log(total), mean, second / total - np.outer(mean, mean)

    def _moments_without_covariates(self, point: Array) -> tuple[float, Array, Array]:
        by_day = self.weights(float(point[0]))[:, 0] @ self.weights.to_days * np.exp(point[1:] @ self.terms)
        features = self._one_and_terms
        sums, second = by_day @ features.T, (features * by_day[0]) @ features.T
        total, mean = sums[0, 0], sums[0] / sums[0, 0]
        mean[0] = sums[1, 0] / total
        second[0] = second[:, 0] = sums[1]
        second[0, 0] = sums[2, 0]
        return np.log(total), mean, second / total - mean[:, None] * mean

    @cached_property
    def _one_and_terms(self) -> Array:
        return np.vstack([np.ones(self.terms.shape[1]), self.terms])


def derivatives(likelihoods: Sequence[SeasonalLikelihood], points: Array) -> Derivatives:
    """Of each likelihood at its own point."""
    log_total, mean, covariance = map(np.array, zip(*map(SeasonalLikelihood.moments, likelihoods, points), strict=True))
    observed = np.array([each.observed for each in likelihoods])
    count, log_oldest = np.array([(each.n_failures, each.log_oldest) for each in likelihoods]).T
    value = np.vecdot(points, observed) - log_total + (np.log(count) - 1 - log_oldest - observed[:, 0])
    return count * value, count[:, None] * (observed - mean), -count[:, None, None] * covariance
