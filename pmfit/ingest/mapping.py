"""From the sources' own columns to pmfit's fields: all the tables of one role, parsed and laid end to end."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from pmfit.config.sources import AMOUNT_FIELDS, Source
from pmfit.errors import InputError
from pmfit.formatting import quoted
from pmfit.ingest.parsing.cells import Cells, Coded, Codes, Flags, Floats, Rows, in_threads, joined, whole
from pmfit.ingest.parsing.date_parts import MOST_COLUMNS, joined_parts
from pmfit.ingest.parsing.labels import clean_text, composite, constant, is_among, read_labels
from pmfit.ingest.parsing.numbers import read_meter, read_numbers
from pmfit.ingest.parsing.times import Times, read_times
from pmfit.ingest.parsing.words import Undecided
from pmfit.ingest.readers.sheet import Sheet
from pmfit.notices import Notice
from pmfit.tally import unless_anywhere

TIME_FIELDS = {
    f"{name}_at": f"{name}_day" for name in ("restored", "recorded", "installed", "retired", "started", "ended")
}
TIME_FIELDS |= {"occurred_at": "day", "read_at": "day"}
NUMBER_FIELDS = (*AMOUNT_FIELDS, "usage", "meter")


@dataclass(frozen=True)
class Mapped:
    """A table, with the settings of the source that it came from."""

    sheet: Sheet
    source: Source
    entry: int = 0
    answered: bool = False
    """Whether the source's date column is the answer to a question, so that every other field is still recognised."""

    @property
    def is_bare(self) -> bool:
        """Whether every field is recognised, and not only those without which the log would be misread."""
        return self.answered or not self.source.is_mapped

    def cells(self, field: str) -> list[Cells]:
        return [self.sheet.column(name) for name in self.source.columns_of(field)]

    def where(self, field: str) -> str:
        return f"{self.sheet.name}, column {quoted(self.source.columns_of(field))}"


@dataclass(frozen=True)
class Records:
    """Each field has a value for every row of every table: empty where the row's source does not map it."""

    tables: list[Mapped]
    numbers: dict[str, Floats]
    """Times, as days, and amounts. NaN is an empty cell; UNREADABLE, one that holds something else."""
    labels: dict[str, Coded]
    event_ids: Cells | None

    @cached_property
    def starts(self) -> Rows:
        return np.cumsum([0, *(len(table.sheet.rows) for table in self.tables)])

    @property
    def size(self) -> int:
        return int(self.starts[-1])

    @cached_property
    def table_of_row(self) -> Codes:
        return np.repeat(np.arange(len(self.tables), dtype=np.int32), np.diff(self.starts))

    @cached_property
    def row_numbers(self) -> Rows:
        return _end_to_end([table.sheet.rows for table in self.tables])

    def spans(self) -> Iterator[tuple[Mapped, slice]]:
        return ((table, slice(self.starts[at], self.starts[at + 1])) for at, table in enumerate(self.tables))

    def split(self, rows: Rows) -> Iterator[tuple[Mapped, Rows, Sheet]]:
        """Rising rows, table by table: the table, its share of the rows, and those rows as they were read."""
        shares = np.split(rows, np.searchsorted(rows, self.starts[1:-1]))
        for (table, span), share in zip(self.spans(), shares, strict=True):
            if len(share):
                yield table, share, table.sheet.take(share - span.start)


def parse_tables(tables: Sequence[Mapped], timezone: str) -> Records:
    fields = list({field: None for table in tables for field in table.source.columns})
    for table in tables:
        _check_settings(table)

    def parse(field: str) -> Floats | Coded | Cells:
        if field in TIME_FIELDS:
            return _end_to_end(_times(tables, field, timezone))
        if field in NUMBER_FIELDS:
            return _end_to_end([numbers_of(table, field) for table in tables])
        if field == "event_id":
            return pa.chunked_array([_event_ids(table) for table in tables], pa.string())
        return joined([labels_of(table, field) for table in tables])

    parsed = dict(zip(fields, in_threads(parse, fields), strict=True))
    pa.default_memory_pool().release_unused()
    event_ids = parsed.pop("event_id", None)
    labels = {field: value for field, value in parsed.items() if isinstance(value, Coded)}
    numbers = {field: value for field, value in parsed.items() if not isinstance(value, Coded)}
    return Records(list(tables), numbers, labels, event_ids)


def _check_settings(table: Mapped) -> None:
    source, name = table.source, table.sheet.name
    for field in source.columns:
        if len(table.cells(field)) > MOST_COLUMNS and field in TIME_FIELDS:
            raise InputError.of("too_many_date_columns", source=name, field=field)
    for key, fields in (("units", source.units), ("values", source.values)):
        for field in fields:
            fitting = field in NUMBER_FIELDS if key == "units" else field not in (*TIME_FIELDS, "event_id")
            if field not in source.columns or not fitting:
                code = "setting_of_unmapped_field" if fitting else "setting_unfit_for_field"
                raise InputError.of(code, source=name, key=key, field=field)


