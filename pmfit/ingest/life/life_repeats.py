"""Repeated events by age: a row for each event of a unit, and a closing row at the age to which it was watched.

Such a table looks like a life table, but its ages run on through the repairs. Read as first lives, it misleads.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from pmfit.evidence.recurrence import Recurrences
from pmfit.ingest.life.life_cells import Cells, word_of
from pmfit.ingest.life.life_columns import FAILED, STATUS_WORDS, SURVIVED, LifeColumns, is_numeric, named_like
from pmfit.models.hazard import Array, Indices, Mask
from pmfit.models.spells import Spells

_CLOSING_WORDS = {"end", "endofobservation", "endofstudy", "closed", "конец", "кінець"}
_OPENING_WORDS = ("start", "begin", "entry", "начало", "початок")
_MOST_UNITS = 0.8
"""The share of the units that must end in a closing row. The others are then errors, and not a life table."""


@dataclass(frozen=True)
class Shape:
    """How a table shows that it lists repeated events."""

    unit: str
    closes: Mask
    marker: str
    """The column that marks the closing rows."""


@dataclass(frozen=True)
class Repeats:
    """The rows of such a table."""

    unit: Indices
    age: Array
    entry: Array
    """The age from which the row's unit was watched."""
    count: Array
    cost: Array | None
    used: tuple[str, ...]
    """The columns read, beyond those of `LifeColumns`."""

    def recurrences(self, rows: Indices, amounts: Array) -> Recurrences:
        """The events of some whole units, each counting for its amount."""
        frame = pd.DataFrame(
            {"unit": pd.factorize(self.unit[rows])[0], "age": self.age[rows], "entry": self.entry[rows]}
        )
        watched = frame.groupby("unit").max()
        events = frame.assign(amount=amounts[rows])[amounts[rows] > 0].sort_values(["unit", "age"])
        columns = watched["entry"], watched["age"], events["unit"], events["age"], events["amount"]
        return Recurrences(*(column.to_numpy() for column in columns))

    def spells(self, rows: Indices) -> Spells:
        """Each unit's time, cut at its events. The age runs on through them, as under minimal repair."""
        frame = pd.DataFrame({name: getattr(self, name)[rows] for name in ("unit", "age", "entry", "count")})
        ends = frame[frame["age"] > frame["entry"]].groupby(["unit", "age", "entry"], as_index=False).sum()
        since = ends.groupby("unit")["age"].shift().fillna(ends["entry"])
        return Spells(since.to_numpy(), ends["age"].to_numpy(), ends["count"].to_numpy())


def repeated_shape(cells: Cells, columns: LifeColumns, failed: Sequence[str]) -> Shape | None:
    """None for a life table."""
    if not columns.time or columns.entry or columns.upper:
        return None
    frame = cells.frame
    others = [name for name in frame.columns if name not in columns.named() or name in columns.by]
    others = [name for name in others if not named_like(name, "cost") and _has_repeats(cells, name)]
    if not others:
        return None
    age, found = cells.numbers(columns.time, plus=True), []
    counts = cells.numbers(columns.count, whole=True) if columns.count else np.zeros(len(frame))
    for marker, closes, is_sure in _markers(cells, columns, failed):
        if (counts[closes] > 1).any() or closes.all():  # a count of survivors belongs to a life table
            continue
        for name in others:
            is_id = named_like(name, "id") and name not in columns.by
            if not is_sure and not is_id:
                continue
            units = _closing_rows(cells.coded(name)[0] + 1, age, closes)
            closed = units["last"] & ((units["sum"] == 1) | (marker != columns.status))
            share = closed[units["size"] > 1].mean()
            fits = share >= _MOST_UNITS and closed.mean() >= _MOST_UNITS
            if (fits and (is_sure or (is_id and len(units) > 2))) or (is_id and is_sure and marker == columns.status):
                found.append(((closed.mean(), is_id, len(units)), Shape(name, closes, marker)))
    return max(found, key=lambda pair: pair[0])[1] if found else None


def _has_repeats(cells: Cells, name: str) -> bool:
    codes, values = cells.coded(name)
    return bool(np.count_nonzero(codes >= 0) > len(values))


def _closing_rows(unit: Indices, age: Array, closes: Mask) -> pd.DataFrame:
    """For each unit: whether a closing row is among its `last` by age, the `sum` of such rows, and its `size`."""
    age, size = np.where(np.isnan(age), np.inf, age), np.bincount(unit)
    oldest = np.full(len(size), -np.inf)
    np.maximum.at(oldest, unit, age)
    last, count = (np.bincount(unit, rows, len(size)) for rows in (closes & (age == oldest[unit]), closes))
    return pd.DataFrame({"last": last > 0, "sum": count, "size": size})[size > 0]


