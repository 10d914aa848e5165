"""Each group's failures through time: by month, as a mean cumulative count, and their trend."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pmfit.days import date_of
from pmfit.evidence.aged_logs import AgedLogs, Alike, alike_groups
from pmfit.evidence.months import Months, months_between
from pmfit.evidence.periods import Periods, period_of
from pmfit.evidence.recurrence import Recurrences, laplace_trends, mean_cumulative_counts
from pmfit.evidence.rows import by_group
from pmfit.fitting.fits import Fits
from pmfit.history import History
from pmfit.models.hazard import Array, Indices
from pmfit.models.numerics.segments import Segments

_POINTS = 24
_COUNTED_FROM = np.array(["observation", "installation"], dtype=object)
_FAILURES_FOR_A_SEASON = 30


@dataclass(frozen=True)
class MonthlyFailures:
    """The fields of this and the next two are the columns of the views of the same names."""

    group: Indices
    month: np.ndarray
    exposure_days: Array
    n_failures: Indices
    expected_failures: Array


@dataclass(frozen=True)
class MeanCounts:
    group: Indices
    counted_from: np.ndarray
    elapsed_days: Array
    n_at_risk: Array
    mean_count: Array
    lower: Array
    upper: Array


@dataclass(frozen=True)
class Trends:
    group: Indices
    trend: np.ndarray
    statistic: Array
    p_value: Array
    n_failures: Indices


def monthly_failures(history: History | None, fits: Fits, timezone: str) -> MonthlyFailures:
    if history is None:
        return by_group(MonthlyFailures, [])
    months = months_between(date_of(history.start_day, timezone), history.as_of, timezone)
    return by_group(MonthlyFailures, [_by_month(alike, months) for alike in alike_groups(fits)])


def recurring_failures(history: History | None, fits: Fits, timezone: str) -> tuple[MeanCounts, Trends]:
    counts, trends = [], []
    if history is not None:
        months = months_between(date_of(history.start_day, timezone), history.as_of, timezone)
        installed = installed_days(history) if history.has_asset_ids else np.full(len(history.assets), np.nan)
        for alike in alike_groups(fits):
            if not len(alike.logs.start):
                continue
            watched, assets, rows = _recurrences(alike.logs)
            trends.append(_trends(alike.places, _without_season(watched, assets, months), assets))
            by_age = assets.sums(np.isfinite(installed[rows])) >= assets.sizes / 2
            since, assets = _counted_from(
                watched, assets, np.where(assets.spread(by_age), installed[rows], watched.entry)
            )
            if len(since.time):
                found, points = mean_cumulative_counts(since, assets, _POINTS)
                zeros = _COUNTED_FROM[points.spread(by_age).astype(int)]
                counts.append(vars(found) | {"group": points.spread(alike.places), "counted_from": zeros})
    return by_group(MeanCounts, counts), by_group(Trends, trends)


def installed_days(history: History) -> Array:
    """NaN where unknown."""
    return history.assets.reindex(columns=["installed_day"])["installed_day"].to_numpy(dtype=float)


@np.errstate(over="ignore", invalid="ignore")
def _by_month(alike: Alike, months: Months) -> dict[str, Any]:
    logs, (spells, groups) = alike.logs, alike.logs.spells()
    periods = Periods(months.edges, logs.start[logs.known], logs.end[logs.known], groups)
    exposure, failures = periods.exposure(), periods.failures(spells.failures)
    expected = periods.expected(alike.hazard, spells) if alike.hazard else exposure * np.nan
    shown = np.nonzero((exposure > 1e-6) | (failures > 0))
    return {
        "group": alike.places[shown[0]],
        "month": months.first_days[shown[1]],
        "exposure_days": exposure[shown],
        "n_failures": failures[shown].astype(np.int64),
        "expected_failures": expected[shown],
    }


def _recurrences(logs: AgedLogs) -> tuple[Recurrences, Segments, Indices]:
    """In calendar days, for the assets that were ever at risk; and those assets' groups and rows."""
    first = np.flatnonzero(logs.groups.changes(logs.asset))
    last, failed = np.append(first[1:], len(logs.asset)) - 1, np.flatnonzero(logs.failures > 0)
    found = Recurrences(
        logs.start[first], logs.end[last], np.searchsorted(last, failed), logs.end[failed], logs.failures[failed]
    )
    return found, logs.groups.among(first), logs.asset[first]


def _trends(places: Indices, data: Recurrences, assets: Segments) -> dict[str, Any]:
    """Of the groups that were ever at risk."""
    found = [trend for trend, size in zip(laplace_trends(data, assets), assets.sizes, strict=True) if size]
    return {
        "group": places[assets.sizes > 0],
        "trend": np.array([trend.direction for trend in found], dtype=object),
        "statistic": np.array([trend.statistic for trend in found]),
        "p_value": np.array([trend.p_value for trend in found]),
        "n_failures": np.array([int(trend.n_failures) for trend in found]),
    }


@np.errstate(divide="ignore", invalid="ignore")
def _without_season(data: Recurrences, assets: Segments, months: Months) -> Recurrences:
    """On a clock that runs faster in the months in which the group fails more.

    Otherwise a peak late in each year reads as a rise. Under two years, the two cannot be told apart.
    """
    events, edges = assets.among(data.asset), months.edges
    span = assets.reduce(np.maximum, data.exit, 0.0) - assets.reduce(np.minimum, data.entry, 0.0)
    seasonal = (events.sums(data.count) >= _FAILURES_FOR_A_SEASON) & (span >= 2 * 365)
    if not seasonal.any():
        return data
    same = (months.of_year[:, None] == np.arange(1, 13)) * 1.0
    exposure = Periods(edges, data.entry, data.exit, assets).exposure() @ same
    cells = 12 * events.owner + months.of_year[period_of(edges, data.time.clip(edges[0], edges[-1]))] - 1
    failures = np.bincount(cells, data.count, exposure.size).reshape(exposure.shape)
    # Half a failure at the mean rate keeps the clock going in a month that has had none.
    rate = (failures + 0.5) / (exposure + 0.5 * (exposure.sum(axis=1) / failures.sum(axis=1))[:, None])
    rate, clock = rate[:, months.of_year - 1], np.zeros((assets.count, len(edges)))
    np.cumsum(rate * np.diff(edges), axis=1, out=clock[:, 1:])

    def on_clock(days: Array, groups: Segments) -> Array:
        group, month = groups.owner, period_of(edges, within := days.clip(edges[0], edges[-1]))
        return np.where(seasonal[group], clock[group, month] + rate[group, month] * (within - edges[month]), days)

    entry, exit = on_clock(data.entry, assets), on_clock(data.exit, assets)
    return Recurrences(entry, exit, data.asset, on_clock(data.time, events), data.count)


def _counted_from(data: Recurrences, assets: Segments, zero: Array) -> tuple[Recurrences, Segments]:
    """With time counted from each asset's own zero, and without the assets that have none."""
    kept = np.isfinite(zero)
    events = kept[data.asset]
    asset = data.asset[events]
    ends = (data.entry - zero)[kept], (data.exit - zero)[kept]
    found = Recurrences(*ends, np.cumsum(kept)[asset] - 1, data.time[events] - zero[asset], data.count[events])
    return found, assets.among(np.flatnonzero(kept))
