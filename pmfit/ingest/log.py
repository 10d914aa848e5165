"""A log that has been read and validated, before any as-of cut."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from pmfit.ingest.parsing.plausible import YEAR_1902, YEAR_2100, last_in_keeping
from pmfit.models.hazard import Indices, Mask
from pmfit.notices import Notice

_EVIDENCE = 12.0
"""So many events expected, and none seen, mean that the log has ended: chance gives that once in 100,000 logs."""


def weights(rows: pd.DataFrame) -> Indices | None:
    """How many rows of the sources each stands for, in a condensed log; else None."""
    return rows["n_rows"].to_numpy() if "n_rows" in rows else None


def n_rows(rows: pd.DataFrame, among: Mask | None = None) -> int:
    """How many rows of the sources a frame of a log, or some of it, stands for."""
    if (counts := weights(rows)) is None:
        return len(rows) if among is None else int(among.sum())
    return int(counts.sum(where=True if among is None else among))


@dataclass(frozen=True)
class Log:
    """Times are days (see `pmfit.days`), NaN where unknown. Optional columns are absent where unmapped.

    Of a log too large to hold there is a condensed one, which tells only how many rows fall on each date: see
    `pmfit.shards.condensed`.
    """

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
    runs: pd.DataFrame = field(default_factory=pd.DataFrame)
    """The valid rows of `[[spells]]`: `source`, `row_number`, `asset`, `started_day`, `ended_day` (NaN while it
    runs), `seen_day` (the last that the row tells of), `has_event` (whether its end is in `events`), `repeat`."""
    columns: pd.DataFrame = field(default_factory=pd.DataFrame)
    """Which column was taken for what: `source`, `field`, `column`, `examples`."""
    asset_order: Indices | None = None
    """Rises through the register, so that the assets of a log's parts can be put back in its order."""
    last_day_of_whole: float | None = None
    """Where this is a part of a log."""

    @property
    def is_empty(self) -> bool:
        return self.events.empty and self.runs.empty

    @cached_property
    def repeated_alarms(self) -> Mask:
        """The rows of `alarms` that only give a further asset of the same alarm."""
        return self.alarms["row"].duplicated().to_numpy() if "row" in self.alarms else self.alarms["repeat"].to_numpy()

    @cached_property
    def known_days(self) -> pd.Series:
        """When each event became known."""
        if "recorded_day" not in self.events:
            return self.events["day"]
        return self.events["day"].clip(lower=self.events["recorded_day"])

    @cached_property
    def last_day(self) -> float:
        """Until when the fleet was watched: the last event that is no stray.

        An alarm, a reading or the writing of a filtered row carries that on, while the events' silence may be chance.
        """
        if self.last_day_of_whole is not None:
            return self.last_day_of_whole
        if len(self.runs):
            return float(max([self.runs["seen_day"].max(), *self.known_days.nlargest(1)]))
        if self.events.empty:
            return -np.inf
        last = last_in_keeping(self.known_days.to_numpy(), weights(self.events))
        limit = last + _EVIDENCE * max(last - float(self.events["day"].min()), 1.0) / n_rows(self.events)
        signs = (self.alarms, "day"), (self.readings, "day"), (self.filtered, "recorded_day")
        dated = [(rows[rows[name].between(YEAR_1902, YEAR_2100)], name) for rows, name in signs if name in rows]
        later = [last_in_keeping(rows[name].to_numpy(float), weights(rows)) for rows, name in dated if len(rows)]
        return max([last, *(day for day in later if day < limit)])

    @property
    def strays(self) -> pd.DataFrame:
        """The events that are dated long after the log seems to end: `source`, `row_number`, `day`."""
        late = self.known_days > self.last_day
        return self.events.loc[late, ["source", "row_number"]].assign(day=self.known_days[late])
