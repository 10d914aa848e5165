"""The stages' frames as Arrow tables of the declared types."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pmfit.errors import did_you_mean


def check_columns(name: str, frame: pd.DataFrame, schema: pa.Schema) -> None:
    declared = schema.names
    for column in frame.columns:
        if column not in declared:
            hint = did_you_mean(str(column), declared)
            raise ValueError(f"The table {name!r} has no column {column!r} in pmfit/store/schema.{hint}")


def to_arrow(name: str, frame: pd.DataFrame, schema: pa.Schema) -> pa.Table:
    """Absent columns, NaN and infinities become NULL. Times with a zone become UTC."""
    arrays = []
    for field in schema:
        try:
            present = field.name in frame.columns
            arrays.append(_convert(frame[field.name], field.type) if present else pa.nulls(len(frame), field.type))
        except (pa.ArrowException, TypeError, ValueError) as error:
            raise ValueError(f"{name}.{field.name} does not hold the declared {field.type}: {error}") from error
    return pa.Table.from_arrays(arrays, schema=schema)


def _convert(values: pd.Series, declared: pa.DataType) -> Any:
    try:
        array = _finite(values.to_numpy()) if values.dtype == np.float64 else pa.array(values, from_pandas=True)
    except (pa.ArrowException, UnicodeEncodeError):
        if not pa.types.is_string(declared):
            array = pa.array(pd.to_numeric(values), from_pandas=True)
        else:  # Mixed types, or a file name that is not valid Unicode.
            texts = values.astype(object).map(_text, na_action="ignore")
            array = pa.array(texts, from_pandas=True)
    if pa.types.is_floating(array.type):
        if values.dtype != np.float64:
            array = _finite(array.to_numpy(zero_copy_only=False))
        if pa.types.is_integer(declared):
            array = pc.round(array)
    if array.null_count == len(array):
        return pa.nulls(len(array), declared)
    if array.type == declared:
        return array
    return array.cast(declared, safe=not pa.types.is_temporal(declared) and not pa.types.is_floating(declared))


def _finite(numbers: Any) -> pa.Array:
    """The same memory, with a mask."""
    if not (valid := np.isfinite(numbers)).any():
        return pa.nulls(len(numbers))
    buffers = [pa.py_buffer(np.packbits(valid, bitorder="little")), pa.py_buffer(np.ascontiguousarray(numbers))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(numbers.dtype), len(numbers), buffers)


def _text(value: object) -> str:
    return str(value).encode("utf-8", "backslashreplace").decode()
