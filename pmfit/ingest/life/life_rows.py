"""A life table's cells as spells. A row that makes no sense is named, never guessed at or dropped."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pyarrow as pa

from pmfit.errors import InputError
from pmfit.formatting import quoted
from pmfit.ingest.life.life_columns import (
    FAILED,
    INTERVAL,
    LEFT,
    NO,
    STATUS_WORDS,
    SURVIVED,
    YES,
    LifeColumns,
    word_of,
)
from pmfit.ingest.parsing.numbers import read_numbers
from pmfit.ingest.parsing.words import Undecided, tokens
from pmfit.models.hazard import Array, Mask
from pmfit.models.spells import Spells

_AGAINST = {"censored", "suspended", "suspension", "susp", "survived", "survivor", "surviving", "alive", "running"}
_AGAINST |= {
    "working",
    "ok",
    "active",
    "operating",
    "service",
    "intact",
    "unfailed",
    "исправен",
    "работает",
    "справний",
}
_AMBIGUOUS = {"censoring", "censor", "cens", "c", "цензура", "цензурировано", "цензуровано"}


@dataclass(frozen=True)
class Cells:
    """A table with its name, to say where a fault is. What was assumed gathers in `assumed`."""

    frame: pd.DataFrame
    source: str
    assumed: list[str] = field(default_factory=list)

    def refuse(self, rows: Mask, name: str, fault: str) -> None:
        if not rows.any():
            return
        labels, value = self.frame.index[rows], self.frame[name].to_numpy()[rows][0]
        shown = "empty" if pd.isna(value) else quoted([str(value)])
        more = f" So too in {len(labels) - 1:,} more, from row {labels[1]}." if len(labels) > 1 else ""
        raise InputError(
            f"{self.source}, row {labels[0]}: {name!r} is {shown}, {fault}.{more} Correct or remove the row."
        )

    def marked(self, name: str) -> Mask:
        """The cells that end in a plus, the textbook's mark of a survivor."""
        if pd.api.types.is_numeric_dtype(self.frame[name]):
            return np.zeros(len(self.frame), dtype=bool)
        return self.frame[name].astype("string[pyarrow]").str.endswith("+").to_numpy(dtype=bool, na_value=False)

    def numbers(self, name: str, plus: bool = False, whole: bool = False) -> Array:
        """NaN for an empty cell."""
        column = self.frame[name]
        if pd.api.types.is_timedelta64_dtype(column):
            self.assumed.append(f"{name!r} is taken in days.")
            return (column / pd.Timedelta(days=1)).to_numpy(dtype=float, na_value=np.nan)
        if pd.api.types.is_numeric_dtype(column):
            return column.to_numpy(dtype=float, na_value=np.nan)
        text = column.astype("string[pyarrow]")
        endless = text.str.lower().isin(["inf", "+inf", "infinity", "∞"]).to_numpy(dtype=bool)
        cells = pa.array(text.str.rstrip("+ ") if plus else text)
        try:
            where, point = f"{self.source}, column {name!r}", self.frame.attrs.get("decimal_point", True)
            values = read_numbers(cells, where, decimal_point=point)
        except Undecided as doubt:
            readings = [read_numbers(cells, where, decimal) for decimal in doubt.choices if whole]
            readings = [reading for reading in readings if (reading == np.round(reading)).all()]
            if len(readings) == 1:  # a count of 1,200 is not 1.2
                return readings[0]
            problem = str(doubt).partition(" Set decimal")[0]
            raise InputError(
                f"{problem} Write the numbers with no thousands separators, and a fraction as 1.2340."
            ) from None
        self.refuse(~endless & (np.isinf(values)), name, "which is not a number")
        return np.where(endless, np.inf, values)

    def words(self, name: str) -> pd.Series:
        """Folded words, with 1.0 as 1, and an empty word for an empty cell."""
        codes, values = pd.factorize(self.frame[name])
        return pd.Series(np.array([*map(word_of, values), ""], dtype=object)[codes], index=self.frame.index)


def read_status(cells: Cells, name: str, failed: Sequence[str]) -> pd.Series:
    """What each row's status means. `failed` are the user's own words for a failure, if any."""
    words = cells.words(name)
    cells.refuse((words == "").to_numpy(), name, "so it is unknown whether the unit failed")
    seen = set(words.unique())
    spelt = dict(
        zip(words[~words.duplicated()], map(str, cells.frame[name][~words.duplicated().to_numpy()]), strict=True)
    )
    if failed:
        if absent := [word for word in failed if word_of(word) not in seen]:
            raise InputError(f"{cells.source}: {name!r} never says {quoted(absent)}; it says {quoted(spelt.values())}.")
        meanings = {
            word: STATUS_WORDS[word] if STATUS_WORDS.get(word) in (LEFT, INTERVAL) else SURVIVED for word in seen
        }
        meanings |= dict.fromkeys(map(word_of, failed), FAILED)
    elif seen <= YES | NO or seen == {"t", "f"}:
        meanings = _flag_meanings(cells.source, name, spelt)
    else:
        meanings = {word: STATUS_WORDS[word] for word in seen if word in STATUS_WORDS}
        fault = (
            "which is not a known status (failed, censored, left, interval); --failed names your words for a failure"
        )
        cells.refuse(~words.isin(meanings).to_numpy(), name, fault)
    said = {
        FAILED: "a failure",
        SURVIVED: "a survivor",
        LEFT: "a failure before that age",
        INTERVAL: "a failure between two ages",
    }
    cells.assumed.append(
        f"In {name!r}, " + ", ".join(f"{spelt[w]!r} is {said[meanings[w]]}" for w in sorted(seen)[:8]) + "."
    )
    return words.map(meanings)


