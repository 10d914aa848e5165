"""Age bins, each 8% wider than the last. A hazard is constant within one."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from pmfit.models.hazard import Array, Indices, Mask

_LOG_RATIO = float(np.log(10)) / 30
YOUNG_BINS, N_BINS = 60, 96
"""The bins reach from a hundredth of their scale to sixteen times it. The first `YOUNG_BINS` lie below the scale."""
UNKNOWN_BIN = N_BINS
_IN_LAST_BIN, _IN_UNKNOWN_BIN = (math.exp(_LOG_RATIO * (place + 0.5)) for place in (N_BINS - 1, UNKNOWN_BIN))


def rung_of(age: float) -> int:
    """The first rung at or above an age, on the one ladder that all groups share."""
    return math.ceil(math.log(max(age, 1e-6)) / _LOG_RATIO - 1e-9)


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

    @cached_property
    def widths(self) -> Array:
        return self.edges[1:] - self.edges[:-1]

    def place(self, age: Array) -> Indices:
        """The bin that an age ends in."""
        return self.edges[1:-1].searchsorted(age)


@cache
def bins_up_to(rung: int) -> AgeBins:
    """Shared, so that their edges are worked out once."""
    return AgeBins(rung)


def bins_near(ages: Array, rungs: int | Indices) -> Indices:
    """The bins of many ages, by their logarithms. An age just above an edge may be given the bin below it."""
    places = ages * np.exp(_LOG_RATIO * (YOUNG_BINS - 1e-12 - rungs))
    places.clip(1.0, _IN_LAST_BIN, out=places)
    np.log(np.fmin(places, _IN_UNKNOWN_BIN, out=places), out=places)
    places *= 1 / _LOG_RATIO
    return places.astype(np.intp)


def bins_of(ages: Array, bins: Sequence[AgeBins]) -> Indices:
    """As `AgeBins.place` for each row, with `UNKNOWN_BIN` for NaN."""
    places = bins_near(ages, np.array([[each.rung] for each in bins]))
    tops = np.full((len(bins), UNKNOWN_BIN + 1), np.inf)
    tops[:, : N_BINS - 1] = [each.edges[1:-1] for each in bins]
    places += ages > tops.take(places + np.arange(0, tops.size, tops.shape[1])[:, None])
    return places


def discrete_hazard(entry: Array, exit: Array, events: Mask) -> tuple[Array, Array]:
    """The ages at which some stretches end in an event, and the share of those at each age that do."""
    # A millionth of a day is lost in the sums of dates, and must not part equal ages.
    entry, exit = entry.round(6), exit.round(6)
    ages, counts = np.unique(exit[events], return_counts=True)
    # Sorting is the cost, and a stretch that goes on from the last changes nothing in the number at risk.
    joins, leaves = np.ones(len(entry), dtype=bool), ~events
    joins[1:] = (entry[1:] != exit[:-1]) | events[:-1]
    leaves[:-1] &= joins[1:]
    joined, left = (np.sort(each).searchsorted(ages) for each in (entry[joins], exit[leaves]))
    return ages, counts / np.maximum(joined - left - (counts.cumsum() - counts), counts)
