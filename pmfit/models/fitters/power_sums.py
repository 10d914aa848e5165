"""All that a Weibull likelihood needs of the time at risk: the sum of `weight (exit^b - entry^b)` per group."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from pmfit.models.hazard import Array, Indices
from pmfit.models.spells import Spells, group_rows

_BLOCK = 32_768
"""Points worked on at a time, so that the temporary arrays stay in the processor's cache."""


@dataclass(frozen=True)
class PowerSums:
    """Exits and entries as points with positive and negative weights. No group is empty."""

    log_age: Array
    """Relative to the group's oldest exit: no power overflows, and the unit of time drops out."""
    weight: Array | None
    starts: Indices
    log_oldest: Array

    @classmethod
    def of(cls, spells: Spells, starts: Indices) -> "PowerSums":
        oldest = np.maximum.reduceat(spells.exit, starts[:-1])
        ages, weight = spells.exit, spells.weight
        if spells.entry.any():
            ages, weight, starts = _signed_points(spells, starts)
        log_age = ages / (oldest if len(oldest) == 1 else np.repeat(oldest, np.diff(starts)))
        return cls(np.log(log_age, out=log_age), weight, starts, np.log(oldest))

    def take(self, groups: Indices) -> "PowerSums":
        rows, starts = group_rows(self.starts, groups)
        weight = None if self.weight is None else self.weight[rows]
        return PowerSums(self.log_age[rows], weight, starts, self.log_oldest[groups])

    def log_sum(self, shape: Array, groups: Indices | None = None, order: int = 2) -> Array:
        """The logarithm of each group's sum, and its first `order` derivatives by the shape, as rows."""
        if groups is None or len(groups) == len(self.log_oldest):
            moments = self.moments(shape, order)
        elif 3 * len(groups) < len(self.log_oldest):
            moments = self.take(groups).moments(shape, order)
        else:
            everyone = np.ones(len(self.log_oldest))
            everyone[groups] = shape
            moments = self.moments(everyone, order)[:, groups]
        return as_log_sum(moments)

    def each(self) -> list["PowerSums"]:
        """The groups one by one."""
        return [
            PowerSums(
                self.log_age[first:end],
                None if self.weight is None else self.weight[first:end],
                np.array([0, end - first]),
                oldest,
            )
            for (first, end), oldest in zip(pairwise(self.starts.tolist()), self.log_oldest[:, None], strict=True)
        ]

    def moments_of_one(self, shapes: Array) -> Array:
        """`moments` up to the second at each of several shapes, where there is one group."""
        if len(self.log_age) > _BLOCK:
            return np.concatenate([self.moments(shape, 2) for shape in shapes[:, None]], axis=1)
        powers = shapes[:, None] * self.log_age
        return np.vecdot(self._weighted_powers, np.exp(powers, out=powers))

    @cached_property
    def _weighted_powers(self) -> Array:
        weight = np.ones(len(self.log_age)) if self.weight is None else self.weight
        return np.array([weight, weight * self.log_age, weight * self.log_age**2])[:, None]

    def moments(self, shape: Array, order: int) -> Array:
        """The sums of `weight * age^shape * log(age)^k`, for k from 0 to `order`."""
        edges, owner, first_piece, blocks = self._pieces
        sums = np.empty((order + 1, len(owner)))
        for first, last in blocks:
            rows = slice(edges[first], edges[last])
            log_age, places = self.log_age[rows], edges[first : last + 1] - edges[first]
            if last - first == 1:
                term = log_age * shape[owner[first]]
            else:
                term = np.repeat(shape[owner[first:last]], places[1:] - places[:-1])
                term *= log_age
            np.exp(term, out=term)
            if self.weight is not None:
                term *= self.weight[rows]
            for power in range(order + 1):
                if power:
                    term *= log_age
                sums[power, first:last] = np.add.reduceat(term, places[:-1])
        return sums if len(owner) == len(first_piece) else np.add.reduceat(sums, first_piece, axis=1)

    @cached_property
    def _pieces(self) -> tuple[Indices, Indices, Indices, list[tuple[int, int]]]:
        """Groups cut into pieces, counted from each group's own start, and the pieces gathered into blocks."""
        counts = -(-np.diff(self.starts) // _BLOCK)
        first_piece = np.cumsum(counts) - counts
        owner = np.repeat(np.arange(len(counts)), counts)
        edges = self.starts[owner] + (np.arange(len(owner)) - first_piece[owner]) * _BLOCK
        cuts = [*np.flatnonzero(np.diff(edges // _BLOCK, prepend=-1)).tolist(), len(owner)]
        return np.append(edges, self.starts[-1]), owner, first_piece, list(pairwise(cuts))


def as_log_sum(moments: Array) -> Array:
    """Turns `moments` into `log_sum`, in place."""
    moments[1:] /= moments[0]
    moments[0] = np.log(moments[0])
    if len(moments) > 2:
        moments[2] -= moments[1] ** 2
    return moments


def _signed_points(spells: Spells, starts: Indices) -> tuple[Array, Array, Indices]:
    """An entry at age zero adds nothing, and an exit cancels the next spell's entry at the same age."""
    weights = spells.weights
    joined = (spells.exit[:-1] == spells.entry[1:]) & (weights[:-1] == weights[1:])
    joined[starts[1:-1] - 1] = False
    kept = np.ones((len(spells), 2), dtype=bool)
    kept[:, 0] = spells.entry > 0
    kept[1:, 0] &= ~joined
    kept[:-1, 1] = ~joined
    places = np.flatnonzero(kept)
    ages = np.column_stack([spells.entry, spells.exit]).ravel()[places]
    return ages, weights[places >> 1] * (2.0 * (places & 1) - 1), places.searchsorted(2 * starts)
