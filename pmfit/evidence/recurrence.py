"""Failures that recur on the same assets: their mean cumulative count, and a test for trend."""

import math
from dataclasses import dataclass

import numpy as np
import scipy  # `special` is loaded on first use

from pmfit.models.curves import thinned
from pmfit.models.fit import Z_95
from pmfit.models.hazard import Array, Indices
from pmfit.models.numerics.segments import Segments

_CELLS_AT_ONCE = 1 << 16
_FEWEST_FOR_TREND = 5


@dataclass(frozen=True)
class Recurrences:
    """Asset `i` is watched from `entry[i]` to `exit[i]`. Failures are sorted by asset, then by time."""

    entry: Array
    exit: Array
    asset: Indices
    time: Array
    count: Array
    """How many failures happened at that time."""


@dataclass(frozen=True)
class MeanCount:
    elapsed_days: Array
    n_at_risk: Array
    mean_count: Array
    lower: Array
    upper: Array


@dataclass(frozen=True)
class Trend:
    n_failures: float
    statistic: float = math.nan
    p_value: float = math.nan

    @property
    def direction(self) -> str | None:
        if math.isnan(self.p_value):
            return None
        return "none" if self.p_value >= 0.05 else "rising" if self.statistic > 0 else "falling"


def mean_cumulative_count(data: Recurrences, most_points: int) -> MeanCount:
    return mean_cumulative_counts(data, Segments.one(len(data.entry)), most_points)[0]


def mean_cumulative_counts(data: Recurrences, assets: Segments, most_points: int) -> tuple[MeanCount, Segments]:
    """Nelson's estimate for each group of assets, and which points are whose.

    The variance is Lawless and Nadeau's, which holds however much the assets differ.
    """
    events = assets.among(data.asset)
    order = events.argsort(data.time)
    is_new, place = events.changes(data.time[order]), np.empty(len(order), dtype=np.int64)
    place[order], firsts = np.cumsum(is_new) - 1, np.flatnonzero(is_new)
    times, groups = data.time[order[firsts]], events.among(firsts)
    failures = np.bincount(place, data.count, len(times)).astype(float)
    begun, ended = (assets.search(assets.sort(ends), times, groups) for ends in (data.entry, data.exit))
    at_risk = np.maximum(begun - ended, 1).astype(float)
    shown = thinned(failures, most_points, groups)
    mean, points = groups.cumsum(failures / at_risk)[shown], groups.among(shown)

    # An asset's influence is its own weighted count less the fleet's over the time it was watched.
    fleet, owner = groups.sums_before(failures / at_risk**2), assets.owner
    before, until = (fleet[groups.search(times, ends, assets, "right") + owner] for ends in (data.entry, data.exit))
    point = np.arange(len(shown)) - points.spread(points.firsts), points.owner
    reached, variance = np.zeros((2, depth := points.sizes.max(), assets.count))
    reached[point] = fleet[shown + 1 + points.owner]
    is_shown = np.bincount(shown, minlength=len(times))
    row = (np.cumsum(is_shown) - is_shown)[place] - events.spread(points.firsts)
    own, step = data.count / at_risk[place], _CELLS_AT_ONCE // max(depth, 1)
    for first in range(0, len(data.entry), step):
        some, theirs = slice(first, first + step), slice(*np.searchsorted(data.asset, [first, first + step]))
        width = len(before[some])
        cells = np.bincount(row[theirs] * width + data.asset[theirs] - first, own[theirs], depth * width)
        influence = cells.reshape(depth, width).cumsum(axis=0) + before[some]
        influence -= np.minimum(np.maximum(reached.take(owner[some], axis=1), before[some]), until[some])
        starts = np.flatnonzero(np.diff(owner[some], prepend=-1))
        variance[:, owner[some][starts]] += np.add.reduceat(influence**2, starts, axis=1)
    # With one asset, or assets that all did the same, the data show no scatter: that is not certainty.
    stretch = np.exp(Z_95 * np.sqrt(np.where(variance[point] > 1e-20 * mean**2, variance[point], np.nan)) / mean)
    return MeanCount(times[shown], at_risk[shown], mean, mean / stretch, mean * stretch), points


@np.errstate(divide="ignore", invalid="ignore")
def laplace_trends(data: Recurrences, assets: Segments) -> list[Trend]:
    """Whether a group's failures come late or early in their own asset's window, so that unlike assets do not mislead.

    Failures that come in bursts would make the plain test cry trend, so its variance is raised by the squared
    coefficient of variation of the gaps (Lewis and Robinson).
    """
    # A failure that ended the watch fixed the window, and says nothing of where in it failures fall.
    inside = np.flatnonzero(data.time < data.exit[data.asset])
    asset, time, count = data.asset[inside], data.time[inside], data.count[inside]
    events, entry, length = assets.among(asset), data.entry[asset], (data.exit - data.entry)[asset]
    total, place = events.sums(count), (time - entry) / length
    variance = events.sums(count * length**2) / 12 * np.fmax(_burstiness(asset, place, count, events), 1.0)
    statistic = events.sums(count * (place - 0.5) * length) / np.sqrt(variance)
    statistic[total < _FEWEST_FOR_TREND] = np.nan
    return list(map(Trend, total.tolist(), statistic.tolist(), (2 * scipy.special.ndtr(-np.abs(statistic))).tolist()))


def _burstiness(asset: Indices, place: Array, count: Array, events: Segments) -> Array:
    """The scatter of the gaps between failures, over what it is for failures placed at random in each window.

    It is NaN for a group in which no asset failed twice.
    """
    first = events.changes(asset)
    gaps = place - np.where(first, 0.0, np.roll(place, 1))
    starts = np.flatnonzero(first)
    n, failed = np.add.reduceat(count, starts), events.among(starts)
    squares = np.add.reduceat(gaps**2, starts) + (1 - place[np.roll(first, -1)]) ** 2
    # Of n + 1 random gaps that sum to 1, the squares sum to 2 / (n + 2) on average, and to 1 / (n + 1) at least.
    ratio = (squares - 1 / (n + 1)) / (2 / (n + 2) - 1 / (n + 1))
    return failed.sums(ratio * (n - 1)) / failed.sums(n - 1)
