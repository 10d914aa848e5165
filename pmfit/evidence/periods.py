"""Stretches of time at risk, summed by calendar period."""

import numpy as np

from pmfit.models.effects import asset_effects, calendar_effect, is_by_age_alone
from pmfit.models.hazard import Array, Hazard, Indices
from pmfit.models.numerics.segments import Segments
from pmfit.models.spells import Spells
from pmfit.models.stacks import pick

_CROSSINGS_AT_ONCE = 1 << 15


def period_of(edges: Array, day: Array) -> Indices:
    """Of days between the first and the last edge.

    Where periods are nearly equal, a guess mostly does, at a fraction of a search's cost.
    """
    last = len(edges) - 2
    guess = np.minimum(((day - edges[0]) * ((last + 1) / (edges[-1] - edges[0]))).astype(np.intp), last)
    wrong = np.flatnonzero((day < edges[guess]) | (day >= edges[1:][guess]))
    guess[wrong] = np.minimum(np.searchsorted(edges, day[wrong], side="right") - 1, last)
    return guess


class Periods:
    """Time at risk from day `start` to day `end`, cut at `edges`. What lies outside the edges is left out.

    Where `groups` are given, each has a row of periods, and a hazard has an element for each.
    """

    def __init__(self, edges: Array, start: Array, end: Array, groups: Segments | None = None) -> None:
        self.edges, self._lengths, self._whole = edges, np.diff(edges), (start, end)
        self._shape = (groups.count, len(self._lengths)) if groups else (len(self._lengths),)
        self._groups = groups = groups or Segments.one(len(start))
        self._start, self._end = start.clip(edges[0], edges[-1]), end.clip(edges[0], edges[-1])
        self._opening, self._closing = np.tile(edges[:-1], groups.count), np.tile(edges[1:], groups.count)
        """Of each cell, which is one period of one group."""
        row = groups.spread(np.arange(groups.count) * len(self._lengths))
        self._first, self._last = period_of(edges, self._start) + row, period_of(edges, self._end) + row

    def _sum(self, cell: Indices, values: Array | None) -> Array:
        return np.bincount(cell, values, len(self._opening)).astype(float, copy=False).reshape(self._shape)

    def failures(self, counts: Array) -> Array:
        """The failures that end the stretches."""
        end = self._whole[1]
        return self._sum(self._last, counts * ((end >= self.edges[0]) & (end < self.edges[-1])))

    def exposure(self, weight: Array | None = None) -> Array:
        """Time at risk."""
        late, early = self._start - self._opening[self._first], self._end - self._opening[self._last]
        if weight is not None:
            late, early = late * weight, early * weight
        open_at_end = np.cumsum(self._sum(self._first, weight) - self._sum(self._last, weight), axis=-1)
        return open_at_end * self._lengths - self._sum(self._first, late) + self._sum(self._last, early)

    def expected(self, hazard: Hazard, spells: Spells) -> Array:
        """The failures that a model expects, given the stretches' ages. The season is averaged over each period."""
        pace = (spells.exit - spells.entry) / (self._whole[1] - self._whole[0])  # not 1 on a meter's clock
        if is_by_age_alone(hazard):
            return np.maximum(self._ageing(hazard, spells.entry, pace, None), 0.0)
        calendar = calendar_effect(pick(hazard, np.s_[:, None]), self.edges)
        own = asset_effects(hazard, spells.covariates, self._groups)
        total = self._ageing(hazard, spells.entry, pace, own.factor) * calendar.factor
        if calendar.addition.any():
            total += self.exposure(pace) * calendar.addition
        if own.addition.any():
            total += self.exposure(pace * own.addition)
        return np.maximum(total, 0.0)

    def _ageing(self, hazard: Hazard, entry: Array, pace: Array, factor: Array | None) -> Array:
        """The rise of the typical cumulative hazard, which is needed at both ends and at each edge crossed."""
        owner, start = self._groups.owner, self._whole[0]

        def reached(day: Array, rows: Indices | slice) -> Array:
            age = day - start[rows]
            age *= pace[rows]
            age += entry[rows]
            values = pick(hazard, owner[rows]).cumulative_hazard(age.clip(0, np.inf, out=age))
            return values if factor is None else values * factor[rows]

        aged = np.flatnonzero((entry > 0) | (self._start > start))
        total = self._sum(self._last, reached(self._end, slice(None)))
        total -= self._sum(self._first[aged], reached(self._start[aged], aged))
        # Stretches that cross about equally many edges make a table, with a row for each edge.
        crossings = self._last - self._first
        order = np.argsort(crossings.astype(np.min_scalar_type(len(self.edges))), kind="stable")  # a radix sort
        order = order[len(order) - np.count_nonzero(crossings) :]
        similar = crossings[order].searchsorted(np.arange(len(self.edges)) // 2)
        while len(order):
            depth = crossings[order[-1]]
            cut = max(len(order) - max(_CROSSINGS_AT_ONCE // depth, 1), similar[depth])
            order, rows = order[:cut], order[cut:]
            cell = np.minimum(self._first[rows] + np.arange(depth)[:, None], last := self._last[rows])
            values = reached(self._closing[cell], rows)
            values[cell == last] = 0.0
            at_edges = self._sum(cell.ravel(), values.ravel())
            total += at_edges
            total[..., 1:] -= at_edges[..., :-1]
        return total
