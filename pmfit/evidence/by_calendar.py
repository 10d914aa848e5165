"""Each group's failures through time: by month, as a mean cumulative count, and their trend."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pmfit.days import date_of
from pmfit.evidence.months import Months, months_between
from pmfit.evidence.periods import Periods
from pmfit.evidence.recurrence import Recurrences, laplace_trend, mean_cumulative_count
from pmfit.evidence.rows import stacked
from pmfit.fitting.fits import Fits, GroupFits
from pmfit.fitting.group_logs import GroupLog
from pmfit.history import History
from pmfit.models.hazard import Array, Indices

_POINTS = 24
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
        return stacked(MonthlyFailures, [])
    months = months_between(date_of(history.start_day, timezone), history.as_of, timezone)
    return stacked(
        MonthlyFailures,
        [{"group": place, **_by_month(fits[place], log, months)} for place, log in enumerate(fits.logs)],
    )


def recurring_failures(history: History | None, fits: Fits, timezone: str) -> tuple[MeanCounts, Trends]:
    counts, trends = [], []
    if history is not None:
        months = months_between(date_of(history.start_day, timezone), history.as_of, timezone)
        installed, month_of_year = installed_days(history), months.of_year
        for place, log in enumerate(fits.logs):
            if not len(log.start):
                continue
            watched, rows = _recurrences(log)
            trend = laplace_trend(_without_season(watched, months.edges, month_of_year))
            trends.append(vars(trend) | {"group": place, "trend": trend.direction, "n_failures": int(trend.n_failures)})
            by_age = history.has_asset_ids and np.isfinite(installed[rows]).mean() >= 0.5
            since = _counted_from(watched, installed[rows] if by_age else watched.entry)
            if len(since.time):
                found = vars(mean_cumulative_count(since, _POINTS))
                counts.append(found | {"group": place, "counted_from": "installation" if by_age else "observation"})
    return stacked(MeanCounts, counts), stacked(Trends, trends)


def installed_days(history: History) -> Array:
    """NaN where unknown."""
    return history.assets.reindex(columns=["installed_day"])["installed_day"].to_numpy(dtype=float)


@np.errstate(over="ignore", invalid="ignore")
def _by_month(group: GroupFits, log: GroupLog, months: Months) -> dict[str, Any]:
    known, spells = log.known(group.repair), log.spells(group.repair)
    periods = Periods(months.edges, log.start[known], log.end[known])
    exposure, failures = periods.exposure(), periods.failures(spells.failures)
    expected = periods.expected(group.selected.hazard(), spells) if group.selected else exposure * np.nan
    shown = (exposure > 1e-6) | (failures > 0)
    return {
        "month": months.first_days[shown],
        "exposure_days": exposure[shown],
        "n_failures": failures[shown].astype(np.int64),
        "expected_failures": expected[shown],
    }


def _recurrences(log: GroupLog) -> tuple[Recurrences, np.ndarray]:
    """In calendar days, for the assets that were ever at risk; and those assets' rows."""
    first = np.flatnonzero(np.append(True, log.asset[1:] != log.asset[:-1]))
    last, failed = np.append(first[1:], len(log.asset)) - 1, np.flatnonzero(log.failures > 0)
    asset = np.searchsorted(last, failed)
    return Recurrences(log.start[first], log.end[last], asset, log.end[failed], log.failures[failed]), log.asset[first]


def _without_season(data: Recurrences, edges: Array, month_of_year: np.ndarray) -> Recurrences:
    """On a clock that runs faster in the months in which the group fails more.

    Otherwise a peak late in each year reads as a rise. Under two years, the two cannot be told apart.
    """
    if data.count.sum() < _FAILURES_FOR_A_SEASON or data.exit.max() - data.entry.min() < 2 * 365:
        return data
    exposure = np.bincount(month_of_year, Periods(edges, data.entry, data.exit).exposure())
    failures = np.bincount(month_of_year, np.histogram(data.time, edges, weights=data.count)[0])
    # Half a failure at the mean rate keeps the clock going in a month that has had none.
    rate = (failures + 0.5) / (exposure + 0.5 * exposure.sum() / failures.sum())
    clock = np.append(0.0, np.cumsum(rate[month_of_year] * np.diff(edges)))
    entry, exit, time = (np.interp(days, edges, clock) for days in (data.entry, data.exit, data.time))
    return Recurrences(entry, exit, data.asset, time, data.count)


def _counted_from(data: Recurrences, zero: Array) -> Recurrences:
    """With time counted from each asset's own zero, and without the assets that have none."""
    kept = np.isfinite(zero)
    events = kept[data.asset]
    asset = data.asset[events]
    ends = (data.entry - zero)[kept], (data.exit - zero)[kept]
    return Recurrences(*ends, np.cumsum(kept)[asset] - 1, data.time[events] - zero[asset], data.count[events])
