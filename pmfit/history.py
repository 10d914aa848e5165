"""What was known of a fleet at an as-of date."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np
import pandas as pd

from pmfit.models.hazard import Array, Indices, Mask
from pmfit.notices import Notice
from pmfit.results import RowCounts

KINDS = ("failure", "replacement", "service", "removal")
"""The categories of `kind`, in the order in which they win when records are one event."""
FAILURE, REPLACEMENT, SERVICE, REMOVAL = range(4)


@dataclass(frozen=True)
class Timeline:
    """Each asset's time at risk, cut at its events; sorted by group, asset and time. No stretch is empty.

    A stretch's ages are `start - origin` and `end - origin`, with the origin that suits the kind of repair.
    An origin is NaN where the age is unknown.
    """

    asset: Indices
    """A row of `History.assets`."""
    start: Array
    end: Array
    failures: Array
    """How many failures end the stretch: 0 or 1, or more in a log with no asset ids."""
    renew_origin: Array
    minimal_origin: Array
    mode: Indices | None
    """The ending failure's place in `History.modes`, or -1; absent where failure modes are not mapped."""
    group_starts: Indices
    """Group `g` has the stretches `group_starts[g]:group_starts[g + 1]`."""


@dataclass(frozen=True)
class AssetState:
    """Each asset at the as-of instant, in the order of `History.assets`. NaN is unknown."""

    in_service: Mask
    renew_origin: Array
    minimal_origin: Array
    last_planned_day: Array


def no_alarms() -> pd.DataFrame:
    return pd.DataFrame({"asset": np.empty(0, np.int32), "day": np.empty(0), "alarm": pd.Categorical([])})


def no_readings() -> pd.DataFrame:
    types = {"asset": np.int32, "day": float, "value": float, "at_event": bool}
    return pd.DataFrame(columns=[*types, "source", "row_number"]).astype(types)


@dataclass(frozen=True)
class Account:
    """What became of a log's rows. The fields are those of `History`."""

    rows: RowCounts = field(default_factory=RowCounts)
    row_fates: pd.DataFrame = field(default_factory=pd.DataFrame)
    rejects: pd.DataFrame = field(default_factory=pd.DataFrame)
    notices: tuple[Notice, ...] = ()


@dataclass(frozen=True)
class History:
    as_of: date
    start_day: float
    end_day: float
    group_keys: tuple[str, ...]
    modes: tuple[str, ...]
    assets: pd.DataFrame
    """The columns of `Log.assets` and `group` (a place in `group_keys`), sorted by group, with a RangeIndex."""
    events: pd.DataFrame
    """The events in the observed window, merged, sorted by asset and day: `asset`, `day`, `kind` (an int8 place
    in `KINDS`), and where mapped `mode`, `downtime_hours`, `labour_hours`, `material_cost`."""
    timeline: Timeline
    state: AssetState
    has_register: bool
    has_asset_ids: bool
    rows: RowCounts
    row_fates: pd.DataFrame
    """Why event rows were merged, filtered or rejected: `fate`, `reason`, `n_rows`."""
    rejects: pd.DataFrame
    """`role`, `source`, `row_number`, `reason`, `detail`, `raw`."""
    notices: tuple[Notice, ...]
    alarms: pd.DataFrame = field(default_factory=no_alarms)
    """The alarms in the observed window, sorted by asset and day: `asset`, `day`, `alarm` (its code, a category).
    A machine's alarm has a row for each of its components. Alarms are no part of `events` or `timeline`."""
    readings: pd.DataFrame = field(default_factory=no_readings)
    """Every meter reading known at the as-of instant, as it was written, sorted by asset and day: `asset`, `day`,
    `value` (finite, not negative), `at_event` (whether it stood on an event's row), `source`, `row_number`."""
    meter_unit: str = ""
    """Such as "km", "mi", "h" or "cycles"; empty where nothing says."""
    alarm_span: tuple[float, float] | None = None
    """The first and the last alarm of the whole log, where this is a partition of it."""

    @property
    def size(self) -> Array | None:
        """Each asset's `size`, NaN where it is unknown or not positive; None where no asset has one."""
        if "size" not in self.assets or self.assets["size"].dtype != float:
            return None
        size = self.assets["size"].to_numpy()
        return np.where(size > 0, size, np.nan) if (size > 0).any() else None
