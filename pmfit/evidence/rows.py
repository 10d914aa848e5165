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
    columns = [np.broadcast_arrays(*(np.atleast_1d(part[name]) for name in names)) for part in parts]
    return kind(*map(np.concatenate, zip(*columns, strict=True)))
