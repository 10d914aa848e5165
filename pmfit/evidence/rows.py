"""Results that have some rows for each group: dataclasses of equally long arrays."""

from collections.abc import Sequence
from dataclasses import fields
from typing import Any, TypeVar

import numpy as np

Rows = TypeVar("Rows")


def stacked(kind: type[Rows], parts: Sequence[Any]) -> Rows:
    """The parts end to end. In a part, one value may stand for a whole column."""
    names = [field.name for field in fields(kind)]  # type: ignore[arg-type]
    if not parts:
        return kind(*(np.empty(0, dtype=int) for _ in names))
    sizes = [max(_length(part[name]) for name in names) for part in parts]
    return kind(*(_column([part[name] for part in parts], sizes) for name in names))


def by_group(kind: type[Rows], parts: Sequence[Any]) -> Rows:
    """`stacked`, and then in the order of the column `group`."""
    columns = vars(stacked(kind, parts))
    order = np.argsort(columns["group"], kind="stable")
    return kind(*(values[order] for values in columns.values()))


def _length(values: Any) -> int:
    return len(values) if getattr(values, "ndim", 0) else -1


def _column(parts: Sequence[Any], sizes: Sequence[int]) -> np.ndarray:
    if all(_length(part) < 0 for part in parts):
        return np.repeat(np.array(parts, dtype=object if isinstance(parts[0], str) else None), np.abs(sizes))
    return np.concatenate(
        [np.full(abs(size), part) if _length(part) < 0 else part for part, size in zip(parts, sizes, strict=True)]
    )
