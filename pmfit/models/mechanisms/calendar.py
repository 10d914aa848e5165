"""The season and the trend: a factor on the hazard for each day, by Poisson regression on the months' counts."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import chdtri

from pmfit.models.fit import Estimate, wald
from pmfit.models.hazard import DAYS_PER_YEAR, Array, Indices, Mask
from pmfit.models.mechanisms.trend import Periods, Trend, fit_trend, shifts_of
from pmfit.models.numerics.newton import Derivatives, maximise_rows
from pmfit.models.numerics.sums import sum_by
from pmfit.models.season import OMEGA, fourier_terms

_FEWEST_FAILURES, _FEWEST_PERIODS = 12, 8
DAYS_FOR_A_SEASON = 700
_SEASON_GAIN = 4.2
"""In log-likelihood. Chance gives this in about 1.5% of logs."""
_LEAST_AMPLITUDE = 0.1
_UNKNOWN = Estimate(np.nan)
_TREND, _ONE_WAVE, _TWO_WAVES, _WAVE_ALONE = range(4)
_FREE = np.array([[1, 1, 0, 0, 0, 0], [1, 1, 1, 1, 0, 0], [1, 1, 1, 1, 1, 1], [1, 0, 1, 1, 0, 0]], dtype=bool)
"""For each of those regressions: the level, the slope and two pairs of Fourier terms."""


@dataclass(frozen=True)
class Season:
    factor: Array
    """Each day's; its mean over a year is 1."""
    amplitude: Estimate = _UNKNOWN
    """Of the log hazard's yearly wave, whether or not it is present."""
    present: bool = False
    peak_day: float = np.nan


@dataclass(frozen=True)
class Calendar:
    season: Season
    trend: Trend

    @classmethod
    def none(cls, n_days: int) -> "Calendar":
        return cls(Season(np.ones(n_days)), Trend(np.ones(n_days), _UNKNOWN))

    @cached_property
    def factor(self) -> Array:
        return self.season.factor * self.trend.factor

    @property
    def matters(self) -> bool:
        return self.season.present or self.trend.moves


@dataclass(frozen=True)
class Months:
    """A log's periods, mostly months, that have time at risk."""

    middles: Array
    failures: Array
    expected: Array
    """With no calendar effect."""
    n_days: int
    first_day: float
    may_have_season: bool
    raw_slope: Estimate | None


def months_of(failures: Array, expected: Array, first_day: float, raw_slope: Estimate | None = None) -> Months | None:
    """From each day's failures, and those expected with no calendar effect. None if they are too few to fit."""
    n_days = len(failures)
    days, firsts = _periods(n_days)
    counts, means, moments = np.add.reduceat([failures, expected, days * expected], firsts, axis=1)
    seen = means > 1e-3 * means.sum() / len(means)
    counts, means = counts[seen], means[seen]
    if (total := counts.sum()) < _FEWEST_FAILURES or len(counts) < _FEWEST_PERIODS:
        return None
    middles = moments[seen] / means
    long_enough = middles[-1] - middles[0] + n_days / len(firsts) >= DAYS_FOR_A_SEASON
    return Months(middles, counts, means * (total / means.sum()), n_days, first_day, long_enough, raw_slope)


@lru_cache(maxsize=8)
def _periods(n_days: int) -> tuple[Array, Indices]:
    """The middle of each day, and the first day of each period."""
    n_periods = round(n_days / min(DAYS_PER_YEAR / 12, max(n_days / 24, 7)))
    days: Array = np.arange(n_days, dtype=float) + 0.5
    return days, np.flatnonzero(np.diff((days * n_periods / n_days).astype(int), prepend=-1))


