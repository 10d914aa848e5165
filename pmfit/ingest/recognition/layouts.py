"""A proposed mapping for every table. Files of one layout are read alike."""

from collections.abc import Sequence
from dataclasses import replace

from pmfit.config.sources import EventSource, SpellSource
from pmfit.ingest.mapping import Mapped, labels_of
from pmfit.ingest.parsing.cells import Cells
from pmfit.ingest.parsing.words import tokens, usual_kind
from pmfit.ingest.recognition.propose import Proposal
from pmfit.ingest.recognition.propose_assets import propose_register
from pmfit.ingest.recognition.propose_events import propose_events
from pmfit.ingest.recognition.propose_readings import propose_readings
from pmfit.ingest.sources import Tables

_ALARM_FILES = {"error", "errors", "alarms", "alerts", "warnings"}


def propose_tables(tables: Tables) -> tuple[Tables, list[Proposal | None]]:
    """The tables with their proposed mappings; and each one's proposal, if any, in the order of `everything`."""
    register = tables.register[0] if tables.register else None
    layouts = [layout_of(table) for table in tables.events]
    named = [_kind_by_name(table.sheet.name) for table in tables.events]
    of_jobs = {its for its, kind in zip(layouts, named, strict=True) if kind not in (None, "failure", "alarm")}
    made: dict[object, Proposal] = {}
    for table, layout in sorted(zip(tables.events, layouts, strict=True), key=lambda item: -len(item[0].sheet.rows)):
        if layout not in made:  # the largest file speaks for its fellows
            fellows = [other.sheet for other, its in zip(tables.events, layouts, strict=True) if its == layout]
            made[layout] = propose_events(table, fellows, register, layout in of_jobs and len(set(named)) > 1)
    events = []
    for table, layout, kind in zip(tables.events, layouts, named, strict=True):
        table = made[layout].applied(table)
        # "maintenance.csv" alone is as likely to list failures; beside "failures.csv" it is not.
        unsaid = made[layout].is_open("kind") and not kind_of_all(table) and not isinstance(table.source, SpellSource)
        if made[layout].table.is_bare and unsaid and len(set(named)) > 1 and (kind != "alarm" or "failure" in named):
            table = replace(table, source=table.source.model_copy(update={"kind": kind}))
            if kind == "alarm":  # which has a code to recognise
                table = propose_events(replace(table, answered=True), [table.sheet], register).applied(table)
        events.append(table)
    ids = _some_ids(events) if register and register.is_bare else None
    of_register = [propose_register(table, ids) if table.is_bare else None for table in tables.register]
    of_readings = [None if _is_whole(table) else propose_readings(table) for table in tables.readings]
    mapped = Tables(events, _applied(tables.register, of_register), _applied(tables.readings, of_readings))
    return mapped, [*(made[layout] for layout in layouts), *of_register, *of_readings]


def kind_of_all(table: Mapped) -> str | None:
    return table.source.kind if isinstance(table.source, EventSource) else None


def _kind_by_name(name: str) -> str | None:
    words = [word for word in tokens(name) if len(word) > 3 and word.isalpha()]
    kinds = {"alarm" if word in _ALARM_FILES else usual_kind(word) for word in words} - {None, "ignore"}
    return kinds.pop() if len(kinds) == 1 else None


def layout_of(table: Mapped) -> tuple[object, ...]:
    source = table.source
    settings = source.model_dump_json(include={"columns", "kind", "kinds", "keep", "drop"})
    return (*table.sheet.header, settings, source.without, type(source))


def _is_whole(table: Mapped) -> bool:
    return {"asset_id", "read_at", "meter"} <= table.source.columns.keys()


def _applied(tables: Sequence[Mapped], proposals: Sequence[Proposal | None]) -> list[Mapped]:
    return [proposal.applied(table) if proposal else table for table, proposal in zip(tables, proposals, strict=True)]


def _some_ids(events: Sequence[Mapped]) -> Cells | None:
    for table in events:
        if "asset_id" in table.source.columns and kind_of_all(table) != "alarm":
            return labels_of(replace(table, sheet=table.sheet.head(20_000)), "asset_id").values
    return None
