"""What a result table may hold. Its SQL gives each column's type, and a column's name gives its range."""

import math
import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cache, partial
from itertools import combinations
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pmfit.errors import PmfitError
from pmfit.notices import Notice
from pmfit.results import Part

if TYPE_CHECKING:
    from pandera.pandas import DataFrameSchema

_ANY, _SHARE, _AMOUNT = (-math.inf, math.inf), (0.0, 1.0), (0.0, math.inf)
_RANGE_BY_WORD = (  # the first row with a word of the name applies
    (_SHARE, {"probability"}),
    (_ANY, {"saving", "npv", "change", "effect", "cash", "excess", "gain", "skill", "log"}),
    (_SHARE, {"share", "reliability", "availability", "survival", "p", "coverage", "auc", "incidence"}),
    (_AMOUNT, {"n", "rows", "days", "hours", "years", "meter", "cost", "failures", "jobs", "trips", "stock", "demand"}),
)
_BARE_ESTIMATES = ("estimate", "mean", "mean_count", "interval_days")
"""What `lower` and `upper` bound where they have no stem. A count's prediction bounds need not hold its mean."""
_ROUNDING = 1e-9
_NUMBERS = ("DOUBLE", "FLOAT", "BIGINT", "INTEGER")


@cache
def range_of(column: str) -> tuple[float, float]:
    words = set(column.split("_"))
    return next((limits for limits, marks in _RANGE_BY_WORD if words & marks), _ANY)


def bounds_among(columns: list[str]) -> Iterator[tuple[str, ...]]:
    """Each pair of bounds, with their estimate between them where the table has it."""
    for lower in columns:
        if "lower" not in lower or (match := re.fullmatch(r"(?:(.+)_)?lower(_.+)?", lower)) is None:
            continue
        stem, unit = match[1], match[2] or ""
        estimates = (f"{stem}{unit}", f"{stem}_per_year") if stem else _BARE_ESTIMATES
        if (upper := lower.replace("lower", "upper")) in columns:
            yield (lower, *[name for name in estimates if name in columns][:1], upper)


def schema_of(name: str, types: Mapping[str, str]) -> "DataFrameSchema":
    """The schema of a table whose columns have been cast to these SQL types.

    Its checks are frame-wide and give one truth value, at a twentieth of the cost of a pandera `Column` each.
    """
    import pandera.pandas as pandera

    rules: dict[str, Callable[[pd.DataFrame], bool]] = {}
    for column, declared in types.items():
        if "NOT NULL" in declared:
            rules[f"{column} is not null"] = partial(_complete, column)
        if declared.split()[0] in _NUMBERS and (limits := range_of(column)) != _ANY:
            rules[f"0 <= {column}" + " <= 1" * (limits == _SHARE)] = partial(_within, column, *limits)
    rules |= {" <= ".join(names): partial(_ordered, names) for names in bounds_among(list(types))}
    return pandera.DataFrameSchema(checks=[pandera.Check(test, name=rule) for rule, test in rules.items()], name=name)


def validate(schema: "DataFrameSchema", frame: pd.DataFrame) -> None:
    """Raise, naming the rule, unless the frame is fit to store."""
    from pandera.config import ValidationDepth, config_context
    from pandera.errors import SchemaError

    try:
        with config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA):
            schema.validate(frame, inplace=True)
    except SchemaError as error:
        raise PmfitError.of("result_invalid", table=schema.name, rule=error.check.name) from None


def settled(part: Part) -> Part:
    """The tables with rounding errors cleared, and without any bounds that leave out their own estimate.

    Sampled bounds can do that on very few data, which is no reason to lose the other groups' results.
    """
    mended, notices = {}, []
    for name, frame in part.tables.items():
        numbers = [column for column, dtype in zip(frame, frame.dtypes, strict=True) if dtype == np.float64]
        floats = {column: frame[column].to_numpy() for column in numbers}
        values = {column: _rounded_into(cells, *range_of(column)) for column, cells in floats.items()}
        for names in bounds_among(list(values)):
            for bound in (names[0], names[-1]):  # a sampled bound may overshoot what is possible, and then says no more
                values[bound] = _rounded_into(values[bound], *range_of(bound), within=math.inf)
            lower, estimate, upper = (values[column] for column in (names[0], names[len(names) // 2], names[-1]))
            values[names[0]] = _rounded_into(lower, -math.inf, estimate)
            values[names[-1]] = _rounded_into(upper, estimate, math.inf)
            if (wrong := _disorder([values[column] for column in names])).any():
                values |= {column: np.where(wrong, np.nan, values[column]) for column in (names[0], names[-1])}
                groups = frame["group_key"][wrong].dropna().unique() if "group_key" in frame else ()
                for key in groups if len(groups) else [None]:
                    notice = Notice.of("bounds_withheld", key, table=name, lower=names[0], upper=names[-1])
                    notices.append(replace(notice, topic=name))  # so that it is replaced with its table
        changed = {column: cells for column, cells in values.items() if cells is not floats[column]}
        # `assign` would copy every column.
        mended[name] = pd.DataFrame(dict(frame.items()) | changed, frame.index, copy=False) if changed else frame
    return Part(mended, (*part.notices, *notices))


def _rounded_into(cells: Any, least: Any, most: Any, within: float = _ROUNDING) -> Any:
    outside = (cells < least) | (cells > most)
    if not outside.any():
        return cells
    nearest = np.clip(cells, least, most)
    with np.errstate(invalid="ignore"):
        return np.where(outside & (np.abs(cells - nearest) <= within * (1 + np.abs(nearest))), nearest, cells)


def _complete(column: str, frame: pd.DataFrame) -> bool:
    return not frame[column].array.isna().any()


def _within(column: str, least: float, most: float, frame: pd.DataFrame) -> bool:
    cells = _floats(frame, column)
    return not ((cells < least) | (cells > most)).any()


def _ordered(names: tuple[str, ...], frame: pd.DataFrame) -> bool:
    return not _disorder([_floats(frame, column) for column in names]).any()


def _floats(frame: pd.DataFrame, column: str) -> Any:
    cells = frame[column].array
    if isinstance(cells, pd.arrays.ArrowExtensionArray):  # Arrow itself is several times as quick
        return cells.__arrow_array__().to_numpy()
    return cells.to_numpy(float, na_value=np.nan)


def _disorder(columns: list[Any]) -> Any:
    """The rows in which a value lies below an earlier one."""
    return np.any([later < earlier for earlier, later in combinations(columns, 2)], axis=0)
