"""Workbooks: xlsx, xlsb, xls and ods."""

import hashlib
import io
import re
import zipfile
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np
import pyarrow as pa
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from pmfit.config.sources import Source
from pmfit.errors import InputError
from pmfit.ingest.parsing.words import ask, fold
from pmfit.ingest.readers import limits
from pmfit.ingest.readers.decoding import check_unpacked
from pmfit.ingest.readers.header import ROWS_SEARCHED, find_header
from pmfit.ingest.readers.sheet import Sheet, check_width
from pmfit.notices import Notice
from pmfit.present.wording import phrase


def read_workbook(name: str, content: bytes, source: Source) -> Sheet:
    _check_size(name, content)
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        title, notices = _chosen_sheet(name, book, source.sheet)
        sheet = book.get_sheet_by_name(title)
        cells = sheet.to_python(skip_empty_area=False)
    except CalamineError as error:
        raise InputError.of("workbook_unreadable", source=name, error=error) from None
    if source.sheet is not None:
        name = f"{name} [{title}]"
    top = [[_text(cell) for cell in row] for row in cells[: ROWS_SEARCHED + (source.header_row or 0)]]
    header = find_header(name, top, range(1, len(top) + 1), source.header_row)
    for (top_row, column), (bottom_row, _) in sheet.merged_cell_ranges or ():
        if header.body <= top_row < len(cells) and column < len(header.names):
            _fill_down(cells[top_row : bottom_row + 1], column)
    body = cells[header.body :]
    columns = zip(*body, strict=True) if body else [()] * len(header.names)
    return Sheet(
        name,
        pa.table([_column(column) for column in columns], names=header.names),
        np.arange(header.body + 1, len(cells) + 1),
        hashlib.sha256(content).hexdigest(),
        notices=(*notices, *header.notices),
        units=header.units,
    )


def _fill_down(rows: list[list[Any]], column: int) -> None:
    """A name or date merged over several rows holds for each. An amount does not, or it would count twice."""
    if column == 0 or not isinstance(rows[0][column], int | float):
        for row in rows[1:]:
            if any(cell != "" for cell in row):
                row[column] = rows[0][column]


def _check_size(name: str, content: bytes) -> None:
    """The reader lays out a sheet's whole rectangle in memory, so one stray far cell is refused beforehand."""
    if not content.startswith(b"PK"):
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        check_unpacked(name, size, len(content), limits.MAX_WORKBOOK_BYTES)
        for member in archive.namelist():
            if member.startswith("xl/worksheets/") and member.endswith(".xml"):
                with archive.open(member) as stream:
                    corner = re.search(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', stream.read(4096))
                width = sum((c - 64) * 26**power for power, c in enumerate(corner[1][::-1])) if corner else 0
                if corner and width * int(corner[2]) > limits.MAX_WORKBOOK_CELLS:
                    raise InputError.of(
                        "sheet_too_large",
                        source=name,
                        cell=(corner[1] + corner[2]).decode(),
                        limit=limits.MAX_WORKBOOK_CELLS,
                    )


def _chosen_sheet(name: str, book: CalamineWorkbook, stated: str | None) -> tuple[str, list[Notice]]:
    if stated is not None:
        for title in sorted(book.sheet_names, key=lambda title: title != stated):
            if fold(title) == fold(stated):
                return title, []
        raise InputError.of("no_such_sheet", source=name, stated=stated, names=book.sheet_names)
    shown = [
        sheet.name
        for sheet in book.sheets_metadata
        if sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
    ]
    if len(shown) == 1:
        return shown[0], []
    sheets = {title: book.get_sheet_by_name(title) for title in shown}
    filled = [title for title in shown if sheets[title].height]
    if not filled:
        raise InputError.of("empty_workbook", source=name)
    # A cover or a page of notes is not a table; between two tables, only the user can choose.
    tables = [title for title in filled if _is_table(sheets[title].to_python(nrows=ROWS_SEARCHED))] or filled
    if len(tables) > 1:
        raise ask(phrase("several_sheets", source=name), "sheet", tuple(tables))
    others = [title for title in filled if title != tables[0]]
    return tables[0], [Notice.of("sheet_chosen", source=name, sheet=tables[0], names=others)] if others else []


def _is_table(rows: Sequence[Sequence[Any]]) -> bool:
    check_width("the workbook", len(rows[0]))
    return sum(sum(cell != "" for cell in row) > 1 for row in rows) > 2


def _column(cells: Sequence[Any]) -> Any:
    """Numbers where the column holds nothing else, and otherwise text."""
    if all(type(cell) in (float, int) or cell == "" for cell in cells):
        return pa.array([None if cell == "" else float(cell) for cell in cells], pa.float64())
    return pa.array([_text(cell) or None for cell in cells], pa.string())


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        text = str(int(cell)) if cell.is_integer() else repr(cell)
        # Among typed text such as 12,5, the number 1.234 must not pass for a thousand.
        return f"{text}0" if re.fullmatch(r"-?\d{1,3}\.\d{3}", text) else text
    if isinstance(cell, datetime):
        return (cell + timedelta(milliseconds=500)).isoformat(" ", "seconds") if cell.microsecond else str(cell)
    if isinstance(cell, date | time):
        return cell.isoformat()
    if isinstance(cell, timedelta):
        minutes, seconds = divmod(round(abs(cell.total_seconds())), 60)
        return f"{'-' * (cell.days < 0)}{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(cell).lower() if isinstance(cell, bool) else str(cell)
