"""Reading a life table: one row for each unit, or each count of units, with an age and a status; or repeated events."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path

import numpy as np
import pandas as pd

from pmfit.evidence.recurrence import Recurrences
from pmfit.ingest.life.life_cells import FLAGS, Cells, word_of
from pmfit.ingest.life.life_columns import (
    FAILED,
    STATUS_WORDS,
    SURVIVED,
    LifeColumns,
    is_numeric,
    named_like,
    recognise,
)
from pmfit.ingest.life.life_repeats import Repeats, read_repeats, repeated_shape
from pmfit.ingest.life.life_rows import read_spells, read_status
from pmfit.ingest.parsing.words import tokens
from pmfit.ingest.table import read_table
from pmfit.models.hazard import Array, Indices, Mask
from pmfit.models.spells import Spells, group_rows
from pmfit.notices import Notice

__all__ = ["LifeColumns", "LifeTable", "read_life_table"]

_BLANK = "(blank)"
_MOST_LEVELS = 50
_STEPS_BEYOND_CHANCE = 8
_NO_MODE = {word for word, meaning in STATUS_WORDS.items() if meaning == SURVIVED and len(word) > 1}
_NO_MODE |= {"", "0", "none", "na", "-"}


@dataclass(frozen=True)
class LifeTable:
    """Group `g` is `spells[group_starts[g]:group_starts[g + 1]]`. Ages are in the table's own unit."""

    spells: Spells
    group_starts: Indices
    group_keys: tuple[str, ...]
    notices: tuple[Notice, ...]
    events: tuple[Recurrences, ...] = ()
    """By group, where the table lists repeated events. The spells' ages then run on through the failures."""
    costs: tuple[Recurrences, ...] = ()
    """The same with each event counting for its cost, where there is one."""


@dataclass(frozen=True)
class _Groups:
    """The table's rows in the order of their groups, and where each group starts among them."""

    keys: tuple[str, ...]
    rows: Indices | slice
    starts: Indices

    def only(self, kept: Mask) -> "_Groups":
        """With some of the table's rows. A group may be left empty."""
        rows = np.r_[self.rows]
        return _Groups(self.keys, rows[kept[rows]], np.append(0, kept[rows].cumsum())[self.starts])

    def apart(self) -> list[Indices]:
        return np.split(np.r_[self.rows], self.starts[1:-1])


def read_life_table(
    table: pd.DataFrame | Path | str,
    columns: LifeColumns = LifeColumns(),  # noqa: B008 (frozen)
    failed: Sequence[str] = (),
    option: Mapping[str, str] = FLAGS,
) -> LifeTable:
    """`failed` are the status column's words for a failure, where they are not the usual ones."""
    cells = _cells(table, option)
    columns, found = recognise(cells, columns)
    if found:
        cells.assume("life_columns", found=", ".join(f"{role} is {name!r}" for role, name in found.items()))
    if failed and not columns.status:
        raise cells.error("life_failed_needs_status")
    cells.read_ahead(str(columns.time), [name for name in (*columns.by, columns.status) if name])
    if shape := repeated_shape(cells, columns, failed):
        return _of_repeats(cells, columns, read_repeats(cells, columns, failed, shape))
    _refuse_right_truncation(cells)
    status = read_status(cells, columns.status, failed) if columns.status else _status_from_modes(cells, columns)
    spells = read_spells(cells, columns, status)
    spells = replace(spells, covariates=dict(_covariates(cells, columns.covariates)))
    if spells.weight is not None and not spells.weight.any():
        raise cells.error("life_all_counts_zero")
    columns = _by_as_mode(cells, columns, spells)

    groups = _groups(cells, columns.by)
    if spells.weight is not None:
        groups = groups.only(spells.weight > 0)
    by_mode = _by_mode(cells, columns, spells, groups) if columns.mode else None
    _note_unused(cells, columns)
    spells, starts, keys = by_mode or (spells.take(groups.rows), groups.starts, groups.keys)
    return LifeTable(spells, starts, keys, tuple(cells.notices))


