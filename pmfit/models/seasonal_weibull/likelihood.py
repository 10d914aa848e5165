"""The log-likelihood of a Weibull hazard times a season and covariates, with its exact gradient and Hessian.

The log hazard is linear in the point (shape, Fourier coefficients, covariate coefficients), and its level is
solved for. So the likelihood is concave: its gradient is the failures' mean of the features less their mean
under the hazard, and its Hessian is minus their covariance there.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pmfit.models.hazard import Array
from pmfit.models.numerics.newton import Derivatives
from pmfit.models.numerics.segments import Segments, runs
from pmfit.models.season import OMEGA, fourier_terms
from pmfit.models.seasonal_weibull.quadrature import (
    AgeGrid,
    NoSeason,
    PooledQuadrature,
    SpellQuadrature,
    pooled_integrals,
)
from pmfit.models.spells import Spells, joined

_SPELLS_AT_ONCE = 8000
_OVERHEAD_IN_SPELLS = 300
"""A group's nodes take as much room."""


@dataclass(frozen=True)
class SeasonalLikelihood:
    weights: PooledQuadrature | SpellQuadrature | NoSeason
    terms: Array
    """The Fourier terms on the quadrature's days, a row a term."""
    design: Array
    """The covariates, a row a spell."""
    observed: Array
    """The failures' mean of the features: log age (relative to the oldest), Fourier terms, covariates."""
    n_failures: float
    log_oldest: float

    @classmethod
    def of(cls, spells: Spells, harmonics: int, design: Array, resolution: int, shape: float) -> "SeasonalLikelihood":
        return cls.of_each([spells], harmonics, [design], resolution, np.array([shape]))[0]

    @classmethod
    def of_each(
        cls, parts: Sequence[Spells], harmonics: int, designs: Sequence[Array], resolution: int, shapes: Array
    ) -> list["SeasonalLikelihood"]:
        """Of groups with equally many covariates. `shapes` are those near which each must be accurate."""
        found: list[SeasonalLikelihood] = []
        pooled = harmonics > 0 and not designs[0].shape[1]
        for run in runs([len(part) + _OVERHEAD_IN_SPELLS for part in parts], _SPELLS_AT_ONCE if pooled else 1):
            spells, starts = joined(parts[run])
            groups, failed = Segments(starts), np.flatnonzero(spells.failures > 0)
            ages, counts, events = spells.exit[failed], spells.failures[failed], groups.among(failed)
            days, oldest = (
                ages if spells.origin is None else spells.origin[failed] + ages,
                np.maximum.reduceat(spells.exit, groups.firsts),
            )
            features = [np.log(ages / events.spread(oldest))[None], fourier_terms(OMEGA * days, harmonics)]
            features += [] if pooled else [designs[run.start][failed].T]
            totals = events.sums(counts)
            observed = np.add.reduceat(np.vstack(features) * counts, events.firsts, axis=1) / totals
            weights: Sequence[PooledQuadrature | SpellQuadrature | NoSeason]
            if harmonics:
                grid = AgeGrid(spells, groups, resolution, shapes[run])
                weights = grid.pooled() if pooled else [grid.per_spell()]
            else:
                weights = [NoSeason(spells)]
            terms = [fourier_terms(weights[0].angles, harmonics)] * groups.count
            found += map(cls, weights, terms, designs[run], observed.T, totals.tolist(), np.log(oldest).tolist())
        return found

    @property
    def season(self) -> slice:
        return slice(1, 1 + len(self.terms))

    @property
    def effects(self) -> slice:
        return slice(1 + len(self.terms), None)

    def __call__(self, points: Array) -> Derivatives:
        return derivatives([self] * len(points), points)

    def moments_by_spell(self, point: Array) -> tuple[float, Array, Array]:
        assert not isinstance(self.weights, PooledQuadrature)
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


def moments(likelihoods: Sequence[SeasonalLikelihood], points: Array) -> tuple[Array, Array, Array]:
    """The logarithm of the hazard's integral at level zero, and the features' mean and covariance under it.

    The likelihoods have the same terms, and each has its own point.
    """
    pooled = [each.weights for each in likelihoods if isinstance(each.weights, PooledQuadrature)]
    if not pooled:
        each = zip(*map(SeasonalLikelihood.moments_by_spell, likelihoods, points), strict=True)
        log_total, mean, covariance = map(np.array, each)
        return log_total, mean, covariance
    terms = likelihoods[0].terms
    by_day = pooled_integrals(pooled, points[:, 0]) @ pooled[0].to_days * np.exp(points[:, None, 1:] @ terms)
    features = np.vstack([np.ones(terms.shape[1]), terms])
    sums, second = by_day @ features.T, (features * by_day[:, :1]) @ features.T
    total, mean = sums[:, 0, 0], sums[:, 0] / sums[:, 0, :1]
    mean[:, 0] = sums[:, 1, 0] / total
    second[:, 0] = second[:, :, 0] = sums[:, 1]
    second[:, 0, 0] = sums[:, 2, 0]
    return np.log(total), mean, second / total[:, None, None] - mean[:, :, None] * mean[:, None]


def derivatives(likelihoods: Sequence[SeasonalLikelihood], points: Array) -> Derivatives:
    """Of each likelihood at its own point."""
    log_total, mean, covariance = moments(likelihoods, points)
    observed = np.array([each.observed for each in likelihoods])
    count, log_oldest = np.array([(each.n_failures, each.log_oldest) for each in likelihoods]).T
    value = np.vecdot(points, observed) - log_total + (np.log(count) - 1 - log_oldest - observed[:, 0])
    return count * value, count[:, None] * (observed - mean), -count[:, None, None] * covariance