def fit_calendars(logs: Sequence[Months]) -> list[Calendar]:
    """All together, with a row a log. A shorter one ends in periods with nothing expected, which count for nothing."""
    sizes, every = np.array([len(log.middles) for log in logs]), np.arange(len(logs))
    middles, counts, means = table = np.zeros((3, len(logs), sizes.max()))
    for row, log in enumerate(logs):
        table[:, row, : len(log.middles)] = log.middles, log.failures, log.expected
    years = (middles - ((middles * means).sum(axis=1) / means.sum(axis=1))[:, None]) / DAYS_PER_YEAR
    waves = fourier_terms(OMEGA * (np.array([[log.first_day] for log in logs]) + middles), 2)
    design = np.stack([np.ones_like(years), years, *waves], axis=1) * (means > 0)[:, None]
    free = np.tile(_FREE, (len(logs), 1, 1))
    free[[not log.may_have_season for log in logs], :, 2:] = False

    values, gains, information = _regress(design, counts, means, free)
    fitted = means * np.exp(values[:, _TWO_WAVES, None] @ design)[:, 0]
    dispersions = _dispersions(counts, fitted, sizes - free[:, _TWO_WAVES].sum(axis=1))
    gains /= dispersions[:, None]
    amplitudes = np.hypot(values[:, _ONE_WAVE, 2], values[:, _ONE_WAVE, 3])
    kept = np.full(len(logs), _TREND)
    clear = (gains[:, _ONE_WAVE] - gains[:, _TREND] > _SEASON_GAIN) & (amplitudes > _LEAST_AMPLITUDE)
    for row in np.flatnonzero(clear).tolist():
        log, wave = logs[row], values[row, _ONE_WAVE, 2:4] @ design[row, 2:4, : sizes[row]]
        if _comes_round(log.middles, log.failures, log.expected, wave):
            kept[row] = _TWO_WAVES if gains[row, _TWO_WAVES] - gains[row, _ONE_WAVE] > _SEASON_GAIN else _ONE_WAVE

    wanted = every, np.array([np.full(len(logs), _ONE_WAVE), kept])
    of_wave, of_kept = _variances(information[wanted], free[wanted]) * dispersions[:, None]
    wave_errors, slope_errors = np.sqrt([(of_wave[:, 2] + of_wave[:, 3]) / 2, of_kept[:, 1]]).tolist()
    values = values[every, kept]
    seasoned = means * np.exp(values[:, None, 2:] @ design[:, 2:])[:, 0]
    slope_gains = np.where(kept == _TREND, gains[:, _TREND], gains[:, _ONE_WAVE] - gains[:, _WAVE_ALONE]).tolist()
    found = []
    for row, (log, shift) in enumerate(zip(logs, shifts_of(counts, seasoned), strict=True)):
        amplitude = wald(float(amplitudes[row]), wave_errors[row]) if log.may_have_season else _UNKNOWN
        season = Season(np.ones(log.n_days), amplitude)
        if kept[row] != _TREND:
            season = _season(log, values[row, 2:], amplitude)
        periods = Periods(log.middles, log.failures, seasoned[row, : len(log.middles)], float(dispersions[row]))
        slope = wald(float(values[row, 1]), slope_errors[row])
        found.append(Calendar(season, fit_trend(periods, shift, slope, slope_gains[row], log.raw_slope, log.n_days)))
    return found


def _season(log: Months, waves: Array, amplitude: Estimate) -> Season:
    days, _ = _periods(log.n_days)
    year, own = (np.exp(waves @ fourier_terms(OMEGA * at, 2)) for at in (days[:365], log.first_day + days))
    return Season(own / year.mean(), amplitude, True, float(np.argmax(year) + 1))


def _comes_round(days: Array, counts: Array, means: Array, wave: Array) -> bool:
    """Whether the wave's upper half has more than its share of the failures even without its worst year."""
    year = ((days - days[np.argmin(wave)]) // DAYS_PER_YEAR).astype(int)
    year -= year.min()
    others = year != np.argmax(sum_by(year, (counts - means) * (wave > 0)))
    high = others & (wave > 0)
    return bool(counts[high].sum() * means[others].sum() > counts[others].sum() * means[high].sum())


def _regress(design: Array, counts: Array, means: Array, free: Mask) -> tuple[Array, Array, Array]:
    """For each log and each of its rows of `free`: the coefficients, the log-likelihood gained, and the information."""

    def objective(points: Array, rows: Indices) -> Derivatives:
        own = rows // len(_FREE)
        terms, seen = design[own], counts[own]
        fitted = means[own] * np.exp(logs := (points[:, None] @ terms)[:, 0])
        hessians = (terms * -fitted[:, None]) @ terms.transpose(0, 2, 1)
        return (logs * seen - fitted).sum(axis=1), (terms @ (seen - fitted)[:, :, None])[:, :, 0], hessians

    reach = np.where(free, 20.0, 0.0).reshape(-1, free.shape[2])
    found = maximise_rows(objective, np.zeros(reach.shape), -reach, reach, tolerance=1e-3)
    gains = found.values.reshape(free.shape[:2]) + means.sum(axis=1, keepdims=True)
    return found.points.reshape(free.shape), gains, -found.hessians.reshape(*free.shape, -1)


def _variances(information: Array, free: Mask) -> Array:
    """The diagonal of the pseudo-inverse, for a stack of regressions."""
    own = np.where(free[..., None] & free[..., None, :], information, np.eye(free.shape[-1]))
    values, vectors = np.linalg.eigh(own)
    sound = np.abs(values) > 1e-15 * np.abs(values).max(axis=-1, keepdims=True)
    return (vectors**2 / np.where(sound, values, np.inf)[..., None, :]).sum(axis=-1)


def _dispersions(counts: Array, fitted: Array, freedom: Indices) -> Array:
    """How many times Poisson's each log's counts vary, where that is more than chance."""
    freedom, pearson = np.maximum(freedom, 1), ((counts - fitted) ** 2 / np.maximum(fitted, 0.5)).sum(axis=1)
    return np.where(pearson > chdtri(freedom, 0.05), pearson / freedom, 1.0)
