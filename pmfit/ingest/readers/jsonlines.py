"""JSON Lines: one object on each line. Nested objects become columns such as `asset.id`."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from pmfit.errors import InputError
from pmfit.ingest.readers.decoding import TextFile
from pmfit.ingest.readers.sheet import Malformed, Sheet, check_width, column_names

# Numbers stay as they were written, so that a long id keeps its digits.
_DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)


def read_json_lines(file: TextFile, blocks: Iterable[tuple[int, int, bytes]]) -> Sheet:
    tables, rows, malformed = [], [], []
    for first, _, block in blocks:
        records = []
        for row, line in enumerate(block.decode().split("\n"), first):
            # An array written with one object on each line is read as well.
            if text := line.strip(" \t\ufeff\x00\x1a").removeprefix("[").rstrip(",]"):
                if (record := _record(text)) is not None:
                    records.append(record)
                    rows.append(row)
                elif not text.startswith("```"):
                    malformed.append(Malformed(row, line, "not a JSON object"))
        tables.append(_table(file.name, records))
    if not any(table.num_columns > 1 for table in tables):
        raise InputError.of("no_json_object", source=file.name)
    table = pa.concat_tables(tables, promote_options="default").drop_columns("")
    check_width(file.name, table.num_columns)
    table = table.rename_columns(column_names(table.column_names))
    return Sheet(file.name, table, np.array(rows), file.digest.hexdigest(), tuple(malformed), tuple(file.notices))


def _record(text: str) -> dict[str, str | None] | None:
    try:
        record = _DECODER.decode(text)
        if "\\ud" in text.lower():  # half of a surrogate pair is valid JSON, but not text
            record = json.loads(json.dumps(record, ensure_ascii=False).encode(errors="replace"))
        return dict(_flattened(record, "")) if isinstance(record, dict) else None
    except (ValueError, RecursionError):
        return None


def _flattened(record: dict[str, Any], prefix: str) -> Iterator[tuple[str, str | None]]:
    for key, value in record.items():
        name = prefix + key.strip() or "unnamed"
        if value is None or isinstance(value, str):
            yield name, value
        elif isinstance(value, dict):
            yield from _flattened(value, f"{name}.")
        else:
            yield name, json.dumps(value, ensure_ascii=False)


def _table(name: str, records: list[dict[str, str | None]]) -> Any:
    keys = list({key: None for record in records for key in record})
    check_width(name, len(keys))
    # The nameless column keeps the count of rows where the records have no keys.
    return pa.table({key: pa.array([record.get(key) for record in records], pa.string()) for key in ["", *keys]})
