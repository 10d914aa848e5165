"""A mapping in the making for one table. What cannot be settled becomes a question, never a guess."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from pmfit.config.sources import Source, SpellSource
from pmfit.errors import InputError
from pmfit.ingest.mapping import Mapped
from pmfit.ingest.parsing.words import Option, Undecided, ask
from pmfit.ingest.readers.sheet import Sheet
from pmfit.ingest.recognition.columns import BY_STEM, Column, describe_columns
from pmfit.present.wording import Phrase, phrase

_ESSENTIAL = ("asset_id", "occurred_at", "started_at", "ended_at", "read_at", "kind", "asset_type", "installed_at")
BY_CONTENT = 2 * BY_STEM
"""The rank of a column whose name says nothing."""

Ranked = list[tuple[int, Column]]


@dataclass
class Proposal:
    table: Mapped
    free: list[Column]
    chosen: dict[str, list[Column]] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    """Keys of the source other than `columns`."""
    rivals: dict[str, list[str]] = field(default_factory=dict)
    """For a field, the other columns that could be it."""
    remarks: list[Phrase] = field(default_factory=list)
    questions: list[Undecided] = field(default_factory=list)
    doubts: list[Phrase] = field(default_factory=list)
    """Remarks that call for a warning."""
    kind_is_named: bool = False
    """Whether the files' names will tell the kind, if no column does."""

    @classmethod
    def of(cls, table: Mapped, sampled: Sheet | None = None) -> "Proposal":
        """With the columns that the project file maps. They are judged on all rows, or on those of `sampled`."""
        sheet, source = table.sheet, table.source
        columns = {column.name: column for column in describe_columns(sampled or sheet)}
        proposal = cls(table, list(columns.values()))
        for key in source.columns:
            for name in source.columns_of(key):
                proposal.take(key, columns[sheet.spelling(name)])
        return proposal

    @property
    def sheet(self) -> Sheet:
        return self.table.sheet

    @property
    def stated(self) -> set[str]:
        """The fields that the project file maps, or says that there is no column for."""
        return {*self.table.source.columns, *self.table.source.without}

    def names(self, key: str) -> list[str]:
        return [column.name for column in self.chosen.get(key, [])]

    def applied(self, table: Mapped) -> Mapped:
        """A table of this layout with the mapping. Its source keeps what the project file says."""
        names = {key: tuple(self.names(key)) for key in self.chosen}
        columns = {key: of[0] if len(of) == 1 else of for key, of in names.items()}
        source = table.source
        if isinstance(self.table.source, SpellSource) and not isinstance(source, SpellSource):
            source = as_spells(source, {})
        settings = {
            key: value | getattr(source, key) if isinstance(value, dict) else value
            for key, value in self.settings.items()
        }
        return replace(table, source=source.model_copy(update={"columns": columns, **settings}))

    def named(self, key: str, fits: Callable[[Column], bool] = lambda column: True) -> Ranked:
        return [(rank, column) for column in self.free if (rank := column.rank(key)) is not None and fits(column)]

    def take(self, key: str, column: Column) -> None:
        self.chosen.setdefault(key, []).append(column)
        self.free = [other for other in self.free if other is not column]

    def choose(self, key: str, candidates: Sequence[tuple[int, Column]]) -> Column | None:
        """Take the best-ranked column. Equals are a question or, for a field that can be done without, left out."""
        if not candidates or key in self.stated:
            return None
        best = min(rank for rank, _ in candidates)
        tied = [column for rank, column in candidates if rank == best]
        if len(tied) > 1 and key in _ESSENTIAL and self.table.is_bare:
            names = [column.name for column in tied]
            self.ask(phrase("several_columns_fit", source=self.sheet.name, key=key, names=names), key, options_of(tied))
            self.free = [column for column in self.free if column.name not in names]
            return None
        if len(tied) == 1:
            self.take(key, tied[0])
        if best or len(tied) > 1:  # a column that has the field's own name has no rival
            self.rivals[key] = [column.name for _, column in candidates if len(tied) > 1 or column is not tied[0]]
        return tied[0] if len(tied) == 1 else None

    def ask(self, problem: Phrase, key: str, options: Iterable[Option]) -> None:
        if not (options := list(options)):
            raise InputError.of("field_needed", source=self.sheet.name, field=key)
        self.questions.append(ask(problem, f"columns.{key}", options))

    def is_asked(self, key: str) -> bool:
        return any(question.setting == f"columns.{key}" for question in self.questions)

    def is_open(self, key: str) -> bool:
        return key not in self.chosen and key not in self.stated and not self.is_asked(key)


def options_of(columns: Iterable[Column]) -> list[Option]:
    return [Option(column.name, column.examples) for column in columns]


def as_spells(source: Source, dates: Mapping[str, str | tuple[str, ...]]) -> SpellSource:
    """An `[[events]]` source that has turned out to hold runs."""
    columns = {key: names for key, names in source.columns.items() if key in SpellSource.known_fields} | dict(dates)
    stated = {key: getattr(source, key) for key in source.model_fields_set}
    return SpellSource.model_construct(None, **stated | {"columns": columns})
