"""The commented project file that `pmfit init` writes. Unchanged, it reads the logs just as a bare run does."""

import json
import os
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from pmfit.config import Project, parse_project
from pmfit.config.sources import ASSET_FIELDS, EVENT_FIELDS, UNDECIDED, EventSource, Source
from pmfit.formatting import counted
from pmfit.ingest.mapping import Mapped, labels_of, parse_tables
from pmfit.ingest.parsing.cells import joined
from pmfit.ingest.parsing.kinds import kind_of
from pmfit.ingest.parsing.words import Undecided
from pmfit.ingest.readers.files import find_files, read_file
from pmfit.ingest.recognition.propose import Proposal
from pmfit.ingest.recognition.recognise import propose_tables, recognise_project
from pmfit.ingest.sources import read_sources

_MOST_WORDS = 200
_FIELD_ORDER = list(dict.fromkeys(("asset_id", "asset_type", *EVENT_FIELDS, *ASSET_FIELDS)))
_OPENING = """\
# Written by `pmfit init`. Paths are relative to this file.
store = "pmfit.duckdb"
timezone = "UTC" # of the times written with no offset, such as "Europe/Kyiv"
# currency = "EUR"

[observation]
# start = 2020-01-01 # since when every failure is on record; without it, the first event's date
# merge_within = "1h" # records of one asset this close together are one event
"""
_NO_REGISTER = """\
# Without a register, assets that never failed are unseen, and failure rates are overstated.
# [assets]
# path = "assets.csv"
"""
_CLOSING = """\
[fit]
group_by = ["asset_type"] # or other columns of the assets
repair = "auto" # "renew": a repair makes as new; "minimal": it keeps the age; "auto": the likelier

# With costs, a run also gives service intervals and what they save.
# [costs]
# planned = 1000 # a planned job
# failure = 5000 # a failure, with its labour and downtime
"""
_KINDS = '"failure", "service", "replacement", "removal" or "alarm"'
_MEANINGS = {"dmy": "day first", "mdy": "month first", ".": "1,234.5", ",": "1.234,5"}


@dataclass(frozen=True)
class Draft:
    text: str
    to_pick: tuple[str, ...]
    """The settings that hold "?", because only the user can tell."""


def draft_project(logs: Sequence[Path], assets: Path | None, folder: Path) -> Draft:
    """The project file, to be kept in `folder`, for some logs and a register."""
    project, _ = recognise_project(logs, assets, parse_project({}))
    project, sheet_questions = _with_sheets(project)
    tables, proposals = propose_tables(read_sources(project))
    everything = list(zip([*tables.events, *tables.register], proposals, strict=True))
    sections, to_pick = [], []
    for entry in dict.fromkeys(table.entry for table, _ in [*everything[len(tables.events) :], *everything]):
        own = [(table, proposal) for table, proposal in everything if table.entry == entry and proposal]
        source = own[0][0].source
        lines = ["[[events]]" if isinstance(source, EventSource) else "[assets]", f"path = {_path(source, folder)}"]
        if entry in sheet_questions:
            lines += [_pick("sheet", sheet_questions[entry].choices), "# The columns of that sheet will be recognised."]
        elif len({repr((table.source.columns, getattr(table.source, "kind", None))) for table, _ in own}) > 1:
            lines += ["# These files differ, so each one's columns will be recognised. Name them apart to list them."]
        else:
            lines += _source_lines([table for table, _ in own], own[0][1])
        to_pick += [line.split(" = ")[0] for line in lines if f' = "{UNDECIDED}"' in line]
        sections.append("\n".join(lines) + "\n")
    parts = [_OPENING, *([] if assets else [_NO_REGISTER]), *sections, _CLOSING]
    return Draft("\n".join(parts), tuple(dict.fromkeys(to_pick)))


def _with_sheets(project: Project) -> tuple[Project, dict[int, Undecided]]:
    """With a stand-in sheet for each workbook that has several, so that the other sources can be drafted."""
    sources: list[Any] = [*project.events, *([project.assets] if project.assets else [])]
    questions = {}
    for entry, source in enumerate(sources):
        try:
            for path in find_files(source.path):
                if path.suffix.lower().startswith((".xls", ".ods")):
                    read_file(path, path.name, source)
        except Undecided as question:
            questions[entry] = question
            sources[entry] = source.model_copy(update={"sheet": question.choices[0]})
    events, register = sources[: len(project.events)], sources[-1] if project.assets else None
    return project.model_copy(update={"events": tuple(events), "assets": register}), questions


