"""Chance for the simulation: random numbers that can be looked up, and hazards that can be inverted."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from pmfit.models.hazard import Array, Hazard, Indices
from pmfit.models.numerics.inverse import ages_at

Keys: TypeAlias = NDArray[np.uint64]

_LEVELS = np.concatenate([np.geomspace(1e-14, 1e-4, 60, endpoint=False), np.geomspace(1e-4, 1e6, 800)])
_STRIDE = 2000.0  # wider than the range of a float's logarithm, so that the groups' curves stay apart
_SURVIVAL_POINTS = 2000


def branch(keys: Keys, numbers: Indices | int) -> Keys:
    """The key of a numbered stream below each key: the SplitMix64 generator's output at that place.

    numpy's generators give one sequence, but strategies meet events in different orders. Here the third fault of an
    asset in a run has the same numbers, whenever it is asked for.
    """
    state = keys + (np.atleast_1d(numbers).astype(np.uint64) + np.uint64(1)) * np.uint64(0x9E3779B97F4A7C15)
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


def uniform(keys: Keys, number: Indices | int) -> Array:
    """Strictly between 0 and 1."""
    return ((branch(keys, number) >> np.uint64(12)) + 0.5) * 2.0**-52


class Curves:
    """The groups' cumulative hazards, laid end to end as straight pieces on log scales, which a Weibull follows."""

    @np.errstate(all="ignore")
    def __init__(self, hazards: Sequence[Hazard]) -> None:
        ages, levels, wear = [], [], []
        for place, hazard in enumerate(hazards):
            age = np.unique(ages_at(hazard, _LEVELS, 1e-3))
            level = np.log(hazard.cumulative_hazard(age))
            age, level = age[np.isfinite(level)], level[np.isfinite(level)]
            rising = np.diff(level, prepend=-np.inf) > 1e-9
            age, level = age[rising], level[rising]
            share = np.gradient(hazard.wear_cumulative_hazard(age)) / np.gradient(np.exp(level))
            # A far point at each end keeps any value within its own group's curve.
            ages.append(np.r_[-900.0, np.log(age), 900.0] + place * _STRIDE)
            levels.append(np.r_[-900.0, level, 900.0] + place * _STRIDE)
            wear.append(np.pad(np.clip(share, 0, 1), 1, mode="edge"))
        self._ages, self._levels, self._wear = (np.concatenate(parts) for parts in (ages, levels, wear))

    def level(self, group: Indices, age: Array) -> Array:
        """The cumulative hazard at an age."""
        return _across(group, age, self._ages, self._levels)

    def age(self, group: Indices, level: Array) -> Array:
        """The age at which the cumulative hazard reaches a level."""
        return _across(group, level, self._levels, self._ages)

    def wear_share(self, group: Indices, level: Array) -> Array:
        """The chance that a fault at a level of the cumulative hazard is wear."""
        return np.interp(np.log(np.maximum(level, 1e-300)) + group * _STRIDE, self._levels, self._wear)


def _across(group: Indices, values: Array, known: Array, wanted: Array) -> Array:
    offset = group * _STRIDE
    return np.exp(np.minimum(np.interp(np.log(np.maximum(values, 1e-300)) + offset, known, wanted) - offset, 700))


def settled_ages(hazard: Hazard, interval: float, chances: Array) -> Array:
    """The ages met at a random moment of the long run, where failures renew: their density is the reliability."""
    oldest = min(interval, float(ages_at(hazard, np.array([40.0]))[0]))
    ages = np.union1d(np.linspace(0, oldest, _SURVIVAL_POINTS), oldest * np.geomspace(1e-15, 1, _SURVIVAL_POINTS))
    alive = hazard.reliability(ages)
    time_spent = np.append(0.0, np.cumsum(np.diff(ages) * (alive[1:] + alive[:-1]) / 2))
    return np.interp(chances * time_spent[-1], time_spent, ages)
