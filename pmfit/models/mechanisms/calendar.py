"""The season and the trend: a factor on the hazard for each day, by Poisson regression on the months' counts."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from pmfit.models.fit import Estimate, wald
from pmfit.models.hazard import DAYS_PER_YEAR, Array
from pmfit.models.mechanisms.trend import Periods, Trend, fit_trend
from pmfit.models.numerics.newton import Derivatives, maximise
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

    @property
    def factor(self) -> Array:
        return self.season.factor * self.trend.factor

    @property
    def matters(self) -> bool:
        return self.season.present or self.trend.moves


def fit_calendar(failures: Array, expected: Array, first_day: float, raw_slope: Estimate | None = None) -> Calendar:
    """From each day's failures, and those expected with no calendar effect."""
    n_days = len(failures)
    n_periods = round(n_days / min(DAYS_PER_YEAR / 12, max(n_days / 24, 7)))
    days = np.arange(n_days) + 0.5
    period = (days * n_periods / n_days).astype(int)
    counts, means = sum_by(period, failures), sum_by(period, expected)
    seen = means > 1e-3 * means.mean()
    if counts[seen].sum() < _FEWEST_FAILURES or seen.sum() < _FEWEST_PERIODS:
        return Calendar.none(n_days)
    middles = sum_by(period, days * expected)[seen] / means[seen]
    counts, means = counts[seen], means[seen] * counts[seen].sum() / means[seen].sum()

    years = (middles - middles @ means / means.sum()) / DAYS_PER_YEAR
    design, free = (
        np.vstack([np.ones(len(years)), years, fourier_terms(OMEGA * (first_day + middles), 2)]),
        _FREE.copy(),
    )
    free[:, 2:] &= np.ptp(middles) + n_days / n_periods >= DAYS_FOR_A_SEASON
    values, gains, information = _regress(design, counts, means, free)
    dispersion = _dispersion(counts, means * np.exp(values[_TWO_WAVES] @ design), int(free[_TWO_WAVES].sum()))
    gains = gains / dispersion
    fixed = np.eye(len(design)) * ~free[:, None]
    covariances = dispersion * np.linalg.pinv(information * free[:, None] * free[:, :, None] + fixed, hermitian=True)

    season, kept = Season(np.ones(n_days)), _TREND
    if free[_ONE_WAVE, 2]:
        amplitude = wald(np.hypot(*values[_ONE_WAVE, 2:4]), np.sqrt(np.trace(covariances[_ONE_WAVE, 2:4, 2:4]) / 2))
        season = Season(season.factor, amplitude)
        clear = gains[_ONE_WAVE] - gains[_TREND] > _SEASON_GAIN and amplitude.estimate > _LEAST_AMPLITUDE
        if clear and _comes_round(middles, counts, means, values[_ONE_WAVE, 2:4] @ design[2:4]):
            kept = _TWO_WAVES if gains[_TWO_WAVES] - gains[_ONE_WAVE] > _SEASON_GAIN else _ONE_WAVE
            year, own = (
                np.exp(values[kept, 2:] @ fourier_terms(OMEGA * at, 2)) for at in (days[:365], first_day + days)
            )
            season = Season(own / year.mean(), amplitude, True, float(np.argmax(year) + 1))
    periods = Periods(middles, counts, means * np.exp(values[kept, 2:] @ design[2:]), dispersion)
    slope = wald(values[kept, 1], np.sqrt(covariances[kept, 1, 1]))
    gain = gains[_ONE_WAVE] - gains[_WAVE_ALONE] if season.present else gains[_TREND]
    return Calendar(season, fit_trend(periods, slope, gain, raw_slope, n_days))


def _comes_round(days: Array, counts: Array, means: Array, wave: Array) -> bool:
    """Whether the wave's upper half has more than its share of the failures even without its worst year."""
    year = ((days - days[np.argmin(wave)]) // DAYS_PER_YEAR).astype(int)
    year -= year.min()
    others = year != np.argmax(sum_by(year, (counts - means) * (wave > 0)))
    high = others & (wave > 0)
    return bool(counts[high].sum() * means[others].sum() > counts[others].sum() * means[high].sum())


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