def _of_repeats(cells: Cells, columns: LifeColumns, repeats: Repeats) -> LifeTable:
    from pmfit.fitting.group_logs import joined  # it imports the settings and the meters, which lives do not need

    keys = _labels(cells.frame, columns.by)
    if columns.by:
        strays = (keys != keys.groupby(repeats.unit).transform("first")).to_numpy()
        cells.refuse(strays, columns.by[0], "repeats_unit_in_two_groups")
    groups = _groups(cells, columns.by)
    places = groups.apart()
    events, costs = (
        () if amounts is None else tuple(repeats.recurrences(rows, amounts) for rows in places)
        for amounts in (repeats.count, repeats.cost)
    )
    if unused := [name for name in cells.frame.columns if name not in (*columns.named(), *repeats.used)]:
        cells.assume("life_unused", names=unused)
    spells, starts = joined([repeats.spells(rows) for rows in places])
    return LifeTable(spells, starts, groups.keys, tuple(cells.notices), events, costs)


def _cells(table: pd.DataFrame | Path | str, option: Mapping[str, str]) -> Cells:
    is_frame = isinstance(table, pd.DataFrame)
    frame = table.rename(columns=str) if isinstance(table, pd.DataFrame) else read_table(table)
    cells = Cells(frame, "The table" if is_frame else str(table), option, list(frame.attrs.get("notices", ())))
    if frame.columns.has_duplicates:
        raise cells.error("life_columns_alike")
    if frame.empty:
        raise cells.error("life_no_rows")
    return cells


def _refuse_right_truncation(cells: Cells) -> None:
    for name in cells.frame.columns:
        if {"truncation", "truncated"} & set(tokens(name)) and not is_numeric(cells.frame[name]):
            beyond = cells.words(name).isin(["right", "interval"]).to_numpy()
            cells.refuse(beyond, name, "life_right_truncated")


def _status_from_modes(cells: Cells, columns: LifeColumns) -> pd.Series | None:
    """With no status column, a column of failure modes tells the survivors: they have none."""
    candidates = [columns.mode] if columns.mode else [name for name in cells.frame.columns if named_like(name, "mode")]
    for name in candidates:
        if (survived := cells.words(name).isin(_NO_MODE)).any():
            cells.assume("life_mode_is_status", name=name)
            return survived.map({True: SURVIVED, False: FAILED})
    return None


def _by_as_mode(cells: Cells, columns: LifeColumns, spells: Spells) -> LifeColumns:
    """A value that only failures have is a failure mode. As a group it would lose its survivors."""
    failed, survived = spells.failures > 0, spells.failures == 0
    if spells.weight is not None:
        survived &= spells.weight > 0
    for name in columns.by if failed.any() and not columns.mode else ():
        first = cells.frame[name].iloc[[survived.argmax()]].dropna()
        if not named_like(name, "mode") and set(map(word_of, first)) - _NO_MODE:
            continue
        words = cells.words(name)
        of_survivors, of_failures = set(words[survived].unique()), set(words[failed].unique())
        if named_like(name, "mode"):
            is_mode = of_survivors <= _NO_MODE or not of_survivors & of_failures
        else:
            is_mode = bool(of_survivors) and of_survivors <= _NO_MODE - {"0"} and not of_survivors & of_failures
        if is_mode:
            cells.assume("life_by_is_mode", name=name)
            return replace(columns, by=tuple(other for other in columns.by if other != name), mode=name)
    return columns


def _labels(frame: pd.DataFrame, names: Sequence[str]) -> pd.Series:
    parts = [frame[name].convert_dtypes().astype("string").fillna(_BLANK).reset_index(drop=True) for name in names]
    return reduce(lambda joined, part: joined + " / " + part, parts) if parts else pd.Series(["all"] * len(frame))


