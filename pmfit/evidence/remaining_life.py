"""Each asset's chance of failing soon, and the median time until it does, if it gets no service."""

import math

import numpy as np

from pmfit.evidence.assets import HORIZON_DAYS
from pmfit.models.effects import Effect, asset_effect, calendar_effect, is_by_age_alone
from pmfit.models.hazard import DAYS_PER_YEAR, Array, Covariates, Hazard
from pmfit.models.numerics.roots import rising_root

_YEAR = np.linspace(0, DAYS_PER_YEAR, 25)
_FIRST_YEAR = np.concatenate([[0.0], _YEAR[1] * 2.0 ** np.arange(-8, 0), _YEAR[1:]])
_SEASONAL_YEARS = 5
"""Further ahead the season is averaged: it moves the answer by weeks in years."""
_HALF = math.log(2)
_LOG_DAYS = (-30.0, 60.0)
_ASSETS_AT_ONCE = 4096


@np.errstate(all="ignore")
def asset_outlook(hazard: Hazard, ages: Array, now: float, covariates: Covariates) -> Array:
    """A row of chances for each of `HORIZON_DAYS`, then a row of median days to failure. Ages are known."""
    spans = np.array([0.0, *HORIZON_DAYS])[:, None]
    found = np.empty((len(spans), len(ages)))
    for first in range(0, len(ages), _ASSETS_AT_ONCE):
        rows = slice(first, first + _ASSETS_AT_ONCE)
        age, own = ages[rows], {name: values[rows] for name, values in covariates.items()}
        expected = hazard.expected_failures(age + spans[:-1], age + spans[1:], now - age, own)
        found[:-1, rows] = -np.expm1(-np.cumsum(np.maximum(expected, 0), axis=0))
        found[-1, rows] = _median_life(hazard, age, now, asset_effect(hazard, own, len(age)))
    return found


def _median_life(hazard: Hazard, ages: Array, now: float, own: Effect) -> Array:
    """Walk through the seasons half a month at a time, until the hazard adds up to ln 2."""
    life, spent, waiting, walked = np.empty(len(ages)), np.zeros(len(ages)), np.arange(len(ages)), 0.0
    for year in range(0 if is_by_age_alone(hazard) else _SEASONAL_YEARS):
        days = walked + (_YEAR if year else _FIRST_YEAR)
        calendar = calendar_effect(hazard, now + days)
        if np.ptp(calendar.factor) + np.ptp(calendar.addition) == 0:
            break
        rises = np.diff(hazard.cumulative_hazard(ages[waiting] + days[:, None]), axis=0)
        rises *= calendar.factor[:, None] * own.factor[waiting]
        rises += np.diff(days)[:, None] * (calendar.addition[:, None] + own.addition[waiting])
        totals = np.cumsum(np.vstack([spent[waiting], rises]), axis=0)
        step = (totals < _HALF).sum(axis=0)
        ended = np.flatnonzero(step < len(days))
        ends = np.array([step[ended] - 1, step[ended]])
        life[waiting[ended]] = _crossing(days[ends], totals[ends, ended])
        spent[waiting] = totals[-1]
        waiting, walked = np.delete(waiting, ended), days[-1]
        if not len(waiting):
            return life
    rest = Effect(own.factor[waiting], own.addition[waiting])
    life[waiting] = walked + _days_until(hazard, ages[waiting] + walked, rest, _HALF - spent[waiting])
    return life


def _crossing(days: Array, totals: Array) -> Array:
    """Where the total passes ln 2 between two rows: along a power of time, or a line from the present."""
    by_power = days[0] * (days[1] / days[0]) ** (np.log(_HALF / totals[0]) / np.log(totals[1] / totals[0]))
    by_line = days[0] + (days[1] - days[0]) * np.nan_to_num((_HALF - totals[0]) / (totals[1] - totals[0]))
    return np.where(np.isfinite(by_power) & (totals[0] > 0), by_power, by_line)


def _days_until(hazard: Hazard, ages: Array, own: Effect, level: Array) -> Array:
    """When the hazard, with the season averaged, adds up to a level; NaN if it as good as never does."""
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
    log_days = rising_root(excess, _LOG_DAYS, (probe, at_probe), guess, 1e-11)
    return np.where(log_days < _LOG_DAYS[1] - 1, np.exp(log_days), np.nan)
