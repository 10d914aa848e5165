"""Result tables as rows of plain values. What a result lacks, be it a table or a column, reads as nothing."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from pmfit.formatting import plain

if TYPE_CHECKING:
    import pandas as pd

Row = dict[str, Any]
Tables = Mapping[str, "pd.DataFrame"]


def no_row() -> Row:
    return defaultdict(_nothing)


def rows_in(table: "pd.DataFrame") -> list[Row]:
    names, columns = list(table), [_plain_cells(column) for _, column in table.items()]
    return [defaultdict(_nothing, zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


def _nothing() -> None:
    return None


def _plain_cells(column: "pd.Series") -> list[Any]:
    if column.dtype == float:
        return [cell if math.isfinite(cell) else None for cell in column.tolist()]
    cells = zip(column.tolist(), column.array.isna().tolist(), strict=True)
    return [None if missing else cell if type(cell) is str else plain(cell) for cell, missing in cells]


def rows(tables: Tables, name: str, most: int | None = None, by: str = "", **equal: object) -> list[Row]:
    """A table's rows with the given values. `by` names a column to sort by; "-name" sorts downwards."""
    table, column = tables.get(name), by.removeprefix("-")
    if table is None or table.empty or not set(equal) <= set(table):
        return []
    for label, value in equal.items():
        table = table[table[label].isna() if value is None else table[label] == value]
    if column in table and not (column == by and table[column].is_monotonic_increasing):
        table = table.sort_values(column, ascending=column == by, kind="stable")
    return rows_in(table.iloc[:most])


def first_row(tables: Tables, name: str, **equal: object) -> Row:
    return next(iter(rows(tables, name, 1, "", **equal)), no_row())


def count(tables: Tables, name: str) -> int:
    return len(tables.get(name, ()))


def stand_ins(parameters: list[Row]) -> set[str]:
    """Among one fit's parameters, those of a wear term that has vanished, which say nothing of the assets."""
    if all("placeholder" in row for row in parameters):
        return {row["parameter"] for row in parameters if row["placeholder"]}
    # A store of format 1 that nothing has been published into since has no mark.
    vanished = any(row["parameter"] == "wear_share" and (row["estimate"] or 0) < 1e-8 for row in parameters)
    return {"shape", "scale", "wear_age", "wear_age_spread"} if vanished else set()
