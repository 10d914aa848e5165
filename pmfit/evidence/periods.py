"""Stretches of time at risk, summed by calendar period."""

import numpy as np

from pmfit.models.effects import asset_effect, calendar_effect
from pmfit.models.hazard import Array, Hazard, Indices
from pmfit.models.spells import Spells

_CROSSINGS_AT_ONCE = 1 << 15


class Periods:
    """Time at risk from day `start` to day `end`, cut at `edges`. What lies outside the edges is left out."""

    def __init__(self, edges: Array, start: Array, end: Array) -> None:
        self.edges, self._lengths, self._inside = edges, np.diff(edges), (end >= edges[0]) & (end < edges[-1])
        self._start, self._end = np.clip(start, edges[0], edges[-1]), np.clip(end, edges[0], edges[-1])
        self._whole = start, end
        self._first, self._last = self._period_of(self._start), self._period_of(self._end)

    def _period_of(self, day: Array) -> Indices:
        """Periods are nearly equal, so a guess and a step either way mostly do, at a fraction of a search's cost."""
        edges, last = self.edges, len(self._lengths) - 1
        guess = ((day - edges[0]) * ((last + 1) / (edges[-1] - edges[0]))).astype(np.intp).clip(0, last)
        wrong = np.flatnonzero((day < edges[guess]) | (day >= edges[1:][guess]))
        guess[wrong] = np.minimum(np.searchsorted(edges, day[wrong], side="right") - 1, last)
        return guess

    def _sum(self, period: Indices, values: Array | None) -> Array:
        return np.bincount(period, values, len(self._lengths)).astype(float)

    def failures(self, counts: Array) -> Array:
        """The failures that end the stretches."""
        return self._sum(self._last, counts * self._inside)

    def exposure(self, weight: Array | None = None) -> Array:
        """Time at risk."""
        late, early = self._start - self.edges[self._first], self._end - self.edges[self._last]
        if weight is not None:
            late, early = late * weight, early * weight
        open_at_end = np.cumsum(self._sum(self._first, weight) - self._sum(self._last, weight))
        return open_at_end * self._lengths - self._sum(self._first, late) + self._sum(self._last, early)

    def expected(self, hazard: Hazard, spells: Spells) -> Array:
        """The failures that a model expects, given the stretches' ages. The season is averaged over each period."""
        calendar, own = calendar_effect(hazard, self.edges), asset_effect(hazard, spells.covariates, len(spells))
        pace = (spells.exit - spells.entry) / (self._whole[1] - self._whole[0])  # not 1 on a meter's clock
        total = self._ageing(hazard, spells.entry, pace, own.factor) * calendar.factor
        if calendar.addition.any():
            total += self.exposure(pace) * calendar.addition
        if own.addition.any():
            total += self.exposure(pace * own.addition)
        return np.maximum(total, 0.0)

    def _ageing(self, hazard: Hazard, entry: Array, pace: Array, factor: Array) -> Array:
        """The rise of the typical cumulative hazard, which is needed at both ends and at each edge crossed."""

        def reached(day: Array, rows: Indices | slice = slice(None)) -> Array:
            return hazard.cumulative_hazard(np.maximum(entry[rows] + pace[rows] * (day - self._whole[0][rows]), 0))

        at_start, at_end = reached(self._start), reached(self._end)
        total = self._sum(self._last, factor * at_end) - self._sum(self._first, factor * at_start)
        crossings = self._last - self._first
        done = np.cumsum(crossings)
        cuts = np.searchsorted(done, np.arange(0, crossings.sum(), _CROSSINGS_AT_ONCE), side="right").tolist()
        for first, last in zip(cuts, [*cuts[1:], len(done)], strict=False):
            rows, count = slice(first, last), crossings[first:last]
            period = np.repeat(self._first[rows] - np.cumsum(count) + count, count)
            period += np.arange(len(period))
            each = np.repeat(np.arange(first, last), count)
            at_edges = self._sum(period, reached(self.edges[1:][period], each) * factor[each])
            total += at_edges
            total[1:] -= at_edges[:-1]
        return total
