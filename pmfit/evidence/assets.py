"""The assets in service, each with its age and its risk."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd

from pmfit.models.hazard import Array, Indices

HORIZON_DAYS = (30.0, 90.0, 365.0)


@dataclass(frozen=True)
class AssetRisk:
    """A place for each asset in service, sorted by group; none in a log with no asset ids. NaN is unknown."""

    group: Indices
    """A place in `Groups.keys`."""
    asset_id: pd.Index
    site: pd.Categorical
    criticality: pd.Categorical
    age_days: Array
    """Since the age was last reset, on the group's clock and under its kind of repair."""
    days_since_planned: Array
    probability: Array
    """Of a failure with no service: a row for each of `HORIZON_DAYS`."""
    remaining_life_days: Array
    """The median time to the next failure, with no service."""
    relative_risk: Array
    """What its own failures, size and covariates multiply its model's rate by. Its group's mean is 1."""
    expected_failures_365d: Array
    """With planned jobs going on as in the log."""
    steady_failures_per_year: Array
    """The same without what soon passes: open alarms, and the weeks after a failure."""
    reason: pd.Categorical
    size: Array
    usage: Array
    pace: Array
    """This and the next two are those of `AssetClocks`."""
    reading: Array
    meter_per_day: Array

    def __len__(self) -> int:
        return len(self.group)

    @property
    def effective_size(self) -> Array:
        """What the cost of replacing each scales with; 1 where there are no sizes.

        Any job has a fixed part, so none counts as smaller than the median. An unknown size is its group's mean.
        """
        size = pd.Series(self.size)
        if size.isna().all():
            return np.ones(len(self))
        return (
            size.fillna(size.groupby(self.group).transform("mean")).fillna(size.mean()).clip(size.median()).to_numpy()
        )

    @classmethod
    def of(cls, group: Sequence[int] | Indices, **known: Any) -> "AssetRisk":
        """Assets of which only some fields are known."""
        unknown, labels = np.full(len(group), np.nan), pd.Categorical.from_codes(np.full(len(group), -1), pd.Index([]))
        blank: dict[str, Any] = {field.name: unknown for field in fields(cls)} | {
            "group": np.asarray(group, dtype=int),
            "asset_id": known["asset_id"] if "asset_id" in known else pd.RangeIndex(len(group)).astype(str),
            "pace": np.ones(len(group)),
            "reason": labels,
            "site": labels,
            "criticality": labels,
            "probability": np.tile(unknown, (len(HORIZON_DAYS), 1)),
        }
        return cls(**(blank | known))
