"""What a result table may hold. Its SQL gives each column's type, and a column's name gives its range."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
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
_DTYPES = {"DOUBLE": "float64", "BIGINT": "int64", "INTEGER": "int32", "BOOLEAN": "bool", "VARCHAR": "string"}


def range_of(column: str) -> tuple[float, float]:
    words = set(column.split("_"))
    return next((limits for limits, marks in _RANGE_BY_WORD if words & marks), _ANY)


def bounds_among(columns: list[str]) -> Iterator[tuple[str, ...]]:
    """Each pair of bounds, with their estimate between them where the table has it."""
    for lower in columns:
        if (match := re.fullmatch(r"(?:(.+)_)?lower(_.+)?", lower)) is None:
            continue
        stem, unit = match[1], match[2] or ""
        estimates = (f"{stem}{unit}", f"{stem}_per_year") if stem else _BARE_ESTIMATES
        if (upper := lower.replace("lower", "upper")) in columns:
            yield (lower, *[name for name in estimates if name in columns][:1], upper)


def schema_of(name: str, types: Mapping[str, str]) -> "DataFrameSchema":
    """The schema of a table whose columns have these SQL types."""
    import pandera.pandas as pandera

    columns = {}
    for column, declared in types.items():
        dtype, limits = _DTYPES.get(declared.split()[0], ""), range_of(column)
        ranged = limits != _ANY and dtype.startswith(("float", "int"))
        columns[column] = pandera.Column(
            f"{dtype}[pyarrow]" if dtype not in ("", "string") else None,  # Arrow's cast has made text and dates
            pandera.Check.in_range(*limits) if ranged else None,
            nullable="NOT NULL" not in declared,
        )
    orders = [
        pandera.Check(lambda frame, names=names: not _disorder(frame, names).any(), error=" <= ".join(names))
        for names in bounds_among(list(types))
    ]
    return pandera.DataFrameSchema(columns, orders, name=name)


def validate(schema: "DataFrameSchema", frame: pd.DataFrame) -> None:
    """Raise, naming the column and the value, unless the frame is fit to store."""
    from pandera.config import ValidationDepth, config_context
    from pandera.errors import SchemaError

    try:
        with config_context(validation_enabled=True, validation_depth=ValidationDepth.SCHEMA_AND_DATA):
            schema.validate(frame, inplace=True)
    except SchemaError as error:
        column = error.schema.name if error.schema.name in frame and error.schema is not schema else None
        cases = error.failure_cases
        value = cases["failure_case"].iloc[0] if column and isinstance(cases, pd.DataFrame) else None
        rule = getattr(error.check, "error", error.check)
        where = f"{schema.name}.{column} = {value}" if column else schema.name
        raise PmfitError.of("result_invalid", where=where, rule=rule) from None


def settled(part: Part) -> Part:
    """The tables with rounding errors cleared, and without any bounds that leave out their own estimate.

    Sampled bounds can do that on very few data, which is no reason to lose the other groups' results.
    """
    mended, notices = {}, []
    for name, frame in part.tables.items():
        floats = {column: frame[column].to_numpy() for column, dtype in frame.dtypes.items() if dtype == np.float64}
        values = {column: _rounded_into(cells, *range_of(column)) for column, cells in floats.items()}
        for names in bounds_among(list(values)):
            lower, estimate, upper = (values[column] for column in (names[0], names[len(names) // 2], names[-1]))
            values[names[0]] = _rounded_into(lower, -math.inf, estimate)
            values[names[-1]] = _rounded_into(upper, estimate, math.inf)
            if (wrong := _disorder(values, names)).any():
                values |= {column: np.where(wrong, np.nan, values[column]) for column in (names[0], names[-1])}
                groups = frame["group_key"][wrong].dropna().unique() if "group_key" in frame else ()
                for key in groups if len(groups) else [None]:
                    notice = Notice.of("bounds_withheld", key, table=name, lower=names[0], upper=names[-1])
                    notices.append(replace(notice, topic=name))  # so that it is replaced with its table
        changed = {column: cells for column, cells in values.items() if cells is not floats[column]}
        mended[name] = frame.assign(**changed) if changed else frame
    return Part(mended, (*part.notices, *notices))


def _rounded_into(cells: Any, least: Any, most: Any) -> Any:
    outside = (cells < least) | (cells > most)
    if not outside.any():
        return cells
    nearest = np.clip(cells, least, most)
    return np.where(outside & np.isclose(cells, nearest, rtol=_ROUNDING, atol=_ROUNDING), nearest, cells)


def _disorder(table: Any, names: tuple[str, ...]) -> Any:
    cells = np.array([pd.Series(table[name]).to_numpy(float, na_value=np.nan) for name in names])
    return (cells < np.fmax.accumulate(cells)).any(axis=0)
