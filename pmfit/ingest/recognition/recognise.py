"""Recognising the columns of sources that do not name theirs, and saying what was assumed."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from pmfit.config import Project
from pmfit.config.sources import AssetSource, EventSource, Source, SpellSource
from pmfit.ingest.mapping import Mapped
from pmfit.ingest.parsing.words import fold
from pmfit.ingest.recognition.layouts import kind_of_all, propose_tables
from pmfit.ingest.recognition.propose import Proposal
from pmfit.ingest.sources import Tables, in_usual_order
from pmfit.notices import Notice
from pmfit.present.wording import phrase

_WORTH_NAMING = (
    "restored_at",
    "failure_mode",
    "downtime_hours",
    "labour_hours",
    "material_cost",
    "meter",
    "asset_type",
)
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

    events = [found for path in dict.fromkeys(logs) for found in source(path, EventSource, base.logs)]
    register = source(assets, AssetSource, [base.assets] if base.assets else [])[0] if assets else base.assets
    if logs and base.assets and not assets:
        notices.append(Notice.of("register_of_project"))
    spells = tuple(source for source in events if isinstance(source, SpellSource))
    logs_read = {"events": tuple(source for source in events if source not in spells), "spells": spells} if logs else {}
    return base.model_copy(update={**logs_read, "assets": register}), tuple(notices)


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
        if isinstance(table.source, SpellSource):
            notices += (
                [] if isinstance(given.source, SpellSource) else [Notice.of("read_as_runs", source=table.sheet.name)]
            )
        elif (kind := kind_of_all(table)) != kind_of_all(given):
            notices.append(Notice.of("kind_by_file_name", source=table.sheet.name, kind=kind))
    widths = {
        len(table.source.columns_of("asset_id")): table.sheet.name
        for table in mapped.events
        if kind_of_all(table) != "alarm"
    }
    if len(widths) > 1 and min(widths) and not tables.register and any(table.is_bare for table in tables.events):
        notices.append(Notice.of("ids_of_unlike_parts", source=widths[max(widths)], other=widths[min(widths)]))
    if any(table.is_bare for table in tables.everything):
        notices.append(Notice.of("init_hint"))
    return mapped, notices


def _completed(table: Mapped, notices: list[Notice]) -> Mapped:
    """A mapping need not repeat `kind = "kind"`. Less vital columns may be left out on purpose, so they stay out."""
    source, name = table.source, table.sheet.name
    if not source.is_mapped:
        return table
    used = {table.sheet.find(column) for field in source.columns for column in source.columns_of(field)}
    spare = {fold(column): column for column in table.sheet.header if column not in used}
    missing = [field for field in source.known_fields if field not in (*source.columns, *source.without)]
    if kind_of_all(table):
        missing = [field for field in missing if field != "kind"]
    if isinstance(source, AssetSource) and source.components:  # which are the types
        missing = [field for field in missing if field != "asset_type"]
    own = {field: spare[fold(field)] for field in missing if fold(field) in spare}
    taken = {field: own.pop(field) for field in ("asset_id", "asset_type", "kind", "alarm") if field in own}
    if taken:
        notices.append(Notice.of("columns_also_used", source=name, names=list(taken.values())))
    if own:
        notices.append(Notice.of("columns_not_used", source=name, names=list(own.values())))
    return replace(table, source=source.model_copy(update={"columns": source.columns | taken}))


def _assumptions(proposal: Proposal) -> Iterator[Notice]:
    name, is_bare = proposal.sheet.name, proposal.table.is_bare
    recognised = [key for key in in_usual_order(proposal.chosen) if is_bare or key not in proposal.stated]
    pairs = {key: " + ".join(proposal.names(key)) for key in recognised}
    shown = ", ".join(key if fold(key) == fold(column) else f"{key} = {column}" for key, column in pairs.items())
    remarks = list(proposal.remarks)
    for key, names in proposal.rivals.items():
        rivals = [rival for rival in names if rival not in proposal.names(key)]
        if rivals and key in pairs:
            remarks.append(phrase("could_also_be", key=key, names=rivals))
        elif rivals:
            yield Notice.of("column_left_out", source=name, key=key, names=rivals)
    yield from (Notice.of("column_doubted", source=name, doubt=doubt) for doubt in proposal.doubts)
    if is_bare:
        yield Notice.of("columns_used", source=name, remarks=[phrase("columns_are", columns=shown), *remarks])
        return
    if pairs:
        keys = [key for key in _WORTH_NAMING if proposal.is_open(key)]
        if unused := [column.name for key in keys for rank, column in proposal.named(key) if rank == 1]:
            remarks.append(phrase("could_be_mapped", names=unused))
        remarks.insert(0, phrase("unmapped_columns_are", columns=shown))
    if remarks:
        yield Notice.of("columns_recognised", source=name, remarks=remarks)
