"""Age bins, each 8% wider than the last. A hazard is constant within one."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pmfit.models.hazard import Array, Indices, Mask
from pmfit.models.numerics.sums import sum_by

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

    def cumulative(self, hazard: Array, age: Array) -> Array:
        """The integral to some ages of hazards whose last axis is the bins'."""
        totals = np.cumsum(hazard * np.diff(self.edges), axis=-1)
        place = self.place(age)
        return totals[..., place] - hazard[..., place] * (self.edges[place + 1] - age)


class BinnedTime:
    """Stretches of age laid over the bins once, to be summed under many weights. Unknown ages take no part."""

    def __init__(self, bins: AgeBins, entry: Array, exit: Array) -> None:
        self.bins, self.known = bins, ~np.isnan(entry)
        entry, exit = np.where(self.known, entry, 0), np.where(self.known, exit, 0)
        self.first, self.last = bins.place(entry), bins.place(exit)
        self._before, self._within = entry - bins.edges[self.first], exit - bins.edges[self.last]

    def exposure(self, weight: Array) -> Array:
        """The weighted time spent in each bin."""
        through = np.cumsum(sum_by(self.first, weight, N_BINS) - sum_by(self.last, weight, N_BINS))
        time = through * np.diff(self.bins.edges) + sum_by(self.last, weight * self._within, N_BINS)
        time -= sum_by(self.first, weight * self._before, N_BINS)
        return np.where(time > 1e-10 * time.sum(), time, 0.0)

    def counts(self, failures: Array) -> Array:
        return sum_by(self.last, failures * self.known, N_BINS)

    def expected(self, hazard: Array) -> Array:
        """Each stretch's integral of a hazard."""
        below = np.append(0.0, np.cumsum(hazard * np.diff(self.bins.edges)))
        gained = hazard[self.last] * self._within - hazard[self.first] * self._before
        return np.maximum(below[self.last] - below[self.first] + gained, 0)


def discrete_hazard(entry: Array, exit: Array, events: Mask) -> tuple[Array, Array]:
    """The ages at which some stretches end in an event, and the share of those at each age that do."""
    # A millionth of a day is lost in the sums of dates, and must not part equal ages.
    entry, exit = np.round(entry, 6), np.round(exit, 6)
    ages, counts = np.unique(exit[events], return_counts=True)
    at_risk = np.searchsorted(np.sort(entry), ages) - np.searchsorted(np.sort(exit), ages)
    return ages, counts / np.maximum(at_risk, counts)
