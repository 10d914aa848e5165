"""The table `asset_risk`, and back."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pmfit.evidence.assets import AT_ONCE, HORIZON_DAYS, AssetRisk
from pmfit.models.hazard import Array, Indices
from pmfit.results import Tables

_PROBABILITIES = [f"failure_probability_{days:.0f}d" for days in HORIZON_DAYS]
_LABELS = ("site", "criticality", "reason")
_NUMBERS = (
    *("age_days", "days_since_planned", "remaining_life_days", "relative_risk", "expected_failures_365d"),
    *("steady_failures_per_year", "size", "usage", "pace", "reading", "meter_per_day"),
)


def risk_tables(risk: AssetRisk, keys: Sequence[str], interval_days: Array | None = None) -> dict[str, pd.DataFrame]:
    if not len(risk):
        return {}
    columns = {
        "asset_id": risk.asset_id.array,
        "group_key": of_groups(keys, risk.group),
        **{name: getattr(risk, name) for name in _LABELS if len(getattr(risk, name).categories)},
        **{name: getattr(risk, name) for name in _NUMBERS},
        **dict(zip(_PROBABILITIES, risk.probability, strict=True)),
    }
    if interval_days is not None:
        columns["interval_days"] = (
            np.where(never, np.nan, interval_days) if (never := np.isinf(interval_days)).any() else interval_days
        )
    return {"asset_risk": pd.DataFrame(columns, copy=False)}


def of_groups(labels: Sequence[str], group: Indices) -> pd.Categorical:
    """Each asset's label, from its group's."""
    codes, categories = pd.factorize(pd.Index(labels))
    return pd.Categorical.from_codes(codes, categories)[group]


def ids_at(risk: AssetRisk, rows: Indices) -> Any:
    """Arrow's strings are taken in slices, since its buffer for them grows by doubling."""
    ids = risk.asset_id.array
    if not isinstance(ids, pd.arrays.ArrowExtensionArray) or len(rows) <= AT_ONCE:
        return ids[rows]
    parts = [pd.Series(ids[rows[first : first + AT_ONCE]]) for first in range(0, len(rows), AT_ONCE)]
    return pd.concat(parts, ignore_index=True).array


def read_asset_risk(tables: Tables, keys: Sequence[str]) -> AssetRisk:
    """The stored assets of these groups. A column that the result lacks is unknown."""
    wanted = ["asset_id", "group_key", *_LABELS, *_NUMBERS, *_PROBABILITIES]
    frame = tables.get("asset_risk", pd.DataFrame()).reindex(columns=wanted)
    group = pd.Index(keys, dtype=object).get_indexer(frame["group_key"])
    order = np.argsort(group, kind="stable")[np.count_nonzero(group < 0) :]
    frame = frame.iloc[order].fillna({"pace": 1.0})
    return AssetRisk(
        group=group[order],
        asset_id=pd.Index(frame["asset_id"]),
        probability=frame[_PROBABILITIES].to_numpy(dtype=float, na_value=np.nan).T,
        **{name: pd.Categorical(frame[name]) for name in _LABELS},
        **{name: frame[name].to_numpy(dtype=float, na_value=np.nan) for name in _NUMBERS},
    )
