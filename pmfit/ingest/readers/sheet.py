"""One table as it was read from a file or a database, before its columns mean anything."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pmfit.errors import InputError, did_you_mean
from pmfit.formatting import quoted
from pmfit.ingest.parsing.cells import Cells, Flags, Rows, as_text, flags, matches
from pmfit.ingest.parsing.words import fold
from pmfit.ingest.readers import limits
from pmfit.notices import Notice

BLANK, REPEATED_HEADER, TOTALS = "blank row", "repeated header", "totals row"
_TOTAL_WORDS = r"(grand |sub-? ?|общий |загальний )?(totals?|sum|итого?|всего|разом|всього|усього|підсумок)"
TOTAL = rf"(?i)^{_TOTAL_WORDS}( (for|of|rows|records|по|за|записей) .*| rows| records| записей)? ?(:.*)?$"
DATE_LIKE = r"\d[-./]\d\d?[-./]\d"


Spill = Callable[[Any, Rows], None]
"""Takes a table's rows, with their numbers, as they are read. The `Sheet` that follows them then lacks those rows."""


@dataclass(frozen=True)
class Malformed:
    """A line that could not be split into the table's columns."""

    row: int
    text: str
    fault: str


@dataclass(frozen=True)
class Sheet:
    name: str
    table: Any
    """An Arrow table: text as it stood in a text file, or a typed source's own types."""
    rows: Rows
    """The number that the user sees for each row: its line in a text file, its row in a workbook."""
    digest: str = ""
    malformed: tuple[Malformed, ...] = ()
    notices: tuple[Notice, ...] = ()
    decimal_point: bool = True
    """Whether 1.234 is taken for a fraction where its column does not tell."""
    units: dict[str, str] = field(default_factory=dict)
    """What a row of units under the header says of each column."""

    @property
    def header(self) -> list[str]:
        return self.table.column_names

    def find(self, name: str) -> str | None:
        """The column of this name, spelt exactly so or else but for case, spaces and punctuation."""
        if name in self.header:
            return name
        alike = [column for column in self.header if fold(column) == fold(name)]
        if len(alike) > 1:
            raise InputError.of("column_name_ambiguous", source=self.name, column=name, names=alike)
        return alike[0] if alike else None

    def column(self, name: str) -> Cells:
        return self.table[self.spelling(name)]

    def spelling(self, name: str) -> str:
        """As `find`, for a column that must be there."""
        found = self.find(name)
        if found is None:
            raise InputError.of(
                "no_such_column",
                source=self.name,
                column=name,
                hint=did_you_mean(name, self.header),
                names=quoted(self.header, 30),
            )
        return found

    def take(self, places: Rows) -> "Sheet":
        """Some rows, by their places in rising order."""
        return replace(self, table=take_rows(self.table, places), rows=self.rows[places])

    def head(self, size: int) -> "Sheet":
        return replace(self, table=self.table[:size], rows=self.rows[:size])

    def layout(self) -> dict[str, Flags]:
        """The rows that are not records: blank rows, repeats of the header, and totals."""
        first = as_text(self.table[0])
        suspect = np.flatnonzero(flags(pc.is_null(first)) | matches(first, TOTAL) | _echoes(first, self.header[0]))
        filled, echoes, words = np.zeros((3, len(suspect)), int)
        totals = np.zeros(len(suspect), bool)
        for name, cells in zip(self.header, take_rows(self.table, suspect).columns, strict=True):
            text = as_text(cells)
            totals |= matches(text, TOTAL) & (filled == 0)
            filled += flags(pc.is_valid(text))
            echoes += _echoes(text, name)
            words += matches(text, rf"\pL{{2}}|{DATE_LIKE}")
        repeated = (echoes * 2 > filled) & (echoes >= min(2, len(self.header)))
        found = {BLANK: filled == 0, REPEATED_HEADER: repeated, TOTALS: totals & (words <= 2) & ~repeated}
        masks = {reason: np.zeros(len(self.rows), bool) for reason in found}
        for reason, rows in found.items():
            masks[reason][suspect[rows]] = True
        return masks

    def records(self) -> "Sheet":
        """Without the rows that are not records."""
        layout = np.logical_or.reduce(list(self.layout().values()))
        malformed = tuple(line for line in self.malformed if not is_total_line(line.text))
        return replace(self.take(np.flatnonzero(~layout)) if layout.any() else self, malformed=malformed)


def _echoes(text: Cells, name: str) -> Flags:
    return flags(pc.equal(pc.utf8_lower(pc.utf8_trim(text, '"')), name.lower()))


def is_total_line(text: str) -> bool:
    first = re.split(r"[,;\t|]", text.strip(' ,;\t|"'))[0]
    return bool(re.match(TOTAL, first.strip(' "'))) and not re.search(DATE_LIKE, text)


def take_rows(table: Any, places: Rows) -> Any:
    """Rows by their rising places. Arrow's `take` would first copy each whole column into one piece."""
    wanted = np.zeros(len(table), bool)
    wanted[places] = True
    return table.filter(wanted)


def check_width(name: str, width: int) -> None:
    if width > limits.MAX_COLUMNS:
        raise InputError.of("too_many_columns", source=name, width=width, limit=limits.MAX_COLUMNS)


def column_names(cells: Sequence[str]) -> list[str]:
    """A distinct name for each column: `column 3` for one with none, `Date (2)` for a second `Date`."""
    names: dict[str, None] = {}
    for place, cell in enumerate(cells, 1):
        name = base = " ".join(cell.replace("\ufeff", "").split()) or f"column {place}"
        copy = 1
        while name in names:
            copy += 1
            name = f"{base} ({copy})"
        names[name] = None
    return list(names)


def typed_sheet(name: str, table: Any, digest: str) -> Sheet:
    """A table that comes with names and types, from Parquet or a database. Its rows count from 1."""
    check_width(name, table.num_columns)
    table = table.select([at for at, column in enumerate(table.column_names) if "__index_level_" not in column])
    if not table.num_columns:
        raise InputError.of("table_without_columns", source=name)
    for at, column in enumerate(table.schema):
        if pa.types.is_string_view(column.type):  # few of Arrow's kernels take it
            table = table.set_column(at, column.name, pc.cast(table[at], pa.large_string()))
    return Sheet(name, table.rename_columns(column_names(table.column_names)), np.arange(1, len(table) + 1), digest)
