"""Event rows: each is given its asset and kind, and then kept, filtered or rejected."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pmfit.config import Project
from pmfit.config.sources import AMOUNT_FIELDS
from pmfit.errors import InputError
from pmfit.history import FAILURE, KINDS
from pmfit.ingest import orders
from pmfit.ingest.alarms import alarm_frame, alarmed_assets
from pmfit.ingest.assets import Fleet, Tell, completed, whole_fleets
from pmfit.ingest.chronology import date_faults, settle_retirements
from pmfit.ingest.mapping import TIME_FIELDS, Records, filtered_out
from pmfit.ingest.parsing import kinds, statuses
from pmfit.ingest.parsing.cells import UNREADABLE, Codes, Flags, Rows, flags, text_series
from pmfit.ingest.parsing.identity import NO_ID, UNKNOWN, assets_of_log, find_in_register, loose_keys
from pmfit.ingest.parsing.labels import as_category, one_spelling
from pmfit.ingest.parsing.plausible import date_warnings, forget_placeholders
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
from pmfit.ingest.runs import dated_runs, mark_running, run_frame

_IGNORED = "a kind that is ignored"
UNKNOWN_ASSET, UNMAPPED_KIND = "unknown asset", "unmapped kind"
_DATES = "occurred_at started_at ended_at"
_RULES = (
    Rule("missing date", "occurred_at", lambda days: days.notna(), _DATES),
    Rule("unreadable date", "occurred_at", lambda days: days != UNREADABLE, _DATES),
    Rule("a run with no start", "unstarted", lambda wrong: ~wrong, "started_at"),
    Rule("implausible date", "implausible", lambda wrong: ~wrong, _DATES),
    Rule("missing asset id", "asset_id", lambda places: places != NO_ID),
    Rule(UNKNOWN_ASSET, "asset_id", lambda places: places != UNKNOWN),
    Rule("missing kind", "kind", lambda codes: codes != kinds.MISSING),
    Rule(UNMAPPED_KIND, "kind", lambda codes: codes != kinds.UNMAPPED),
    Rule("a run that does not end after it starts", "empty_run", lambda wrong: ~wrong, _DATES),
    Rule("not after the asset's install date", "early", lambda wrong: ~wrong, f"asset_id {_DATES}"),
    Rule("after the asset's retirement", "late", lambda wrong: ~wrong, f"asset_id {_DATES}"),
)
_CELL_RULES = (
    *(readable(field, "date") for field in ("restored_at", "recorded_at")),
    *(readable(field, "number") for field in (*AMOUNT_FIELDS, "meter")),
    *(not_negative("negative amount", field) for field in (*AMOUNT_FIELDS, "meter")),
    Rule("restored before it occurred", "backwards", lambda wrong: ~wrong, "occurred_at restored_at"),
    Rule("implausible date", "implausibly_recorded", lambda wrong: ~wrong, "recorded_at"),
)
"""A row that breaks one of these loses only that cell."""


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
    runs: pd.DataFrame


def sort_events(records: Records, register: Fleet | None, project: Project, tell: Tell) -> Sorted:
    for notice in forget_placeholders(records):
        tell(notice)
    is_run = dated_runs(records)
    orders.ids_from_locations(records, tell)
    day, has_ids, zone = records.numbers["occurred_at"], "asset_id" in records.labels, project.timezone
    kind, left_out = _kinds_and_filters(records, is_run, zone, tell)
    fleet, asset = _find_assets(records, register, project.fit.group_by, tell)
    if register is not None and register.left_out is not None and len(register.left_out):
        ids = records.labels["asset_id"]
        dropped = ids.spread(flags(pc.is_in(loose_keys(ids.values), loose_keys(register.left_out))), False)
        left_out["its asset is filtered out of the register"] = dropped & (asset == UNKNOWN)
    in_play = ~np.logical_or.reduce(list(left_out.values()))
    is_alarm = in_play & (kind == kinds.ALARM)
    if has_ids:
        fleet = completed(fleet, records, asset, in_play & ~is_alarm & np.isfinite(day), register is not None, tell)

    columns = {"asset_id": asset, "kind": kind, **records.numbers}
    columns |= date_faults(records, fleet, asset, in_play, is_run, kind != kinds.NO_EVENT, zone)
    broken = first_broken(columns, _RULES, records.size)
    valid = in_play & ~is_alarm & (broken == VALID)
    unused_cells = blank_bad_cells(records, valid, columns, _CELL_RULES)
    known = (np.bincount(asset[valid], minlength=len(fleet.ids)) > 0) | (register is not None)
    has_components = project.assets is not None and bool(project.assets.components)
    pairs = alarmed_assets(records, np.flatnonzero(is_alarm), asset, fleet.ids, known, has_components)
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
        others = (left_out[_IGNORED] | is_alarm) & (asset >= 0) & np.isfinite(day + records.numbers["meter"])
        readings = reading_frame(records, np.flatnonzero(others & ~columns["implausible"]), asset, "occurred_at")

    is_event = valid & (kind != kinds.NO_EVENT)
    settle_retirements(fleet, asset[is_event], day[is_event], zone, tell)
    repeat = find_repeats(records, is_event, asset, kind, has_ids, tell)
    runs = run_frame(records, valid & is_run, asset, kind, repeat) if is_run.any() else pd.DataFrame()
    rejects, filtered = _set_aside(records, np.flatnonzero(in_play & (broken != VALID)), broken, left_out)
    events = _valid_events(records, is_event, asset, kind, repeat)
    for notice in date_warnings(events["day"], events.get("restored_day"), zone):
        tell(notice)
    return Sorted(fleet, events, rejects, filtered, alarms, readings, unused_cells, runs)


def _kinds_and_filters(records: Records, is_run: Flags, timezone: str, tell: Tell) -> tuple[Any, dict[str, Flags]]:
    """Each row's kind; and the rows that are left out on purpose, by reason."""
    left_out = _layout(records) | filtered_out(records, tell)
    in_play = ~np.logical_or.reduce([np.zeros(records.size, bool), *left_out.values()])
    has_status, flagged = "work_status" in records.labels, orders.flagged_breakdowns(records)
    if has_status:
        states = orders.work_states(records)
        left_out[orders.NEVER_DONE] = in_play & (states == statuses.NEVER)
        in_play &= states != statuses.NEVER
    kind = kinds.read_kinds(records, in_play & ~flagged, tell)
    kind[flagged] = FAILURE
    if has_status:
        left_out[orders.UNFINISHED] = in_play & orders.unfinished(records, states, kind)
        in_play &= ~left_out[orders.UNFINISHED]
        orders.tell_of_work_not_done(records, left_out[orders.NEVER_DONE] | left_out[orders.UNFINISHED], tell)
    if is_run.any():
        mark_running(records, in_play & is_run, kind, timezone, tell)
    left_out[_IGNORED] = in_play & (kind == kinds.IGNORED)
    return kind, left_out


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
        events["failure_mode"] = as_category(one_spelling(records.labels["failure_mode"].take(valid), "failure_mode"))
    for field in ("restored_at", "recorded_at", "meter", *AMOUNT_FIELDS):
        if field in records.numbers:
            events[TIME_FIELDS.get(field, field)] = records.numbers.pop(field)[rows]
    return events
