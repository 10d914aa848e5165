"""Names and ids, brought to one spelling."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pmfit.ingest.parsing.cells import (
    NO_LABEL,
    Cells,
    Coded,
    Flags,
    Rows,
    as_text,
    flags,
    is_text,
    matches,
    normalised,
    replaced,
    whole,
    without,
)
from pmfit.tally import in_part, settle

_EXAMPLE_ROWS = 300


def clean_text(cells: Cells) -> Cells:
    """Stripped text, with 17 for a spreadsheet's 17.0, and null for what exports write for nothing."""
    text = normalised(without(as_text(cells), NO_LABEL), "NFC")
    if not pc.any(pc.match_substring_regex(text, r"[\s\pZ.,]")).as_py():
        return text
    return replaced(replaced(text, r"[\s\pZ]{2,}|[\t\n\xa0]", " "), r"^(\d+)[.,]00?$", r"\1")


def read_labels(cells: Cells, table: Mapping[str, str] | None = None) -> Coded:
    """A column of names, with the replacements of a value table, in which "" stands for an empty cell."""
    coded = Coded.of(cells if is_text(cells) or pa.types.is_integer(cells.type) else as_text(cells))
    coded = coded.renamed(clean_text(coded.values))
    if not table:
        return coded
    old, new = word_keys(list(table)), clean_text(pa.array(list(table.values())))
    values = pa.concat_arrays([coded.values, pa.nulls(1, pa.string())])
    place = pc.index_in(label_keys(values), old)
    values = pc.if_else(pc.is_valid(place), new.take(place), values)
    return Coded(np.where(coded.codes < 0, np.int32(len(coded.values)), coded.codes), values[:0]).renamed(values)


def label_keys(text: Cells) -> Cells:
    """What is left of a name without its letter case and closing full stop."""
    return replaced(pc.utf8_lower(normalised(text, "NFKC")), r"(.)\.$", r"\1")


def word_keys(words: Sequence[str]) -> Cells:
    return label_keys(clean_text(pa.array(words, pa.string())))


def is_among(coded: Coded, words: Sequence[str]) -> Flags:
    keys = word_keys(words)
    return coded.spread(flags(pc.is_in(label_keys(coded.values), keys)), keys.null_count > 0)


def one_spelling(coded: Coded, field: str = "") -> Coded:
    """Names that differ only in letter case become the commonest of them; between equals, the least capitalised.

    A `field` is spelt alike in all parts of a log.
    """
    if field and in_part():
        words = matches(coded.values, r"\pL") & ((counts := coded.counts()) > 0)
        own = pa.table({"name": whole(coded.values).filter(words), "count": counts[words]})
        if usual := settle(("spelling", field), _Spellings([own]), partial(_respelt, own["name"])):
            coded = coded.renamed(pa.array([usual.get(name, name) for name in coded.values.to_pylist()], pa.string()))
    keys = Coded.of(label_keys(coded.values))
    if len(keys.values) == len(coded.values):
        return coded
    return Coded(coded.spread(keys.codes, -1), _commonest(coded.values, keys, coded.counts()))


def _commonest(names: Cells, keys: Coded, counts: Rows) -> Cells:
    """For each key, the one of its names that stands."""
    rivals = np.flatnonzero((keys.counts() > 1)[keys.codes])
    rank = np.zeros(len(names), np.int64)
    rank[rivals] = np.asarray(pc.rank(pc.utf8_swapcase(names.take(rivals))))
    order = np.lexsort((rank, -counts, keys.codes))
    return names.take(order[np.diff(keys.codes[order], prepend=-1) != 0])


@dataclass(frozen=True)
class _Spellings:
    """How often each part of a log has each name."""

    parts: list[Any]

    def __add__(self, other: "_Spellings") -> "_Spellings":
        return _Spellings(self.parts + other.parts)

    @cached_property
    def changes(self) -> Any:
        """`name` and `usual`, where they differ."""
        counts = pa.concat_tables(self.parts).group_by("name", use_threads=False).aggregate([("count", "sum")])
        names = whole(counts["name"])
        keys = Coded.of(label_keys(names))
        usual = _commonest(names, keys, counts["count_sum"].to_numpy()).take(keys.codes) if len(names) else names
        return pa.table({"name": names, "usual": usual}).filter(pc.not_equal(names, usual))


def _respelt(names: Cells, spellings: _Spellings) -> dict[str, str]:
    changes = spellings.changes.filter(pc.is_in(spellings.changes["name"], whole(names)))
    return dict(zip(changes["name"].to_pylist(), changes["usual"].to_pylist(), strict=True))


def composite(parts: Sequence[Coded], complete: bool) -> Coded:
    """Several columns as one name, joined by slashes. With `complete`, an empty part leaves the name empty."""
    whole = parts[0]
    for part in parts[1:]:
        size = len(part.values) + 1
        pairs = Coded.of(pa.array((whole.codes.astype(np.int64) + 1) * size + part.codes + 1))
        left, right = (side.astype(np.int32) - 1 for side in np.divmod(np.asarray(pairs.values), size))
        sides = [Coded(left, whole.values).text(), Coded(right, part.values).text()]
        if pc.any(pc.match_substring(sides[1], "/")).as_py():  # a/b with c is not a with b/c
            sides[1] = pc.replace_substring(sides[1], "/", "//")
        names = pc.binary_join_element_wise(*sides, "/", null_handling="emit_null" if complete else "replace")
        whole = pairs.renamed(pc.if_else(pa.array((left < 0) & (right < 0)), None, names))
    return whole


def as_category(coded: Coded) -> pd.Categorical:
    """With the names in use as its categories, in alphabetical order."""
    used = np.flatnonzero(coded.counts())
    used = used[np.asarray(pc.sort_indices(coded.values.take(used)))]
    places = np.full(len(coded.values), -1, np.int32)
    places[used] = np.arange(len(used))
    names = pd.Index(coded.values.take(used).to_pylist(), dtype=object)
    return pd.Categorical.from_codes(coded.spread(places, -1), names, validate=False)


def constant(name: str | None, size: int) -> Coded:
    return Coded(np.full(size, 0 if name else -1, np.int32), pa.array([name] if name else [], pa.string()))


def examples_of(cells: Cells, most: int = 3) -> list[str]:
    """The first few different values of a column, cut short to be shown."""
    head = cells[:_EXAMPLE_ROWS]
    values = clean_text(head if head.null_count < len(head) else cells.drop_null()[:_EXAMPLE_ROWS]).drop_null().unique()
    return [value if len(value) <= 24 else f"{value[:23]}…" for value in values[:most].to_pylist()]
