"""Age bins, each 8% wider than the last. A hazard is constant within one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pmfit.models.hazard import Array, Indices

_LOG_RATIO = np.log(10) / 30
YOUNG_BINS, N_BINS = 60, 96
"""The bins reach from a hundredth of their scale to sixteen times it. The first `YOUNG_BINS` lie below the scale."""


def rung_of(age: float) -> int:
    """The first rung at or above an age, on the one ladder that all groups share."""
    return int(np.ceil(np.log(max(age, 1e-6)) / _LOG_RATIO - 1e-9))


def rung_age(rung: int | Indices) -> Array:
    return np.exp(_LOG_RATIO * np.asarray(rung))


RELATIVE_EDGES = np.append(0.0, rung_age(np.arange(1, N_BINS + 1) - YOUNG_BINS))


@dataclass(frozen=True)
class AgeBins:
    """The last bin has no end."""

    rung: int

    @property
    def scale(self) -> float:
        return float(rung_age(self.rung))

    @cached_property
    def edges(self) -> Array:
        return RELATIVE_EDGES * self.scale

    def place(self, age: Array) -> Indices:
        """The bin that an age ends in."""
        return np.searchsorted(self.edges[1:-1], age)

    def exposure(self, entry: Array, exit: Array, weight: Array) -> Array:
        """The weighted time spent in each bin."""
        starts, first, last = self.edges[:-1], self.place(entry), self.place(exit)
        through = np.cumsum(np.bincount(first, weight, N_BINS) - np.bincount(last, weight, N_BINS))
        within = np.bincount(last, weight * (exit - starts[last]), N_BINS)
        before = np.bincount(first, weight * (entry - starts[first]), N_BINS)
        time = through * np.diff(self.edges) + within - before
        return np.where(time > 1e-10 * time.sum(), time, 0.0)

    def cumulative(self, hazard: Array, age: Array) -> Array:
        """The integral to some ages of hazards whose last axis is the bins'."""
        totals = np.cumsum(hazard * np.diff(self.edges), axis=-1)
        place = self.place(age)
        return totals[..., place] - hazard[..., place] * (self.edges[place + 1] - age)
