"""Recognising the columns of sources that do not name theirs, and saying what was assumed."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from pmfit.config import Project
from pmfit.config.sources import AssetSource, EventSource, Source
from pmfit.formatting import quoted
from pmfit.ingest.mapping import Mapped, labels_of
from pmfit.ingest.parsing.cells import Cells
from pmfit.ingest.parsing.words import fold, tokens, usual_kind
from pmfit.ingest.recognition.propose import Proposal
from pmfit.ingest.recognition.propose_assets import propose_register
from pmfit.ingest.recognition.propose_events import propose_events
from pmfit.ingest.recognition.propose_readings import propose_readings
from pmfit.ingest.sources import Tables
from pmfit.notices import Notice

AnySource = TypeVar("AnySource", bound=Source)


def recognise_project(logs: Sequence[Path], assets: Path | None, base: Project) -> tuple[Project, tuple[Notice, ...]]:
    """A project that reads these files in place of the base's own sources.

    A file that the base already describes keeps its settings. The others' columns are recognised when they are read,
    from the whole file and with no second reading; `Log.notices` says what was assumed.
    """
    notices = []

    def source(path: Path, kind: type[AnySource], known: Sequence[AnySource]) -> list[AnySource]:
        absolute = Path(os.path.abspath(path.expanduser()))
        described = [other for other in known if other.path == absolute or absolute.match(str(other.path or "/"))]
        if described:
            notices.append(Notice.of("read_as_described", path=path))
        return [other.model_copy(update={"path": absolute}) for other in described or [kind(path=Path())]]

    events = [found for path in dict.fromkeys(logs) for found in source(path, EventSource, base.events)]
    register = source(assets, AssetSource, [base.assets] if base.assets else [])[0] if assets else base.assets
    if logs and base.assets and not assets:
        notices.append(Notice.of("register_of_project"))
    return base.model_copy(update={"events": tuple(events) or base.events, "assets": register}), tuple(notices)


def recognise_tables(tables: Tables) -> tuple[Tables, list[Notice]]:
    """Give each table a mapping. Raises the first question that only the user can answer."""
    notices: list[Notice] = []
    roles = (tables.events, tables.register, tables.readings)
    mapped, proposals = propose_tables(Tables(*([_completed(table, notices) for table in role] for role in roles)))
    for proposal in {id(proposal): proposal for proposal in proposals if proposal}.values():
        for question in proposal.questions:
            raise question
        notices += _assumptions(proposal)
    for given, table in zip(tables.events, mapped.events, strict=True):
        if (kind := _kind(table)) != _kind(given):
            notices.append(Notice.of("kind_by_file_name", source=table.sheet.name, kind=kind))
    if any(proposals):
        notices.append(Notice.of("init_hint"))
    return mapped, notices


def _completed(table: Mapped, notices: list[Notice]) -> Mapped:
    """A mapping need not repeat `kind = "kind"`. Less vital columns may be left out on purpose, so they stay out."""
    source, name = table.source, table.sheet.name
    if not source.is_mapped:
        return table
    used = {table.sheet.find(column) for field in source.columns for column in source.columns_of(field)}
    spare = {fold(column): column for column in table.sheet.header if column not in used}
    missing = [field for field in source.known_fields if field not in source.columns]
    if _kind(table):
        missing.remove("kind")
    if isinstance(source, AssetSource) and source.components:  # which are the types
        missing = [field for field in missing if field != "asset_type"]
    own = {field: spare[fold(field)] for field in missing if fold(field) in spare}
    taken = {field: own.pop(field) for field in ("asset_id", "asset_type", "kind", "alarm") if field in own}
    if taken:
        notices.append(Notice.of("columns_also_used", source=name, names=taken.values()))
    if own:
        notices.append(Notice.of("columns_not_used", source=name, names=own.values()))
    return replace(table, source=source.model_copy(update={"columns": source.columns | taken}))


def propose_tables(tables: Tables) -> tuple[Tables, list[Proposal | None]]:
    """The tables with their proposed mappings; and the proposal for each that needed one, the events' first."""
    register = tables.register[0] if tables.register else None
    layouts = [None if table.source.is_mapped else _layout(table) for table in tables.events]
    made: dict[object, Proposal] = {}
    # Files of one layout are read alike, as the largest of them suggests.
    for table, layout in sorted(zip(tables.events, layouts, strict=True), key=lambda item: -len(item[0].sheet.rows)):
        if layout and layout not in made:
            fellows = [other.sheet for other, its in zip(tables.events, layouts, strict=True) if its == layout]
            made[layout] = propose_events(table, fellows, register)
    proposals = [made.get(layout) for layout in layouts]
    named = [_kind_by_name(table.sheet.name) for table in tables.events]
    events = []
    for table, proposal, kind in zip(tables.events, proposals, named, strict=True):
        table = _applied(table, proposal)
        # "maintenance.csv" alone is as likely to list failures; beside "failures.csv" it is not.
        if proposal and proposal.is_open("kind") and not _kind(table) and len(set(named)) > 1:
            table = replace(table, source=table.source.model_copy(update={"kind": kind}))
        events.append(table)
    ids = _some_ids(events) if register and not register.source.is_mapped else None
    of_register = [None if table.source.is_mapped else propose_register(table, ids) for table in tables.register]
    registers = [_applied(table, proposal) for table, proposal in zip(tables.register, of_register, strict=True)]
    complete = [{"asset_id", "read_at", "meter"} <= table.source.columns.keys() for table in tables.readings]
    of_readings = [
        None if done else propose_readings(table) for table, done in zip(tables.readings, complete, strict=True)
    ]
    readings = [_applied(table, proposal) for table, proposal in zip(tables.readings, of_readings, strict=True)]
    return Tables(events, registers, readings), proposals + of_register + of_readings


