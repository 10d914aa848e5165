"""A log that has been read and validated, before any as-of cut."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from pmfit.notices import Notice

_EVIDENCE = 12.0
"""So many events expected, and none seen, mean that the log has ended: chance gives that once in 100,000 logs."""


@dataclass(frozen=True)
class Log:
    """Times are days (see `pmfit.days`), NaN where unknown. Optional columns are absent where unmapped."""

    assets: pd.DataFrame
    """One row for each asset, with a RangeIndex: the register or, with none, the assets seen in the events.

    `asset_id` (string) and `asset_type` (category; "all" where unmapped); optionally `installed_day`,
    `retired_day`, `usage` (floats), `site`, `criticality` (categories), and each further column that was
    mapped or that `[fit]` names (floats where all values are numbers, else categories). With no asset ids,
    one row stands for each group's whole fleet.
    """
    events: pd.DataFrame
    """The valid event rows, in reading order, with a RangeIndex.

    `source` (category), `row_number`, `asset` (int32, a row of `assets`), `day`, `kind` (category of `KINDS`)
    and `repeat` (true for an exact repeat of an earlier row); optionally `event_id` (string), `failure_mode`
    (category), `restored_day`, `recorded_day`, `downtime_hours`, `labour_hours`, `material_cost`, `meter` (floats).
    """
    rejects: pd.DataFrame
    """Bad rows: `role` ("events" or "assets"), `source`, `row_number`, `reason` (one of a few fixed phrases),
    `detail` (the column and value), `raw` (the row as it was, as JSON), `day`, `recorded_day`, `event_id`."""
    filtered: pd.DataFrame
    """Event rows left out on purpose, such as by a row filter: `source`, `row_number`, `reason`, `event_id`,
    `recorded_day`."""
    has_register: bool
    has_asset_ids: bool
    fingerprint: str
    """A digest of the sources' content."""
    notices: tuple[Notice, ...] = ()
    alarms: pd.DataFrame = field(default_factory=pd.DataFrame)
    """A row for each valid alarm and each asset that it is about: `row` (the same for all of one alarm), `asset`,
    `day`, `alarm` (category), and optionally `recorded_day`."""
    readings: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The meter readings that `events` does not hold: `source`, `row_number`, `asset`, `day`, `value`,
    `recorded_day`."""
    meter_unit: str = ""
    unused_cells: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Bad cells that cost no event: `role`, `source`, `row_number`, `reason`, `detail`."""

    @cached_property
    def last_day(self) -> float:
        """Until when the fleet was watched. Alarms and readings go on after the last event, unless too long."""
        if self.events.empty:
            return -np.inf
        last = float(self.events.filter(["day", "recorded_day"]).max().max())
        limit = last + _EVIDENCE * max(last - float(self.events["day"].min()), 1.0) / len(self.events)
        later = [float(rows["day"].max()) for rows in (self.alarms, self.readings) if len(rows)]
        return max([last, *(day for day in later if day < limit)])
