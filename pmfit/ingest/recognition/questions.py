"""The questions that only the user can answer: putting them, applying the answers, and the lines to paste."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from pmfit.config.sources import NONE, UNDECIDED, EventSource, Source
from pmfit.errors import InputError
from pmfit.ingest.mapping import Mapped, labels_of, parse_tables
from pmfit.ingest.parsing.kinds import kind_of
from pmfit.ingest.parsing.words import Option, Undecided, ask
from pmfit.ingest.recognition.layouts import layout_of, propose_tables
from pmfit.ingest.recognition.propose import Proposal, as_spells
from pmfit.ingest.recognition.propose_runs import SPELLS
from pmfit.ingest.recognition.toml_text import header_of, path_of, settings_of, toml
from pmfit.ingest.sources import Tables
from pmfit.present.wording import phrase

Answerer = Callable[[Undecided], Option | None]
"""Picks one of a question's options, or leaves it open."""
KIND_OPTIONS = ("failure", "service", "replacement", "removal", "alarm", "ignore")
_MOST_WORDS = 30


@dataclass(frozen=True)
class Settled:
    tables: Tables
    proposals: list[Proposal | None]
    """In the order of `tables.everything`. Their questions are those left open."""
    formats: dict[int, list[Undecided]]
    """For each source, the open questions about how its dates and numbers are written."""


def settle(tables: Tables, answer: Answerer) -> Settled:
    """Propose, put the first new question, and propose again with its answer, until none is left."""
    put: set[tuple[object, ...]] = set()
    while True:
        mapped, proposals = propose_tables(tables)
        formats: dict[int, list[Undecided]] = {}
        for given, table, question in _questions(tables, mapped, proposals, formats):
            if (key := (given.entry, *given.sheet.header, question.setting)) in put:
                continue
            put.add(key)
            option = _kinds(table, answer) if question.setting == "kinds" else answer(question)
            if option is not None:
                tables = _answered(tables, given, question.setting, option)
                break
        else:
            return Settled(mapped, proposals, formats)


def _questions(
    tables: Tables, mapped: Tables, proposals: Sequence[Proposal | None], formats: dict[int, list[Undecided]]
) -> Iterator[tuple[Mapped, Mapped, Undecided]]:
    """Each question, with its table as it was given and as it is mapped."""
    everything = list(zip(tables.everything, mapped.everything, proposals, strict=True))
    for given, table, proposal in everything:
        yield from ((given, table, question) for question in (proposal.questions if proposal else ()))
    for entry in dict.fromkeys(table.entry for table in mapped.everything):
        own = [item for item in everything if item[0].entry == entry]
        formats[entry] = _format_questions([_with_first_choices(table, proposal) for _, table, proposal in own])
        yield from ((own[0][0], own[0][1], question) for question in formats[entry])


def _with_first_choices(table: Mapped, proposal: Proposal | None) -> Mapped:
    questions = [question for question in (proposal.questions if proposal else ()) if question.options]
    firsts = {
        question.setting.removeprefix("columns."): next(each.value for each in question.options if each.value != SPELLS)
        for question in questions
    }
    columns = firsts | table.source.columns
    return replace(table, source=table.source.model_copy(update={"columns": columns}))


def _format_questions(tables: Sequence[Mapped]) -> list[Undecided]:
    """Parse the tables, answering each question for the moment, to find them all."""
    questions: list[Undecided] = []
    while True:
        answers = {question.setting: question.choices[0] for question in questions}
        try:
            parse_tables([replace(table, source=table.source.model_copy(update=answers)) for table in tables], "UTC")
        except Undecided as question:
            questions.append(question)
        else:
            return questions


def kind_words(tables: Sequence[Mapped]) -> dict[str, int]:
    """The words in the column of kinds with their rows, the commonest first."""
    counts: dict[str, int] = {}
    for table in tables:
        words = labels_of(table, "kind")
        for word, count in zip(words.values.to_pylist(), words.counts().tolist(), strict=True):
            counts[word] = counts.get(word, 0) + count
    return dict(sorted(counts.items(), key=lambda item: -item[1]))


