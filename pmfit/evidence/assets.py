"""The assets in service, each with its age and its risk."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from pmfit.models.hazard import Array, Indices

HORIZON_DAYS = (30.0, 90.0, 365.0)
_LABELS = ("site", "criticality", "reason")
AT_ONCE = 1 << 16


@dataclass(frozen=True)
class AssetRisk:
    """A place for each asset in service, sorted by group; none in a log with no asset ids. NaN is unknown.

    A column with one value for all may be a broadcast view, which takes no memory and cannot be written to.
    """

    group: Indices
    """A place in `Groups.keys`."""
    asset_id: pd.Index
    site: pd.Categorical
    criticality: pd.Categorical
    age_days: Array
    """Since the age was last reset, on the group's clock and under its kind of repair."""
    days_since_planned: Array
    probability: Array
    """Of a failure with no service: a row for each of `HORIZON_DAYS`."""
    remaining_life_days: Array
    """The median time to the next failure, with no service."""
    relative_risk: Array
    """What its own failures, size and covariates multiply its model's rate by. Its group's mean is 1."""
    expected_failures_365d: Array
    """With planned jobs going on as in the log."""
    steady_failures_per_year: Array
    """The same without what soon passes: open alarms, and the weeks after a failure."""
    reason: pd.Categorical
    size: Array
    usage: Array
    pace: Array
    """This and the next two are those of `AssetClocks`."""
    reading: Array
    meter_per_day: Array

    def __len__(self) -> int:
        return len(self.group)

    def __getstate__(self) -> dict[str, Any]:
        """NumPy would pickle a broadcast view at its full size."""
        state = vars(self) | {"asset_id": _index(_arrow_texts(self.asset_id))}
        return state | {name: state[name][..., :1].copy() for name in _NUMBERS if _is_constant(state[name])}

    def __setstate__(self, state: dict[str, Any]) -> None:
        n = len(state["group"])
        vars(self).update(state | {name: _spread(state[name], n) for name in _NUMBERS})

    @property
    def effective_size(self) -> Array:
        """What the cost of replacing each scales with; 1 where there are no sizes.

        Any job has a fixed part, so none counts as smaller than the median. An unknown size is its group's mean.
        """
        if (unknown := np.isnan(self.size)).all():
            return everywhere(1.0, len(self))
        size, known = self.size.copy(), self.size[~unknown]
        if unknown.any():
            n_groups, group = self.group.max() + 1, self.group[~unknown]
            counts, totals = np.bincount(group, minlength=n_groups), np.bincount(group, known, n_groups)
            size[unknown] = np.where(counts > 0, totals / np.maximum(counts, 1), known.mean())[self.group[unknown]]
        return np.maximum(size, np.median(known, overwrite_input=True), out=size)

    def slices(self) -> Iterator[slice]:
        """Work done a slice at a time stays in the processor's cache, and needs no memory to speak of."""
        return (slice(first, first + AT_ONCE) for first in range(0, len(self), AT_ONCE))

    def for_each(self, work: Callable[[slice], Array]) -> Array:
        """A number for each asset, from `work` on each of the `slices`."""
        values = np.empty(len(self))
        for rows in self.slices():
            values[rows] = work(rows)
        return values

    def tally(self, labels: pd.Categorical) -> tuple[Indices, pd.Categorical, Indices]:
        """Each group and label, known or not, that assets have together, in order of appearance; and how many do."""
        width, codes = len(labels.categories) + 1, labels.codes
        numbered = (pd.factorize(self.group[rows] * width + codes[rows] + 1) for rows in self.slices())
        found = [(np.bincount(place), pairs) for place, pairs in numbered]
        none = np.empty(0, dtype=int)
        place, pairs = pd.factorize(np.concatenate([none, *(pairs for _, pairs in found)]))
        counts = np.bincount(place, np.concatenate([none, *(counts for counts, _ in found)])).astype(int)
        return pairs // width, pd.Categorical.from_codes(pairs % width - 1, labels.categories), counts

    @classmethod
    def of(cls, group: Sequence[int] | Indices, **known: Any) -> "AssetRisk":
        """Assets of which only some fields are known."""
        unknown, labels = np.full(len(group), np.nan), pd.Categorical.from_codes(np.full(len(group), -1), pd.Index([]))
        blank: dict[str, Any] = {field.name: unknown for field in fields(cls)} | {
            "group": np.asarray(group, dtype=int),
            "asset_id": known["asset_id"] if "asset_id" in known else pd.RangeIndex(len(group)).astype(str),
            "pace": np.ones(len(group)),
            "reason": labels,
            "site": labels,
            "criticality": labels,
            "probability": np.tile(unknown, (len(HORIZON_DAYS), 1)),
        }
        return cls(**(blank | known))

    @classmethod
    def joined(cls, parts: Iterable["AssetRisk"], n_groups_of_each: Iterable[int]) -> "AssetRisk":
        """Partitions' assets end to end, each one's groups numbered after those before it.

        No part is kept, so from a generator they never take their memory twice.
        """
        columns = {name: _Growing() for name in ("group", *_NUMBERS)}
        labels: dict[str, list[pd.Categorical]] = {name: [] for name in _LABELS}
        ids, n_groups = _GrowingTexts(), 0
        for part, n_own in zip(parts, n_groups_of_each, strict=True):
            if len(part):
                ids.append(_arrow_texts(part.asset_id))
                for name, column in columns.items():
                    column.append(part.group + n_groups if name == "group" else getattr(part, name))
                for name, held in labels.items():
                    held.append(getattr(part, name))
            n_groups += n_own
        if not columns["group"].n:
            return cls.of([])
        known = {name: column.whole() for name, column in columns.items()}
        return cls(asset_id=_index(ids.whole()), **known, **{name: united(held) for name, held in labels.items()})


