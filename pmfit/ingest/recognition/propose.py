"""A mapping in the making for one table. What cannot be settled becomes a question, never a guess."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from pmfit.ingest.mapping import Mapped
from pmfit.ingest.parsing.words import Undecided, ask
from pmfit.ingest.readers.sheet import Sheet
from pmfit.ingest.recognition.columns import BY_STEM, Column, describe_columns
from pmfit.present.wording import phrase

_ESSENTIAL = ("asset_id", "occurred_at", "kind", "asset_type", "installed_at")
BY_CONTENT = 2 * BY_STEM
"""The rank of a column whose name says nothing."""


@dataclass
class Proposal:
    sheet: Sheet
    free: list[Column]
    chosen: dict[str, list[Column]] = field(default_factory=dict)
    settings: dict[str, Any] = field(default_factory=dict)
    """Keys of the source other than `columns`."""
    rivals: dict[str, list[str]] = field(default_factory=dict)
    """For a field, the other columns that could be it."""
    remarks: list[str] = field(default_factory=list)
    questions: list[Undecided] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    """Remarks that call for a warning."""
    stated: tuple[str, ...] = ()
    """The fields that the project file maps."""

    @classmethod
    def of(cls, table: Mapped) -> "Proposal":
        sheet, source = table.sheet, table.source
        columns = {column.name: column for column in describe_columns(sheet)}
        proposal = cls(sheet, list(columns.values()), stated=tuple(source.columns))
        for key in source.columns:
            for name in source.columns_of(key):
                proposal.take(key, columns[sheet.spelling(name)])
        return proposal

    @property
    def columns(self) -> dict[str, str | tuple[str, ...]]:
        names = {key: tuple(column.name for column in columns) for key, columns in self.chosen.items()}
        return {key: of[0] if len(of) == 1 else of for key, of in names.items()}

    def named(self, key: str, fits: Callable[[Column], bool] = lambda column: True) -> list[tuple[int, Column]]:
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
        if len(tied) > 1 and key in _ESSENTIAL:
            names = tuple(column.name for column in tied)
            self.questions.append(
                ask(
                    phrase("several_columns_fit", source=self.sheet.name, key=key, names=names), f"columns.{key}", names
                )
            )
            self.free = [column for column in self.free if column.name not in names]
            return None
        if len(tied) == 1:
            self.take(key, tied[0])
        if best or len(tied) > 1:  # a column that has the field's own name has no rival
            self.rivals[key] = [column.name for _, column in candidates if len(tied) > 1 or column is not tied[0]]
        return tied[0] if len(tied) == 1 else None

    def is_open(self, key: str) -> bool:
        return key not in self.chosen and all(question.setting != f"columns.{key}" for question in self.questions)
