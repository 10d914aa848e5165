"""The assets in service, each with its age and its risk."""

from dataclasses import dataclass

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
    """Since the age was last reset, under the group's kind of repair."""
    days_since_planned: Array
    probability: Array
    """Of a failure with no service: a row for each of `HORIZON_DAYS`."""
    remaining_life_days: Array
    """The median time to the next failure, with no service."""

    def __len__(self) -> int:
        return len(self.group)
