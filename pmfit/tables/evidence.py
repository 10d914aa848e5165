"""`Evidence` and a backtest as tables."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from pmfit.evidence.assess import Evidence
from pmfit.evidence.backtest import BacktestResult
from pmfit.models.hazard import Array
from pmfit.results import Tables
from pmfit.tables.forecast import forecast_tables


def evidence_tables(evidence: Evidence, keys: Sequence[str]) -> dict[str, pd.DataFrame]:
    """But for that of the assets, which waits for the decision."""
    found = evidence.diagnostics
    tables = _frames(
        keys,
        mean_counts=found.mean_counts,
        trends=found.trends,
        diagnostics=found.checks,
        curves=found.curves,
        monthly_failures=found.monthly,
    )
    if "diagnostics" in tables:
        tables["diagnostics"] = tables["diagnostics"].astype({"poor_fit": "boolean", "no_model_fits": "boolean"})
    return tables | forecast_tables(evidence.forecast, keys)


def backtest_tables(backtest: BacktestResult) -> dict[str, pd.DataFrame]:
    return _frames(
        backtest.keys,
        backtest=backtest.scores,
        backtest_months=backtest.months,
        backtest_ranking=backtest.rankings,
        backtest_calibration=backtest.calibration,
    )


def read_from_ages(tables: Tables, keys: Sequence[str]) -> Array:
    """`Diagnostics.from_age_days`; NaN for a group with no curve."""
    curves = tables.get("curves", pd.DataFrame()).reindex(columns=["group_key", "from_age_days"])
    return curves.groupby("group_key")["from_age_days"].first().reindex(keys).to_numpy(dtype=float, na_value=np.nan)


def _frames(keys: Sequence[str], **parts: Any) -> dict[str, pd.DataFrame]:
    """The parts that have rows. Their fields are the columns, with each group's key for its place."""
    frames = {name: pd.DataFrame(vars(rows), copy=False) for name, rows in parts.items()}
    for frame in frames.values():
        if "group" in frame:
            frame.insert(0, "group_key", np.array(keys, dtype=object)[frame.pop("group")])
    return {name: frame for name, frame in frames.items() if len(frame)}
