"""The season and the trend: a factor on the hazard for each day, by Poisson regression on the months' counts."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri, expit, xlogy

from pmfit.models.fit import Estimate, wald
from pmfit.models.hazard import DAYS_PER_YEAR, Array
from pmfit.models.numerics.newton import Derivatives, maximise
from pmfit.models.season import OMEGA, fourier_terms

_FEWEST_FAILURES, _FEWEST_PERIODS = 12, 8
_DAYS_FOR_A_SEASON = 700
_SEASON_GAIN, _TREND_GAIN, _STEP_GAIN = 4.2, 2.05, 7.5
"""In log-likelihood. Chance gives these in about 1.5%, 4% and 0.5% of logs."""
_CLEAR_GAIN = 10.0
_STEP_PENALTY = 1.5
"""For a step's date, which a steady trend has no need of."""
_LEAST_SWING, _LEAST_DRIFT = 0.1, 0.1
"""On the log scale: a season's amplitude, and a trend over the whole window, below which neither matters."""
_UNKNOWN = Estimate(np.nan)


@dataclass(frozen=True)
class Calendar:
    season: Array
    """Each day's factor; its mean over a year is 1."""
    trend: Array
    """Each day's factor; the last is 1."""
    amplitude: Estimate = _UNKNOWN
    """Of the log hazard's yearly wave, whether or not that is kept."""
    peak_day: float = np.nan
    slope: Estimate = _UNKNOWN
    """Of the log hazard, a year, whether or not it is kept."""
    has_season: bool = False
    has_trend: bool = False
    step_chance: float = 0.0
    """That the trend is one sudden change."""
    step_day: float = np.nan
    step_ratio: float = np.nan

    @classmethod
    def none(cls, n_days: int) -> "Calendar":
        return cls(np.ones(n_days), np.ones(n_days))

    @property
    def factor(self) -> Array:
        return self.season * self.trend


