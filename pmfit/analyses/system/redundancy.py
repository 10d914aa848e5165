"""The exact chance that a row of unlike units has too many out, or two neighbours out.

The row is merged in halves, so the work is a few array operations for each doubling of its length. The
chances of working and of failing are each a sum of positive terms: neither is found by taking the other
from one, so both keep their digits however small they are.
"""

import numpy as np

from pmfit.models.hazard import Array

_UNITS_PER_BATCH = 100_000
_NEGLIGIBLE = 1e-22


def row_risk(unit_risk: Array, max_out: int, no_neighbours: bool = False) -> Array:
    """The risk of each row of units. A *risk* is minus the logarithm of the chance of working.

    Risks add in series, and a small one is the chance of failing. `unit_risk` has a column for each unit, in
    their order on the ground.
    """
    if max_out == 0:
        return unit_risk.sum(axis=1)
    rows = max(1, _UNITS_PER_BATCH // unit_risk.shape[1])
    batches = (unit_risk[first : first + rows] for first in range(0, len(unit_risk), rows))
    return np.concatenate([_batch_risk(batch, max_out, no_neighbours) for batch in batches])


def _batch_risk(unit_risk: Array, max_out: int, no_neighbours: bool) -> Array:
    works, fails = _single_units(unit_risk.T, counted=max_out < unit_risk.shape[1], no_neighbours=no_neighbours)
    while works.shape[3] > 1:
        works, fails = _merge_pairs(works, fails, max_out)
        works = _without_unlikely_counts(works, fails)
    working, failing = works[0].sum(axis=(0, 1, 2)), fails[0, 0]
    return np.where(failing < 0.5, -np.log1p(-np.minimum(failing, 0.5)), -np.log(np.maximum(working, 1e-300)))


def _without_unlikely_counts(works: Array, fails: Array) -> Array:
    """Drop the highest counts that are too unlikely to reach a digit of the chance of failing, or of working.

    The row is at least as likely to fail as any stretch of it, which makes that a safe yardstick.
    """
    yardstick = np.minimum(fails[0].max(axis=0), works.sum(axis=2, keepdims=True))
    matter = np.flatnonzero((works > _NEGLIGIBLE * yardstick).any(axis=(0, 1, 3, 4)))
    return works[:, :, : matter.max(initial=0) + 1]


def _single_units(risk: Array, counted: bool, no_neighbours: bool) -> tuple[Array, Array]:
    """Each unit as a stretch of the row.

    `works[a, b, j, stretch, row]` is the chance that the stretch breaks no rule, has `j` units out and ends in
    state `b`, given that the unit before it is in state `a`; `fails[a, stretch, row]` is the chance that it
    breaks one. State 1 is "out". Where neighbours do not matter there is only one state.
    """
    up, out = np.exp(-risk), -np.expm1(-risk)
    states = 2 if no_neighbours else 1
    works = np.zeros((states, states, 1 + counted, *risk.shape))
    fails = np.zeros((states, *risk.shape))
    works[:, 0, 0] = up
    works[0, -1, -1] += out
    fails[1:] = out
    return works, fails


def _merge_pairs(works: Array, fails: Array, max_out: int) -> tuple[Array, Array]:
    """Join each stretch with the next. An odd one at the end is carried over."""
    states, _, terms, stretches, rows = works.shape
    pairs = stretches // 2
    left, right = works[:, :, :, 0 : 2 * pairs : 2], works[:, :, :, 1::2]
    kept = min(2 * terms - 1, max_out + 1)
    joined = np.zeros((states, states, kept, stretches - pairs, rows))
    joined[:, :, :terms, pairs:] = works[:, :, :, 2 * pairs :]
    broken = fails[:, ::2].copy()
    broken[:, :pairs] += np.einsum("abpr,bpr->apr", left.sum(axis=2), fails[:, 1::2])
    at_least = np.cumsum(right.sum(axis=1)[:, ::-1], axis=1)[:, ::-1]
    for count in range(terms):
        room = min(terms, kept - count)
        joined[:, :, count : count + room, :pairs] += np.einsum(
            "abpr,bcjpr->acjpr", left[:, :, count], right[:, :, :room]
        )
        if room < terms:
            broken[:, :pairs] += np.einsum("abpr,bpr->apr", left[:, :, count], at_least[:, room])
    return joined, broken
