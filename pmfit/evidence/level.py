"""How monthly counts stray from their model: by scatter from month to month, and by a level that drifts.

The level follows a first-order autoregression, or a random walk with or without growth, and a gamma-Poisson filter
tracks it. The filter runs for a grid of drifts and scatters, each weighed by how well it foretold the past months.
That judges one month ahead. So the filter's past forecasts half a year ahead are checked too, and where they missed by
more than they allowed for, overall or in some month of the year, the variance is raised to match.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from pmfit.evidence.months import Months
from pmfit.models.hazard import DAYS_PER_YEAR, Array, Indices

MONTH_DAYS = DAYS_PER_YEAR / 12
_EXCESS = np.array([0, 0.15, 0.35, 0.7, 1.4, 2.8, 5.6, 11, 22, 45, 90, 250])
"""A typical month's variance over its mean, less Poisson's 1."""
_EXCESS_PRIOR = np.append(1.0, 0.25 * 0.75 ** np.arange(len(_EXCESS) - 1))
_DRIFTS = np.array(
    [
        (1.0, 0.0, 1.0, 0.0),
        *((0.2 * 0.6**place, step, 1.0, 0.0) for place, step in enumerate((0.0003, 0.001, 0.003, 0.01, 0.03, 0.1))),
        *((0.2 * 0.6**place, step, 0.8, 0.0) for place, step in enumerate((0.003, 0.01, 0.03, 0.1, 0.3))),
        *((0.1, 0.0003, 1.0, growth / 12) for growth in (-0.2, -0.1, 0.1, 0.2)),
    ]
)
_DRIFT_PRIOR, _STEP, _PERSISTENCE, _GROWTH = _DRIFTS.T[:, :, None]
"""The first is no drift. In a month, the level's logarithm gains a variance, keeps a share of itself, and grows."""
_DAMPING = 0.95
"""The share of its growth that a forecast keeps from one month to the next."""
_SURE = 0.7
"""How probable drift must be for the forecast to leave the model's level."""
_CHECKED_AHEAD = 6
_MONTHS_OF_TRUST = 12
"""The weight of the filter's own variance against its past errors, and of all months' against one month's."""
_MOST_MONTHS = 240
_MOST_VARIANCE = 10.0
_WILDEST = 25.0
_GROUPS_AT_ONCE = 256


@dataclass(frozen=True)
class Levels:
    """A row for each group, and a column for each month ahead. Variances are relative to the mean's square."""

    factor: Array
    """By which to multiply the model's forecast; exactly 1 where the past shows no drift."""
    variance: Array
    scatter: Array
    """Of a whole month; it has one column."""
    inflation: Array
    """At least 1: by which to multiply the count's whole variance. It has a column for each month of the year."""


def track_levels(observed: Array, expected: Array, past: Months, n_ahead: int) -> Levels:
    """From a row of past months for each group. A month in which nothing was expected says nothing."""
    recent, parts = slice(-_MOST_MONTHS, None), []
    for first in range(0, max(len(observed), 1), _GROUPS_AT_ONCE):
        cells = slice(first, first + _GROUPS_AT_ONCE), recent
        parts.append(
            _track(observed[cells], expected[cells], np.diff(past.edges)[recent], past.of_year[recent], n_ahead)
        )
    return Levels(*map(np.concatenate, zip(*parts, strict=True)))


