"""Event rows: each is given its asset and kind, and then kept, filtered or rejected."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pmfit.config import Project
from pmfit.config.sources import AMOUNT_FIELDS
from pmfit.days import SECONDS_PER_DAY
from pmfit.errors import InputError
from pmfit.history import KINDS
from pmfit.ingest.alarms import alarm_frame, alarmed_assets
from pmfit.ingest.assets import Fleet, Tell, completed, whole_fleets
from pmfit.ingest.mapping import TIME_FIELDS, Records, filtered_out
from pmfit.ingest.parsing import kinds
from pmfit.ingest.parsing.cells import Codes, Flags, Floats, Rows, flags, text_series
from pmfit.ingest.parsing.identity import NO_ID, UNKNOWN, assets_of_log, find_in_register, loose_keys
from pmfit.ingest.parsing.labels import as_category, one_spelling
from pmfit.ingest.parsing.plausible import date_warnings, forget_placeholders, implausible
from pmfit.ingest.parsing.times import is_midnight
from pmfit.ingest.readers.sheet import BLANK, TOTALS, is_total_line
from pmfit.ingest.readings import reading_frame
from pmfit.ingest.repeats import find_repeats
from pmfit.ingest.rules import (
    VALID,
    Rule,
    blank_bad_cells,
    first_broken,
    in_reading_order,
    malformed_frame,
    not_negative,
    readable,
    reject_frame,
)

UNKNOWN_ASSET, UNMAPPED_KIND = "unknown asset", "unmapped kind"
_RULES = (
    Rule("missing date", "occurred_at", lambda days: days.notna()),
    readable("occurred_at", "date"),
    Rule("implausible date", "implausible", lambda wrong: ~wrong, "occurred_at recorded_at"),
    Rule("missing asset id", "asset_id", lambda places: places != NO_ID),
    Rule(UNKNOWN_ASSET, "asset_id", lambda places: places != UNKNOWN),
    Rule("missing kind", "kind", lambda codes: codes != kinds.MISSING),
    Rule(UNMAPPED_KIND, "kind", lambda codes: codes != kinds.UNMAPPED),
    *(readable(field, "date") for field in ("restored_at", "recorded_at")),
    *(readable(field, "number") for field in AMOUNT_FIELDS),
    *(not_negative("negative amount", field) for field in AMOUNT_FIELDS),
    Rule("restored before it occurred", "backwards", lambda wrong: ~wrong, "occurred_at restored_at"),
    Rule("not after the asset's install date", "early", lambda wrong: ~wrong, "asset_id occurred_at"),
    Rule("after the asset's retirement", "late", lambda wrong: ~wrong, "asset_id occurred_at"),
)
_CELL_RULES = (readable("meter", "number"), not_negative("negative amount", "meter"))


@dataclass(frozen=True)
class Sorted:
    """The frames of `Log`, with `table` (a place in `Records.tables`) for the source."""

    fleet: Fleet
    events: dict[str, Any]
    rejects: pd.DataFrame
    filtered: pd.DataFrame
    alarms: pd.DataFrame
    readings: pd.DataFrame
    unused_cells: pd.DataFrame


def sort_events(records: Records, register: Fleet | None, project: Project, tell: Tell) -> Sorted:
    day, has_ids = records.numbers["occurred_at"], "asset_id" in records.labels
    for notice in forget_placeholders(records):
        tell(notice)
    left_out = _layout(records) | filtered_out(records, tell)
    in_play = ~np.logical_or.reduce([np.zeros(records.size, bool), *left_out.values()])
    kind = kinds.read_kinds(records, in_play, tell)
    ignored = left_out["a kind that is ignored"] = in_play & (kind == kinds.IGNORED)
    fleet, asset = _find_assets(records, register, project.fit.group_by, tell)
    if register is not None and register.left_out is not None and len(register.left_out):
        ids = records.labels["asset_id"]
        dropped = ids.spread(flags(pc.is_in(loose_keys(ids.values), loose_keys(register.left_out))), False)
        left_out["its asset is filtered out of the register"] = dropped & (asset == UNKNOWN)
    in_play = ~np.logical_or.reduce(list(left_out.values()))
    is_alarm = in_play & (kind == kinds.ALARM)
    if has_ids:
        fleet = completed(fleet, records, asset, in_play & ~is_alarm & np.isfinite(day), register is not None, tell)

    columns = {"asset_id": asset, "kind": kind, **records.numbers, **_orders(records, fleet, asset, in_play, project)}
    unused_cells = blank_bad_cells(records, in_play, columns, _CELL_RULES)
    broken = first_broken(columns, _RULES, records.size)
    valid = in_play & ~is_alarm & (broken == VALID)
    known = (np.bincount(asset[valid], minlength=len(fleet.ids)) > 0) | (register is not None)
    pairs = alarmed_assets(records, np.flatnonzero(is_alarm), asset, fleet.ids, known)
    if is_alarm.any():
        named = np.where(is_alarm & (asset != NO_ID), UNKNOWN, asset)
        named[pairs["row"]] = pairs["asset"]
        of_alarms = {name: columns[name] for name in ("occurred_at", "implausible")} | {"asset_id": named}
        broken[is_alarm] = first_broken(of_alarms, _RULES, records.size)[is_alarm]
        if register is None:
            left_out["an alarm on an asset with no event"] = is_alarm & (named == UNKNOWN)
            in_play &= ~(is_alarm & (named == UNKNOWN))
    alarms = alarm_frame(records, pairs[broken[pairs["row"]] == VALID].reset_index(drop=True))
    readings = pd.DataFrame()
    if "meter" in records.numbers:  # an inspection or a refuelling is no event, but its reading counts
        others = (ignored | is_alarm) & (asset >= 0) & np.isfinite(day + records.numbers["meter"])
        readings = reading_frame(records, np.flatnonzero(others & ~columns["implausible"]), asset, "occurred_at")
    if "retired_at" in fleet.numbers:  # the failure that ended an asset's life falls on its last date
        with np.errstate(invalid="ignore"):
            np.maximum.at(fleet.numbers["retired_at"], asset[valid], day[valid])
    repeat = find_repeats(records, valid, asset, kind, has_ids, tell)
    rejects, filtered = _set_aside(records, np.flatnonzero(in_play & (broken != VALID)), broken, left_out)
    events = _valid_events(records, valid, asset, kind, repeat)
    for notice in date_warnings(events["day"], events.get("restored_day"), project.timezone):
        tell(notice)
    return Sorted(fleet, events, rejects, filtered, alarms, readings, unused_cells)


def _layout(records: Records) -> dict[str, Flags]:
    """Blank rows, repeated headers and totals, which are looked for only among the rows with no date."""
    found: dict[str, Flags] = {}
    for _, share, sheet in records.split(np.flatnonzero(~np.isfinite(records.numbers["occurred_at"]))):
        for reason, rows in sheet.layout().items():
            found.setdefault(reason, np.zeros(records.size, bool))[share[rows]] = True
    return found


def _find_assets(records: Records, register: Fleet | None, group_by: Sequence[str], tell: Tell) -> tuple[Fleet, Codes]:
    without = [table.sheet.name for table in records.tables if "asset_id" not in table.source.columns]
    if without and (register is not None or len(without) < len(records.tables)):
        raise InputError.of("log_needs_ids", source=without[0])
    if without:
        return whole_fleets(records, group_by)
    if register is not None:
        asset, notices = find_in_register(records.labels["asset_id"], register.ids)
    else:
        ids, notices = assets_of_log(records.labels["asset_id"], records.table_of_row)
        asset, register = ids.codes, Fleet(ids.values, {}, {})
    for notice in notices:
        tell(notice)
    return register, asset


def _orders(records: Records, fleet: Fleet, asset: Codes, in_play: Flags, project: Project) -> dict[str, Flags]:
    """The rules that compare two dates, as one column each."""
    day, zone = records.numbers["occurred_at"], project.timezone
    columns = {"implausible": implausible(day, in_play, zone)}
    if "recorded_at" in records.numbers:
        recorded = records.numbers["recorded_at"]
        columns["implausible"] |= implausible(recorded, in_play, zone) & np.isfinite(recorded)
    if "restored_at" in records.numbers:
        for table, span in records.spans():
            _mend_ends(day[span], records.numbers["restored_at"][span], table.source.timezone or zone)
        columns["backwards"] = records.numbers["restored_at"] < day
    if "installed_at" in fleet.numbers:
        columns["early"] = day <= np.append(fleet.numbers["installed_at"], [np.nan, np.nan])[asset]
    if "retired_at" in fleet.numbers:
        retired = fleet.numbers["retired_at"]
        last = np.where(is_midnight(retired, zone), np.nextafter(retired + 1, 0), retired)
        columns["late"] = day > np.append(last, [np.nan, np.nan])[asset]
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


def _set_aside(
    records: Records, bad: Rows, broken: Any, left_out: dict[str, Flags]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The rejected rows and the filtered ones. A blank row is neither, since it is no row."""
    lines = [(at, line) for at, table in enumerate(records.tables) for line in table.sheet.malformed]
    totals = malformed_frame([item for item in lines if is_total_line(item[1].text)]).assign(reason=TOTALS)
    malformed = malformed_frame([item for item in lines if not is_total_line(item[1].text)])
    day = records.numbers["occurred_at"][bad]
    rejects = reject_frame(records, bad, broken, _RULES).assign(day=np.where(np.isfinite(day), day, np.nan))

    reason = np.full(records.size, -1, np.int32)
    for place, (name, rows) in reversed(list(enumerate(left_out.items()))):
        reason[rows] = -1 if name == BLANK else place
    dropped = np.flatnonzero(reason >= 0)
    filtered = pd.DataFrame(
        {
            "table": records.table_of_row[dropped],
            "row_number": records.row_numbers[dropped],
            "reason": text_series(pa.array(list(left_out)).take(reason[dropped])),
        }
    )
    return (
        in_reading_order(rejects.assign(**_version_columns(records, bad)), malformed),
        in_reading_order(filtered.assign(**_version_columns(records, dropped)), totals),
    )


