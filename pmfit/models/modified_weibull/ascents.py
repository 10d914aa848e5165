"""Newton's ascents of many groups' modified Weibull likelihoods, made together."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TypeVar

import numpy as np

from pmfit.models.hazard import Array, Indices
from pmfit.models.modified_weibull.likelihood import LOG_SHAPE, Mixture, ModifiedLikelihood
from pmfit.models.numerics.newton import Derivatives, LocalMaxima, maximise_rows

Result = TypeVar("Result")
_MAX_STEP = np.array([1.0, 0.7, 1.0, 1.0, 0.7, 1.0])
_BLOCK = 12_000
"""Points times failures worked on at a time, so that the temporary arrays stay in the processor's cache."""
_MOST_STACKED = 4096
"""A group with more failures fills a block by itself."""


@dataclass(frozen=True)
class Ascent:
    """The wish for the maximum next to each of some points, inside bounds."""

    likelihood: ModifiedLikelihood
    starts: Array
    lower: Array
    upper: Array
    tolerance: float
    split: Array | None = None
    """The matrix that turns the search's point into the likelihood's, where they differ."""


Search = Generator[Ascent, LocalMaxima, Result]


def ascend(ascents: Sequence[Ascent]) -> list[LocalMaxima]:
    """No ascent's answer depends on the others."""
    sizes = [len(ascent.starts) for ascent in ascents]
    edges, owner = np.cumsum([0, *sizes]), np.repeat(np.arange(len(sizes)), sizes)
    starts, lower, upper = np.empty((3, len(owner), 6))
    splits = np.tile(np.eye(6), (len(owner), 1, 1)) if any(each.split is not None for each in ascents) else None
    for ascent, (first, last) in zip(ascents, pairwise(edges.tolist()), strict=True):
        starts[first:last], lower[first:last], upper[first:last] = ascent.starts, ascent.lower, ascent.upper
        if splits is not None and ascent.split is not None:
            splits[first:last] = ascent.split
    likelihoods = _Likelihoods([ascent.likelihood for ascent in ascents], owner)

    def objective(points: Array, rows: Indices) -> Derivatives:
        if splits is None:
            return likelihoods(points, rows)
        split = splits[rows]
        value, gradient, hessian = likelihoods(np.vecdot(split, points[:, None]), rows)
        return value, np.vecdot(split.mT, gradient[:, None]), split.mT @ hessian @ split

    tolerance = np.repeat([ascent.tolerance for ascent in ascents], sizes)
    found = maximise_rows(objective, starts, lower, upper, _MAX_STEP, tolerance)
    return [found.take(slice(*ends)) for ends in pairwise(edges.tolist())]


class _Likelihoods:
    """Several groups' likelihoods as one function of rows of points, each of which has its group."""

    def __init__(self, groups: Sequence[ModifiedLikelihood], owner: Indices) -> None:
        self.groups, self.owner = groups, owner
        widths = np.array([0 if group.published else _padded(len(group.counts)) for group in groups])
        self.width, self.place = widths[owner], np.zeros(len(groups), dtype=np.int64)
        self.stacks: dict[int, Mixture] = {}
        for width in set(widths.tolist()) - {0}:
            members = np.flatnonzero(widths == width)
            self.stacks[width] = Mixture.stacked([groups[member] for member in members.tolist()], width)
            self.place[members] = np.arange(len(members))
        self.log_shape, self.log_sums = np.full(len(owner), np.nan), np.empty((3, len(owner)))

    def __call__(self, points: Array, rows: Indices) -> Derivatives:
        value, gradient, hessian = np.empty(len(rows)), np.empty((len(rows), 6)), np.empty((len(rows), 6, 6))
        widths = self.width[rows]
        for group, own in self._by_group(rows, np.flatnonzero(widths == 0)):
            value[own], gradient[own], hessian[own] = group(points[own])
        moved = np.flatnonzero((widths > 0) & (points[:, LOG_SHAPE] != self.log_shape[rows]))
        self.log_shape[rows], shapes = points[:, LOG_SHAPE], np.exp(points[:, LOG_SHAPE])
        if len(moved):
            sums = [group.log_sums(shapes[own]) for group, own in self._by_group(rows, moved)]
            self.log_sums[:, rows[moved]] = np.concatenate(sums, axis=1)
        for width, stack in self.stacks.items():
            alike, size = np.flatnonzero(widths == width), _BLOCK // width
            for first in range(0, len(alike), size):
                block = alike[first : first + size]
                mixture = stack.take(self.place[self.owner[rows[block]]])
                wear = mixture.wear(points[block], self.log_sums[:, rows[block]])
                value[block], gradient[block], spread, bend = mixture.parts(points[block], *wear)
                hessian[block] = bend - spread
        return value, gradient, hessian

    def _by_group(self, rows: Indices, places: Indices) -> list[tuple[ModifiedLikelihood, Indices]]:
        """Some places in `rows`, which are in order, by the group that each belongs to."""
        if not len(places):
            return []
        owner = self.owner[rows[places]]
        edges = [0, *(np.flatnonzero(owner[1:] != owner[:-1]) + 1).tolist(), len(owner)]
        return [(self.groups[owner[first]], places[first:last]) for first, last in pairwise(edges)]


def _padded(count: int) -> int:
    """The width of the stack for a group with so many failures; 0 for none.

    It depends on that group alone, so that its sums round alike in any company.
    """
    step = max(32, 1 << max(count.bit_length() - 3, 0))
    return -(-count // step) * step if count <= _MOST_STACKED else 0
