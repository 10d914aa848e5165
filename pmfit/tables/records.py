"""Dataclasses as rows of a frame."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from pmfit.models.fit import Estimate
from pmfit.present.wording import Phrase


def cells(record: object) -> dict[str, Any]:
    """A column for each field. An `Estimate` in `x` or `x_days` adds `x_lower` or `x_lower_days`, and the upper."""
    row: dict[str, Any] = {}
    for name, value in vars(record).items():
        if isinstance(value, Estimate):
            stem = name.removesuffix("_days")
            for side, number in (("", value.estimate), ("_lower", value.lower), ("_upper", value.upper)):
                row[f"{stem}{side}{name[len(stem) :]}"] = number if np.isfinite(number) else np.nan
        else:
            row[name] = str(value) if isinstance(value, Phrase) else value
    return row


def frame_of(records: Iterable[object]) -> pd.DataFrame:
    return pd.DataFrame(map(cells, records))
