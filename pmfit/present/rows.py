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
    names = list(table)
    columns = [plain(table[name].astype(object).where(table[name].notna(), None)) for name in names]
    return [defaultdict(lambda: None, zip(names, row, strict=True)) for row in zip(*columns, strict=True)]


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


def stand_ins(parameters: list[Row]) -> set[str]:
    """Among one fit's parameters, those of a wear term that has vanished, which say nothing of the assets."""
    if all("placeholder" in row for row in parameters):
        return {row["parameter"] for row in parameters if row["placeholder"]}
    # A store of format 1 that nothing has been published into since has no mark.
    vanished = any(row["parameter"] == "wear_share" and (row["estimate"] or 0) < 1e-8 for row in parameters)
    return {"shape", "scale", "wear_age", "wear_age_spread"} if vanished else set()
