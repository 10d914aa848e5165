"""Jobs whose end is so late that it would swallow the asset's later failures."""

from functools import partial

import numpy as np

from pmfit.models.hazard import Array, Indices, Mask
from pmfit.tally import in_part, settle

_TIMES_THE_USUAL, _SHORTEST_DAYS = 20, 7.0
_FAILURES_THAT_DISPROVE = 3
_SHARE_THAT_MISLEADS = 0.02
_LENGTHS = np.geomspace(_SHORTEST_DAYS / _TIMES_THE_USUAL, 1e4, 1000)
"""Days, about 1% apart. Jobs are counted in these classes: counts add up over a log's parts, and medians do not."""


def swallowing_jobs(
    asset: Indices, day: Array, until: Array, failed: Mask, within: float
) -> tuple[Indices, Indices, Mask]:
    """The unusually long jobs that span later failures; how many each spans; and whether that disproves its end.

    The records are sorted by asset and day. An asset that failed and was mended several times over was not down
    all the while: an alarm that nobody cleared, or a slip in the year, only says so. Even so the log is overruled
    only where one job would take a noticeable share of all failures.
    """
    length = until - day
    same_asset = np.diff(asset, append=-1) == 0
    jobs = np.flatnonzero(same_asset & (np.roll(day, -1) < until) & (length > _SHORTEST_DAYS))
    lengths = np.bincount(np.searchsorted(_LENGTHS, length[length >= 0]), minlength=len(_LENGTHS) + 1)
    jobs = jobs[settle("long jobs", lengths, partial(_unusually_long, length[jobs]))]
    if not (len(jobs) or in_part()):
        return jobs, jobs, np.zeros(0, bool)
    short = np.fmax(until, day)
    short[jobs] = day[jobs]
    apart = failed & (np.diff(day, prepend=-np.inf) > within) & (day > np.roll(short, 1))
    n_failures = jobs
    if len(jobs):
        n_before, width = np.cumsum(apart), np.nanmax(until) - day.min() + 2 + np.ptp(day)
        last = np.searchsorted(asset * width + day, asset[jobs] * width + until[jobs]) - 1
        n_failures = n_before[last] - n_before[jobs]
    jobs, n_failures = jobs[n_failures > 0], n_failures[n_failures > 0]
    return jobs, n_failures, np.array(settle("failures apart", int(apart.sum()), partial(_disproved, n_failures)), bool)


def _unusually_long(lengths: Array, counts: Indices) -> list[int]:
    median = _LENGTHS[min(int(np.searchsorted(np.cumsum(counts), counts.sum() / 2)), len(_LENGTHS) - 1)]
    return np.flatnonzero(lengths > _TIMES_THE_USUAL * median).tolist()


def _disproved(n_failures: Indices, total: int) -> list[bool]:
    return (n_failures >= max(_FAILURES_THAT_DISPROVE, _SHARE_THAT_MISLEADS * total)).tolist()
