"""Several groups' modified Weibull likelihoods, as one function of rows of points, each of which has its group."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from pmfit.models.fitters.power_sums import as_log_sum
from pmfit.models.hazard import Array, Indices
from pmfit.models.modified_weibull.likelihood import FLAT, LOG_SHAPE, PLACES, Mixture, ModifiedLikelihood

_BLOCK = 12_000
"""Points times failures worked on at a time, so that the temporary arrays stay in the processor's cache."""
_MOST_STACKED = 4096
"""A group with more failures fills a block by itself."""


class Likelihoods:
    """`owner` is always each row's group, in order. No group's numbers depend on the others."""

    def __init__(self, groups: Sequence[ModifiedLikelihood]) -> None:
        self.groups, self.published = groups, groups[0].published
        totals = [(each.n_failures, each.exposure, each.log_oldest, each.mean_usage) for each in groups]
        self.n_failures, self.exposure, self.log_oldest, self.mean_usage = np.array(totals).T
        self._widths = np.array([0 if self.published else _padded(len(group.counts)) for group in groups])
        self._places, self._stacks = np.zeros(len(groups), dtype=np.int64), dict[int, Mixture]()
        for width in set(self._widths.tolist()) - {0}:
            members = np.flatnonzero(self._widths == width)
            self._stacks[width] = Mixture.stacked([groups[member] for member in members.tolist()], width)
            self._places[members] = np.arange(len(members))
        self._known: dict[tuple[int, float], list[float]] = {}

    def sampled(self, samples: Sequence[ModifiedLikelihood]) -> "Likelihoods":
        """Those of some of each group's failures, which have the same power sums."""
        found = Likelihoods(samples)
        found._known = self._known
        return found

    def blocks(self, owner: Indices, depth: int = 1) -> Iterator[tuple[Indices, Mixture]]:
        """The rows, a few at a time, with their mixtures. Each row stands for `depth` points."""
        widths = self._widths[owner]
        alone = np.flatnonzero(widths == 0)
        for group, rows in _by_group(owner[alone]):
            yield alone[rows], self.groups[group]
        for width, stack in self._stacks.items():
            alike, size = np.flatnonzero(widths == width), max(_BLOCK // (width * depth), 1)
            for first in range(0, len(alike), size):
                rows_now = alike[first : first + size]
                yield rows_now, stack.take(self._places[owner[rows_now]])

    def log_sums(self, shapes: Array, owner: Indices) -> Array:
        """`PowerSums.log_sum` for each row. They are kept, since a search asks for the same ones again."""
        keys = list(zip(owner.tolist(), shapes.tolist(), strict=True))
        if missing := [row for row, key in enumerate(keys) if key not in self._known]:
            wanted = shapes[missing]
            parts = [self.groups[group].sums.moments_of_one(wanted[rows]) for group, rows in _by_group(owner[missing])]
            found = as_log_sum(np.concatenate(parts, axis=1)).T.tolist()
            self._known.update(zip([keys[row] for row in missing], found, strict=True))
        return np.array([self._known[key] for key in keys]).reshape(-1, 3).T

    def log_sums_at(self, points: Array, owner: Indices) -> Array:
        return self.log_sums(np.exp(points[:, LOG_SHAPE]), owner)

    def parts(
        self, points: Array, owner: Indices, log_sums: Array | None = None, places: Sequence[int] = PLACES
    ) -> tuple[Array, Array, Array, Array]:
        """As `Mixture.parts`."""
        log_sums = self.log_sums_at(points, owner) if log_sums is None else log_sums
        value, gradient = np.empty(len(owner)), np.empty((len(owner), len(places)))
        spread, bend = np.empty((2, *gradient.shape, len(places)))
        for rows, mixture in self.blocks(owner):
            value[rows], gradient[rows], spread[rows], bend[rows] = mixture.parts(
                points[rows], log_sums[:, rows], places
            )
        return value, gradient, spread, bend

    def best_peaks(self, points: Array, owner: Indices) -> Array:
        """The angles at which a season would most help points that have none."""
        found, log_sums = np.empty(len(owner)), self.log_sums_at(points, owner)
        for rows, mixture in self.blocks(owner):
            found[rows] = mixture.best_peaks(points[rows], mixture.wear_hazard(points[rows], log_sums[:, rows]))
        return found

    def first_peaks(self) -> Array:
        """For each group, the angle at which a season would most help a constant rate."""
        found = np.empty(len(self.groups))
        for rows, mixture in self.blocks(np.arange(len(found))):
            found[rows] = mixture.best_peaks(np.eye(6)[FLAT, None], 0.0)
        return found

    def shares(self, points: Array, owner: Indices) -> Array:
        """Of the failures, those that wear, the seasonal rate and usage caused: three rows."""
        found, log_sums = np.empty((3, len(owner))), self.log_sums_at(points, owner)
        for rows, mixture in self.blocks(owner):
            found[:, rows] = np.vecdot(mixture.causes(points[rows], log_sums[:, rows]), mixture.counts)
        return found / self.n_failures[owner]


def _by_group(owner: Indices) -> list[tuple[int, slice]]:
    if not len(owner):
        return []
    edges = [0, *(np.flatnonzero(owner[1:] != owner[:-1]) + 1).tolist(), len(owner)]
    return list(zip(owner[edges[:-1]].tolist(), (slice(*ends) for ends in pairwise(edges)), strict=True))


def _padded(count: int) -> int:
    """The width of the stack for a group with so many failures; 0 for none.

    It depends on that group alone, so that its sums round alike in any company.
    """
    step = max(32, 1 << max(count.bit_length() - 3, 0))
    return -(-count // step) * step if count <= _MOST_STACKED else 0
