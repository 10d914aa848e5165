"""A log's time at risk, laid over a clock's age bins once, to be summed under many weights.

The time that a stretch spends in each bin is that up to its exit less that up to its entry. So all that is kept is
the ages at which the weight may step, each with its bin. Most weights step only where stretches begin and end. The
cuts within them are several times as many, and are placed only once a weight needs them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pmfit.models.hazard import Array, Indices, Mask
from pmfit.models.mechanisms.ages import N_BINS, UNKNOWN_BIN, AgeBins, bins_near, bins_of
from pmfit.models.mechanisms.stretches import Stretches


@dataclass(frozen=True)
class Pace:
    """How fast a log's assets age, on all the clocks that run with the calendar, or on all that run with usage."""

    log: Stretches
    of_stretches: Array

    @cached_property
    def of_pieces(self) -> Array:
        return self.of_stretches[self.log.pieces.row]

    @cached_property
    def aged(self) -> Array:
        """The age gained in each piece."""
        return self.of_pieces * self.log.pieces.length

    @cached_property
    def before(self) -> Array:
        """The age gained in each piece's stretch before it."""
        return self.of_pieces * self.log.pieces.offset

    @cached_property
    def of_last_pieces(self) -> tuple[Array, Array]:
        """`before` and `aged`, for each stretch's last piece."""
        return self.before[self.log.pieces.lasts], self.aged[self.log.pieces.lasts]

    @cached_property
    def at_failures(self) -> Array:
        """Never zero, since there was a failure."""
        return np.maximum(self.of_pieces[self.log.pieces.failed], 1e-6)


@dataclass(frozen=True)
class BinnedTime:
    """Weights and failures are given for each piece. Unknown ages take no part."""

    bins: AgeBins
    pace: Pace
    ends: tuple[Array, Indices]
    """The ages and bins of all the stretches' entries, and then of their exits."""
    at_failures: Indices
    """The bin that each failed piece ends in, or `UNKNOWN_BIN`."""

    @cached_property
    def cuts(self) -> tuple[Array, Indices]:
        """The ages and bins of all the stretches' entries, and then of the pieces' exits."""
        entry, row = self.entry, self.pace.log.pieces.row
        ages = np.concatenate([entry, entry[row] + self.pace.before + self.pace.aged])
        return ages, bins_near(ages, self.bins.rung)

    @cached_property
    def known(self) -> Mask:
        return ~np.isnan(self.entry)[self.pace.log.pieces.row]

    @cached_property
    def last(self) -> Indices:
        """The bin that each piece ends in; the first where that is unknown."""
        return bins_of(self.cuts[0][None, len(self.entry) :], [self.bins])[0] * self.known

    @property
    def entry(self) -> Array:
        """Each stretch's."""
        return self.ends[0][: len(self.pace.of_stretches)]

    def exposure(self, weight: Array) -> Array:
        """The weighted time spent in each bin."""
        return exposures([self], weight)[0]

    def counts(self, failures: Array) -> Array:
        """Of failures that are some share of the log's own."""
        return counts([self], failures)[0]

    def expected(self, hazard: Array) -> Array:
        """Each piece's integral of a hazard; zero where its age is unknown."""
        (ages, places), edges, n_stretches = self.cuts, self.bins.edges, len(self.entry)
        intercepts = (hazard * self.bins.widths).cumsum() - hazard * edges[1:]
        reached = hazard.take(places, mode="clip")
        reached *= ages
        reached += intercepts.take(places, mode="clip")
        firsts, at_exit = self.pace.log.pieces.firsts, reached[n_stretches:]
        gained = at_exit - reached[n_stretches - 1 : -1]
        gained[firsts] = at_exit[firsts] - reached[:n_stretches]
        return np.fmax(gained, 0, out=gained)


def binned_times(pace: Pace, entries: Array, bins: Sequence[AgeBins]) -> list[BinnedTime]:
    """For each row of the stretches' ages at entry."""
    n_stretches = entries.shape[1]
    ages = np.empty((len(entries), 2 * n_stretches))
    ages[:, :n_stretches], exits = entries, ages[:, n_stretches:]
    # Summed as for the last pieces, since rounding decides the bin of an age that lies on an edge.
    before, aged = pace.of_last_pieces
    np.add(entries + before, aged, out=exits)
    places = bins_near(ages, np.array([[each.rung] for each in bins]))
    at_failures = bins_of(exits.take(pace.log.failed, axis=1), bins)
    return [BinnedTime(each, pace, (ages[row], places[row]), at_failures[row]) for row, each in enumerate(bins)]


def counts(times: Sequence[BinnedTime], failures: Array) -> Array:
    """A row for each of one log's clocks."""
    own = failures[times[0].pace.log.pieces.failed]
    found = [np.bincount(time.at_failures, own, UNKNOWN_BIN + 1) for time in times]
    return np.array(found, dtype=float)[:, :N_BINS]


def exposures(times: Sequence[BinnedTime], weight: Array) -> Array:
    """A row for each of one log's clocks."""
    pieces = times[0].pace.log.pieces
    at_entry = weight[pieces.firsts]
    if even := not np.count_nonzero(at_entry[pieces.row] != weight):
        falls = np.concatenate([-at_entry, at_entry])
    else:
        falls = np.concatenate([-at_entry, weight])
        falls[len(at_entry) : -1] -= weight[1:] * ~pieces.is_last[:-1]
    marks = [time.ends if even else time.cuts for time in times]
    fallen = np.array([np.bincount(places, falls, UNKNOWN_BIN + 1) for _, places in marks])[:, :N_BINS]
    moments = np.array([np.bincount(places, falls * ages, UNKNOWN_BIN + 1) for ages, places in marks])[:, :N_BINS]
    edges = np.array([time.bins.edges for time in times])
    reaching = fallen[:, ::-1].cumsum(axis=1)[:, ::-1]
    spent = moments + (reaching - fallen) * edges[:, 1:] - reaching * edges[:, :-1]
    return np.where(spent > 1e-10 * spent.sum(axis=1, keepdims=True), spent, 0.0)
