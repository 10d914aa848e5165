"""Rows that say again what an earlier row said: within a file, and where exports overlap."""

from collections.abc import Callable, Iterator
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pmfit.config.sources import AMOUNT_FIELDS
from pmfit.ingest.mapping import Records
from pmfit.ingest.parsing.cells import Coded, Codes, Flags, Rows, as_text, flags
from pmfit.ingest.parsing.labels import label_keys, one_spelling
from pmfit.notices import Notice
from pmfit.tally import overall

_KEY = ["asset", "day", "kind"]
_DETAILS = ("restored_at", *AMOUNT_FIELDS)
_OVERLAP_SHARE = 0.8
_MANY_REPEATS = 0.1


def find_repeats(
    records: Records, valid: Flags, asset: Codes, kind: Any, has_ids: bool, tell: Callable[[Notice], None]
) -> Flags:
    """Mark the repeats. The row that stands gains the amounts that only its repeat in another file has."""
    repeat = np.zeros(records.size, bool)
    day = records.numbers["occurred_at"]
    rows = _sharing_an_instant(valid, asset, day, kind)
    frame = pd.DataFrame({"asset": asset[rows], "day": day[rows], "kind": kind[rows]}, index=rows)
    frame["table"] = records.table_of_row[rows]
    identical = _identical_in_file(records, frame) if len(rows) else rows
    if has_ids:
        repeat[identical] = True
        places = zip(records.table_of_row[identical[:1]], records.row_numbers[identical[:1]], strict=True)
        first = [(table, row, records.tables[table].sheet.name) for table, row in places]
        for notice in overall("identical rows", (len(identical), int(valid.sum()), first), _of_many_repeats):
            tell(notice)
    elif len(identical):
        tell(Notice.of("identical_rows_kept", n=len(identical)))
    if not len(rows):
        return repeat
    frame = frame[~repeat[rows]]
    frame = frame[frame.groupby(_KEY)["table"].transform("nunique") > 1]
    if len(frame):
        copies = _copies_between_files(records, frame) if has_ids else _fleet_copies(records, frame, valid)
        repeat[copies] = True
        if len(copies):
            tell(Notice.of("files_overlap", n=len(copies)))
    return repeat


def _of_many_repeats(found: tuple[int, int, list[tuple[int, int, str]]]) -> Iterator[Notice]:
    n_identical, n_valid, firsts = found
    if n_identical > max(_MANY_REPEATS * n_valid, 2):
        _, row, source = min(firsts)
        yield Notice.of("many_identical_rows", n=n_identical, source=source, row=row)


def _sharing_an_instant(valid: Flags, asset: Codes, day: Any, kind: Any) -> Rows:
    """The few rows that can be repeats, found by sorting a hash. A chance collision only adds a candidate."""
    hashed = (asset * np.int32(8) + kind).astype(np.uint64)
    hashed *= np.uint64(0x9E3779B97F4A7C15)
    hashed ^= day.view(np.uint64)
    ordered = hashed[valid]
    ordered.sort()
    twice = ordered[1:][ordered[1:] == ordered[:-1]]
    if not len(twice):
        return np.empty(0, np.int64)
    return np.flatnonzero(flags(pc.is_in(pa.array(hashed), pa.array(twice))) & valid)


def _identical_in_file(records: Records, frame: pd.DataFrame) -> Rows:
    """The whole row is compared, so two work orders with one cost but different text stay two."""
    found = [np.empty(0, np.int64)]
    rows = frame.index[frame.duplicated([*_KEY, "table"], keep=False)].to_numpy()
    for table, share, sheet in records.split(rows):
        settled = {sheet.find(name) for field in ("asset_id", "occurred_at") for name in table.source.columns_of(field)}
        cells = frame.loc[share, _KEY]
        for place, name in enumerate(sheet.header):
            if name not in settled:
                text = Coded.of(as_text(sheet.table[name]))
                cells[str(place)] = text.renamed(label_keys(text.values)).codes
                cells = cells.groupby(list(cells), sort=False).ngroup().to_frame("row")
        found.append(share[cells.duplicated().to_numpy()])
    return np.concatenate(found)


def _copies_between_files(records: Records, frame: pd.DataFrame) -> Rows:
    """Exports differ in their columns, so rows are compared on the fields that both files map."""
    rows = frame.index.to_numpy()
    details = {field: records.numbers[field][rows].round(6) for field in _DETAILS if field in records.numbers}
    if "failure_mode" in records.labels:
        details["failure_mode"] = one_spelling(records.labels["failure_mode"].take(rows)).codes
    if records.event_ids is not None:
        details["event_id"] = Coded.of(records.event_ids.take(rows)).codes
    frame = frame.assign(**details)
    mapped = [frozenset(details.keys() & table.source.columns.keys()) for table in records.tables]
    # A row with an id stands before one without, since a later correction can find it.
    layouts = sorted(dict.fromkeys(mapped), key=lambda fields: "event_id" not in fields)
    frame["layout"] = np.array([layouts.index(fields) for fields in mapped])[frame["table"]]
    pairs = sorted(combinations_with_replacement(range(len(layouts)), 2), key=lambda pair: pair[0] != pair[1])
    for one, other in pairs:
        both = frame[frame["layout"].isin((one, other))].sort_values("layout", kind="stable")
        shared = sorted(layouts[one] & layouts[other])
        copies, originals = _paired(both, [*_KEY, *shared], "table" if one == other else "layout")
        for field in layouts[other] - layouts[one]:
            column = records.labels[field].codes if field == "failure_mode" else records.numbers[field]
            column[originals] = column[copies]
        if "recorded_at" in records.numbers:  # the event was known from its first record on
            with np.errstate(invalid="ignore"):
                np.minimum.at(records.numbers["recorded_at"], originals, records.numbers["recorded_at"][copies])
        frame = frame.drop(copies)
    return np.setdiff1d(rows, frame.index)


def _paired(frame: pd.DataFrame, key: list[str], side: str) -> tuple[Rows, Rows]:
    """The nth row with a key on one side is a copy of the nth on an earlier side: the copies and their originals."""
    turn = frame.groupby([*key, side], dropna=False).cumcount()
    rows = frame.index.to_series()
    first = rows.groupby([*(frame[name] for name in key), turn], dropna=False).transform("first")
    return rows[rows != first].to_numpy(), first[rows != first].to_numpy()


def _fleet_copies(records: Records, frame: pd.DataFrame, valid: Flags) -> Rows:
    """With no ids, two districts' files share dates by chance. Exports overlap only if nearly all rows recur."""
    day = records.numbers["occurred_at"]
    copies, originals = _paired(frame, _KEY, "table")
    days = [day[span][valid[span]] for _, span in records.spans()]
    confirmed = [np.empty(0, np.int64)]
    for later in np.unique(records.table_of_row[copies]):
        ours = records.table_of_row[copies] == later
        earlier = np.concatenate([days[table] for table in np.unique(records.table_of_row[originals[ours]])])
        start, end = max(earlier.min(), days[later].min()), min(earlier.max(), days[later].max())
        if ours.sum() >= _OVERLAP_SHARE * np.sum((days[later] >= start) & (days[later] <= end)):
            # A busy log has a row on nearly every date, so the earlier rows must recur in the later file too.
            theirs = np.sum((earlier >= start) & (earlier <= end) & ~np.isin(earlier, days[later]))
            if theirs <= (1 - _OVERLAP_SHARE) * ours.sum():
                confirmed.append(copies[ours])
    return np.concatenate(confirmed)
