"""Reading a life table: one row for each unit, or each count of units, with an age and a status."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from pathlib import Path

import numpy as np
import pandas as pd

from pmfit.errors import InputError
from pmfit.formatting import quoted
from pmfit.ingest.life.life_columns import (
    FAILED,
    STATUS_WORDS,
    SURVIVED,
    LifeColumns,
    is_numeric,
    named_like,
    recognise,
)
from pmfit.ingest.life.life_rows import Cells, read_spells, read_status
from pmfit.ingest.parsing.words import tokens
from pmfit.ingest.table import read_table
from pmfit.models.hazard import Array, Indices, Mask
from pmfit.models.spells import Spells
from pmfit.notices import Notice

__all__ = ["LifeColumns", "LifeTable", "read_life_table"]

_BLANK = "(blank)"
_MOST_LEVELS = 50
_NO_MODE = {word for word, meaning in STATUS_WORDS.items() if meaning == SURVIVED and len(word) > 1}
_NO_MODE |= {"", "0", "none", "na", "-"}


@dataclass(frozen=True)
class LifeTable:
    """Group `g` is `spells[group_starts[g]:group_starts[g + 1]]`. Ages are in the table's own unit."""

    spells: Spells
    group_starts: Indices
    group_keys: tuple[str, ...]
    n_rows: int
    notices: tuple[Notice, ...]


def read_life_table(
    table: pd.DataFrame | Path | str,
    columns: LifeColumns = LifeColumns(),  # noqa: B008 (frozen)
    failed: Sequence[str] = (),
) -> LifeTable:
    """`failed` are the status column's words for a failure, where they are not the usual ones."""
    cells = _cells(table)
    columns, found = recognise(cells.frame, columns, cells.source)
    if found:
        cells.assumed.append("Columns: " + ", ".join(f"{role} is {name!r}" for role, name in found.items()) + ".")
    if failed and not columns.status:
        raise InputError(f"{cells.source}: --failed needs a status column, and none was found. Name it with --status.")
    _refuse_event_list(cells, columns)
    _refuse_right_truncation(cells)
    status = read_status(cells, columns.status, failed) if columns.status else _status_from_modes(cells, columns)
    spells = read_spells(cells, columns, status)
    spells = replace(spells, covariates=dict(_covariates(cells, columns.covariates)))
    counted = spells.weights > 0
    if not counted.any():
        raise InputError(f"{cells.source}: every count is zero, so there is nothing to fit.")
    columns = _by_as_mode(cells, columns, spells)

    keys = _labels(cells.frame, columns.by)
    places = {key: rows[counted[rows]] for key, rows in sorted(keys.groupby(keys.to_numpy()).indices.items())}
    groups = list(_mode_groups(cells, columns, spells, places)) if columns.mode else []
    groups = groups or [(key, rows, np.ones(len(rows), dtype=bool)) for key, rows in places.items()]
    rows, own = (np.concatenate([group[place] for group in groups]) for place in (1, 2))
    spells = spells.take(rows)
    spells = replace(
        spells,
        failures=spells.failures * own,
        upper=None if spells.upper is None else np.where(own, spells.upper, np.nan),
    )
    starts = np.cumsum([0, *(len(group[1]) for group in groups)])
    notices = list(cells.frame.attrs.get("notices", ()))
    notices += [Notice("assumption", "life_table", f"{cells.source}: {message}") for message in cells.assumed]
    notices += _unused(cells, columns)
    return LifeTable(spells, starts, tuple(group[0] for group in groups), len(cells.frame), tuple(notices))


def _cells(table: pd.DataFrame | Path | str) -> Cells:
    if isinstance(table, pd.DataFrame):
        cells = Cells(table.rename(columns=str), "The table")
        if cells.frame.columns.has_duplicates:
            raise InputError("The table has two columns of one name. Rename one.")
    else:
        cells = Cells(read_table(table), str(table))
    if cells.frame.empty:
        raise InputError(f"{cells.source} has no rows, so there is nothing to fit.")
    return cells


def _refuse_event_list(cells: Cells, columns: LifeColumns) -> None:
    """Repeated events of a few systems look like a life table, but a life fitted to them means nothing."""
    if not columns.status or not columns.time or columns.entry or columns.count or columns.upper:
        return
    words = cells.words(columns.status)
    for name in cells.frame.columns:
        if name in columns.named() or not named_like(name, "id") or not cells.frame[name].duplicated().any():
            continue
        rows = pd.DataFrame(
            {"unit": cells.frame[name].array, "age": cells.numbers(columns.time, plus=True), "word": words.array}
        )
        for word in words.unique()[:5]:
            ends = rows[rows["word"] == word].set_index("unit")["age"]
            one_each = ends.index.is_unique and len(ends) == rows["unit"].nunique() > 2
            if one_each and STATUS_WORDS.get(word) != FAILED and (rows["unit"].map(ends) >= rows["age"]).all():
                raise InputError(
                    f"{cells.source} lists the repeated events of {len(ends):,} systems ({name!r}), each with one "
                    "closing row. It is not a life table, and a life fitted to it would mislead. Give the events "
                    "dates and use `pmfit run`, which fits repairable systems and stores their mean cumulative count. "
                    f"If the rows are separate units after all, remove {name!r}."
                )


