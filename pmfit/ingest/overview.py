"""What a person would notice at once in a log that was misread: its failure rate, and one asset's history."""

import numpy as np
import pandas as pd

from pmfit.days import date_of
from pmfit.history import FAILURE, KINDS, History

_YEAR = 365.2425


def failures_by_year(history: History, timezone: str) -> pd.DataFrame:
    """`year`, `n_failures`, `asset_years` at risk, and `failures_per_asset_year`; with no ids, for the whole fleet."""
    line = history.timeline
    years = np.arange(date_of(history.start_day, timezone).year, date_of(history.end_day - 0.5, timezone).year + 1)
    starts = (years[1:] - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(float)

    def days_before_each(days: np.ndarray) -> np.ndarray:
        """The sum over `days` of the time from each to the end of every year."""
        year, ends = np.searchsorted(starts, days), np.append(starts, history.end_day)
        n, total = (np.cumsum(np.bincount(year, weights, len(years))) for weights in (None, days - history.start_day))
        return n * (ends - history.start_day) - total

    at_risk = np.diff(days_before_each(line.start) - days_before_each(line.end), prepend=0.0) / _YEAR
    failures = np.bincount(np.searchsorted(starts, line.end, side="right"), line.failures, len(years)).astype(int)
    at_risk /= 1 if history.has_asset_ids else len(history.assets)
    rate = np.divide(failures, at_risk, out=np.full(len(years), np.nan), where=at_risk > 1e-6)
    return pd.DataFrame(
        {"year": years, "n_failures": failures, "asset_years": at_risk, "failures_per_asset_year": rate}
    )


def typical_asset(history: History, timezone: str) -> pd.DataFrame:
    """The events of an asset with a middling number of them: `asset_id`, `date`, `kind`, and `after_days` at risk."""
    counts = np.bincount(history.events["asset"], minlength=1)
    failing = np.unique(history.events["asset"][history.events["kind"] == FAILURE])
    among = failing if len(failing) else np.flatnonzero(counts)
    if not len(among):
        return pd.DataFrame(columns=["asset_id", "date", "kind", "after_days"])
    asset = among[np.argsort(counts[among], kind="stable")[len(among) // 2]]
    events, own = history.events[history.events["asset"] == asset], history.timeline.asset == asset
    at_risk = pd.Series((history.timeline.end - history.timeline.start)[own], history.timeline.end[own])
    return pd.DataFrame(
        {
            "asset_id": history.assets["asset_id"].iloc[asset],
            "date": [date_of(day, timezone) for day in events["day"]],
            "kind": np.array(KINDS)[events["kind"]],
            "after_days": at_risk.reindex(events["day"]).to_numpy(),
        }
    )