def _end_to_end(columns: list[NDArray[Any]]) -> NDArray[Any]:
    return columns[0] if len(columns) == 1 else np.concatenate(columns)


def times_of(table: Mapped, field: str, timezone: str, order: str | None = None) -> Times:
    if field not in table.source.columns:
        return Times(np.full(len(table.sheet.rows), np.nan))
    source, coarse = table.source, field in ("installed_at", "retired_at")
    zone = source.timezone or timezone
    cells = table.cells(field)
    if len(cells) > 2:
        cells = joined_parts(cells, source.columns_of(field))
    return read_times(cells, table.where(field), zone, source.date_order or order, coarse)


def _times(tables: Sequence[Mapped], field: str, timezone: str) -> list[Floats]:
    """A daily export cannot tell day from month alone; the same column in files of the same layout can.

    Failing that, a column with few dates, such as the ends of jobs, goes by the table's main one.
    """

    def attempt(table: Mapped, field: str) -> Times | None:
        try:
            return times_of(table, field, timezone)
        except Undecided as doubt:
            if doubt.problem.code != "date_order_unknown":
                raise
            return None

    def order(table: Mapped) -> str | None:
        if len(found := orders.get(tuple(table.sheet.header), set())) == 1:
            return min(found)
        main = next((name for name in ("occurred_at", "started_at") if name in table.source.columns), field)
        return times.order if main != field and (times := attempt(table, main)) else None

    attempts = [attempt(table, field) for table in tables]
    orders: dict[tuple[str, ...], set[str]] = {}
    for table, times in zip(tables, attempts, strict=True):
        if times is not None and times.order and not table.source.date_order:
            orders.setdefault(tuple(table.sheet.header), set()).add(times.order)
    pairs = zip(tables, attempts, strict=True)
    return [(times or times_of(table, field, timezone, order(table))).days for table, times in pairs]


def numbers_of(table: Mapped, field: str) -> Floats:
    """Several columns, such as parts and contractors, add up."""
    source = table.source
    parts = [
        (read_meter if field == "meter" else read_numbers)(
            read_labels(cells, source.values[field]).text() if field in source.values else cells,
            f"{table.sheet.name}, column {quoted([name])}",
            source.decimal,
            decimal_point=table.sheet.decimal_point,
            factor=source.factor(field),
            hours=field.endswith("_hours"),
        )
        for name, cells in zip(source.columns_of(field), table.cells(field), strict=True)
    ]
    if len(parts) == 1:
        return parts[0]
    stacked = np.reshape(parts, (len(parts), len(table.sheet.rows)))
    return np.where(np.isnan(stacked).all(axis=0), np.nan, np.nansum(stacked, axis=0))


def labels_of(table: Mapped, field: str, complete: bool = True) -> Coded:
    parts = [read_labels(cells, table.source.values.get(field)) for cells in table.cells(field)]
    return composite(parts, complete and field == "asset_id") if parts else constant(None, len(table.sheet.rows))


def _event_ids(table: Mapped) -> Cells:
    """Nearly every id is distinct, so they are cleaned as they stand."""
    parts = [whole(clean_text(cells)) for cells in table.cells("event_id")]
    if len(parts) > 1:
        return pc.binary_join_element_wise(*parts, "/")
    return parts[0] if parts else pa.nulls(len(table.sheet.rows), pa.string())


def filtered_out(records: Records, tell: Callable[[Notice], None]) -> dict[str, Flags]:
    """The rows that each `keep` and `drop` filter leaves out, by reason."""
    out: dict[str, Flags] = {}
    matched: dict[tuple[int, str, str], bool] = {}
    for table, span in records.spans():
        for key, filters in (("keep", table.source.keep), ("drop", table.source.drop)):
            for column, words in filters.items():
                labels = read_labels(table.sheet.column(column))
                reason = f"row filter: {column} is {'not ' * (key == 'keep')}{quoted(words, 4)}"
                left_out = is_among(labels, words) != (key == "keep")
                out.setdefault(reason, np.zeros(records.size, bool))[span] = left_out
                distinct = Coded(np.arange(len(labels.values), dtype=np.int32), labels.values)
                for word in filter(None, words):
                    asked = (table.entry, f"{key}.{column}", word)
                    matched[asked] = matched.get(asked, False) or bool(is_among(distinct, [word]).any())
    for (entry, setting, word), found in matched.items():
        for notice in unless_anywhere(found, Notice.of("filter_word_unseen", setting=setting, word=word, entry=entry)):
            tell(notice)
    return out
