"""The time until an asset's cumulative hazard has risen by some amount, such as ln 2 for its median remaining life."""

import numpy as np

from pmfit.models.effects import Effect, asset_effect, calendar_effect, is_by_age_alone
from pmfit.models.hazard import DAYS_PER_YEAR, Array, Covariates, Hazard
from pmfit.models.numerics.roots import rising_root

_YEAR = np.linspace(0, DAYS_PER_YEAR, 25)
_FIRST_YEAR = np.concatenate([[0.0], _YEAR[1] * 2.0 ** np.arange(-8, 0), _YEAR[1:]])
_SEASONAL_YEARS = 5
"""Further ahead the season is averaged: it moves the answer by weeks in years."""
_LOG_DAYS = (-30.0, 60.0)


@np.errstate(all="ignore")
def days_until(hazard: Hazard, level: Array, ages: Array, pace: Array, now: float, covariates: Covariates) -> Array:
    """In calendar days, with no service; NaN if it as good as never does."""
    own = asset_effect(hazard, covariates, len(ages))
    days = _age_to_gain(hazard, ages, own, np.maximum(level, 1e-300)) / pace
    if not is_by_age_alone(hazard) and len(rows := np.flatnonzero(days < _SEASONAL_YEARS * DAYS_PER_YEAR)):
        effect = Effect(own.factor[rows], own.addition[rows])
        walked = _through_seasons(hazard, level[rows], ages[rows], pace[rows], now, effect)
        days[rows] = np.where(np.isnan(walked), days[rows], walked)
    return np.where(np.isfinite(days), days, np.nan)


def _through_seasons(hazard: Hazard, level: Array, ages: Array, pace: Array, now: float, own: Effect) -> Array:
    """Walk half a month at a time, until the hazard adds up to the level. NaN where there is no season."""
    life, spent, waiting = np.full(len(ages), np.nan), np.zeros(len(ages)), np.arange(len(ages))
    for year in range(_SEASONAL_YEARS + 1):
        days = year * DAYS_PER_YEAR + (_YEAR if year else _FIRST_YEAR)
        calendar = calendar_effect(hazard, now + days)
        if not len(waiting) or np.ptp(calendar.factor) + np.ptp(calendar.addition) == 0:
            break
        gained = days[:, None] * pace[waiting]
        rises = np.diff(hazard.cumulative_hazard(ages[waiting] + gained), axis=0)
        rises *= calendar.factor[:, None] * own.factor[waiting]
        rises += np.diff(gained, axis=0) * (calendar.addition[:, None] + own.addition[waiting])
        totals = np.cumsum(np.vstack([spent[waiting], rises / level[waiting]]), axis=0)
        step = (totals < 1).sum(axis=0)
        ended = np.flatnonzero(step < len(days))
        ends = np.array([step[ended] - 1, step[ended]])
        life[waiting[ended]] = _crossing(days[ends], totals[ends, ended])
        spent[waiting] = totals[-1]
        waiting = np.delete(waiting, ended)
    return life


def _crossing(days: Array, totals: Array) -> Array:
    """Where the total passes 1 between two rows: along a power of time, or a line from the present."""
    by_power = days[0] * (days[1] / days[0]) ** (-np.log(totals[0]) / np.log(totals[1] / totals[0]))
    by_line = days[0] + (days[1] - days[0]) * np.nan_to_num((1 - totals[0]) / (totals[1] - totals[0]))
    return np.where(np.isfinite(by_power) & (totals[0] > 0), by_power, by_line)


def _age_to_gain(hazard: Hazard, ages: Array, own: Effect, level: Array) -> Array:
    """Until the hazard, with the season averaged, adds up to a level."""
    so_far = hazard.cumulative_hazard(ages)
    if hazard.spec.constant:
        return level / hazard.hazard(1.0)

    def excess(log_days: Array) -> Array:
        days = np.exp(log_days)
        total = (hazard.cumulative_hazard(ages + days) - so_far) * own.factor + days * own.addition
        return np.log(np.maximum(total, 0) / level)

    probe = np.log(ages + 1)
    at_probe = excess(probe)
    guess = np.clip(np.nan_to_num(probe - at_probe), probe - 5, probe + 5)
    log_days = rising_root(excess, _LOG_DAYS, (probe, at_probe), guess, 1e-9)
    return np.where(log_days < _LOG_DAYS[1] - 1, np.exp(log_days), np.nan)
