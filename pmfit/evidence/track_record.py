"""What was known of each asset on a day, as features of its risk.

With gamma frailty of shape k, an asset with n failures where m were expected has the relative risk (k + n) / (k + m).
Its logarithm is a feature for each of several half-lives over which n and m fade, so that a regression can choose.
"""

import math

import numpy as np
import pandas as pd
from scipy import special

from pmfit.evidence.by_calendar import installed_days
from pmfit.evidence.regression import Counts, fit_coefficients
from pmfit.evidence.risk_intervals import RiskIntervals
from pmfit.history import History
from pmfit.models.hazard import Array, Indices
from pmfit.models.numerics.segments import Segments
from pmfit.models.numerics.sums import sum_by

INTERCEPT, AGE, SIZE, LEVEL, RECENT, FRAILTY = "(intercept)", "(age)", "(size)", "(level)", "(recent)", "(frailty)"
"""Terms; the others are named after columns of the register."""
_HALF_LIVES = {7.0: RECENT, 45.0: RECENT, 270.0: FRAILTY, 1600.0: FRAILTY, math.inf: FRAILTY}
_NOT_COVARIATES = ("asset_id", "group", "installed_day", "retired_day", "size")
_MOST_ASSETS = 50_000
_SHAPES = 2.0 ** np.arange(-2, 7)
_SHAPE_OF_MANY = 3.0
"""In place of k, for a group or another set of assets."""
_SHAPE_OF_RECENT = 0.25
"""Small, since one failure in the last days may say a great deal."""