def _groups(cells: Cells, names: Sequence[str]) -> _Groups:
    """In the order of the labels. Only one row of each kind is put into words."""
    kind = cells.coded(names[0])[0] if names else np.zeros(len(cells.frame), dtype=np.int64)
    for name in names[1:]:
        codes, values = cells.coded(name)
        kind = pd.factorize(kind.astype(np.int64) * (len(values) + 1) + codes + 1)[0]
    runs = np.flatnonzero(np.append(True, kind[1:] != kind[:-1]))  # most tables keep a group's rows together
    kind = kind[runs] - kind.min()
    example = np.empty(kind.max() + 1, dtype=np.int64)
    example[kind] = runs
    place, labels = pd.factorize(_labels(cells.frame.iloc[example], names).to_numpy(dtype=object), sort=True)
    group = place.astype(np.min_scalar_type(len(labels)))[kind]  # a narrow type is sorted by counting
    edges = np.append(runs, len(cells.frame))
    if np.array_equal(group, np.arange(len(group))):
        return _Groups(tuple(labels), slice(0, len(cells.frame)), edges)
    rows, run_starts = group_rows(edges, np.argsort(group, kind="stable"))
    return _Groups(tuple(labels), rows, run_starts[np.append(0, np.bincount(group).cumsum())])


def _by_mode(
    cells: Cells, columns: LifeColumns, spells: Spells, groups: _Groups
) -> tuple[Spells, Indices, tuple[str, ...]] | None:
    """Each group once for each mode, with all its rows but only that mode's failures. None if nothing failed."""
    assert columns.mode is not None
    modes, failed = _labels(cells.frame, [columns.mode]).to_numpy(dtype=object), spells.failures > 0
    if spells.upper is not None:
        cells.refuse(np.isfinite(spells.upper), columns.mode, "life_modes_need_exact_ages")
    if len(names := sorted(set(modes[failed]))) > _MOST_LEVELS:
        raise cells.error("life_too_many_modes", name=columns.mode, n=len(names))
    cells.assume("life_competing_risks")
    if not names:
        return None
    parts = [(rows, mode) for rows in groups.apart() for mode in names]
    spells = spells.take(np.concatenate([rows for rows, _ in parts]))
    own = np.concatenate([modes[rows] == mode for rows, mode in parts])
    keys = tuple(f"{key} / {mode}" if columns.by else mode for key in groups.keys for mode in names)
    return replace(spells, failures=spells.failures * own), np.cumsum([0, *(len(rows) for rows, _ in parts)]), keys


def _covariates(cells: Cells, names: Sequence[str]) -> Iterator[tuple[str, Array]]:
    """Numbers as they are; text as a 0 or 1 for each level but the commonest."""
    for name in names:
        if is_numeric(cells.frame[name]):
            yield name, cells.numbers(name)
            continue
        labels = _labels(cells.frame, [name])
        levels = labels.value_counts().sort_index()
        if len(levels) > _MOST_LEVELS:
            raise cells.error("life_too_many_levels", name=name, n=len(levels))
        cells.assume("life_reference_level", name=name, level=levels.idxmax())
        for level in levels.index.drop(levels.idxmax()):
            yield f"{name}={level}", (labels == level).to_numpy(dtype=float)


def _note_unused(cells: Cells, columns: LifeColumns) -> None:
    """A column that was passed over may be the status, the count or the entry age under another name."""
    if unused := [name for name in cells.frame.columns if name not in columns.named()]:
        cells.assume("life_unused", names=unused)
    for name in unused:
        column = cells.frame[name]
        if named_like(name, "mode"):
            cells.assume("life_modes_on_offer", name=name)
        elif not columns.status and not columns.upper and column.nunique(dropna=False) == 2:
            cells.assume("life_status_passed_over", name=name)
        elif named_like(name, "id") and not columns.entry and not columns.count and _ages_rise(cells, columns, column):
            cells.assume("life_maybe_repeats", name=name)


def _ages_rise(cells: Cells, columns: LifeColumns, unit: pd.Series) -> bool:
    """Whether each unit's rows are in order of age, in a table that as a whole is not."""
    ages = pd.Series(cells.numbers(str(columns.time), plus=True))
    steps = ages.groupby(pd.factorize(unit)[0]).diff().dropna()
    return len(steps) >= _STEPS_BEYOND_CHANCE and bool((steps >= 0).all()) and not ages.is_monotonic_increasing
