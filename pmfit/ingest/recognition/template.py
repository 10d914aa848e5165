"""The commented project file that `pmfit init` writes. Unchanged, it reads the logs just as a bare run does."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pmfit.config import Project, parse_project
from pmfit.config.sources import NONE, UNDECIDED, AssetSource, EventSource, SpellSource
from pmfit.formatting import counted
from pmfit.ingest.mapping import Mapped
from pmfit.ingest.parsing.kinds import is_pattern, kind_of
from pmfit.ingest.parsing.words import Undecided
from pmfit.ingest.readers.files import find_files, read_file
from pmfit.ingest.recognition.propose import Proposal
from pmfit.ingest.recognition.propose_runs import SPELLS
from pmfit.ingest.recognition.questions import Answerer, kind_words, settle
from pmfit.ingest.recognition.recognise import recognise_project
from pmfit.ingest.recognition.toml_text import header_of, key_of, path_of, settings_of, toml
from pmfit.ingest.sources import in_usual_order, read_sources

_MOST_WORDS = 200
_OPENING = """\
# Written by `pmfit init`. Paths are relative to this file.
store = "pmfit.duckdb"
timezone = "UTC" # of the times written with no offset, such as "Europe/Kyiv"
# currency = "EUR"

[storage]
thin_assets_after = "30d" # of older dates, only each month's first keeps its rows about single assets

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
_NOTES = {"units": ' # "s", "min", "h" or "d"', "drop": " # rows with these values are left out"}


@dataclass(frozen=True)
class Draft:
    text: str
    to_pick: tuple[str, ...]
    """The settings that hold "?", because only the user can tell."""


def draft_project(
    logs: Sequence[Path], assets: Path | None, folder: Path, answer: Answerer = lambda question: None
) -> Draft:
    """The project file, to be kept in `folder`, for some logs and a register. `answer` is put each question."""
    project, _ = recognise_project(logs, assets, parse_project({}))
    project, sheet_questions = _with_sheets(project, answer)
    settled = settle(read_sources(project), (lambda question: None) if sheet_questions else answer)
    everything = list(zip(settled.tables.everything, settled.proposals, strict=True))
    sections, to_pick = [], []
    for entry in dict.fromkeys(table.entry for table in [*settled.tables.register, *settled.tables.events]):
        own = [(table, proposal) for table, proposal in everything if table.entry == entry and proposal]
        source = own[0][0].source
        lines = ["[assets]" if isinstance(source, AssetSource) else "[[events]]", f"path = {path_of(source, folder)}"]
        if entry in sheet_questions:
            lines += [_pick("sheet", sheet_questions[entry]), "# The columns of that sheet will be recognised."]
        elif len({repr((table.source.columns, getattr(table.source, "kind", None))) for table, _ in own}) > 1:
            lines += ["# These files differ, so each one's columns will be recognised. Name them apart to list them."]
        else:
            lines[0] = header_of(source)
            lines += [_pick(question.setting, question) for question in settled.formats[entry]]
            lines += _source_lines([table for table, _ in own], own[0][1])
        to_pick += [line.split(" = ")[0] for line in lines if f' = "{UNDECIDED}"' in line]
        sections.append("\n".join(lines) + "\n")
    needs_register = not assets and not any(isinstance(table.source, SpellSource) for table in settled.tables.events)
    parts = [_OPENING, *[_NO_REGISTER] * needs_register, *sections, _CLOSING]
    return Draft("\n".join(parts), tuple(dict.fromkeys(to_pick)))


def _with_sheets(project: Project, answer: Answerer) -> tuple[Project, dict[int, Undecided]]:
    """With a sheet for each workbook that has several: the chosen one, or a stand-in so that the rest is drafted."""
    sources: list[Any] = list(project.sources)
    questions = {}
    for entry, source in enumerate(sources):
        try:
            for path in find_files(source.path):
                if path.suffix.lower().startswith((".xls", ".ods")):
                    read_file(path, path.name, source)
        except Undecided as question:
            if (option := answer(question)) is None:
                questions[entry] = question
            sources[entry] = source.model_copy(update={"sheet": (option or question.options[0]).value})
    events, register = sources[: len(project.events)], sources[-1] if project.assets else None
    return project.model_copy(update={"events": tuple(events), "assets": register}), questions