def _refuse_right_truncation(cells: Cells) -> None:
    for name in cells.frame.columns:
        if {"truncation", "truncated"} & set(tokens(name)) and not is_numeric(cells.frame[name]):
            beyond = cells.words(name).isin(["right", "interval"]).to_numpy()
            cells.refuse(beyond, name, "but only late entry (left truncation) can be fitted")


def _status_from_modes(cells: Cells, columns: LifeColumns) -> pd.Series | None:
    """With no status column, a column of failure modes tells the survivors: they have none."""
    candidates = [columns.mode] if columns.mode else [name for name in cells.frame.columns if named_like(name, "mode")]
    for name in candidates:
        if (survived := cells.words(name).isin(_NO_MODE)).any():
            cells.assumed.append(f"With no status column, a row with no failure mode in {name!r} is a survivor.")
            return survived.map({True: SURVIVED, False: FAILED})
    return None


def _by_as_mode(cells: Cells, columns: LifeColumns, spells: Spells) -> LifeColumns:
    """A value that only failures have is a failure mode. As a group it would lose its survivors."""
    failed, survived = spells.failures > 0, (spells.failures == 0) & (spells.weights > 0)
    for name in columns.by if failed.any() and not columns.mode else ():
        words = cells.words(name)
        of_survivors = set(words[survived])
        if named_like(name, "mode"):
            is_mode = of_survivors <= _NO_MODE or not of_survivors & set(words[failed])
        else:
            is_mode = bool(of_survivors) and of_survivors <= _NO_MODE - {"0"} and not of_survivors & set(words[failed])
        if is_mode:
            cells.assumed.append(f"{name!r} holds failure modes, which only failures have, so it is read as --mode.")
            return replace(columns, by=tuple(other for other in columns.by if other != name), mode=name)
    return columns


def _labels(frame: pd.DataFrame, names: Sequence[str]) -> pd.Series:
    parts = [frame[name].convert_dtypes().astype("string").fillna(_BLANK).reset_index(drop=True) for name in names]
    return reduce(lambda joined, part: joined + " / " + part, parts) if parts else pd.Series(["all"] * len(frame))


def _mode_groups(
    cells: Cells, columns: LifeColumns, spells: Spells, places: dict[str, Indices]
) -> Iterator[tuple[str, Indices, Mask]]:
    """For each group and mode: its key, all the group's rows, and which of them failed of that mode."""
    assert columns.mode is not None
    modes, failed = _labels(cells.frame, [columns.mode]).to_numpy(dtype=object), spells.failures > 0
    if spells.upper is not None:
        cells.refuse(
            np.isfinite(spells.upper), columns.mode, "but modes can be fitted only where failure ages are exact"
        )
    if len(names := sorted(set(modes[failed]))) > _MOST_LEVELS:
        raise InputError(f"{cells.source}: {columns.mode!r} has {len(names):,} values, too many to be failure modes.")
    cells.assumed.append("Each mode is fitted as a competing risk: a unit that failed of another counts as a survivor.")
    for key, rows in places.items():
        for mode in names:
            yield f"{key} / {mode}" if columns.by else mode, rows, modes[rows] == mode


def _covariates(cells: Cells, names: Sequence[str]) -> Iterator[tuple[str, Array]]:
    """Numbers as they are; text as a 0 or 1 for each level but the commonest."""
    for name in names:
        if is_numeric(cells.frame[name]):
            yield name, cells.numbers(name)
            continue
        labels = _labels(cells.frame, [name])
        levels = labels.value_counts().sort_index()
        if len(levels) > _MOST_LEVELS:
            raise InputError(f"{cells.source}: {name!r} has {len(levels):,} values, too many for a covariate.")
        cells.assumed.append(f"The levels of {name!r} are compared with {levels.idxmax()!r}.")
        for level in levels.index.drop(levels.idxmax()):
            yield f"{name}={level}", (labels == level).to_numpy(dtype=float)


def _unused(cells: Cells, columns: LifeColumns) -> list[Notice]:
    """A column that was passed over may be the status, the count or the entry age under another name."""
    unused = [name for name in cells.frame.columns if name not in columns.named()]
    notices = [Notice("info", "life_table", f"{cells.source}: not used: {quoted(unused)}.")] if unused else []
    for name in unused:
        if named_like(name, "mode"):
            notices.append(Notice("info", "life_table", f"--mode {name!r} fits each failure mode on its own."))
        elif not columns.status and not columns.upper and cells.frame[name].nunique(dropna=False) == 2:
            message = (
                f"{cells.source}: if {name!r} says which units failed, these fits are wrong: name it with --status."
            )
            notices.append(Notice("warning", "life_table", message))
    return notices
