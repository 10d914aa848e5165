"""Reading a project's sources into a validated log."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from pmfit.config import Project
from pmfit.days import date_of
from pmfit.history import KINDS
from pmfit.ingest.assets import asset_frame, read_register
from pmfit.ingest.events import Sorted, sort_events
from pmfit.ingest.log import Log
from pmfit.ingest.mapping import Mapped, parse_tables
from pmfit.ingest.parsing.cells import TEXT
from pmfit.ingest.parsing.words import Undecided
from pmfit.ingest.readings import in_one_unit, read_readings
from pmfit.ingest.recognition.questions import with_lines_to_paste
from pmfit.ingest.recognition.recognise import recognise_tables
from pmfit.ingest.runs import with_run_defaults
from pmfit.ingest.sources import Origin, Tables, columns_taken, read_sources, with_wanted_columns
from pmfit.notices import Notice
from pmfit.tally import overall

_ROW = {"source": "category", "entry": np.int16, "row_number": np.int64}
_VERSION = {"event_id": TEXT, "recorded_day": float}
_EVENTS = _ROW | {"asset": np.int32, "day": float, "kind": pd.CategoricalDtype(KINDS), "repeat": bool}
_FILTERED = _ROW | {"reason": TEXT} | _VERSION
_REJECTS = {"role": TEXT} | _ROW | {"reason": TEXT, "detail": TEXT, "raw": TEXT, "day": float} | _VERSION
_UNUSED = {"role": TEXT, "source": "category", "row_number": np.int64, "reason": TEXT, "detail": TEXT}
_NOTICES_PER_CODE = 8


def read_log(project: Project, full_refresh: bool = False, origins: Sequence[Origin] | None = None) -> Log:
    """Read, parse and validate every source. Each event row ends up among the events, rejects or filtered rows."""
    if not project.logs:
        assets = _typed({}, {"asset_id": TEXT, "asset_type": "category"})
        empty = [_typed({}, types) for types in (_EVENTS, _REJECTS, _FILTERED)]
        return Log(assets, empty[0], empty[1], empty[2], False, False, fingerprint_of([]))
    log = _recognise_and_read(read_sources(project, full_refresh, origins), project)
    pa.default_memory_pool().release_unused()  # the files' text, which is larger than all that follows
    return log


def _recognise_and_read(tables: Tables, project: Project) -> Log:
    try:
        mapped, notices, columns = recognised(tables, project)
        log = validated(mapped, project)
    except Undecided as question:
        raise with_lines_to_paste(question, tables) from None
    notices += [*log.notices, *stray_notices(log, project.timezone)]
    return replace(log, notices=few_of_each(notices), columns=columns)


def recognised(tables: Tables, project: Project) -> tuple[Tables, list[Notice], pd.DataFrame]:
    """The tables with every column mapped that is to be read; what was assumed; and `Log.columns`."""
    tables, notices = recognise_tables(tables)
    mapped = with_wanted_columns(replace(tables, events=with_run_defaults(tables.events)), project)
    of_files = [notice for table in tables.everything for notice in table.sheet.notices]
    return mapped, [*of_files, *notices], columns_taken(tables)


def validated(tables: Tables, project: Project) -> Log:
    """The log in these mapped tables, which may be a part of the sources that has all the rows of its assets."""
    zone, everything, notices = project.timezone, tables.everything, list[Notice]()

    def of_role(frame: pd.DataFrame, role: str) -> pd.DataFrame:
        """With a source's name in place of its place among the tables of its role."""
        first = {"events": 0, "assets": len(tables.events), "readings": len(everything) - len(tables.readings)}[role]
        return pd.DataFrame(_named(frame.assign(role=role, table=frame["table"] + first), everything))

    register, rejects, unused = None, [], []
    if project.assets is not None:
        records = parse_tables(tables.register, zone)
        register, rejected, bad = read_register(records, project.assets.components, notices.append)
        rejects, unused = [of_role(rejected, "assets")], [of_role(bad, "assets")]
    records = parse_tables(tables.events, zone)
    metered = [parse_tables(tables.readings, zone)] if tables.readings else []
    meter_unit = in_one_unit([records, *metered], notices.append)
    result = sort_events(records, register, project, notices.append)
    if register is None:
        result = _seen_only(result)
    rejects.insert(0, of_role(result.rejects, "events"))
    unused.insert(0, of_role(result.unused_cells, "events"))
    readings = [of_role(result.readings, "events")] if len(result.readings) else []
    for records in metered:
        good, bad = read_readings(records, result.fleet, zone, notices.append)
        readings.append(of_role(good, "readings"))
        unused.append(of_role(bad, "readings"))
    as_names = [name for name in project.fit.group_by if name not in project.fit.covariates]
    log = Log(
        assets=asset_frame(
            result.fleet, as_names, [*tables.events, *tables.register][-1].source.decimal, notices.append
        ),
        events=pd.DataFrame(_named(result.events, everything), copy=False),
        rejects=stacked([_typed(frame, _REJECTS) for frame in rejects]),
        filtered=_typed(_named(result.filtered, everything), _FILTERED),
        has_register=register is not None,
        has_asset_ids="asset_id" in tables.events[0].source.columns,
        fingerprint=fingerprint_of(everything),
        alarms=result.alarms,
        readings=stacked(readings or [pd.DataFrame()]),
        meter_unit=meter_unit,
        unused_cells=stacked([_typed(frame, _UNUSED) for frame in unused]),
        runs=of_role(result.runs, "events") if len(result.runs) else pd.DataFrame(),
        asset_order=result.fleet.order,
    )
    for role, cells in log.unused_cells.groupby("role"):
        notices.append(Notice.of(f"unused_cells_of_{role}", n=len(cells), **cells.iloc[0]))
    return replace(log, notices=tuple(notices))