def _source_lines(tables: list[Mapped], proposal: Proposal) -> Iterator[str]:
    source = tables[0].source
    section, settings = header_of(source).strip("[]"), settings_of(source)
    columns = settings.pop("columns")
    asked = {question.setting.removeprefix("columns."): question for question in proposal.questions}
    if isinstance(source, EventSource):
        if "kind" not in {*source.columns, *asked}:
            columns.pop("kind", None)
            yield f'kind = "{source.kind or "failure"}" # of every row: {_KINDS}'
        if "asset_id" not in asked:
            columns.setdefault("asset_id", NONE)
    for key in sorted(settings.keys() - {"kind", "kinds"}):
        yield f"{key} = {toml(settings[key])}{_NOTES.get(key, '')}"

    yield f"\n[{section}.columns]"
    for field in in_usual_order({**columns, **asked, **proposal.rivals}.keys() - {"kinds"}):
        rivals = ", ".join(map(toml, proposal.rivals.get(field, [])))
        if field in asked:
            yield _pick(field, asked[field]) + ", or a list of several" * (field == "asset_id")
            yield from _instead(asked[field], field)
        elif field in columns:
            yield f"{field} = {toml(columns[field])}" + f" # or {rivals}" * bool(rivals)
        elif rivals:
            yield f"# {field} = one of {rivals}"
    yield from (f"# {doubt}" for doubt in proposal.doubts)
    taken = [column for chosen in proposal.chosen.values() for column in chosen]
    if unused := [column.name for column in proposal.free if column not in taken]:
        yield f"# Not used: {', '.join(map(toml, unused[:60]))}{', ...' * (len(unused) > 60)}"
    if isinstance(source, EventSource) and "kind" in source.columns:
        yield from _kind_lines(tables, source, section, "kinds" in asked)


def _instead(question: Undecided, field: str) -> Iterator[str]:
    """What an answer needs besides its value."""
    for option in question.options:
        if option.value == SPELLS:
            yield f"# If {option.about}, keep only `path`, under {SPELLS}, with columns = {toml(dict(option.settings))}"
        elif option.settings:
            lines = ", ".join(f"{key} = {toml(value)}" for key, value in option.settings.items())
            yield f"# With {field} = {option}, add under `path`: {lines}"


def _kind_lines(tables: list[Mapped], source: EventSource, section: str, must_pick: bool) -> Iterator[str]:
    yield f'\n[{section}.kinds] # each is "ignore", {_KINDS}; "*" is all others'
    if any(map(is_pattern, source.kinds)):
        yield from (f'{key_of(word)} = "{kind}"' for word, kind in source.kinds.items())
        return
    for turn, (word, count) in enumerate(kind_words(tables).items()):
        rows = counted(count, "row")
        if kind := kind_of(word, source):
            yield f'{key_of(word)} = "{kind}" # {rows}'
        elif must_pick and turn < _MOST_WORDS:
            yield f'{key_of(word)} = "{UNDECIDED}" # {rows}'
        elif turn < _MOST_WORDS:
            yield f'# {key_of(word)} = "ignore" # {rows}, rejected until mapped'
    if isinstance(source, SpellSource) and not source.kinds:
        yield '"" = "ignore" # a run that ends for no stated reason has not failed\n"*" = "failure"'
    elif "*" in source.kinds:
        yield f'"*" = "{source.kinds["*"]}"'


def _pick(setting: str, question: Undecided) -> str:
    options = [option for option in question.options if option.value != SPELLS]
    offered = [f"{option} ({' '.join(option.about.split())})" if option.about else str(option) for option in options]
    return f'{setting} = "{UNDECIDED}" # pick one: {" or ".join(offered)}'