def _markers(cells: Cells, columns: LifeColumns, failed: Sequence[str]) -> Iterator[tuple[str, Mask, bool]]:
    """What may mark the closing rows: its column, those rows, and whether it can hardly mean anything else."""
    if columns.status:
        words = cells.words(columns.status)
        counts = words.value_counts(sort=False).sort_values(ascending=False, kind="stable")
        for word in counts.index[counts > 0][:8]:
            if STATUS_WORDS.get(word) != FAILED and word not in map(word_of, failed):
                yield columns.status, (words == word).to_numpy(), word in _CLOSING_WORDS
    elif columns.time and (marked := cells.marked(columns.time)).any():
        yield columns.time, marked, False
    if name := _count_column(cells, columns) or (None if columns.status else _column(cells, columns, "cost")):
        amounts = cells.numbers(name, whole=name == columns.count)
        if not columns.status or not (cells.words(columns.status).map(STATUS_WORDS)[amounts > 0] == SURVIVED).any():
            yield name, amounts == 0, name == columns.count or not columns.status


def _column(cells: Cells, columns: LifeColumns, role: str) -> str | None:
    names = [name for name in cells.frame.columns if name not in columns.named() and named_like(name, role)]
    return next((name for name in names if is_numeric(cells.frame[name])), None)


def _count_column(cells: Cells, columns: LifeColumns) -> str | None:
    return columns.count or _column(cells, columns, "events")


def read_repeats(cells: Cells, columns: LifeColumns, failed: Sequence[str], shape: Shape) -> Repeats:
    assert columns.time is not None
    if columns.mode or columns.covariates:
        raise cells.error("repeats_take_no_modes", unit=shape.unit)
    unit, age = pd.factorize(cells.frame[shape.unit])[0], cells.numbers(columns.time, plus=True)
    words = cells.words(columns.status) if columns.status else pd.Series("event", index=cells.frame.index)
    opens, closes = words.isin(_OPENING_WORDS).to_numpy(), shape.closes
    cells.refuse(unit < 0, shape.unit, "repeats_need_unit")
    cells.refuse(~np.isfinite(age), columns.time, "life_needs_age")
    cells.refuse((age < 0) | ((age == 0) & ~opens & ~closes), columns.time, "life_age_not_positive")

    def of_unit(rows: Mask) -> Array:
        return pd.Series(np.where(rows, age, np.nan)).groupby(unit).transform("max").to_numpy()

    entry, end = np.nan_to_num(of_unit(opens)), of_unit(closes)
    cells.refuse(np.isnan(end), shape.unit, "repeats_need_closing_row")
    cells.refuse(age > end, columns.time, "repeats_after_closing_row")
    cells.refuse((age <= entry) & ~opens & ~closes, columns.time, "repeats_before_opening_row")
    is_event = ~opens & ~closes
    if shape.marker == columns.status:
        twice = pd.Series(closes).groupby(unit).cumsum().to_numpy() > 1
        cells.refuse(closes & twice, shape.unit, "repeats_closed_twice")
    if columns.status:
        cells.refuse(is_event & (words == "").to_numpy(), columns.status, "life_status_empty")
        if failed:
            cells.require_words(columns.status, failed)
            is_event &= words.isin([word_of(word) for word in failed]).to_numpy()
        cells.assume(
            "repeats_words", name=columns.status, words=list(map(str, cells.frame[columns.status][is_event].unique()))
        )

    counted_by, count = _count_column(cells, columns), np.ones(len(age))
    if not counted_by and shape.marker == columns.status and not failed and (words[closes] == "0").all():
        counted_by = columns.status if is_numeric(cells.frame[columns.status]) else None
    if counted_by:
        count = cells.numbers(counted_by, whole=True)
        cells.refuse(
            is_event & ~((count >= 0) & (count == np.round(count)) & (count < 1e15)), counted_by, "repeats_count"
        )
    priced_by, cost = _column(cells, columns, "cost"), None
    if priced_by:
        cost = np.where(is_event, cells.numbers(priced_by), 0.0)
        if unpriced := int(np.sum(~((cost >= 0) & np.isfinite(cost)))):
            cells.assume("repeats_unpriced", name=priced_by, n=unpriced)
            cost = None
        else:
            cells.assume("repeats_cost", name=priced_by)
    cells.assume("repeats_recognised", n=int(unit.max()) + 1, unit=shape.unit)
    used = tuple(filter(None, (shape.unit, counted_by, priced_by)))
    return Repeats(unit, age, entry, np.where(is_event, count, 0.0), cost, used)
