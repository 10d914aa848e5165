"""Reading a project's sources into a validated log."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from pmfit.config import Project
from pmfit.history import KINDS
from pmfit.ingest.assets import Fleet, asset_frame, read_register
from pmfit.ingest.events import sort_events
from pmfit.ingest.log import Log
from pmfit.ingest.mapping import Mapped, parse_tables
from pmfit.ingest.parsing.cells import TEXT
from pmfit.ingest.recognition.recognise import recognise_tables
from pmfit.ingest.sources import read_sources, with_wanted_columns
from pmfit.notices import Notice

_ROW = {"source": "category", "entry": np.int16, "row_number": np.int64}
_VERSION = {"event_id": TEXT, "recorded_day": float}
_EVENTS = _ROW | {"asset": np.int32, "day": float, "kind": pd.CategoricalDtype(KINDS), "repeat": bool}
_FILTERED = _ROW | {"reason": TEXT} | _VERSION
_REJECTS = {"role": TEXT} | _ROW | {"reason": TEXT, "detail": TEXT, "raw": TEXT, "day": float} | _VERSION
_NOTICES_PER_TOPIC = 8


def read_log(project: Project, full_refresh: bool = False) -> Log:
    """Read, parse and validate every source. Each event row ends up among the events, rejects or filtered rows."""
    if not project.events:
        assets = _typed({}, {"asset_id": TEXT, "asset_type": "category"})
        empty = [_typed({}, types) for types in (_EVENTS, _REJECTS, _FILTERED)]
        return Log(assets, empty[0], empty[1], empty[2], False, False, _fingerprint([]))
    log = _read(project, full_refresh)
    pa.default_memory_pool().release_unused()  # the files' text, which is larger than all that follows
    return log


def _read(project: Project, full_refresh: bool) -> Log:
    tables, notices = recognise_tables(read_sources(project, full_refresh))
    tables = with_wanted_columns(tables, project)
    everything = [*tables.events, *tables.register]
    notices[:0] = [notice for table in everything for notice in table.sheet.notices]
    register, rejected_assets = None, []
    if project.assets is not None:
        records = parse_tables(tables.register, project.timezone)
        register, rejected = read_register(records, project.assets.components, notices.append)
        rejected_assets = [rejected.assign(role="assets", table=rejected["table"] + len(tables.events))]

    result = sort_events(parse_tables(tables.events, project.timezone), register, project, notices.append)
    fleet, events = result.fleet, result.events
    if register is None:
        fleet, events["asset"] = _seen_only(fleet, events["asset"])
    as_names = [name for name in project.fit.group_by if name not in project.fit.covariates]
    assets = asset_frame(fleet, as_names, everything[-1].source.decimal, notices.append)
    frames = [result.rejects.assign(role="events"), *rejected_assets]
    rejects = [_typed(_named(frame, everything), _REJECTS) for frame in frames]
    return Log(
        assets=assets,
        events=pd.DataFrame(_named(events, everything), copy=False),
        rejects=pd.concat([frame for frame in rejects if len(frame)] or rejects[:1], ignore_index=True),
        filtered=_typed(_named(result.filtered, everything), _FILTERED),
        has_register=register is not None,
        has_asset_ids="asset_id" in tables.events[0].source.columns,
        fingerprint=_fingerprint(everything),
        notices=_few_of_each(notices),
    )


def _seen_only(fleet: Fleet, asset: Any) -> tuple[Fleet, Any]:
    seen = np.bincount(asset, minlength=len(fleet.ids)) > 0
    if seen.all():
        return fleet, asset
    return fleet.take(np.flatnonzero(seen)), (np.cumsum(seen, dtype=np.int32) - 1)[asset]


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
    alike: dict[tuple[str, str], list[Notice]] = {}
    for notice in dict.fromkeys(notices):
        alike.setdefault((notice.level, notice.topic), []).append(notice)
    for group in alike.values():
        kept += group[:_NOTICES_PER_TOPIC]
        if more := len(group[_NOTICES_PER_TOPIC:]):
            kept.append(Notice(group[0].level, group[0].topic, f"The like holds in {more:,} more cases."))
    return tuple(kept)