_NUMBERS = tuple(field.name for field in fields(AssetRisk) if field.name not in ("group", "asset_id", *_LABELS))


def everywhere(value: Any, n: int) -> Any:
    """One value for `n` assets, in the memory of one."""
    return np.broadcast_to(value, n)


def picked(values: Array, rows: Indices) -> Array:
    """`values[rows]`, where a broadcast column stays one."""
    return everywhere(values[0], len(rows)) if len(values) and not values.strides[0] else values[rows]


class _Growing:
    """Arrays laid end to end along their last axis. One value stands for all, for as long as they agree."""

    def __init__(self) -> None:
        self.rows: Any = None
        self.n = 0

    def append(self, values: Any) -> None:
        start, self.n = self.n, self.n + values.shape[-1]
        if self.rows is None:
            self.rows = values.T[:1].copy()
        if len(self.rows) == 1:
            if _is_constant(values) and self.rows.tobytes() == values.T[:1].tobytes():
                return
            self.rows = self.rows.repeat(start, axis=0)
        self.rows.resize((self.n, *self.rows.shape[1:]), refcheck=False)  # large blocks are remapped, not copied
        self.rows[start:] = values.T

    def whole(self) -> Any:
        return _spread(self.rows.T, self.n)


class _GrowingTexts:
    """Arrow's strings, which take a third of the memory of Python's. They are in one piece, or a `take` copies all."""

    def __init__(self) -> None:
        self.letters, self.offsets = bytearray(), bytearray(8)

    def append(self, texts: pa.LargeStringArray) -> None:
        _, offsets, letters = texts.buffers()
        ends = np.frombuffer(offsets, np.int64, len(texts) + 1, 8 * texts.offset)
        self.offsets += (ends[1:] - ends[0] + len(self.letters)).tobytes()
        self.letters += memoryview(letters)[ends[0] : ends[-1]]

    def whole(self) -> pa.LargeStringArray:
        n = len(self.offsets) // 8 - 1
        return pa.LargeStringArray.from_buffers(n, pa.py_buffer(self.offsets), pa.py_buffer(self.letters))


def _is_constant(values: Any) -> bool:
    first = values[..., :1]
    return values.strides[-1] == 0 or bool((np.isnan(values) if np.isnan(first).all() else values == first).all())


def _spread(values: Any, n: int) -> Any:
    return values if values.shape[-1] == n else np.broadcast_to(values, (*values.shape[:-1], n))


def _arrow_texts(index: pd.Index) -> pa.LargeStringArray:
    texts = pa.array(index.array).cast(pa.large_string())
    return texts.combine_chunks() if isinstance(texts, pa.ChunkedArray) else texts


def _index(texts: pa.LargeStringArray) -> pd.Index:
    return pd.Index(pd.arrays.ArrowStringArray(texts), name="asset_id", copy=False)


def united(parts: Sequence[pd.Categorical]) -> pd.Categorical:
    categories = pd.Index(sorted({label for part in parts for label in part.categories}), dtype=object)
    codes = [part.set_categories(categories).codes for part in parts]
    return pd.Categorical.from_codes(np.concatenate(codes), categories, validate=False)
