"""Each group's mean cumulative count of failures and its trend, whatever the repairs did."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pmfit.evidence.months import Months
from pmfit.evidence.periods import Periods
from pmfit.evidence.recurrence import Recurrences, laplace_trend, mean_cumulative_count
from pmfit.history import History
from pmfit.ingest.observation.cut import floats
from pmfit.models.hazard import Array
from pmfit.stages.assess.columns import Columns, filled
from pmfit.stages.fit.group_logs import GroupLog

_POINTS = 24
_FAILURES_FOR_A_SEASON = 30


def tables(history: History, logs: Sequence[GroupLog], months: Months) -> dict[str, pd.DataFrame]:
    installed = floats(history.assets, "installed_day")
    counts, trends, month_of_year = Columns(), [], months.of_year
    for log in logs:
        if not len(log.start):
            continue
        watched, rows = _recurrences(log)
        trend = laplace_trend(_without_season(watched, months.edges, month_of_year))
        trends.append((log.key, trend.direction, trend.statistic, trend.p_value, round(trend.n_failures)))
        by_age = history.has_asset_ids and np.isfinite(installed[rows]).mean() >= 0.5
        since = _counted_from(watched, installed[rows] if by_age else watched.entry)
        if len(since.time):
            found = mean_cumulative_count(since, _POINTS)
            counts.add(
                len(found.time),
                group_key=log.key,
                counted_from="installation" if by_age else "observation",
                elapsed_days=found.time,
                n_at_risk=found.at_risk,
                mean_count=found.mean,
                lower=found.lower,
                upper=found.upper,
            )
    columns = ["group_key", "trend", "statistic", "p_value", "n_failures"]
    return filled(mean_counts=counts, trends=pd.DataFrame(trends, columns=columns))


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
