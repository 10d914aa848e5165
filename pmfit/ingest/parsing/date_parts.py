"""A date whose year, month and day stand in three columns, and perhaps its hour and minute in two more."""

from collections.abc import Sequence

import pyarrow.compute as pc

from pmfit.ingest.parsing.cells import Cells, matches, replaced, whole
from pmfit.ingest.parsing.labels import clean_text
from pmfit.ingest.parsing.words import is_listed

PARTS = ("year", "month", "day")
MOST_COLUMNS = 6


def joined_parts(columns: Sequence[Cells], names: Sequence[str]) -> list[Cells]:
    """One column of dates and perhaps one of times of day, from the three or more columns that are mapped."""
    parts = [replaced(whole(clean_text(cells)), r"^(\d+) ?\pL{1,4}\.?$", r"\1") for cells in columns[:3]]
    order = _order(parts, names[:3])
    if len(order) == 1:  # the year comes last, and the dates will tell whether the day comes first
        order = [0, 1, 2]
    else:
        parts[order[0]] = replaced(replaced(parts[order[0]], r"^([0-5]?\d)$", r"20\1"), r"^20(\d)$", r"200\1")
        parts[order[0]] = replaced(parts[order[0]], r"^(\d\d)$", r"19\1")
    dates = pc.binary_join_element_wise(*(parts[at] for at in order), "-", null_handling="replace")
    dates = pc.if_else(pc.equal(dates, "--"), None, dates)
    if len(columns) < 5:
        return [dates, *columns[3:]]
    clock = [pc.utf8_lpad(whole(clean_text(cells)), 2, "0") for cells in columns[3:]]
    return [dates, pc.binary_join_element_wise(clock[0], *(pc.fill_null(part, "00") for part in clock[1:]), ":")]


def _order(parts: Sequence[Cells], names: Sequence[str]) -> list[int]:
    """The places of year, month and day: by their headers, else by their values, else as they are listed."""
    named = [at for part in PARTS for at, name in enumerate(names) if is_listed(name, f"{part}_names")]
    if sorted(named) == [0, 1, 2]:
        return named
    year = max(range(3), key=lambda at: matches(parts[at], r"^\d{4}$").sum())
    one, other = (at for at in range(3) if at != year)
    # Only a day passes 12, and only a month has a name.
    lead = [matches(parts[at], r"^(1[3-9]|[23]\d)$").sum() - matches(parts[at], r"^\pL").sum() for at in (one, other)]
    if lead[0] == lead[1] and year == 2:
        return [year]
    return [year, other, one] if lead[0] > lead[1] else [year, one, other]
