"""What a table's columns look like, by name and by content: the evidence for recognising them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pmfit.errors import InputError
from pmfit.ingest.parsing.cells import Cells, Coded, Flags, Floats, as_text, flags, matches, whole
from pmfit.ingest.parsing.durations import TIME_UNITS
from pmfit.ingest.parsing.labels import examples_of, read_labels
from pmfit.ingest.parsing.numbers import read_numbers
from pmfit.ingest.parsing.plausible import YEAR_1800, YEAR_2100
from pmfit.ingest.parsing.times import read_times
from pmfit.ingest.parsing.words import fold, has_stem, is_listed, phrases, says, tokens, vocabulary
from pmfit.ingest.readers.sheet import Sheet

BY_STEM = 10
"""The rank of a name that only has a telling stem. Whole names rank from 0."""
_SAMPLE_ROWS = 1000
_FEWEST_CELLS = 10
_COUNTED_ROWS = 1_000_000
_YEAR_1980 = 3652.0
_DATE_FIELDS = ("occurred_at", "restored_at", "recorded_at", "started_at", "ended_at")
_FILLERS = ("name", "nome", "nombre", "do", "de", "da", "del")
_MONEY = r"usd|eur|gbp|cad|aud|rub|uah|руб|грн|р|чел|люд|utc|local|in|в"


@cache
def _ranks(field: str) -> dict[str, int]:
    lists = [phrases(names) for names in vocabulary()["fields"][field]["names"]]
    if field == "asset_id":
        lists[2] += phrases(vocabulary()["asset_nouns"])
        lists[4] += phrases(vocabulary()["other_asset_nouns"])
    return {fold(name): rank for rank, names in reversed(list(enumerate(lists))) for name in names}


@dataclass(frozen=True, eq=False)
class Column:
    name: str
    sample: Cells
    """Some cells, spread evenly over the table."""
    stated_unit: str = ""

    @cached_property
    def words(self) -> list[str]:
        """`plantid` is two words, since `plant` is one. `Turno` and `fluid` are not."""
        words = tokens(self.name)
        if len(words) == 1 and (parts := re.fullmatch(r"(.+?)(id|no|nr|num|number|code)", words[0])):
            noun = parts[1]
            if noun in _ranks("asset_id") or says(noun, "container_stems") or says(noun, "not_asset_stems"):
                return [noun, parts[2]]
        return words

    @cached_property
    def bare_name(self) -> str:
        """Without a unit or a format: `Downtime, min` and `Date (dd.mm.yyyy)`."""
        words = tokens(re.sub(r"[(\[][^\d].*[)\]]", "", self.name))
        while len(words) > 1 and re.fullmatch("|".join([*TIME_UNITS.values(), _MONEY]), words[-1]):
            words.pop()
        return "".join(words)

    def rank(self, field: str) -> int | None:
        """How surely the name means a field: the lower, the surer."""
        entry = vocabulary()["fields"][field]
        for name in (fold(self.name), self.bare_name)[: 2 - self.has("intended")]:
            if name in _ranks(field):
                return _ranks(field)[name]
        if field == "asset_id" and (rank := self._rank_as_noun()):
            return rank
        if has_stem(self.words, entry.get("stems", "")) and not self.rules_out(field):
            return BY_STEM
        return None

    def _rank_as_noun(self) -> int | None:
        """`Pump no`, `Código do equipamento`, `Well name`."""
        noun = "".join(word for word in self.words if not says(word, "id_stems") and word not in _FILLERS)
        for rank, nouns in enumerate(("asset_nouns", "other_asset_nouns"), 1):
            if is_listed(noun, nouns):
                return rank if self.has("id_stems") else 3
        return None

    def rules_out(self, field: str) -> bool:
        return has_stem(self.words, vocabulary()["fields"][field].get("never", "")) or self.has("intended")

    def has(self, stems: str) -> bool:
        return has_stem(self.words, vocabulary()[stems])

    @cached_property
    def is_known(self) -> bool:
        """Whether the name means any field."""
        return any(self.rank(field) is not None for field in vocabulary()["fields"]) or is_listed(self.name, "status")

    @cached_property
    def time_unit(self) -> str | None:
        words = [*tokens(self.stated_unit), *self.words[:0:-1]]
        return next((unit for word in words for unit, spelt in TIME_UNITS.items() if re.fullmatch(spelt, word)), None)

    @cached_property
    def labels(self) -> Coded:
        return read_labels(self.sample)

    @cached_property
    def filled(self) -> float:
        return float(np.mean(self.labels.codes >= 0)) if len(self.sample) else 0.0

    @cached_property
    def values(self) -> list[str]:
        return self.labels.values.to_pylist()

    @property
    def examples(self) -> str:
        return ", ".join(examples_of(self.sample))

    @property
    def is_flag(self) -> bool:
        return all(is_listed(word, "yes") or is_listed(word, "no") for word in self.values)

    def rows_where(self, holds: Callable[[str], object]) -> Flags:
        """The rows of the sample whose cell is filled, and passes a test."""
        return self.labels.spread(np.array([bool(holds(word)) for word in self.values], bool), False)

    def share_where(self, holds: Callable[[str], object]) -> float:
        return float(self.rows_where(holds).sum() / max(self.labels.counts().sum(), 1))

    @property
    def is_category(self) -> bool:
        return len(self.labels.values) <= max(0.5 * self.filled * len(self.sample), 20)

    @property
    def is_distinct(self) -> bool:
        return len(self.labels.values) > 0.9 * self.filled * len(self.sample)

    def share(self, pattern: str) -> float:
        """Of the filled cells, the share that matches a pattern."""
        counts = self.labels.counts()
        return float(counts[matches(self.labels.values, pattern)].sum() / max(counts.sum(), 1))

    @cached_property
    def days(self) -> Floats:
        """The sample as dates. Which of day and month comes first is settled later, on the whole column."""
        return likeliest_days([[self.sample]], self.name, self._dates_an_asset)[0]

    @cached_property
    def is_date(self) -> bool:
        """Mostly dates. Plain numbers can be anything, so they need a name that says date, and to be recent."""
        if not self.filled or self.share(r"\d") < 0.5 or self.is_time_of_day:
            return False
        earliest, least_share = YEAR_1800, 0.0
        if self.share(r"^-?\d+([.,]\d+)?$") > 0.5 and not self._dates_an_asset:
            if not (self.has("date_stems") or any(self.rank(field) not in (None, BY_STEM) for field in _DATE_FIELDS)):
                return False
            earliest, least_share = _YEAR_1980, 0.9
        read = np.isfinite(self.days)
        plausible = (self.days > earliest) & (self.days < YEAR_2100)
        return bool(plausible.sum() > least_share * read.sum() and read.sum() >= 0.5 * np.sum(~np.isnan(self.days)))

    @property
    def _dates_an_asset(self) -> bool:
        return self.rank("installed_at") is not None or self.rank("retired_at") is not None

    @cached_property
    def is_time_of_day(self) -> bool:
        return (
            self.share(r"^(1899-12-3\d |1900-01-0\d |오[전후] )?\d\d?[:.h]\d\d(:\d\d(\.\d+)?)? ?([AaPp][Mm])?$") > 0.8
        )

    def numbers(self, hours: bool = False) -> Floats:
        try:
            return read_numbers(self.sample, self.name, ".", hours=hours)
        except InputError:  # several currencies: the reading proper will say so
            return np.zeros(len(self.sample))

    def is_number(self, hours: bool = False) -> bool:
        """Mostly numbers, or empty so far."""
        numbers = self.numbers(hours)
        return bool(np.isfinite(numbers).sum() >= 0.5 * np.sum(~np.isnan(numbers)))


def describe_columns(sheet: Sheet) -> list[Column]:
    """The sample is spread evenly, with a few more rows for each column that is filled too seldom to show in it."""
    size = len(sheet.rows)
    rows = [np.linspace(0, size - 1, min(size, _SAMPLE_ROWS)).astype(int)]
    for cells in sheet.table.columns:
        if 0 < (size - cells.null_count) * _SAMPLE_ROWS < _FEWEST_CELLS * size:
            rows.append(np.flatnonzero(flags(pc.is_valid(cells)))[:_FEWEST_CELLS])
    sample = sheet.take(np.unique(np.concatenate(rows))).records()
    return [Column(name, _plain(sample.table[name]), sheet.units.get(name, "")) for name in sheet.header]


def likeliest_days(dates: Sequence[Sequence[Cells]], where: str, coarse: bool = False) -> list[Floats]:
    """Several dates, each of one or two columns, in the order of day and month in which most can be read."""
    readings = []
    for order in ("dmy", "mdy"):
        readings.append([read_times(parts, where, "UTC", order, coarse).days for parts in dates])
        if not np.isinf(readings[0]).any():
            break
    return max(readings, key=lambda days: int(np.isfinite(days).sum()))


def _plain(cells: Any) -> Cells:
    return whole(cells if pa.types.is_duration(cells.type) else as_text(cells))


def distinct_rows(sheets: Sequence[Sheet], names: Sequence[str]) -> int:
    """How many different combinations some columns have in the tables' first rows, where the first is filled."""
    most = _COUNTED_ROWS // len(sheets) + 1
    table = pa.concat_tables(
        pa.table({str(at): as_text(sheet.table[name][:most]) for at, name in enumerate(names)}) for sheet in sheets
    )
    return len(table.filter(pc.is_valid(table["0"])).group_by(table.column_names).aggregate([]))
