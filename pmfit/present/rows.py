"""Result tables as rows of plain values. What a result lacks, be it a table or a column, reads as nothing."""

from collections import defaultdict
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from pmfit.formatting import plain

if TYPE_CHECKING:
    import pandas as pd

Row = dict[str, Any]
Tables = Mapping[str, "pd.DataFrame"]


def no_row() -> Row:
    return defaultdict(lambda: None)


def rows_in(table: "pd.DataFrame") -> list[Row]:
    return [defaultdict(lambda: None, row) for row in plain(table)]


def rows(tables: Tables, name: str, most: int | None = None, by: str = "", **equal: object) -> list[Row]:
    """A table's rows with the given values. `by` names a column to sort by; "-name" sorts downwards."""
    table, column = tables.get(name), by.removeprefix("-")
    if table is None or table.empty or not set(equal) <= set(table):
        return []
    for label, value in equal.items():
        table = table[table[label].isna() if value is None else table[label] == value]
    if column in table:
        table = table.sort_values(column, ascending=column == by, kind="stable")
    return rows_in(table.iloc[:most])


def first_row(tables: Tables, name: str, **equal: object) -> Row:
    return next(iter(rows(tables, name, 1, "", **equal)), no_row())


def count(tables: Tables, name: str) -> int:
    return len(tables.get(name, ()))
