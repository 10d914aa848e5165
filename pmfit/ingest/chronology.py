"""Dates that must agree: an event's with its asset's life, a job's or a run's end with its start."""

import operator
from datetime import datetime
from functools import partial
from zoneinfo import ZoneInfo

import numpy as np

from pmfit.days import SECONDS_PER_DAY, date_of
from pmfit.ingest.assets import Fleet, Tell
from pmfit.ingest.mapping import Records
from pmfit.ingest.parsing.cells import Codes, Flags, Floats
from pmfit.ingest.parsing.plausible import implausible
from pmfit.ingest.parsing.times import is_midnight
from pmfit.notices import Notice
from pmfit.tally import Most, anywhere, settle


def date_faults(
    records: Records, fleet: Fleet, asset: Codes, in_play: Flags, is_run: Flags, is_event: Flags, zone: str
) -> dict[str, Flags]:
    """The rules that compare two dates, as one column each."""
    numbers = records.numbers
    day = numbers["occurred_at"]
    columns = {"implausible": implausible(day, in_play, zone, "occurred_at")}
    if "recorded_at" in numbers:
        columns["implausibly_recorded"] = implausible(numbers["recorded_at"], in_play, zone, "recorded_at")
    if "restored_at" in numbers:
        for table, span in records.spans():
            _mend_ends(day[span], numbers["restored_at"][span], table.source.timezone or zone)
        columns["backwards"] = numbers["restored_at"] < day
    if is_run.any():
        columns["unstarted"] = is_run & ~np.isfinite(numbers["started_at"])
        columns["implausible"] |= implausible(numbers["started_at"], in_play, zone, "started_at")
        columns["empty_run"] = numbers["ended_at"] <= numbers["started_at"]
    if "installed_at" in fleet.numbers:
        columns["early"] = is_event & (day <= np.append(fleet.numbers["installed_at"], [np.nan, np.nan])[asset])
    if "retired_at" in fleet.numbers:
        retired = fleet.numbers["retired_at"]
        last = np.where(is_midnight(retired, zone), np.nextafter(retired + 1, 0), retired)
        columns["late"] = is_event & (day > np.append(last, [np.nan, np.nan])[asset])
    return columns


def _mend_ends(day: Floats, restored: Floats, timezone: str) -> None:
    """Two ends only seem to precede their start: a date with no time, and the hour that the clocks repeat."""
    rows = np.flatnonzero((restored < day) & (restored > day - 1))
    dated = is_midnight(restored[rows], timezone)
    restored[rows[dated]] = np.nan
    rows = rows[~dated]
    for row in rows[day[rows] - restored[rows] <= 1 / 24] if timezone != "UTC" else ():
        first = datetime.fromtimestamp(round(restored[row] * SECONDS_PER_DAY, 3), ZoneInfo(timezone))
        restored[row] = first.replace(fold=1).timestamp() / SECONDS_PER_DAY


def settle_retirements(fleet: Fleet, asset: Codes, day: Floats, timezone: str, tell: Tell) -> None:
    """The failure that ended an asset's life falls on its last date.

    Where every asset has an end, those that end together, last, and with no event were ended by the export.
    """
    if (retired := fleet.numbers.get("retired_at")) is None:
        return
    if not anywhere("in service", not np.isfinite(retired).all()):
        last = settle("last retirement", Most(retired.max(initial=-np.inf)), float)
        exported = retired == last
        exported[asset[day >= last]] = False
        if settle("retired at export", int(exported.sum()), partial(operator.lt, 1)):
            retired[exported] = np.nan
            tell(Notice.of("retired_at_export", n=int(exported.sum()), on=date_of(last, timezone)))
    with np.errstate(invalid="ignore"):
        np.maximum.at(retired, asset, day)