def fit_calendar(failures: Array, expected: Array, first_day: float, raw_slope: Estimate | None = None) -> Calendar:
    """From each day's failures, and those expected with no calendar effect.

    A small fault in what is expected can pass for a trend. So a trend that is not clear must also show, at least
    faintly, in the `raw_slope` of the failures per day at risk.
    """
    n_days = len(failures)
    n_periods = round(n_days / min(DAYS_PER_YEAR / 12, max(n_days / 24, 7)))
    days = np.arange(n_days) + 0.5
    period = (days * n_periods / n_days).astype(int)
    counts, means = np.bincount(period, failures), np.bincount(period, expected)
    seen = means > 1e-3 * means.mean()
    counts, means = counts[seen], means[seen]
    if counts.sum() < _FEWEST_FAILURES or seen.sum() < _FEWEST_PERIODS:
        return Calendar.none(n_days)
    means = means * counts.sum() / means.sum()
    middles = np.bincount(period, days * expected)[seen] / np.bincount(period, expected)[seen]
    centre, span = middles @ means / means.sum(), middles[-1] - middles[0] + n_days / n_periods

    def terms(at: Array) -> Array:
        return np.vstack([np.ones(len(at)), (at - centre) / DAYS_PER_YEAR, fourier_terms(OMEGA * (first_day + at), 2)])

    # The rows: a trend; with a wave; with two waves; a wave alone.
    free = np.array([[1, 1, 0, 0, 0, 0], [1, 1, 1, 1, 0, 0], [1, 1, 1, 1, 1, 1], [1, 0, 1, 1, 0, 0]], dtype=bool)
    free[:, 2:] &= span >= _DAYS_FOR_A_SEASON
    design = terms(middles)
    values, gains, information = _regress(design, counts, means, free)
    dispersion = _dispersion(counts, means * np.exp(values[2] @ design), int(free[2].sum()))
    gains, information = gains / dispersion, information / dispersion

    amplitude, peak, row = _UNKNOWN, np.nan, 0
    if free[1, 2]:
        error = np.sqrt(np.trace(np.linalg.pinv(information[1, :4, :4])[2:, 2:]) / 2)
        amplitude = wald(np.hypot(*values[1, 2:4]), error)
        if gains[1] - gains[0] > _SEASON_GAIN and amplitude.estimate > _LEAST_SWING:
            row = 2 if gains[2] - gains[1] > _SEASON_GAIN else 1
    year = np.exp(values[row, 2:] @ fourier_terms(OMEGA * (np.arange(365) + 0.5), 2))
    season = np.ones(n_days)
    if row:
        season, peak = np.exp(values[row, 2:] @ terms(days)[2:]) / year.mean(), float(np.argmax(year) + 1)

    kept = np.flatnonzero(free[row])
    slope = wald(values[row, 1], np.sqrt(np.linalg.pinv(information[row][np.ix_(kept, kept)])[1, 1]))
    steady_gain = gains[1] - gains[3] if row else gains[0]
    step_gain, place, ratio = _best_step(counts, means * np.exp(values[row, 2:] @ design[2:]))
    step_gain, step_day = step_gain / dispersion, float(middles[place : place + 2].mean())
    drift = max(abs(slope.estimate) * span / DAYS_PER_YEAR, abs(np.log(ratio)))
    shows = raw_slope is None or np.sign(slope.estimate) * raw_slope.estimate > (raw_slope.upper - raw_slope.lower) / 3
    if (
        drift < _LEAST_DRIFT
        or not (shows or max(steady_gain, step_gain) > _CLEAR_GAIN)
        or (steady_gain < _TREND_GAIN and step_gain < _STEP_GAIN)
    ):
        return Calendar(season, np.ones(n_days), amplitude, peak, slope, bool(row))
    chance = float(expit(step_gain - steady_gain - _STEP_PENALTY))
    logs = chance * np.log(ratio) * (days > step_day) + (1 - chance) * slope.estimate * days / DAYS_PER_YEAR
    return Calendar(season, np.exp(logs - logs[-1]), amplitude, peak, slope, bool(row), True, chance, step_day, ratio)


def _regress(design: Array, counts: Array, means: Array, free: Array) -> tuple[Array, Array, Array]:
    """For each row of `free`: the coefficients, the log-likelihood gained, and the information."""

    def objective(points: Array) -> Derivatives:
        fitted = means * np.exp(logs := points @ design)
        hessians = -(design * fitted[:, None, :]) @ design.T
        return logs @ counts - fitted.sum(axis=1), (counts - fitted) @ design.T, hessians

    reach = np.where(free, 20.0, 0.0)
    found = maximise(objective, np.zeros(free.shape), -reach, reach, tolerance=1e-3)
    return found.points, found.values + means.sum(), -found.hessians


def _dispersion(counts: Array, fitted: Array, n_terms: int) -> float:
    """How many times Poisson's the counts vary, where that is more than chance."""
    freedom, pearson = max(len(counts) - n_terms, 1), float(np.sum((counts - fitted) ** 2 / np.maximum(fitted, 0.5)))
    return pearson / freedom if pearson > chdtri(freedom, 0.05) else 1.0


def _best_step(counts: Array, means: Array) -> tuple[float, int, float]:
    """The log-likelihood gained by one change of level, the last period before it, and the ratio of the levels."""
    total = counts.sum()
    before, share = np.cumsum(counts)[:-1], np.cumsum(means)[:-1] / means.sum()
    after = np.maximum(total - before, 0)
    gains = xlogy(before, before / total / share) + xlogy(after, after / total / (1 - share))
    gains = np.where((share > 0.1) & (share < 0.9), gains, 0)
    place = int(np.argmax(gains))
    return (
        float(gains[place]),
        place,
        float((after[place] + 0.5) / (before[place] + 0.5) * share[place] / (1 - share[place])),
    )
