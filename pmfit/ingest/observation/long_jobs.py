"""Jobs whose end is so late that it would swallow the asset's later failures."""

import numpy as np

from pmfit.models.hazard import Array, Indices, Mask

_TIMES_THE_USUAL, _SHORTEST_DAYS = 20, 7.0
_FAILURES_THAT_DISPROVE = 3
_SHARE_THAT_MISLEADS = 0.02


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
    if len(jobs):
        jobs = jobs[length[jobs] > _TIMES_THE_USUAL * np.median(length[length >= 0])]
    if not len(jobs):
        return jobs, jobs, np.zeros(0, bool)
    short = np.fmax(until, day)
    short[jobs] = day[jobs]
    apart = failed & (np.diff(day, prepend=-np.inf) > within) & (day > np.roll(short, 1))
    n_before = np.cumsum(apart)
    width = np.nanmax(until) - day.min() + 2 + np.ptp(day)
    last = np.searchsorted(asset * width + day, asset[jobs] * width + until[jobs]) - 1
    n_failures = n_before[last] - n_before[jobs]
    jobs, n_failures = jobs[n_failures > 0], n_failures[n_failures > 0]
    return jobs, n_failures, n_failures >= max(_FAILURES_THAT_DISPROVE, _SHARE_THAT_MISLEADS * n_before[-1])