def _flag_meanings(source: str, name: str, spelt: dict[str, str]) -> dict[str, str]:
    """Whether yes means failed is in the column's name, and libraries disagree about a bare "censoring"."""
    parts = set(tokens(name))
    against = bool(parts & _AGAINST) != bool(parts & {"not", "non"})
    if parts & _AMBIGUOUS and not parts & _AGAINST:
        raise InputError(
            f"{source}: {name!r} holds {quoted(sorted(spelt.values()))}, and its name does not say which is a failure. "
            "Say so with --failed VALUE, or call the column 'failed' or 'censored'."
        )
    return {word: FAILED if (word in YES) != against else SURVIVED for word in spelt}


def read_spells(cells: Cells, columns: LifeColumns, status: pd.Series | None) -> Spells:
    """One spell a row. A row with a count of zero has a weight of zero."""
    assert columns.time is not None
    time, nothing = cells.numbers(columns.time, plus=True), np.full(len(cells.frame), np.nan)
    upper = cells.numbers(columns.upper) if columns.upper else nothing
    entry = cells.numbers(columns.entry) if columns.entry else np.zeros(len(time))
    marked = cells.marked(columns.time)
    if status is None:
        survived = marked | (~np.isfinite(upper) if columns.upper else False)
        left = np.zeros(len(time), dtype=bool)
        cells.assumed.append(_with_no_status(columns, survived))
    else:
        survived, left = (status == SURVIVED).to_numpy(), (status == LEFT).to_numpy()
        cells.refuse(marked & ~survived, columns.time, "which marks a survivor, but its status says it failed")
        fault = "but a failure between two ages needs an upper age (--upper)"
        cells.refuse((status == INTERVAL).to_numpy() & ~np.isfinite(upper), columns.status or columns.time, fault)

    if columns.entry:
        if (blank := np.isnan(entry)).any():
            cells.assumed.append(f"{blank.sum():,} rows with no {columns.entry!r} were watched from new.")
        entry = np.where(blank, 0.0, entry)
        cells.refuse((entry < 0) | np.isinf(entry), columns.entry, "but an age at entry is zero or more")
    if columns.upper:
        cells.refuse(upper <= 0, columns.upper, "but an age must be above zero")
        cells.refuse(upper < time, columns.upper, f"which is below {columns.time!r}")
        cells.refuse(survived & np.isfinite(upper) & (upper > time), columns.upper, "but a survivor has no upper age")
    # A failure before an age may have that age in either column.
    moved = left & ~(np.isfinite(upper) & ~(upper == time))
    cells.refuse(moved & ~((time > 0) & np.isfinite(time)), columns.time, "but an age must be above zero")
    upper = np.where(moved, time, upper)
    time = np.where(moved | (~survived & np.isfinite(upper) & (np.isnan(time) | (time == 0))), entry, time)
    vague = ~survived & np.isfinite(upper) & (upper > time)
    cells.refuse(~np.isfinite(time), columns.time, "but every row needs an age")
    cells.refuse((time < 0) | ((time == 0) & ~vague), columns.time, "but an age must be above zero")
    if columns.entry:
        late = (entry > time) | (entry >= upper) | ((entry == time) & ~vague & ~survived)
        cells.refuse(late, columns.entry, "which is not before the unit's age at the end")

    count = None
    if columns.count:
        count = cells.numbers(columns.count, whole=True)
        cells.refuse(~((count >= 0) & (count < 1e15)), columns.count, "but a count is a number, zero or more")
        cells.refuse(count != np.round(count), columns.count, "but a count is a whole number of units")
    failures = ~survived * (1.0 if count is None else count)
    return Spells(entry, time, failures, count, upper=np.where(vague, upper, np.nan) if vague.any() else None)


def _with_no_status(columns: LifeColumns, survived: Mask) -> str:
    if columns.upper:
        return f"With no status column, a row with no {columns.upper!r} is a survivor."
    if survived.any():
        return "With no status column, an age that ends in + is a survivor's, and any other a failure's."
    return "With no status column, every row is a failure. If some units survived, name the column with --status."
