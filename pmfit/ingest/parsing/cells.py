"""Columns of cells as text. Work is done once for each distinct value, in Arrow, never once for each row."""

import json
import os
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

Cells = Any
"""An Arrow array, chunked or not."""
Floats = NDArray[np.float64]
Codes = NDArray[np.int32]
Rows = NDArray[np.int64]
Flags = NDArray[np.bool_]
Item = TypeVar("Item")
Value = TypeVar("Value")

TEXT = pd.StringDtype("pyarrow")
UNREADABLE = np.inf
"""What a parser gives for a cell that holds something else. An empty cell gives NaN."""
THREADS = min(os.cpu_count() or 1, 8)

_SPACES = " \t\r\n\x00\x0b\x0c\x1a\xa0\u2007\u2009\u200b\u200e\u200f\u202f\u3000\ufeff"
NO_LABEL = ("", "null", "<null>", "(null)", "\\n", "nan", "n/a", "#n/a", "<na>", "н/д", "#н/д", "-", "–", "—")
"""What exports write for nothing. "NA" and "None" are not here, since either can be a name."""
_FORMULA_ERRORS = ("#div/0!", "#value!", "#ref!", "#name?", "#num!", "#дел/0!", "#знач!", "#ссылка!", "#имя?")
_UNKNOWN = ("na", "n.a.", "nat", "none", "nil", "--", "?", "unknown", "нет", "немає", "нет данных")
NO_VALUE = (*NO_LABEL, *_FORMULA_ERRORS, *_UNKNOWN)


def in_threads(work: Callable[[Item], Value], items: Iterable[Item]) -> list[Value]:
    """Arrow's kernels release the interpreter, so they run side by side."""
    items = list(items)
    if len(items) < 2:
        return [work(item) for item in items]
    with ThreadPoolExecutor(THREADS) as pool:
        futures = [pool.submit(copy_context().run, work, item) for item in items]
        return [future.result() for future in futures]


def whole(cells: Cells) -> Cells:
    return cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells


def flags(condition: Cells) -> Flags:
    """An Arrow condition as a numpy mask; unknown is false."""
    return np.asarray(pc.fill_null(condition, False), dtype=bool)


def floats(numbers: Cells) -> Floats:
    """Numbers, or their text, as an array that can be written to; null is NaN."""
    return np.require(np.asarray(pc.cast(numbers, pa.float64(), safe=False)), float, "W")


def matches(text: Cells, pattern: str) -> Flags:
    return flags(pc.match_substring_regex(text, pattern))


def is_text(cells: Cells) -> bool:
    return pa.types.is_string(cells.type) or pa.types.is_large_string(cells.type)


def as_text(cells: Cells) -> Cells:
    """Cells of any type as stripped text, with null for empty."""
    if pa.types.is_floating(cells.type):
        exact = pc.and_(pc.equal(pc.floor(cells), cells), pc.less(pc.abs(cells), 2.0**63))
        integers = pc.cast(pc.if_else(exact, cells, None), pa.int64(), safe=False)  # a long id is not 1e+15
        cells = pc.coalesce(pc.cast(integers, pa.string()), pc.cast(cells, pa.string()))
    try:
        text = pc.cast(cells, pa.string())
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):  # lists, records and bytes
        text = pa.array([None if cell is None else str(cell) for cell in cells.to_pylist()], pa.string())
    text = pc.utf8_trim(text, _SPACES)
    empty = pc.equal(text, "")
    return pc.if_else(empty, None, text) if pc.any(empty).as_py() else text


def without(text: Cells, markers: Sequence[str]) -> Cells:
    """Text with null in place of the markers, in whichever letter case."""
    marked = pc.is_in(pc.utf8_lower(text), pa.array(markers))
    return pc.if_else(marked, None, text) if pc.any(marked).as_py() else text


def replaced(text: Cells, pattern: str, replacement: str) -> Cells:
    """A regular-expression replacement that is cheap where nothing matches."""
    if not pc.any(pc.match_substring_regex(text, pattern)).as_py():
        return text
    return pc.replace_substring_regex(text, pattern, replacement)


def normalised(text: Cells, form: Literal["NFC", "NFKC"]) -> Cells:
    """Text in a Unicode normal form. Arrow's own kernel leaves accents apart from their letters."""
    text = whole(text)
    wide = ~flags(pc.fill_null(pc.string_is_ascii(text), True))
    if not wide.any():
        return text
    composed = [unicodedata.normalize(form, item) for item in text.filter(wide).to_pylist()]
    return pc.replace_with_mask(text, pa.array(wide), pa.array(composed, text.type))


def text_series(text: Cells, index: Any = None) -> pd.Series:
    return pd.Series(pd.arrays.ArrowStringArray(pc.cast(text, pa.large_string())), index=index)


@dataclass(frozen=True)
class Coded:
    """A column as its distinct values, and each row's place among them: -1 for an empty cell."""

    codes: Codes
    values: Cells

    @classmethod
    def of(cls, cells: Cells) -> "Coded":
        if pa.types.is_dictionary(cells.type) or pa.types.is_null(cells.type):
            cells = as_text(cells)
        encoded = pc.dictionary_encode(cells)
        chunks = encoded.chunks if isinstance(encoded, pa.ChunkedArray) else [encoded]
        if not chunks:
            return cls(np.empty(0, np.int32), pa.array([], cells.type))
        codes = np.concatenate([np.asarray(pc.fill_null(chunk.indices, -1)) for chunk in chunks])
        return cls(codes, chunks[-1].dictionary)

    def renamed(self, values: Cells) -> "Coded":
        """With a new value for each old one. Those that are now equal become one, and null becomes empty."""
        if values.equals(self.values):
            return self
        merged = Coded.of(values)
        return Coded(self.spread(merged.codes, -1), merged.values)

    def spread(self, of_values: NDArray[Any], empty: Any) -> NDArray[Any]:
        """What is known of each distinct value, for each row."""
        return np.append(of_values, np.array([empty], of_values.dtype))[self.codes]

    def take(self, rows: Rows | Flags) -> "Coded":
        return Coded(self.codes[rows], self.values)

    def counts(self) -> Rows:
        return np.bincount(self.codes + 1, minlength=len(self.values) + 1)[1:]

    def text(self) -> Cells:
        return self.values.take(pa.array(self.codes, mask=self.codes < 0))


def joined(columns: Sequence[Coded]) -> Coded:
    """Columns of several files, one after the other."""
    if len(columns) == 1:
        return columns[0]
    merged = Coded.of(pa.concat_arrays([column.values for column in columns]))
    places = np.split(merged.codes, np.cumsum([len(column.values) for column in columns])[:-1])
    return Coded(np.concatenate([c.spread(p, -1) for c, p in zip(columns, places, strict=True)]), merged.values)


def rows_as_json(table: Any) -> Cells:
    """Each row of a table as a JSON object of text."""
    pieces: list[Any] = []
    for name, cells in zip(table.column_names, table.columns, strict=True):
        text = whole(pc.cast(cells, pa.string()) if is_text(cells) else as_text(cells))
        values = pc.binary_join_element_wise('"', text, '"', "")
        if (special := matches(text, r'[\x00-\x1f"\\]')).any():
            escaped = [json.dumps(value, ensure_ascii=False) for value in text.filter(special).to_pylist()]
            values = pc.replace_with_mask(values, pa.array(special), pa.array(escaped))
        pieces += [f"{', ' if pieces else '{'}{json.dumps(name, ensure_ascii=False)}: ", pc.fill_null(values, "null")]
    return pc.binary_join_element_wise(*pieces, "}", "")