def _kind(table: Mapped) -> str | None:
    return table.source.kind if isinstance(table.source, EventSource) else None


def _kind_by_name(name: str) -> str | None:
    kinds = {usual_kind(word) for word in tokens(name) if len(word) > 3 and word.isalpha()} - {None, "ignore"}
    return kinds.pop() if len(kinds) == 1 else None


def _layout(table: Mapped) -> tuple[object, ...]:
    settings = table.source.model_dump_json(include={"columns", "kind", "kinds", "keep", "drop"})
    return (*table.sheet.header, settings)


def _applied(table: Mapped, proposal: Proposal | None) -> Mapped:
    if proposal is None:
        return table
    settings = {key: value | getattr(table.source, key) for key, value in proposal.settings.items()}
    return replace(table, source=table.source.model_copy(update={"columns": proposal.columns, **settings}))


def _some_ids(events: Sequence[Mapped]) -> Cells | None:
    for table in events:
        if "asset_id" in table.source.columns:
            head = replace(table.sheet, table=table.sheet.table[:20_000], rows=table.sheet.rows[:20_000])
            return labels_of(replace(table, sheet=head), "asset_id").values
    return None


def _assumptions(proposal: Proposal) -> Iterator[Notice]:
    name = proposal.sheet.name
    pairs = {key: " + ".join(column.name for column in columns) for key, columns in proposal.chosen.items()}
    shown = [key if fold(key) == fold(column) else f"{key} = {column}" for key, column in pairs.items()]
    sentences = [f"{name}: the columns used are {', '.join(shown)}.", *proposal.remarks]
    for key, rivals in proposal.rivals.items():
        if rivals and key in pairs:
            sentences.append(f"{key} could also be {quoted(rivals)}.")
        elif rivals:
            yield Notice.of("column_left_out", source=name, key=key, names=rivals)
    yield from (Notice.of("column_doubted", source=name, doubt=doubt) for doubt in proposal.doubts)
    yield Notice.of("columns_used", text=" ".join(sentences))