def _source_lines(tables: list[Mapped], proposal: Proposal) -> Iterator[str]:
    source = tables[0].source
    section = "events" if isinstance(source, EventSource) else "assets"
    asked = {question.setting: question.choices for question in proposal.questions}
    open_columns = {key.removeprefix("columns."): of for key, of in asked.items() if key.startswith("columns.")}
    for setting, choices in _format_questions(tables, open_columns).items():
        yield _pick(setting, choices)
    if isinstance(source, EventSource) and "kind" not in {*source.columns, *open_columns}:
        yield f'kind = "{source.kind or "failure"}" # of every row: {_KINDS}'
    if source.units:
        yield f'units = {_value(source.units)} # "s", "min", "h" or "d"'
    if source.drop:
        yield f"drop = {_value(source.drop)} # rows with these values are left out"

    yield f"\n[{section}.columns]"
    for field in _FIELD_ORDER:
        rivals = ", ".join(map(_value, proposal.rivals.get(field, [])))
        if field in open_columns:
            yield _pick(field, open_columns[field]) + ", or a list of several" * (field == "asset_id")
        elif field in source.columns:
            yield f"{field} = {_value(source.columns[field])}" + f" # or {rivals}" * bool(rivals)
        elif rivals:
            yield f"# {field} = one of {rivals}"
    yield from (f"# {doubt}" for doubt in proposal.doubts)
    if unused := [column.name for column in proposal.free]:
        yield f"# Not used: {', '.join(map(_value, unused[:60]))}{', ...' * (len(unused) > 60)}"
    if isinstance(source, EventSource) and "kind" in source.columns:
        yield from _kind_lines(tables, source, "kinds" in asked)


def _format_questions(tables: list[Mapped], open_columns: dict[str, tuple[str, ...]]) -> dict[str, tuple[str, ...]]:
    """Parse the tables, answering each question for the moment, to find them all."""
    questions: dict[str, tuple[str, ...]] = {}
    columns = {field: choices[0] for field, choices in open_columns.items() if choices} | tables[0].source.columns
    while True:
        answers = {setting: choices[0] for setting, choices in questions.items()} | {"columns": columns}
        try:
            parse_tables([replace(table, source=table.source.model_copy(update=answers)) for table in tables], "UTC")
        except Undecided as question:
            questions[question.setting] = question.choices
        else:
            return questions


def _kind_lines(tables: list[Mapped], source: EventSource, must_pick: bool) -> Iterator[str]:
    words = joined([labels_of(table, "kind") for table in tables])
    counts = words.counts()
    yield f'\n[events.kinds] # each is "ignore", {_KINDS}; "*" is all others'
    for turn, place in enumerate(np.argsort(-counts, kind="stable")):
        word, rows = words.values[int(place)].as_py(), counted(counts[place], "row")
        if kind := kind_of(word, source):
            yield f'{_key(word)} = "{kind}" # {rows}'
        elif must_pick and turn < _MOST_WORDS:
            yield f'{_key(word)} = "{UNDECIDED}" # {rows}'
        elif turn < _MOST_WORDS:
            yield f'# {_key(word)} = "ignore" # {rows}, rejected until mapped'
    if "*" in source.kinds:
        yield f'"*" = "{source.kinds["*"]}"'


def _pick(setting: str, choices: Sequence[str]) -> str:
    offered = [_value(choice) + f" ({_MEANINGS.get(choice)})" * (choice in _MEANINGS) for choice in choices]
    return f'{setting} = "{UNDECIDED}" # pick one: {" or ".join(offered)}'


def _path(source: Source, folder: Path) -> str:
    """Relative, unless the file lies far outside the project's folder."""
    assert source.path is not None
    try:
        relative = Path(os.path.relpath(source.path, folder.resolve()))
    except ValueError:  # another drive
        relative = source.path
    return _value((source.path if relative.parts.count("..") > 1 else relative).as_posix())


def _key(word: str) -> str:
    return word if re.fullmatch(r"[A-Za-z0-9_-]+", word) else _value(word)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_key(key)} = {_value(item)}' for key, item in value.items())} }}"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
