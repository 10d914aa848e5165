"""A life table's cells, with what is needed to say where a fault is and what was assumed."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, cast

import numpy as np
import pandas as pd
import pyarrow as pa

from pmfit.errors import InputError
from pmfit.formatting import quoted
from pmfit.ingest.parsing.cells import TEXT, Coded, floats, in_threads, text_series
from pmfit.ingest.parsing.numbers import read_numbers
from pmfit.ingest.parsing.words import Undecided, fold
from pmfit.models.hazard import Array, Indices, Mask
from pmfit.notices import Notice
from pmfit.present.wording import phrase

_COLUMNS = ("time", "upper", "status", "entry", "count", "by", "mode")
FLAGS = {name: f"--{name}" for name in (*_COLUMNS, "failed")}
KEYS = {name: f"`columns.{name}`" for name in _COLUMNS} | {"failed": "`failed`"}
_MANY_ROWS = 50_000


def word_of(value: object) -> str:
    """A cell as a word to compare: folded, and with 1.0 as 1."""
    try:
        return f"{float(str(value).replace(',', '.')):g}"
    except ValueError:
        return fold(str(value))


def _factorized_text(column: pd.Series) -> tuple[Indices, pd.Index]:
    """As `pd.factorize`, which would copy the codes three times and double their size."""
    coded = Coded.of(pa.array(column))
    return cast(Indices, coded.codes), pd.Index(text_series(coded.values))


@dataclass(frozen=True)
class Cells:
    frame: pd.DataFrame
    source: str
    option: Mapping[str, str]
    """What the user calls each setting: `FLAGS` in a command, `KEYS` in a project file."""
    notices: list[Notice] = field(default_factory=list)
    _coded: dict[str, tuple[Indices, pd.Index]] = field(default_factory=dict, repr=False)
    _numbers: dict[tuple[str, bool, bool], Array] = field(default_factory=dict, repr=False)
    _words: dict[str, pd.Series] = field(default_factory=dict, repr=False)

    def read_ahead(self, ages: str, labels: Sequence[str]) -> None:
        """Read a long table's main columns side by side. A fault is left for the check that would meet it."""
        if len(self.frame) < _MANY_ROWS or not isinstance(self.frame[ages].dtype, pd.StringDtype):
            return

        def read(name: str) -> object:
            return self.numbers(name, plus=True) if name == ages else self.coded(name)

        with suppress(InputError):
            in_threads(read, [ages, *labels])

    def assume(self, code: str, /, **values: Any) -> None:
        self.notices.append(Notice.of(code, source=self.source, option=self.option, **values))

    def error(self, code: str, /, **values: Any) -> InputError:
        return InputError.of(code, source=self.source, option=self.option, **values)

    def refuse(self, rows: Mask, name: str, fault: str, **values: Any) -> None:
        """Raise for the first of these rows, if any. `fault` is the code of the words that follow its cell."""
        if not rows.any():
            return
        labels, value = self.frame.index[rows], self.frame[name].to_numpy()[rows][0]
        shown = "empty" if pd.isna(value) else quoted([str(value)])
        more = phrase("life_more_rows", n=len(labels) - 1, row=labels[1]) if len(labels) > 1 else None
        why = phrase(fault, option=self.option, **values)
        raise self.error("life_bad_row", row=labels[0], name=name, shown=shown, fault=why, more=more)

    def require_words(self, name: str, words: Sequence[str]) -> None:
        seen = set(self.words(name).unique())
        if absent := [word for word in words if word_of(word) not in seen]:
            raise self.error(
                "life_word_absent", name=name, absent=absent, seen=list(map(str, self.frame[name].unique()))
            )

    def marked(self, name: str) -> Mask:
        """The cells that end in a plus, the textbook's mark of a survivor."""
        if pd.api.types.is_numeric_dtype(self.frame[name]):
            return np.zeros(len(self.frame), dtype=bool)
        return self.frame[name].astype("string[pyarrow]").str.endswith("+").to_numpy(dtype=bool, na_value=False)

    def numbers(self, name: str, plus: bool = False, whole: bool = False) -> Array:
        """NaN for an empty cell. Every caller gets the same array."""
        if (key := (name, plus, whole)) not in self._numbers:
            self._numbers[key] = self._read_numbers(*key)
        return self._numbers[key]

    def _read_numbers(self, name: str, plus: bool, whole: bool) -> Array:
        column = self.frame[name]
        if pd.api.types.is_timedelta64_dtype(column):
            self.assume("life_in_days", name=name)
            return (column / pd.Timedelta(days=1)).to_numpy(dtype=float, na_value=np.nan)
        if pd.api.types.is_numeric_dtype(column):
            return column.to_numpy(dtype=float, na_value=np.nan, copy=True)
        text, point = column.astype("string[pyarrow]"), self.frame.attrs.get("decimal_point", True)
        cells = pa.array(text)
        with suppress(pa.ArrowInvalid):
            if point and np.isfinite(values := floats(cells)).all():  # as most are: nothing to strip or to explain
                return values
        cells = pa.array(text.str.rstrip("+ ")) if plus else cells
        try:
            where = f"{self.source}, column {name!r}"
            values = read_numbers(cells, where, decimal_point=point)
        except Undecided as question:
            readings = [read_numbers(cells, where, decimal) for decimal in question.choices if whole]
            readings = [reading for reading in readings if (reading == np.round(reading)).all()]
            if len(readings) == 1:  # a count of 1,200 is not 1.2
                return readings[0]
            raise self.error("life_number_style", problem=question.problem) from None
        endless = ~np.isfinite(values)
        endless[endless] = text[endless].str.lower().isin(["inf", "+inf", "infinity", "∞"]).to_numpy(dtype=bool)
        self.refuse(~endless & (np.isinf(values)), name, "life_not_a_number")
        return np.where(endless, np.inf, values)

    def coded(self, name: str) -> tuple[Indices, pd.Index]:
        """Each cell's place among the column's distinct values, or -1 for an empty one; and those values."""
        if name not in self._coded:
            column = self.frame[name]
            self._coded[name] = _factorized_text(column) if column.dtype == TEXT else pd.factorize(column)
        return self._coded[name]

    def words(self, name: str) -> pd.Series:
        """Folded words as categories, in the order of first use, with 1.0 as 1, and an empty word for an empty cell."""
        if name not in self._words:
            codes, values = self.coded(name)
            self._words[name] = self.categories([*map(word_of, values), ""], codes)
        return self._words[name]

    def categories(self, words: Sequence[str | None], codes: Indices) -> pd.Series:
        """The word at each row's code."""
        places, distinct = pd.factorize(np.array(words, dtype=object))
        return pd.Series(pd.Categorical.from_codes(places, pd.Index(distinct))[codes], index=self.frame.index)
