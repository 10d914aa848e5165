"""Many groups' rows in one array, so that elementwise work takes one call for them all.

What must not cross from one group to the next, such as a sort or a running sum, takes one small call a group. So a
group's numbers are the same in any company.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Literal

import numpy as np

from pmfit.models.hazard import Array, Indices, Mask
from pmfit.models.spells import group_sums


class Segments:
    """Group `g` has the rows `starts[g]:starts[g + 1]`. A place is a row of the whole array."""

    def __init__(self, starts: Indices) -> None:
        self.starts, self.count = starts, len(starts) - 1
        self.firsts, self.ends = starts[:-1], starts[1:]
        self.sizes = self.ends - self.firsts

    @classmethod
    def of_sizes(cls, sizes: Indices | Sequence[int]) -> "Segments":
        starts = np.zeros(len(sizes) + 1, dtype=np.int64)
        starts[1:] = sizes
        return cls(starts.cumsum())

    @classmethod
    def one(cls, size: int) -> "Segments":
        return cls(np.array([0, size]))

    @cached_property
    def slices(self) -> list[slice]:
        return [slice(*ends) for ends in pairwise(self.starts.tolist())]

    @cached_property
    def owner(self) -> Indices:
        """Each row's group."""
        return self.spread(np.arange(self.count))

    def among(self, rows: Indices) -> "Segments":
        """Those of some rows, which are in order."""
        return Segments(rows.searchsorted(self.starts))

    def spread(self, values: np.ndarray) -> np.ndarray:
        """Each group's value on each of its rows."""
        return values.repeat(self.sizes, axis=-1)

    def sums(self, values: Array | Mask) -> Array:
        return group_sums(values, self.starts)

    def reduce(self, function: np.ufunc, values: Array, empty: float) -> Array:
        found, filled = np.full(self.count, empty), self.sizes > 0
        found[filled] = function.reduceat(values, self.firsts[filled])
        return found

    def cumsum(self, values: Array) -> Array:
        found = np.empty(len(values))
        for rows in self.slices:
            np.add.accumulate(values[rows], out=found[rows])
        return found

    def sums_before(self, values: Array) -> Array:
        """At `place + group`, the sum of the group's rows before that place, which may be the group's end."""
        found = np.zeros(len(values) + self.count)
        for shift, rows in enumerate(self.slices, 1):
            np.add.accumulate(values[rows], out=found[rows.start + shift : rows.stop + shift])
        return found

    def sort(self, values: np.ndarray) -> np.ndarray:
        found = values.copy()
        for rows in self.slices:
            found[rows].sort()
        return found

    def argsort(self, values: Array) -> Indices:
        return np.concatenate([values[rows].argsort() for rows in self.slices]) + self.spread(self.firsts)

    def changes(self, values: np.ndarray) -> Mask:
        """The rows that begin a group, or differ from the one before."""
        found = np.ones(len(values) + 1, dtype=bool)
        np.not_equal(values[1:], values[:-1], out=found[1:-1])
        found[self.starts] = True
        return found[:-1]

    def search(self, values: Array, wanted: Array, of: "Segments", side: Literal["left", "right"] = "left") -> Indices:
        """The places of each group's wanted values among its own sorted ones."""
        pairs = zip(self.slices, of.slices, strict=True)
        found = np.concatenate([values[own].searchsorted(wanted[rows], side) for own, rows in pairs])
        return found + of.spread(self.firsts) if self.count > 1 else found

    def search_rows(self, values: Array, wanted: Array) -> Indices:
        """`search`, where each group has a row of `wanted`."""
        found = [values[own].searchsorted(row) for own, row in zip(self.slices, wanted, strict=True)]
        return np.array(found) + self.firsts[:, None]


def runs(sizes: Indices | Sequence[int], most: int) -> list[slice]:
    """Runs of groups with about `most` rows together: small enough for the cache, and to bound the memory."""
    firsts = np.flatnonzero(np.diff(Segments.of_sizes(sizes).firsts // most, prepend=-1)).tolist()
    return [slice(*ends) for ends in pairwise([*firsts, len(sizes)])]