def _track(observed: Array, expected: Array, days: Array, of_year: Indices, n_ahead: int) -> tuple[Array, ...]:
    seen = expected > 1e-9
    state, foretold = _Filter(expected), np.empty((3, len(days), len(seen)))
    for month, length in enumerate(days):
        foretold[:, month] = *state.ahead(_CHECKED_AHEAD), state.mean_scatter()
        state.update(observed[:, month], expected[:, month], length)
    factor, variance = np.array([state.ahead(month) for month in range(n_ahead)]).transpose(1, 2, 0)
    drifts = state.weight[:, 1:].sum(axis=(1, 2))[:, None] > _SURE
    variance = np.where(drifts, variance, variance * factor**2 + (factor - 1) ** 2)

    later, (level, shared, scatter) = slice(_CHECKED_AHEAD, None), foretold[:, :-_CHECKED_AHEAD].transpose(0, 2, 1)
    mean, scatter = np.maximum(expected[:, later] * level, 1e-9), scatter * MONTH_DAYS / days[later]
    errors = (observed[:, later] - mean) ** 2 / (mean + (shared + scatter + shared * scatter) * mean**2)
    checked = (seen[:, later] & seen[:, :-_CHECKED_AHEAD] & (mean >= 1)) * 1.0  # a lone failure is no measure of spread
    same = (of_year[later, None] == np.arange(1, 13)) * 1.0
    sums, counts = (np.minimum(errors, _WILDEST) * checked) @ same, checked @ same
    overall = (_MONTHS_OF_TRUST + sums.sum(axis=1)) / (_MONTHS_OF_TRUST + counts.sum(axis=1))
    inflation = (_MONTHS_OF_TRUST * overall[:, None] + sums) / (_MONTHS_OF_TRUST + counts)
    return np.where(drifts, factor, 1.0), variance, state.mean_scatter()[:, None], np.maximum(inflation, 1.0)


class _Filter:
    """Each level's mean and relative variance in the coming month. The axes are group, drift and scatter."""

    def __init__(self, expected: Array) -> None:
        n_months = (expected > 1e-9).sum(axis=1)[:, None, None]
        typical = (expected.sum(axis=1)[:, None, None] + 1e-9) / np.maximum(n_months, 1)
        self._scatter = np.minimum(_EXCESS / typical, _MOST_VARIANCE)
        self._log_weight = np.log(_DRIFT_PRIOR * _EXCESS_PRIOR) + 0 * self._scatter
        self.weight = special.softmax(self._log_weight, axis=(1, 2))
        # The model's level is the mean of all months, from which a random walk's start lies a third of their steps.
        steps = np.where(_PERSISTENCE < 1, 1 / (1 - _PERSISTENCE.min() ** 2), n_months / 3)
        self._level, self._variance = np.exp(-_GROWTH * n_months / 2) + 0 * self.weight, np.minimum(_STEP * steps, 1.0)
        self._begun = np.zeros(n_months.shape, dtype=bool)

    def update(self, observed: Array, expected: Array, days: float) -> None:
        seen, variance = expected[:, None, None] > 1e-9, self._variance
        count, mean = observed[:, None, None] * seen, np.maximum(expected[:, None, None], 1e-9) * self._level
        scatter = self._scatter * MONTH_DAYS / days
        self._log_weight += seen * _log_negative_binomial(count, mean, variance + scatter + variance * scatter)
        self.weight = special.softmax(self._log_weight, axis=(1, 2))
        trust = variance / (1 + scatter * mean)
        self._level = np.maximum(self._level * (1 + trust * count) / (1 + trust * mean), 1e-4) ** _PERSISTENCE
        self._begun |= seen
        self._level *= np.exp(_GROWTH * self._begun)
        later = np.minimum(variance / (1 + trust * count) * _PERSISTENCE**2 + _STEP, _MOST_VARIANCE)
        self._variance = np.where(self._begun, later, variance)

    def ahead(self, months: int) -> tuple[Array, Array]:
        """Over the grid, the level's mean and relative variance so many months after the coming one."""
        level = self._level**_PERSISTENCE**months
        level = level * np.exp(_GROWTH * np.sum(_DAMPING ** np.arange(months)))
        gained = _STEP * np.sum(_PERSISTENCE ** (2 * np.arange(months)), axis=1, keepdims=True)
        variance = self._variance * _PERSISTENCE ** (2 * months) + gained
        mean, square = ((self.weight * each).sum(axis=(1, 2)) for each in (level, level**2 * (1 + variance)))
        return mean, np.clip(square / mean**2 - 1, 0, _MOST_VARIANCE)

    def mean_scatter(self) -> Array:
        return (self.weight * self._scatter).sum(axis=(1, 2))


def _log_negative_binomial(count: Array, mean: Array, relative_variance: Array) -> Array:
    """Without the term in the count alone."""
    shape = 1 / np.maximum(relative_variance, 1e-8)
    chance = special.gammaln(shape + count) - special.gammaln(shape) + count * np.log(mean / shape)
    return chance - (shape + count) * np.log1p(mean / shape)
