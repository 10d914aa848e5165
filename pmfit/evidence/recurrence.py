"""Failures that recur on the same assets: their mean cumulative count, and a test for trend."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from pmfit.models.curves import thinned
from pmfit.models.fit import Z_95
from pmfit.models.hazard import Array, Indices

_CELLS_AT_ONCE = 1 << 20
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
    """Nelson's estimate, with Lawless and Nadeau's variance, which holds however much the assets differ."""
    times, place = np.unique(data.time, return_inverse=True)
    failures = np.bincount(place, data.count, len(times)).astype(float)
    at_risk = np.searchsorted(np.sort(data.entry), times) - np.searchsorted(np.sort(data.exit), times)
    at_risk = np.maximum(at_risk, 1).astype(float)
    shown = thinned(failures, most_points)
    mean = np.cumsum(failures / at_risk)[shown]

    # An asset's influence is its own weighted count less the fleet's over the time it was watched.
    fleet = np.append(0.0, np.cumsum(failures / at_risk**2))
    before, until = (fleet[np.searchsorted(times, end, side="right")] for end in (data.entry, data.exit))
    row, own = np.searchsorted(shown, place), data.count / at_risk[place]
    variance, step = np.zeros(len(shown)), _CELLS_AT_ONCE // max(len(shown), 1)
    for first in range(0, len(data.entry), step):
        assets, events = slice(first, first + step), slice(*np.searchsorted(data.asset, [first, first + step]))
        width = len(before[assets])
        cells = np.bincount(row[events] * width + data.asset[events] - first, own[events], len(shown) * width)
        influence = cells.reshape(len(shown), width).cumsum(axis=0) + before[assets]
        influence -= np.minimum(np.maximum(fleet[shown + 1, None], before[assets]), until[assets])
        variance += np.einsum("ij,ij->i", influence, influence)
    # With one asset, or assets that all did the same, the data show no scatter: that is not certainty.
    stretch = np.exp(Z_95 * np.sqrt(np.where(variance > 1e-20 * mean**2, variance, np.nan)) / mean)
    return MeanCount(times[shown], at_risk[shown], mean, mean / stretch, mean * stretch)


def laplace_trend(data: Recurrences) -> Trend:
    """Whether failures come late or early in their own asset's window, so that differing assets do not mislead.

    Failures that come in bursts would make the plain test cry trend, so its variance is raised by the squared
    coefficient of variation of the gaps (Lewis and Robinson).
    """
    # A failure that ended the watch fixed the window, and says nothing of where in it failures fall.
    inside = data.time < data.exit[data.asset]
    asset, time, count = data.asset[inside], data.time[inside], data.count[inside]
    total = float(count.sum())
    if total < _FEWEST_FOR_TREND:
        return Trend(total)
    entry, length = data.entry[asset], (data.exit - data.entry)[asset]
    place = (time - entry) / length
    variance = count @ length**2 / 12 * max(_burstiness(asset, place, count), 1.0)
    statistic = float(count @ ((place - 0.5) * length) / math.sqrt(variance))
    return Trend(total, statistic, float(2 * special.ndtr(-abs(statistic))))


def _burstiness(asset: Indices, place: Array, count: Array) -> float:
    """The scatter of the gaps between failures, over what it is for failures placed at random in each window."""
    first = np.append(True, asset[1:] != asset[:-1])
    gaps = place - np.where(first, 0.0, np.roll(place, 1))
    starts = np.flatnonzero(first)
    n = np.add.reduceat(count, starts)
    squares = np.add.reduceat(gaps**2, starts) + (1 - place[np.append(starts[1:], len(place)) - 1]) ** 2
    # Of n + 1 random gaps that sum to 1, the squares sum to 2 / (n + 2) on average, and to 1 / (n + 1) at least.
    ratio = (squares - 1 / (n + 1)) / (2 / (n + 2) - 1 / (n + 1))
    return float(ratio @ (n - 1) / (n - 1).sum()) if (n > 1).any() else 1.0
