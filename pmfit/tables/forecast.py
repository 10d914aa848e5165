"""The table `forecast`, and back."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pmfit.evidence.counts import count_bounds
from pmfit.evidence.forecast import Forecast
from pmfit.results import Tables


def forecast_tables(forecast: Forecast, keys: Sequence[str]) -> dict[str, pd.DataFrame]:
    group, month = np.nonzero(~np.isnan(forecast.relative_variance))
    expected, variance = forecast.expected[group, month], forecast.relative_variance[group, month]
    lower, upper = count_bounds(expected, variance)
    columns = {
        "group_key": np.array(keys, dtype=object)[group],
        "model": np.array(forecast.models, dtype=object)[group],
        "month": forecast.months[month],
        "period_days": forecast.period_days[month],
        "expected_failures": expected,
        "relative_variance": variance,
        "level_variance": forecast.level_variance[group, month],
    }
    return {"forecast": pd.DataFrame(columns).assign(lower=lower, upper=upper)} if len(group) else {}


def read_forecast(tables: Tables, keys: Sequence[str]) -> Forecast:
    """Format 1 does not part the variance, so all of it is taken to be the level's."""
    if (frame := tables.get("forecast")) is None or frame.empty:
        return Forecast.none(len(keys))
    month, months = pd.factorize(pd.to_datetime(frame["month"]), sort=True)
    group = pd.Index(keys, dtype=object).get_indexer(frame["group_key"])
    numbers = frame.reindex(columns=["expected_failures", "relative_variance", "level_variance"])
    found, period_days = np.full((3, len(keys), len(months)), np.nan), np.zeros(len(months))
    found[:, group[group >= 0], month[group >= 0]] = numbers.to_numpy(dtype=float, na_value=np.nan)[group >= 0].T
    period_days[month] = frame["period_days"]
    models = dict(zip(frame["group_key"], frame["model"], strict=True))
    level = np.where(np.isnan(found[2]), found[1], found[2])
    return Forecast(months.date, period_days, tuple(map(models.get, keys)), found[0], found[1], level)