def _kinds(table: Mapped, answer: Answerer) -> Option | None:
    """A question for each word that has no usual meaning; past the commonest, one for all the rest."""
    assert isinstance(table.source, EventSource)
    counts = kind_words([table])
    kinds = {word: kind for word in counts if (kind := kind_of(word, table.source))}
    unknown = [word for word in counts if word not in kinds]
    for word in [*unknown[:_MOST_WORDS], *["*"] * (len(unknown) > _MOST_WORDS)]:
        n_rows = counts.get(word, sum(counts[other] for other in unknown[_MOST_WORDS:]))
        option = answer(ask(phrase("kind_of_word", word=word, n=n_rows), f"kinds.{word}", KIND_OPTIONS))
        if option is None:
            return None
        kinds[word] = str(option.value)
    return Option("", settings={"kinds": kinds})


def _answered(tables: Tables, asked: Mapped, setting: str, option: Option) -> Tables:
    def of(table: Mapped) -> Mapped:
        about_columns = setting.startswith(("columns.", "kinds"))
        if table.entry != asked.entry or (about_columns and layout_of(table) != layout_of(asked)):
            return table
        return replace(table, source=with_answer(table.source, setting, option), answered=table.is_bare)

    return Tables(*([of(table) for table in role] for role in (tables.events, tables.register, tables.readings)))


def with_answer(source: Source, setting: str, option: Option) -> Source:
    field, update = setting.removeprefix("columns."), dict(option.settings)
    if option.value == SPELLS:
        return as_spells(source, update)
    if field == setting:
        update.setdefault(setting, option.value)
    elif option.value == NONE:
        update["without"] = (*source.without, field)
    else:
        update["columns"] = source.columns | {field: option.value}
    return source.model_copy(update=update)


def with_lines_to_paste(question: Undecided, tables: Tables) -> Undecided:
    """The question with every other that is open, and the sources as they are with the first choice of each."""
    asked: list[Undecided] = []
    words: list[Undecided] = []

    def first(question: Undecided) -> Option:
        if question.setting.startswith("kinds."):
            words.append(question)
            return Option(UNDECIDED)
        asked.append(question)
        return question.options[0]

    try:
        settled = settle(tables, first).tables
    except InputError:
        return question
    problems = [phrase("kinds_undecided", problem=question.problem)] if question.setting == "kinds" else []
    problems += [phrase("question", problem=other.problem, choices=_choices(other)) for other in asked]
    if words and question.setting != "kinds":
        problems.append(phrase("kinds_undecided", problem=phrase("some_words_unknown")))
    sources = {table.entry: table.source for table in reversed(settled.everything)}
    lines = "\n\n".join("\n".join(_lines(source)) for _, source in sorted(sources.items()))
    error = Undecided.of("lines_to_paste", problems="\n".join(map(str, problems)), lines=lines)
    error.problem, error.setting, error.options = question.problem, question.setting, question.options
    return error


def _choices(question: Undecided) -> str:
    settings = [option for option in question.options if option.value != SPELLS]
    lines = [f"Set {question.setting} = {' or '.join(map(str, settings))}."]
    if len(settings) < len(question.options):
        lines[0] = f"Make it a {SPELLS} source, or s{lines[0][1:]}"
    return "\n".join(
        [*lines, *(f"  {label_of(option)}: {option.about}" for option in question.options if option.about)]
    )


def label_of(option: Option) -> str:
    return SPELLS if option.value == SPELLS else str(option)


def _lines(source: Source) -> Iterator[str]:
    yield header_of(source)
    yield f"path = {path_of(source, source.folder)}" if source.path else "# url, and table or query, as before"
    yield from (f"{key} = {toml(value)}" for key, value in settings_of(source).items())
