"""The ways in which age may be counted: what a repair and a service take back, and whether it runs with usage."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from pmfit.models.hazard import Array
from pmfit.models.mechanisms.ages import AgeBins, BinnedTime, rung_of
from pmfit.models.mechanisms.stretches import Stretches

_LEFT_BY_A_SERVICE = {0.15: 0.04, 0.3: 0.04, 0.45: 0.04, 0.6: 0.04, 0.75: 0.04, 0.9: 0.03, 1.0: 0.08}
"""Shares of the age that a service may leave (Kijima's second model), with their prior weights."""
_RENEWAL_PRIOR, _MINIMAL_PRIOR = 0.6, 0.15
_MOST_IMPUTED = 0.6
"""An age counts as known while no more than this share of an unrecorded past is still carried."""
_FEWEST_SERVICES = 10


@dataclass(frozen=True)
class Clock:
    left_by_job: float
    repair_renews: bool
    by_usage: bool
    prior: float
    entry: Array
    """Each stretch's age at its start; NaN where unknown."""
    pace: Array
    observed: float
    """The age by which all but a fiftieth of the stretches have ended."""
    time: BinnedTime
    """Of the pieces."""


def make_clock(log: Stretches, entry: Array, left: float, renews: bool, by_usage: bool, prior: float) -> Clock:
    pace, pieces = log.pace, log.pieces
    if by_usage and log.usage is not None:
        entry, pace = entry * log.usage[log.asset], pace * log.usage[log.asset]
    exit = entry + pace * log.length
    exit = exit[~np.isnan(exit)]
    observed = float(np.partition(exit, place := int(0.98 * len(exit)))[place]) if len(exit) else log.days
    starts = entry[pieces.row] + pace[pieces.row] * pieces.offset
    time = BinnedTime(AgeBins(rung_of(observed)), starts, starts + pace[pieces.row] * pieces.length)
    return Clock(left, renews, by_usage, prior, entry, pace, observed, time)


def clocks_of(log: Stretches, repair: Literal["auto", "renew", "minimal"]) -> list[Clock]:
    """Every clock that the log could tell from the others. The first on the calendar, and on usage, is the plainest."""
    ages = list(_ages(log, repair))
    total, uses = sum(prior for *_, prior in ages), [False] if log.usage is None else [False, True]
    return [
        make_clock(log, entry, left, renews, by_usage, prior / total)
        for by_usage in uses
        for entry, left, renews, prior in ages
    ]


def _ages(log: Stretches, repair: str) -> Iterator[tuple[Array, float, bool, float]]:
    if repair != "minimal":
        yield log.since_event, 0.0, True, _RENEWAL_PRIOR
    if repair != "renew":
        yield log.since_job, 0.0, False, _MINIMAL_PRIOR
    n_services = log.ends_in_service.sum()
    if repair != "minimal" and n_services >= _FEWEST_SERVICES and 2 * n_services > log.ends_in_job.sum():
        for (left, prior), entry in zip(_LEFT_BY_A_SERVICE.items(), _virtual_ages(log), strict=True):
            yield entry, left, True, prior


def _virtual_ages(log: Stretches) -> Array:
    """A row for each share that a service leaves. What is carried from before the log is put at the usual amount."""
    unknown = np.isnan(log.since_event)
    reached = np.where(unknown, 0, log.since_event + log.pace * log.length)
    kept = np.array(list(_LEFT_BY_A_SERVICE))[:, None] * (log.follows(log.ends_in_service) & ~unknown)
    carried, doubtful = _recurrence(kept, np.stack(np.broadcast_arrays(kept * np.roll(reached, 1), unknown * 1.0)))
    typical = log.ends_in_service & (doubtful <= _MOST_IMPUTED)
    usual = ((carried + reached) * typical).sum(axis=1) / np.maximum(((1 - doubtful) * typical).sum(axis=1), 1)
    return np.where(doubtful <= _MOST_IMPUTED, log.since_event + carried + doubtful * usual[:, None], np.nan)


def _recurrence(factor: Array, term: Array) -> Array:
    """x[i] = term[i] + factor[i] * x[i - 1] along the last axis, by doubling the reach of each step."""
    factor, total, reach = factor.copy(), term.copy(), 1
    while factor.any():
        total[..., reach:] += factor[..., reach:] * total[..., :-reach]
        factor[..., reach:] *= factor[..., :-reach].copy()
        reach *= 2
    return total