class TrackRecord:
    def __init__(self, history: History, intervals: RiskIntervals) -> None:
        self._group, self._n_groups = intervals.asset_group, len(history.group_keys)
        self._assets = Segments(self._group.searchsorted(np.arange(self._n_groups + 1)))
        failed = np.flatnonzero(intervals.failures > 0)
        self._failed_asset, self._failed_day = intervals.asset[failed], intervals.end[failed]
        span = history.end_day - history.start_day
        self._half_lives = [days for days in _HALF_LIVES if days < span or math.isinf(days)]
        self._memory = np.array(self._half_lives)[:, None] / math.log(2)
        self._watched = intervals.watched_until - intervals.watched_from
        self.size = np.ones(len(self._group)) if history.size is None else self._relative(history.size)
        """Against its group's mean."""
        self._numbers = {} if history.size is None else {SIZE: np.log(self.size)}
        self._labels: dict[str, Indices] = {}
        self._read_register(history)
        self.n_failures = np.bincount(self._failed_asset, minlength=len(self._group)).astype(float)
        self.last_failure_day = np.full(len(self._group), -np.inf)
        np.maximum.at(self.last_failure_day, self._failed_asset, self._failed_day)
        self._factor, self.expected = self._fit_register()
        """The failures that its group's rate, its size and its covariates account for."""
        # Most assets are watched over the same days as their neighbours, and such a run's exposure fades as one.
        windows = np.array([intervals.known_from, intervals.watched_from, intervals.watched_until])
        is_new = np.any([self._assets.changes(days) for days in windows], axis=0)
        firsts, self._run = np.flatnonzero(is_new), np.cumsum(is_new) - 1
        self._windows, self._run_group = windows[:, firsts], self._group[firsts]
        self._run_factor = np.add.reduceat(self._factor, firsts)
        self._shape = frailty_shapes(self.n_failures, self.expected, self._group, self._n_groups)[self._group]
        if not history.has_register:  # the assets that never failed are unseen, so the others look more alike
            self._shape = np.minimum(self._shape, _SHAPE_OF_MANY)
        self.terms = [
            *self._numbers,
            *(term for days in self._half_lives for term in (_HALF_LIVES[days], LEVEL)[: 1 + (days < math.inf)]),
            *self._labels,
        ]

    def features(self, day: float, assets: Indices) -> Array:
        """A row for each of `terms`, from the failures before a day."""
        rows, group = [values[assets] for values in self._numbers.values()], self._group[assets]
        before = np.flatnonzero(self._failed_day <= day)
        failed, exposure = self._failed_asset[before], self._faded_exposure(day)
        weights, failed_group = self._fading(day - self._failed_day[before]), self._group[failed]
        seen = np.array([sum_by(failed_group, each, self._n_groups) for each in weights])
        watched = np.array([sum_by(self._run_group, each, self._n_groups) for each in exposure * self._run_factor])
        rates, run, factor = _ratio(seen, watched), self._run[assets], self._factor[assets]
        levels = np.log((_SHAPE_OF_MANY + seen) / (_SHAPE_OF_MANY + watched * rates[-1]))
        for row, days in enumerate(self._half_lives):
            failures, expected = (
                sum_by(failed, weights[row], len(self._group)),
                exposure[row][run] * factor * rates[row][group],
            )
            shape = self._shape[assets] if _HALF_LIVES[days] == FRAILTY else _SHAPE_OF_RECENT
            rows.append(np.log((shape + failures[assets]) / (shape + expected)))
            if days < math.inf:
                rows.append(levels[row][group])
        if self._labels:
            expected = exposure[-1][self._run] * self._factor * self._assets.spread(rates[-1])
        for label in self._labels.values():
            others = [np.bincount(label, each)[label[assets]] - each[assets] for each in (failures, expected)]
            rows.append(np.log((_SHAPE_OF_MANY + others[0]) / (_SHAPE_OF_MANY + others[1])) * (label[assets] > 0))
        return np.array(rows)

    def _fading(self, ago: Array) -> Array:
        """The weight of what lies so many days back. This and the next have a row for each half-life."""
        powers = ago / -self._memory
        return np.exp(powers.clip(-50, 0, out=powers), out=powers)

    def _faded_exposure(self, day: float) -> Array:
        """The days that an asset of each run was watched, weighed by how long ago they were."""
        oldest, newest = np.maximum(day - self._windows[1:], 0)
        exposure = self._fading(newest) - self._fading(oldest)
        exposure[:-1] *= self._memory[:-1]
        exposure[-1] = oldest - newest
        return exposure * (self._windows[0] <= day)

    def _by_group(self, values: Array) -> Array:
        return self._assets.sums(values)

    def _mean(self, values: Array) -> Array:
        """For each asset, its group's mean over the time watched, of the values that are known."""
        weight = np.isfinite(values) * (self._watched + 1e-6)
        return _ratio(self._by_group(np.where(weight > 0, values, 0) * weight), self._by_group(weight))[self._group]

    def _relative(self, size: Array) -> Array:
        return np.divide(size, self._mean(size), out=np.ones(len(size)), where=np.isfinite(size))

    def _read_register(self, history: History) -> None:
        """Numbers are centred in their group, on a log scale if positive. An unknown one is average."""
        numbers = {"installed_at": -np.log(history.end_day - installed_days(history) + 365)}
        for name in history.assets.columns.difference(_NOT_COVARIATES):
            column = history.assets[name]
            if pd.api.types.is_numeric_dtype(column):
                values = column.to_numpy(dtype=float, na_value=np.nan)
                numbers[name] = values if (values <= 0).any() else np.log(values)
            else:
                label = pd.factorize(column)[0] + 1
                if ((label[1:] != label[:-1]) & (self._group[1:] == self._group[:-1])).any():
                    self._labels[name] = label
        for name, values in numbers.items():
            centred = np.where(np.isfinite(values), values - self._mean(values), 0.0)
            if centred.std() > 1e-9:
                self._numbers[name] = np.clip(centred / centred.std(), -3, 3)

    def _fit_register(self) -> tuple[Array, Array]:
        """Each asset's factor for its size and covariates, and the failures that it then should have had."""

        def expected(factor: Array) -> Array:
            exposure = self._watched * factor
            return exposure * _ratio(self._by_group(self.n_failures), self._by_group(exposure))[self._group]

        factor = self.size
        if self._numbers:
            features, coefficients = np.array([*self._numbers.values()]), np.zeros(len(self._numbers))
            rows, free = slice(None, None, 1 + len(factor) // _MOST_ASSETS), np.ones(len(features), dtype=bool)
            for _ in range(3):  # the groups' rates and the coefficients, in turn
                mean = expected(factor)[rows]
                base = mean * (self.size / factor)[rows]
                data = Counts(features[:, rows], self.n_failures[rows], base, 1 / (1 + mean))
                coefficients = fit_coefficients(data, 0 * coefficients, 0.5, free)[0]
                factor = self.size * np.exp(coefficients @ features)
        return factor, expected(factor)


def frailty_shapes(failures: Array, expected: Array, group: Indices, n_groups: int) -> Array:
    """Each group's k, from negative binomial likelihoods on a grid, with the other groups as its prior."""
    (place, counts), likelihood = pd.factorize(failures), np.empty((len(_SHAPES), n_groups))
    for row, shape in enumerate(_SHAPES):
        of_count = special.gammaln(shape + counts) - special.gammaln(shape) - counts * math.log(shape)
        parts = of_count[place] - (shape + failures) * np.log1p(expected / shape)
        likelihood[row] = np.bincount(group, parts, n_groups)
    prior = np.ones((len(_SHAPES), 1))
    for _ in range(10):
        posterior = special.softmax(likelihood + np.log(prior), axis=0)
        prior = posterior.sum(axis=1, keepdims=True) + 0.5
    return np.exp(np.log(_SHAPES) @ posterior)


def _ratio(above: Array, below: Array) -> Array:
    return np.divide(above, below, out=np.zeros(above.shape), where=below > 1e-12)
