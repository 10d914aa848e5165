"""Reading a project's sources into a validated log."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from pmfit.config import Project
from pmfit.history import KINDS
from pmfit.ingest.assets import asset_frame, read_register
from pmfit.ingest.events import Sorted, sort_events
from pmfit.ingest.log import Log
from pmfit.ingest.mapping import Mapped, parse_tables
from pmfit.ingest.parsing.cells import TEXT
from pmfit.ingest.readings import in_one_unit, read_readings
from pmfit.ingest.recognition.recognise import recognise_tables
from pmfit.ingest.sources import read_sources, with_wanted_columns
from pmfit.notices import Notice

_ROW = {"source": "category", "entry": np.int16, "row_number": np.int64}
_VERSION = {"event_id": TEXT, "recorded_day": float}
_EVENTS = _ROW | {"asset": np.int32, "day": float, "kind": pd.CategoricalDtype(KINDS), "repeat": bool}
_FILTERED = _ROW | {"reason": TEXT} | _VERSION
_REJECTS = {"role": TEXT} | _ROW | {"reason": TEXT, "detail": TEXT, "raw": TEXT, "day": float} | _VERSION
_UNUSED = {"role": TEXT, "source": "category", "row_number": np.int64, "reason": TEXT, "detail": TEXT}
_NOTICES_PER_CODE = 8


def read_log(project: Project, full_refresh: bool = False) -> Log:
    """Read, parse and validate every source. Each event row ends up among the events, rejects or filtered rows."""
    if not project.logs:
        assets = _typed({}, {"asset_id": TEXT, "asset_type": "category"})
        empty = [_typed({}, types) for types in (_EVENTS, _REJECTS, _FILTERED)]
        return Log(assets, empty[0], empty[1], empty[2], False, False, _fingerprint([]))
    log = _read(project, full_refresh)
    pa.default_memory_pool().release_unused()  # the files' text, which is larger than all that follows
    return log


def _read(project: Project, full_refresh: bool) -> Log:
    tables, notices = recognise_tables(read_sources(project, full_refresh))
    tables = with_wanted_columns(tables, project)
    everything = [*tables.events, *tables.register, *tables.readings]
    notices[:0] = [notice for table in everything for notice in table.sheet.notices]
    register, rejected_assets = None, []
    if project.assets is not None:
        records = parse_tables(tables.register, project.timezone)
        register, rejected = read_register(records, project.assets.components, notices.append)
        rejected_assets = [rejected.assign(role="assets", table=rejected["table"] + len(tables.events))]

    records = parse_tables(tables.events, project.timezone)
    metered = [parse_tables(tables.readings, project.timezone)] if tables.readings else []
    meter_unit = in_one_unit([records, *metered], notices.append)
    result = sort_events(records, register, project, notices.append)
    del records
    if register is None:
        result = _seen_only(result)
    fleet, events, readings = result.fleet, result.events, [result.readings]
    unused = [result.unused_cells.assign(role="events")]
    for records in metered:
        first = len(everything) - len(tables.readings)
        good, bad = read_readings(records, fleet, project.timezone, notices.append)
        readings.append(good.assign(table=good["table"] + first))
        unused.append(bad.assign(role="readings", table=bad["table"] + first))
    unused_cells = _stacked([_typed(_named(frame, everything), _UNUSED) for frame in unused])
    for role, cells in unused_cells.groupby("role"):
        notices.append(Notice.of(f"unused_cells_of_{role}", n=len(cells), **cells.iloc[0]))
    as_names = [name for name in project.fit.group_by if name not in project.fit.covariates]
    assets = asset_frame(fleet, as_names, [*tables.events, *tables.register][-1].source.decimal, notices.append)
    frames = [result.rejects.assign(role="events"), *rejected_assets]
    rejects = [_typed(_named(frame, everything), _REJECTS) for frame in frames]
    return Log(
        assets=assets,
        events=pd.DataFrame(_named(events, everything), copy=False),
        rejects=_stacked(rejects),
        filtered=_typed(_named(result.filtered, everything), _FILTERED),
        has_register=register is not None,
        has_asset_ids="asset_id" in tables.events[0].source.columns,
        fingerprint=_fingerprint(everything),
        notices=_few_of_each(notices),
        alarms=result.alarms,
        readings=_stacked([pd.DataFrame(_named(frame, everything)) if len(frame) else frame for frame in readings]),
        meter_unit=meter_unit,
        unused_cells=unused_cells,
    )


def _stacked(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
    return pd.concat([frame for frame in frames if len(frame)] or frames[:1], ignore_index=True)


def _seen_only(result: Sorted) -> Sorted:
    """With no register, the assets are those that have a valid event."""
    seen = np.bincount(result.events["asset"], minlength=len(result.fleet.ids)) > 0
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


def _typed(columns: dict[str, Any], types: dict[str, Any]) -> pd.DataFrame:
    return pd.DataFrame(columns).reindex(columns=list(types)).astype(types)


def _fingerprint(tables: Sequence[Mapped]) -> str:
    return hashlib.sha256(repr([(table.entry, table.sheet.digest) for table in tables]).encode()).hexdigest()[:16]


def _few_of_each(notices: Sequence[Notice]) -> tuple[Notice, ...]:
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
