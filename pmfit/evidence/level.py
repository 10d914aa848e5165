"""How monthly counts stray from their model: by scatter from month to month, and by a level that drifts.

The level follows a first-order autoregression, or a random walk with or without growth, and a gamma-Poisson filter
tracks it. The filter runs for a grid of drifts and scatters, each weighed by how well it foretold the past months.
That judges one month ahead. So the filter's past forecasts half a year ahead are checked too, and where they missed by
more than they allowed for, overall or in some month of the year, the variance is raised to match.
"""

from dataclasses import dataclass
from functools import cache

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
_DRIFT_PRIOR, _STEP, _PERSISTENCE, _GROWTH = _DRIFTS.T.repeat(len(_EXCESS), axis=1)
"""For each cell of the grid; the first drift is none.

In a month, the level's logarithm gains a variance, keeps a share of itself, and grows.
"""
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
_GROUPS_AT_ONCE = 64
_MOST_FACTORS = 24
"""Up to this count, a rising factorial is quicker as a product than from gamma functions."""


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
        if month < len(days) - _CHECKED_AHEAD:
            foretold[:, month] = *state.ahead(_CHECKED_AHEAD), state.mean_scatter()
        state.update(observed[:, month], expected[:, month], length)
    factor, variance = np.array([state.ahead(month) for month in range(n_ahead)]).transpose(1, 2, 0)
    drifts = state.chance_of_drift()[:, None] > _SURE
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
    """Each level's mean and relative variance in the coming month: a row for each group, and a column a cell."""

    def __init__(self, expected: Array) -> None:
        n_months = (expected > 1e-9).sum(axis=1)[:, None]
        typical = (expected.sum(axis=1)[:, None] + 1e-9) / np.maximum(n_months, 1)
        self._scatter = np.tile(np.minimum(_EXCESS / typical, _MOST_VARIANCE), len(_DRIFTS))
        self._log_weight = np.log(_DRIFT_PRIOR * np.tile(_EXCESS_PRIOR, len(_DRIFTS))) + 0 * self._scatter
        self._weigh()
        # The model's level is the mean of all months, from which a random walk's start lies a third of their steps.
        steps = np.where(_PERSISTENCE < 1, 1 / (1 - _PERSISTENCE.min() ** 2), n_months / 3)
        self._log_level, self._variance = -_GROWTH * n_months / 2, np.minimum(_STEP * steps, 1.0)
        self._begun = np.zeros(len(n_months), dtype=bool)

    def _weigh(self) -> None:
        self._weight = np.exp(self._log_weight - self._log_weight.max(axis=1, keepdims=True))
        self._total = self._weight.sum(axis=1)

    def update(self, observed: Array, expected: Array, days: float) -> None:
        seen, variance, level = expected > 1e-9, self._variance, np.exp(self._log_level)
        count, mean = observed * seen, np.maximum(expected, 1e-9)[:, None] * level
        scatter = self._scatter * (MONTH_DAYS / days)
        chance = _log_negative_binomial(count, mean, variance + scatter + variance * scatter)
        chance[~seen] = 0.0
        self._log_weight += chance
        self._weigh()
        trust = variance / (1 + scatter * mean)
        gain = 1 + trust * count[:, None]
        level *= gain
        level /= 1 + trust * mean
        self._begun |= seen
        self._log_level = np.log(level.clip(1e-4, np.inf, out=level), out=level)
        self._log_level *= _PERSISTENCE
        np.add(self._log_level, _GROWTH, out=self._log_level, where=self._begun.all() or self._begun[:, None])
        self._variance = (variance / gain * _PERSISTENCE**2 + _STEP).clip(0.0, _MOST_VARIANCE)
        self._variance[~self._begun] = variance[~self._begun]

    def ahead(self, months: int) -> tuple[Array, Array]:
        """Over the grid, the level's mean and relative variance so many months after the coming one."""
        kept, growth, gained = _after(months)
        level = np.exp(self._log_level * kept)
        weighed = self._weight * level
        mean = np.vecdot(weighed, growth) / self._total
        weighed *= level
        square = np.vecdot(weighed, growth**2 * (1 + gained)) + np.vecdot(
            weighed * self._variance, (growth * kept) ** 2
        )
        return mean, (square / self._total / mean**2 - 1).clip(0, _MOST_VARIANCE)

    def mean_scatter(self) -> Array:
        return np.vecdot(self._weight, self._scatter) / self._total

    def chance_of_drift(self) -> Array:
        return self._weight[:, len(_EXCESS) :].sum(axis=1) / self._total


@cache
def _after(months: int) -> tuple[Array, Array, Array]:
    """For each cell: the share of the level's logarithm that is kept, the level's growth, and the variance gained."""
    gained = _STEP * np.sum(_PERSISTENCE[:, None] ** (2 * np.arange(months)), axis=1)
    return _PERSISTENCE**months, np.exp(_GROWTH * np.sum(_DAMPING ** np.arange(months))), gained


def _log_negative_binomial(count: Array, mean: Array, relative_variance: Array) -> Array:
    """Without the term in the count alone. There is one count for each row."""
    shape = 1 / relative_variance.clip(1e-8, np.inf)
    odds, column = mean / shape, count[:, None]
    return _log_rising(shape, count) + column * np.log(odds) - (shape + column) * np.log1p(odds)


def _log_rising(shape: Array, count: Array) -> Array:
    """The logarithm of the rising factorial."""
    few = np.where((count <= _MOST_FACTORS) & (count % 1 == 0), count, -1)
    order = np.argsort(-few)
    ordered, products = shape[order], np.ones(shape.shape)
    for factor, rows in enumerate((few[:, None] > np.arange(few.max(initial=0))).sum(axis=0).tolist()):
        products[:rows] *= ordered[:rows] + factor
    found, many = np.log(products, out=products)[np.argsort(order)], few < 0
    found[many] = special.gammaln(shape[many] + count[many, None]) - special.gammaln(shape[many])
    # At the first cell's vast shape, gamma functions round to 1e-7. They stay, so that no released forecast moves.
    found[:, 0] = special.gammaln(shape[:, 0] + count) - special.gammaln(shape[:, 0])
    return found