def _version_columns(records: Records, rows: Rows) -> dict[str, Any]:
    recorded = records.numbers["recorded_at"][rows] if "recorded_at" in records.numbers else np.full(len(rows), np.nan)
    ids = pa.nulls(len(rows), pa.string()) if records.event_ids is None else records.event_ids.take(rows)
    return {"recorded_day": np.where(np.isfinite(recorded), recorded, np.nan), "event_id": text_series(ids)}


def _valid_events(records: Records, valid: Flags, asset: Codes, kind: Any, repeat: Flags) -> dict[str, Any]:
    rows = slice(None) if valid.all() else valid
    events = {
        "table": records.table_of_row[rows],
        "row_number": records.row_numbers[rows],
        "asset": asset[rows],
        "day": records.numbers["occurred_at"][rows],
        "kind": pd.Categorical.from_codes(kind[rows], KINDS),
        "repeat": repeat[rows],
    }
    if records.event_ids is not None:
        events["event_id"] = text_series(records.event_ids.filter(valid))
    if "failure_mode" in records.labels:
        events["failure_mode"] = as_category(one_spelling(records.labels["failure_mode"].take(valid)))
    for field in ("restored_at", "recorded_at", "meter", *AMOUNT_FIELDS):
        if field in records.numbers:
            events[TIME_FIELDS.get(field, field)] = records.numbers.pop(field)[rows]
    return events