def stray_notices(log: Log, timezone: str) -> list[Notice]:
    strays = log.strays
    rows = list(zip(strays["source"].cat.codes, *(strays[name] for name in strays), strict=True))
    return overall("strays", rows, partial(_of_strays, log.last_day, timezone))


def _of_strays(last_day: float, timezone: str, strays: list[tuple[int, str, int, float]]) -> Iterator[Notice]:
    if rows := [f"{source}, row {row} ({date_of(day, timezone)})" for _, source, row, day in sorted(strays)]:
        yield Notice.of("stray_dates", end=date_of(last_day, timezone), n=len(rows), rows=rows)


def stacked(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([frame for frame in frames if len(frame)] or frames[:1], ignore_index=True)


def _seen_only(result: Sorted) -> Sorted:
    """With no register, the assets are those that have a valid event or run."""
    seen = np.bincount(result.events["asset"], minlength=len(result.fleet.ids)) > 0
    seen[result.runs.get("asset", [])] = True
    if seen.all():
        return result
    place, readings = np.cumsum(seen, dtype=np.int32) - 1, result.readings
    if len(readings):
        readings = readings.assign(asset=place[readings["asset"]])[seen[readings["asset"]]]
    return replace(
        result,
        fleet=result.fleet.take(np.flatnonzero(seen)),
        events=result.events | {"asset": place[result.events["asset"]]},
        alarms=result.alarms.assign(asset=place[result.alarms["asset"]]),
        readings=readings,
        runs=result.runs.assign(asset=place[result.runs["asset"]]) if len(result.runs) else result.runs,
    )


def _named(columns: Any, tables: Sequence[Mapped]) -> dict[str, Any]:
    """With `source` and `entry` in place of `table`. Every frame has the same sources, in reading order."""
    codes, names = pd.factorize(np.array([table.sheet.name for table in tables], object))
    place = np.asarray(columns["table"])
    return {
        "source": pd.Categorical.from_codes(codes.astype(np.int32)[place], names),
        "entry": np.array([table.entry for table in tables], np.int16)[place],
        **{name: values for name, values in columns.items() if name != "table"},
    }


def _typed(columns: Any, types: dict[str, Any]) -> pd.DataFrame:
    return pd.DataFrame(columns).reindex(columns=list(types)).astype(types)


def fingerprint_of(tables: Sequence[Mapped]) -> str:
    return hashlib.sha256(repr([(table.entry, table.sheet.digest) for table in tables]).encode()).hexdigest()[:16]


def few_of_each(notices: Sequence[Notice]) -> tuple[Notice, ...]:
    """A thousand daily exports must not give a thousand notices."""
    kept: list[Notice] = []
    alike: dict[str | None, list[Notice]] = {}
    for notice in dict.fromkeys(notices):
        alike.setdefault(notice.code, []).append(notice)
    for group in alike.values():
        kept += group[:_NOTICES_PER_CODE]
        if more := len(group[_NOTICES_PER_CODE:]):
            kept.append(replace(Notice.of("more_alike", n=more), level=group[0].level, topic=group[0].topic))
    return tuple(kept)
