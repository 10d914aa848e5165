"""The time at which a cumulative hazard, or another rising quantity, reaches a level."""

from collections.abc import Callable

import numpy as np

from pmfit.models.hazard import Array, Hazard, Values
from pmfit.models.numerics.roots import rising_root

LOG_AGE_LIMIT = 400.0
_LOG_LIMIT = 69.0  # times beyond 1e-30 and 1e30 are "at once" and "never"


@np.errstate(all="ignore")
def crossing(rising: Callable[[Array], Array], level: Values, start: Array, tolerance: float = 1e-10) -> Array:
    """The times at which `rising` equals `level`: 0 where it starts above it, infinite where it stays below.

    `rising` maps a vector of times to as many values, and `start` is a first guess for each. The search is on
    logarithms of both, where a cumulative hazard is close to a straight line.
    """

    def excess(log_time: Array) -> Array:
        return np.log(rising(np.exp(log_time)) / level)

    first = np.log(start)
    at_first = excess(first)
    # A short first step finds the slope, which for a large redundant row may be 50 or more.
    second = first - np.where(at_first < 0, -0.02, 0.02)
    found = rising_root(excess, (-_LOG_LIMIT, _LOG_LIMIT), (first, at_first), second, tolerance)
    return np.select([found > _LOG_LIMIT - 1, found < 1 - _LOG_LIMIT], [np.inf, 0.0], np.exp(found))


@np.errstate(all="ignore")
def ages_at(hazard: Hazard, levels: Array, tolerance: float = 0.05) -> Array:
    """The ages at which the cumulative hazard reaches `levels`, to a relative tolerance on the level.

    The first axis of `levels` is added before the hazard's own. A level that is never reached gets a vast age.
    """

    def log_cumulative(log_age: Array) -> Array:
        return np.log(hazard.cumulative_hazard(np.exp(log_age)))

    limits = (-LOG_AGE_LIMIT, LOG_AGE_LIMIT)
    at_one = log_cumulative(np.zeros(()))
    life = rising_root(log_cumulative, limits, (0.0, at_one), np.ones_like(at_one), 0.05)
    # On log scales a Weibull is a straight line, so the tangent at the characteristic life is a good first guess.
    at_life = log_cumulative(life)
    slope = np.exp(life - at_life) * hazard.hazard(np.exp(life))
    targets = np.log(levels)
    guess = np.clip(np.nan_to_num(life + (targets - at_life) / slope), *limits)
    found = rising_root(lambda at: log_cumulative(at) - targets, limits, (life, at_life - targets), guess, tolerance)
    return np.exp(found)
