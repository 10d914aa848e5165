"""The ways in which age may be counted: what a repair and a service take back, and whether it runs with usage."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from pmfit.models.hazard import Array, Indices
from pmfit.models.mechanisms.ages import bins_up_to, rung_of
from pmfit.models.mechanisms.binned_time import BinnedTime, Pace, binned_times
from pmfit.models.mechanisms.stretches import Stretches

_LEFT_BY_A_SERVICE = {0.15: 0.04, 0.3: 0.04, 0.45: 0.04, 0.6: 0.04, 0.75: 0.04, 0.9: 0.03, 1.0: 0.08}
"""Shares of the age that a service may leave (Kijima's second model), with their prior weights."""
_LEFT = np.array(list(_LEFT_BY_A_SERVICE))[:, None]
_RENEWAL_PRIOR, _MINIMAL_PRIOR = 0.6, 0.15
_MOST_IMPUTED = 0.6
"""An age counts as known while no more than this share of an unrecorded past is still carried."""
_FEWEST_SERVICES = 10
_AGES_AT_ONCE = 16_000
"""A short log's clocks are made together, and a long one's in turn, within the processor's cache."""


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


def clocks_of(log: Stretches, repair: Literal["auto", "renew", "minimal"]) -> list[Clock]:
    """Every clock that the log could tell from the others. The first on the calendar, and on usage, is the plainest."""
    kinds, entries = _ages(log, repair)
    total, clocks, step = sum(prior for *_, prior in kinds), [], max(_AGES_AT_ONCE // len(log.asset), 1)
    for use in [None] if log.usage is None else [None, log.usage[log.asset]]:
        pace = Pace(log, log.pace if use is None else log.pace * use)
        gained = pace.of_stretches * log.length
        for first in range(0, len(kinds), step):
            rows = slice(first, first + step)
            ages = np.array(entries[rows]) if use is None else np.array(entries[rows]) * use
            observed = _observed(ages + gained, log.days)
            times = binned_times(pace, ages, [bins_up_to(rung_of(age)) for age in observed])
            clocks += [
                Clock(left, renews, use is not None, prior / total, time.entry, pace.of_stretches, age, time)
                for (left, renews, prior), age, time in zip(kinds[rows], observed, times, strict=True)
            ]
    return clocks


def _observed(exits: Array, days: float) -> list[float]:
    """For each row; `days` where no age is known.

    Selection is slow, so it is made among the oldest alone. Of some classes of the ages, each has an oldest, and the
    tenth oldest of all is at least the tenth oldest of those.
    """
    n_rows, n_ages = exits.shape
    n_known = [n_ages - np.count_nonzero(unknown) for unknown in np.isnan(exits)]
    ranks = [count - int(0.98 * count) for count in n_known]
    n_classes = min(2 * max(ranks) + 1, n_ages)
    classes = exits[:, : n_ages - n_ages % n_classes].reshape(n_rows, -1, n_classes)
    tops = np.fmax.reduce(classes, axis=1, initial=-np.inf)
    tops.sort()
    observed = []
    for ages, top, rank in zip(exits, tops, ranks, strict=True):
        oldest = ages[ages >= top[-rank]]
        oldest.sort()
        observed.append(float(oldest[-rank]) if rank else days)
    return observed


def _ages(log: Stretches, repair: str) -> tuple[list[tuple[float, bool, float]], list[Array]]:
    """For each clock: what a job leaves, whether a repair renews and its prior; and the ages at entry."""
    kinds, entries = [], []
    if repair != "minimal":
        kinds.append((0.0, True, _RENEWAL_PRIOR))
        entries.append(log.since_event)
    if repair != "renew":
        kinds.append((0.0, False, _MINIMAL_PRIOR))
        entries.append(log.since_job)
    n_services = np.count_nonzero(log.ends_in_service)
    if repair != "minimal" and n_services >= _FEWEST_SERVICES and 2 * n_services > np.count_nonzero(log.ends_in_job):
        kinds += [(left, True, prior) for left, prior in _LEFT_BY_A_SERVICE.items()]
        entries.extend(_virtual_ages(log))
    return kinds, entries


def _virtual_ages(log: Stretches) -> Array:
    """A row for each share that a service leaves. What is carried from before the log is put at the usual amount."""
    unknown, rows = np.isnan(log.since_event), np.arange(len(log.asset))
    reached = np.where(unknown, 0, log.since_event + log.pace * log.length)
    # A run of stretches, each after a service, carries age from the stretch at its head.
    head = np.maximum.accumulate(rows * (unknown | ~log.follows(log.ends_in_service)))
    depth = rows - head
    ages = _carried(reached, depth)
    doubted = unknown[head].nonzero()[0]
    doubt = (_LEFT ** np.arange(depth.max() + 1)).take(depth[doubted], axis=1)
    too_much, served = doubt > _MOST_IMPUTED, log.ends_in_service * 1.0
    typical, sure = served[doubted] * ~too_much, served.copy()
    sure[doubted] = 0
    carried = ages.take(doubted, axis=1)
    total = ages @ sure + reached @ sure + ((carried + reached[doubted]) * typical).sum(axis=1)
    usual = total / np.maximum(sure.sum() + ((1 - doubt) * typical).sum(axis=1), 1)
    ages += log.since_event
    ages[:, doubted] = np.where(too_much, np.nan, log.since_event[doubted] + carried + doubt * usual[:, None])
    return ages


def _carried(reached: Array, depth: Indices) -> Array:
    """x[i] = left * (reached[i - 1] + x[i - 1]), or zero at a run's head, by doubling the reach of each step."""
    total, left, reach, deepest = np.zeros((len(_LEFT), len(depth))), _LEFT, 1, depth.max()
    np.multiply(left, reached[:-1] * (depth[1:] > 0), out=total[:, 1:])
    while reach < deepest:
        more = total[:, :-reach] * (depth[reach:] > reach).astype(float)
        more *= left
        total[:, reach:] += more
        left, reach = left * left, 2 * reach
    return total
