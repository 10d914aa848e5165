"""The pieces of which the terminal's output, the report and Markdown are made.

They hold plain text, which each renderer escapes in its own way. `Backticks` mark a command or a key.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

from pmfit.formatting import number
from pmfit.present.rows import Row

_NUMERIC = re.compile(r"(over |under |costs )?[-+]?\d[\d,.e+-]*(%| M| bn)?( (to|\+/-) .*| \(.*\))?|-|")

Style = Literal["", "lead", "small", "warning"]


@dataclass(frozen=True)
class Cell:
    text: str
    order: float | None = None
    """What the report sorts by, where that is not the text."""
    link: str | None = None
    """The anchor of a section."""


@dataclass(frozen=True)
class Table:
    caption: str
    header: Sequence[str]
    lines: Sequence[Sequence[Cell]]
    sortable: bool = False
    kind = "table"

    @classmethod
    def of(cls, caption: str, header: Sequence[str], lines: Iterable[Iterable[str]]) -> "Table":
        return cls(caption, header, [[Cell(cell) for cell in line] for line in lines])

    @property
    def numeric(self) -> list[bool]:
        """For each column, whether it is set to the right. A name that happens to be a number is not."""
        return [
            label not in ("Group", "Asset") and all(_NUMERIC.fullmatch(line[place].text) for line in self.lines)
            for place, label in enumerate(self.header)
        ]


@dataclass(frozen=True)
class Text:
    text: str
    style: Style = ""
    kind = "text"


@dataclass(frozen=True)
class Points:
    title: str
    points: Sequence[str]
    style: Style = ""
    kind = "points"

    def __bool__(self) -> bool:
        return bool(self.points)


@dataclass(frozen=True)
class Figures:
    """Headline numbers: each a label, the number, and a remark."""

    figures: Sequence[tuple[str, str, str]]
    kind = "figures"


@dataclass(frozen=True)
class Charts:
    """Charts by their names in `present.charts.catalogue`, each with its group or None. Only HTML draws them."""

    wanted: Sequence[tuple[str, str | None]]
    kind = "charts"

    @classmethod
    def of(cls, *names: str, group: str | None = None) -> "Charts":
        return cls([(name, group) for name in names])


Block = Table | Text | Points | Figures | Charts


@dataclass(frozen=True)
class Section:
    anchor: str
    title: str
    blocks: Sequence[Block | None]
    """None stands for a block with nothing to say."""
    level: int = 2

    @property
    def shown(self) -> list[Block]:
        return [block for block in self.blocks if block and not (isinstance(block, Text) and not block.text)]


def text(value: Any) -> str:
    return "-" if value is None else ("yes" if value else "no") if isinstance(value, bool) else str(value)


def words(value: Any) -> str:
    """One of pmfit's own names, as words."""
    return text(value).replace("_", " ")


def digits(count: int) -> Callable[[Any], str]:
    return partial(number, digits=count)


def in_currency(label: str, currency: str) -> str:
    return f"{label}, {currency}" if currency else label


def first_of(caption: str, shown: int, total: int, view: str) -> str:
    """The caption of a table that may have been cut short."""
    return caption if total <= shown else f"{caption} (the first {shown:,} of {total:,}; all are in latest_{view})"


Column = tuple[str, Callable[[Any], str]] | Callable[[Row], str | Cell]
"""A column's name with its format, or a function of the whole row."""


def bounds(lower: str, upper: str, show: Callable[[Any], str] = number) -> Callable[[Row], str]:
    def between(row: Row) -> str:
        if row[lower] is None and row[upper] is None:
            return "-"
        return " to ".join("no limit" if row[name] is None else show(row[name]) for name in (lower, upper))

    return between


def ranged(name: str, unit: str = "", show: Callable[[Any], str] = number) -> Callable[[Row], str]:
    """A value with any 95% bounds, from the columns NAME, NAME_lower and NAME_upper, each followed by the unit."""
    between = bounds(f"{name}_lower{unit}", f"{name}_upper{unit}", show)
    return lambda row: show(row[name + unit]) + ("" if row[f"{name}_lower{unit}"] is None else f" ({between(row)})")


def table_of(caption: str, found: Iterable[Row], columns: Mapping[str, Column]) -> Table | None:
    """Rows as a table, without the columns that are empty throughout; None for no rows."""
    found = list(found)
    cells = {label: [_cell(column, row) for row in found] for label, column in columns.items()}
    cells = {label: column for label, column in cells.items() if any(cell.text not in ("-", "") for cell in column)}
    return Table(caption, list(cells), list(zip(*cells.values(), strict=True)), sortable=True) if cells else None


def _cell(column: Column, row: Row) -> Cell:
    if callable(column):
        made = column(row)
        return made if isinstance(made, Cell) else Cell(made)
    value = row[column[0]]
    return Cell(column[1](value), float(value) if isinstance(value, int | float) else None)
