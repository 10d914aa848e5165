"""A life table's cells as spells. A row that makes no sense is named, never guessed at or dropped."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pmfit.ingest.life.life_cells import Cells, word_of
from pmfit.ingest.life.life_columns import (
    FAILED,
    INTERVAL,
    LEFT,
    NO,
    STATUS_WORDS,
    SURVIVED,
    YES,
    LifeColumns,
)
from pmfit.ingest.parsing.words import tokens
from pmfit.models.spells import Spells
from pmfit.present.wording import phrase

_AGAINST = {"censored", "suspended", "suspension", "susp", "survived", "survivor", "surviving", "alive", "running"}
_AGAINST |= {"working", "ok", "active", "operating", "service", "intact", "unfailed"}
_AGAINST |= {"исправен", "работает", "справний"}
_AMBIGUOUS = {"censoring", "censor", "cens", "c", "цензура", "цензурировано", "цензуровано"}


def read_status(cells: Cells, name: str, failed: Sequence[str]) -> pd.Series:
    """What each row's status means. `failed` are the user's own words for a failure, if any."""
    words = cells.words(name)
    cells.refuse((words == "").to_numpy(), name, "life_status_empty")
    _, values = cells.coded(name)
    spelt: dict[str, str] = {}
    for value in values:
        spelt.setdefault(word_of(value), str(value))
    seen = set(spelt)
    if failed:
        cells.require_words(name, failed)
        meanings = {
            word: STATUS_WORDS[word] if STATUS_WORDS.get(word) in (LEFT, INTERVAL) else SURVIVED for word in seen
        }
        meanings |= dict.fromkeys(map(word_of, failed), FAILED)
    elif seen <= YES | NO or seen == {"t", "f"}:
        meanings = _flag_meanings(cells, name, spelt)
    else:
        meanings = {word: STATUS_WORDS[word] for word in seen if word in STATUS_WORDS}
        cells.refuse(~words.isin(meanings).to_numpy(), name, "life_status_unknown")
    said = (phrase(f"life_means_{meanings[word]}", word=spelt[word]) for word in sorted(seen)[:8])
    cells.assume("life_status_words", name=name, meanings=", ".join(map(str, said)))
    return cells.categories([meanings.get(word) for word in words.cat.categories], words.array.codes)


def _flag_meanings(cells: Cells, name: str, spelt: dict[str, str]) -> dict[str, str]:
    """Whether yes means failed is in the column's name, and libraries disagree about a bare "censoring"."""
    parts = set(tokens(name))
    against = bool(parts & _AGAINST) != bool(parts & {"not", "non"})
    if parts & _AMBIGUOUS and not parts & _AGAINST:
        raise cells.error("life_flag_ambiguous", name=name, words=sorted(spelt.values()))
    return {word: FAILED if (word in YES) != against else SURVIVED for word in spelt}


def read_spells(cells: Cells, columns: LifeColumns, status: pd.Series | None) -> Spells:
    """One spell a row. A row with a count of zero has a weight of zero."""
    assert columns.time is not None
    time = cells.numbers(columns.time, plus=True)
    upper = cells.numbers(columns.upper) if columns.upper else np.broadcast_to(np.nan, len(time))
    entry = cells.numbers(columns.entry) if columns.entry else np.zeros(len(time))
    marked = cells.marked(columns.time)
    if status is None:
        survived = marked | (~np.isfinite(upper) if columns.upper else False)
        left = np.zeros(len(time), dtype=bool)
        code = (
            "life_upper_is_status" if columns.upper else "life_plus_is_status" if survived.any() else "life_no_status"
        )
        cells.assume(code, name=columns.upper)
    else:
        survived, left = (status == SURVIVED).to_numpy(), (status == LEFT).to_numpy()
        cells.refuse(marked & ~survived, columns.time, "life_plus_but_failed")
        cells.refuse(
            (status == INTERVAL).to_numpy() & ~np.isfinite(upper), columns.status or columns.time, "life_needs_upper"
        )

    if columns.entry:
        if (blank := np.isnan(entry)).any():
            cells.assume("life_entry_blank", n=int(blank.sum()), name=columns.entry)
        entry = np.where(blank, 0.0, entry)
        cells.refuse((entry < 0) | np.isinf(entry), columns.entry, "life_entry_negative")
    if columns.upper:
        cells.refuse(upper <= 0, columns.upper, "life_age_not_positive")
        cells.refuse(upper < time, columns.upper, "life_upper_below", time=columns.time)
        cells.refuse(survived & np.isfinite(upper) & (upper > time), columns.upper, "life_survivor_with_upper")
    between = np.zeros(len(time), dtype=bool)
    if columns.upper or left.any():
        # A failure before an age may have that age in either column.
        moved = left & ~(np.isfinite(upper) & ~(upper == time))
        cells.refuse(moved & ~((time > 0) & np.isfinite(time)), columns.time, "life_age_not_positive")
        upper = np.where(moved, time, upper)
        time = np.where(moved | (~survived & np.isfinite(upper) & (np.isnan(time) | (time == 0))), entry, time)
        between = ~survived & np.isfinite(upper) & (upper > time)
    cells.refuse(~np.isfinite(time), columns.time, "life_needs_age")
    cells.refuse((time < 0) | ((time == 0) & ~between), columns.time, "life_age_not_positive")
    if columns.entry:
        late = (entry > time) | (entry >= upper) | ((entry == time) & ~between & ~survived)
        cells.refuse(late, columns.entry, "life_entry_late")

    count = None
    if columns.count:
        count = cells.numbers(columns.count, whole=True)
        cells.refuse(~((count >= 0) & (count < 1e15)), columns.count, "life_count_negative")
        cells.refuse(count != np.round(count), columns.count, "life_count_fraction")
    failures = ~survived * (1.0 if count is None else count)
    return Spells(entry, time, failures, count, upper=np.where(between, upper, np.nan) if between.any() else None)
