"""Finding the row of column names under titles and export details."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from pmfit.errors import InputError
from pmfit.ingest.parsing.durations import TIME_UNITS
from pmfit.ingest.readers.sheet import DATE_LIKE, check_width, column_names
from pmfit.notices import Notice

ROWS_SEARCHED = 100
_VALUE = re.compile(rf"[-+(]?[$€£₽₴]?[\d\s.,:]*\d([eE][-+]?\d+)?\)?\+?$|\d*{DATE_LIKE}|\d\d?[ -]\w{{3,9}}[ -]\d\d")
_UNIT = re.compile(
    rf"[(\[].*[)\]]|({'|'.join(TIME_UNITS.values())}|km|kg|mm|mi|pcs|t|°c|usd|eur|rub|uah|руб|грн|км|кг|шт|[%$€£₽₴])\.?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Header:
    names: list[str]
    n_named: int
    """The columns up to the last one that has a name."""
    body: int
    """The place, among the rows searched, at which the records start."""
    units: dict[str, str]
    notices: tuple[Notice, ...]


def find_header(name: str, rows: Sequence[Sequence[str]], numbers: Sequence[int], stated: int | None) -> Header:
    """The header among a file's first rows, whose numbers in the file are `numbers`."""
    rows = [[cell.strip() for cell in row] for row in rows]
    if not any(map(any, rows)):
        raise InputError.of("empty_file", source=name)
    if stated is not None and (stated not in numbers or not any(rows[numbers.index(stated)])):
        raise InputError.of("header_row_empty", source=name, stated=stated)
    place = _likeliest(name, rows, numbers) if stated is None else numbers.index(stated)
    cells = list(rows[place])
    check_width(name, len(cells))
    if stated is None and place and sum(map(bool, rows[place - 1])) > 1:
        # Under a two-row header, a name merged over both rows stands in the upper one.
        cells = [cell or above for cell, above in zip(cells, [*rows[place - 1], *[""] * len(cells)], strict=False)]
    names = column_names(cells)
    body, units = place + 1, {}
    if body < len(rows) and _numbers_the_columns(rows[body]):
        body += 1
    elif body + 1 < len(rows) and _gives_units(rows[body], rows[body + 1]):
        units = {column: unit for column, unit in zip(names, rows[body], strict=False) if unit}
        body += 1
    notices = []
    if stated is None and (any(map(any, rows[:place])) or body > place + 1):
        start = numbers[body - 1] + 1
        notices.append(Notice.of("header_found", source=name, row=numbers[place], start=start))
    return Header(names, max(at for at, cell in enumerate(cells, 1) if cell), body, units, tuple(notices))


def _likeliest(name: str, rows: Sequence[Sequence[str]], numbers: Sequence[int]) -> int:
    """The fullest row of names above the first record; of equally full rows, the first."""
    filled = [sum(map(bool, row)) for row in rows]
    values = [sum(bool(_VALUE.match(cell)) for cell in row) for row in rows]
    usual = sorted(count for count in filled if count)[sum(map(bool, filled)) * 3 // 4]
    best, best_count = None, 0
    for place, row in enumerate(rows):
        if filled[place] * 2 <= usual and (best is None or not values[place]):
            continue
        if values[place] and best is not None:
            if best_count > 1 or usual == 1:
                break
            continue
        dated = any(re.search(DATE_LIKE, cell) for cell in row) and values[place] * 4 > filled[place]
        names = len({cell for cell in row if cell})
        if not dated and values[place] * 2 <= filled[place] and names > best_count:
            if values[place] and not any(values[place + 1 : place + 3]):
                continue  # "Rows: 120" among the export's details
            best, best_count = place, names
            if not any(values):
                break
    first_record = next((place for place, count in enumerate(values) if count and filled[place] >= usual > 2), None)
    if best is None or (first_record is not None and best > first_record) or _is_record(rows, best):
        first = next(place for place, count in enumerate(filled) if count == max(filled))
        raise InputError.of("no_header", source=name, row=numbers[first], cell=rows[first][0][:40])
    return best


def _is_record(rows: Sequence[Sequence[str]], place: int) -> bool:
    """Whether a row has a date just where the next has one, as the first row of a file with no header does."""
    below = rows[place + 1] if place + 1 < len(rows) else []
    return any(re.search(DATE_LIKE, a) and re.search(DATE_LIKE, b) for a, b in zip(rows[place], below, strict=False))


def _numbers_the_columns(row: Sequence[str]) -> bool:
    """Printed journals number their columns 1, 2, 3... under the names."""
    cells = [cell for cell in row if cell]
    return len(cells) > 3 and cells == [str(number) for number in range(1, len(cells) + 1)]


def _gives_units(row: Sequence[str], below: Sequence[str]) -> bool:
    """Nothing but units, and dashes for the columns that have none."""
    cells = [cell for cell in row if cell]
    numeric = any(cell and _VALUE.match(under) for cell, under in zip(row, below, strict=False))
    return numeric and all(_UNIT.fullmatch(cell) or not cell.strip("-–—") for cell in cells)
