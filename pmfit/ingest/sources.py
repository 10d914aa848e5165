"""A project's sources as tables, each with the mapping that applies to it."""

import hashlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.csv as arrow_csv

from pmfit.config import Project
from pmfit.config.nightly import Nightly
from pmfit.config.sources import (
    ALSO_OF_ASSETS,
    ASSET_FIELDS,
    EVENT_FIELDS,
    AssetSource,
    EventSource,
    ReadingSource,
    Source,
)
from pmfit.errors import InputError, did_you_mean
from pmfit.formatting import quoted
from pmfit.ingest.mapping import Mapped
from pmfit.ingest.parsing.cells import as_text
from pmfit.ingest.parsing.labels import examples_of
from pmfit.ingest.parsing.words import fold
from pmfit.ingest.readers.files import find_files, sheets_of_file, short_names
from pmfit.ingest.readers.sheet import Sheet, Spill, typed_sheet


@dataclass(frozen=True)
class Tables:
    events: list[Mapped]
    register: list[Mapped]
    readings: list[Mapped] = field(default_factory=list)

    @classmethod
    def of(cls, tables: Iterable[Mapped]) -> "Tables":
        found = cls([], [])
        for table in tables:
            role = found.register if isinstance(table.source, AssetSource) else found.readings
            (found.events if isinstance(table.source, EventSource) else role).append(table)
        return found

    @property
    def everything(self) -> list[Mapped]:
        return [*self.events, *self.register, *self.readings]


@dataclass(frozen=True)
class Origin:
    """One file of a source; or its tables, where they could be read only once."""

    entry: int
    source: Source
    name: str
    content: Path | list[Sheet]

    def sheets(self, spill: Spill | None = None) -> Iterable[Sheet]:
        if isinstance(self.content, Path):
            folder = self.source.path if self.source.path and self.source.path.is_dir() else None
            return sheets_of_file(self.content, self.name, self.source, spill, folder)
        return self.content


def find_origins(project: Project, full_refresh: bool = False) -> list[Origin]:
    """In reading order. Databases and pipes are read now."""
    sources, origins = project.sources, []
    paths = [find_files(source.path) if source.path else [] for source in sources]
    # A register or readings kept beside the exports are not among them, though their glob may match.
    others = {path for found in paths[len(project.logs) :] for path in found}
    for entry, found in enumerate(paths[: len(project.logs)]):
        paths[entry] = [path for path in found if path not in others] or found
    names = short_names([path for found in paths for path in found])
    for entry, (source, found) in enumerate(zip(sources, paths, strict=True)):
        if source.path is None:
            sheet = _read_database(source, Path(f"{project.store}.cache"), full_refresh, project.nightly)
            origins.append(Origin(entry, source, sheet.name, [sheet]))
        for path in found:
            origin = Origin(entry, source, names[path], path)
            origins.append(origin if path.is_file() else replace(origin, content=list(origin.sheets())))
    return origins


def read_sources(project: Project, full_refresh: bool = False, origins: Sequence[Origin] | None = None) -> Tables:
    found = origins or find_origins(project, full_refresh)
    return Tables.of(
        Mapped(records_of(sheet, origin.source), origin.source, origin.entry)
        for origin in found
        for sheet in origin.sheets()
    )


def records_of(sheet: Sheet, source: Source) -> Sheet:
    """A log's blank rows and totals are accounted for later; those of other tables are dropped."""
    return sheet if isinstance(source, EventSource) else sheet.records()


def _read_database(source: Source, cache_folder: Path, full_refresh: bool, limits: Nightly) -> Sheet:
    from pmfit.ingest.readers.database import describe_source, read_database

    ids = source.columns_of("asset_id" if isinstance(source, AssetSource) else "event_id")
    table = read_database(source, cache_folder, full_refresh, ids, limits)
    return typed_sheet(describe_source(source), table, _digest(table))


def _digest(table: Any) -> str:
    """Of the values alone, however they were fetched and chunked."""
    digest = hashlib.sha256(repr(table.column_names).encode())
    for batch in table.to_batches(100_000):
        sink = pa.BufferOutputStream()
        text = pa.table([as_text(cells) for cells in batch.columns], names=batch.schema.names)
        arrow_csv.write_csv(text, sink, arrow_csv.WriteOptions(include_header=False))
        digest.update(sink.getvalue())
    return digest.hexdigest()


def columns_taken(tables: Tables) -> pd.DataFrame:
    """`Log.columns`. The first of the files that are read alike stands for all."""
    alike = {(table.entry, repr(table.source.columns)): table for table in reversed(tables.everything)}
    rows = [
        (table.sheet.name, field, table.sheet.spelling(name), examples_of(table.sheet.column(name)))
        for table in sorted(alike.values(), key=lambda table: table.entry)
        for field in in_usual_order(table.source.columns)
        for name in table.source.columns_of(field)
    ]
    return pd.DataFrame(rows, columns=["source", "field", "column", "examples"])


def in_usual_order(fields: Iterable[str]) -> list[str]:
    order = ("asset_id", "asset_type", "started_at", "ended_at", "read_at", *EVENT_FIELDS, *ASSET_FIELDS)
    return sorted(fields, key=lambda name: order.index(name) if name in order else len(order))


def wanted_columns(project: Project) -> dict[str, str]:
    """The assets' columns that the analyses name, each with the setting that names it."""
    rollout = project.economics.rollout if project.economics else None
    named = {
        "fit.group_by": project.fit.group_by,
        "fit.covariates": project.fit.covariates,
        "economics.rollout.pilot": tuple(rollout.pilot) if rollout else (),
    }
    return {name: setting for setting, names in named.items() for name in names}


def with_wanted_columns(tables: Tables, project: Project) -> Tables:
    """Map each column that an analysis names by its header: from the register, or else from the events."""
    wanted = wanted_columns(project)
    for table in (*tables.events, *tables.readings):
        fields, further = table.source.known_fields, () if isinstance(table.source, ReadingSource) else wanted
        for name in table.source.columns.keys() - {*fields, *further}:
            hint = did_you_mean(name, fields)
            raise InputError.of(
                "unknown_field", source=table.sheet.name, field=name, hint=hint, fields=", ".join(fields)
            )
    for name, setting in wanted.items():
        if name in EVENT_FIELDS and not (name in ALSO_OF_ASSETS and tables.register):
            raise InputError.of("wanted_column_of_event", setting=setting, column=name)
        if name in ("installed_at", "retired_at"):
            raise InputError.of("wanted_column_is_date", setting=setting, column=name)
        if name == "group" and setting != "fit.group_by":
            raise InputError.of("wanted_column_is_group", setting=setting)
        made = name == "component" and project.assets is not None and bool(project.assets.components)
        everywhere = [*tables.register, *tables.events]
        if made or name == "asset_type" or any(name in table.source.columns for table in everywhere):
            continue
        if any(table.sheet.find(name) for table in tables.register):
            tables = replace(tables, register=_mapping(tables.register, name))
        elif any(table.sheet.find(name) for table in tables.events):
            tables = replace(tables, events=_mapping(tables.events, name))
        else:
            known = list({fold(column): column for table in everywhere for column in table.sheet.header}.values())
            hint = did_you_mean(name, [*known, *ASSET_FIELDS]) or f" The columns are {quoted(known, 20)}."
            raise InputError.of("wanted_column_missing", setting=setting, column=name, hint=hint)
    return tables


def _mapping(tables: Sequence[Mapped], name: str) -> list[Mapped]:
    return [
        replace(table, source=table.source.model_copy(update={"columns": table.source.columns | {name: name}}))
        if table.sheet.find(name)
        else table
        for table in tables
    ]
