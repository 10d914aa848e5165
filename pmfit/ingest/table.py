"""Any supported file as a frame of text, for the commands that read a table of their own."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pmfit.config.sources import Source
from pmfit.errors import InputError
from pmfit.ingest.parsing.cells import Cells, as_text, in_threads, is_text, text_series
from pmfit.ingest.parsing.numbers import read_numbers
from pmfit.ingest.parsing.times import read_times
from pmfit.ingest.parsing.words import Undecided
from pmfit.ingest.readers.files import find_files, read_file
from pmfit.ingest.readers.sheet import Sheet

_ROWS_AT_ONCE = 1 << 17


def read_table(path: str | Path, encoding: str | None = None) -> pd.DataFrame:
    """Stripped text columns, with NA for an empty cell, indexed by the row numbers that the user sees in the file.

    Titles, blank rows, repeated headers and totals are left out. A line that does not fit the header is an error.
    `attrs` has the reader's `notices`, and `decimal_point`: whether the file's style lets 1.234 pass for a fraction.
    """
    path = Path(path)
    try:
        source = Source(path=Path(), encoding=encoding).model_copy(update={"path": path})  # as typed: no ${NAME}
    except ValueError:
        raise InputError.of("unknown_encoding", path=path, encoding=encoding) from None
    try:
        sheets = [sheet for file in find_files(path) for sheet in read_file(file, str(file), source)]
    except Undecided as question:
        raise InputError.of("table_in_several_sheets", path=path, names=question.choices) from None
    if len(sheets) > 1:
        raise InputError.of("several_tables", path=path, n=len(sheets))
    sheet = _records(sheets.pop())
    for line in sheet.malformed[:1]:
        raise InputError.of("table_line_malformed", path=path, row=line.row, fault=line.fault, line=line.text[:80])
    index = pd.Index(sheet.rows, name="row")
    columns = {name: text_series(sheet.table[name], index) for name in sheet.header}
    unnamed = {f"column {place}" for place in range(1, len(columns) + 1)}
    frame = pd.DataFrame(
        {name: column for name, column in columns.items() if name not in unnamed or column.notna().any()},
        index=index,
        copy=False,
    )
    frame.attrs = {"decimal_point": sheet.decimal_point, "notices": sheet.notices}
    return frame


def _records(sheet: Sheet) -> Sheet:
    """The sheet's records as stripped text."""
    sheet = replace(sheet, table=pa.table(in_threads(_stripped, sheet.table.columns), names=sheet.header))

    def all_records(first: int) -> bool:
        """Only its first cell casts doubt on a row, so it is enough to look at the distinct ones."""
        distinct = pc.unique(sheet.table[0][first : first + _ROWS_AT_ONCE])
        alone = Sheet(sheet.name, pa.table([distinct], names=sheet.header[:1]), np.arange(len(distinct)))
        return len(alone.records().rows) == len(distinct)

    if sheet.malformed or not all(in_threads(all_records, range(0, len(sheet.rows), _ROWS_AT_ONCE))):
        return sheet.records()
    return sheet


def _stripped(cells: Cells) -> Cells:
    """In the type that pandas keeps. Text with nothing to strip shares its memory."""
    is_bare = is_text(cells) and all(map(_is_bare, cells.chunks))
    return pc.cast(cells if is_bare else as_text(cells), pa.large_string())


def _is_bare(text: Cells) -> bool:
    """Whether no cell is empty and every byte is visible ASCII. As signed numbers, the other bytes are the lower."""
    characters = np.frombuffer(text.buffers()[2] or b"", np.int8)
    return bool(len(characters) and characters.min() > ord(" ") and pc.min(pc.binary_length(text)).as_py())


def parse_numbers(column: pd.Series, source: str = "", decimal: str | None = None) -> pd.Series:
    """Floats, with NaN for a cell that is empty or unreadable. `decimal` is needed only where 1,234 is ambiguous."""
    point = column.attrs.get("decimal_point", True)
    return _series(read_numbers(_cells(column), _where(column, source), decimal, decimal_point=point), column)


def parse_times(column: pd.Series, timezone: str = "UTC", source: str = "", date_order: str | None = None) -> pd.Series:
    """Days as in `pmfit.days`, with NaN for a cell that is empty or unreadable."""
    return _series(read_times([_cells(column)], _where(column, source), timezone, date_order).days, column)


def _cells(column: pd.Series) -> Cells:
    return pa.array(column.astype("string[pyarrow]") if column.dtype == object else column)


def _where(column: pd.Series, source: str) -> str:
    return f"{source}, column {column.name!r}" if source else f"Column {column.name!r}"


def _series(values: np.ndarray, column: pd.Series) -> pd.Series:
    return pd.Series(np.where(np.isfinite(values), values, np.nan), index=column.index, name=column.name)
