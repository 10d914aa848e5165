"""Parquet: a file, or a folder of them whose subfolders, such as `site=North`, stand for columns."""

import hashlib
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import IO, Any
from urllib.parse import unquote

import pyarrow as pa

from pmfit.ingest.readers.sheet import Sheet, Spill, typed_sheet

_NO_VALUE = ("__HIVE_DEFAULT_PARTITION__", "NULL")
"""In a folder's name, as Spark and Arrow write it, and as DuckDB does."""
_BYTES_A_CELL = 12


def parquet_files(folder: Path) -> list[Path]:
    """Less those that a writer has hidden or not finished, as under `_temporary`."""

    def is_hidden(path: Path) -> bool:
        return any(part[0] in "._" and "=" not in part for part in path.relative_to(folder).parts)

    return [path for path in folder.rglob("*.parquet") if path.is_file() and not is_hidden(path)]


def folder_columns(path: Path, folder: Path) -> dict[str, str | None]:
    pairs = (part.split("=", 1) for part in path.relative_to(folder).parent.parts if "=" in part)
    return {unquote(name): None if value in _NO_VALUE else unquote(value) for name, value in pairs}


def parquet_text_bytes(stream: IO[bytes]) -> int:
    import pyarrow.parquet as parquet

    found = parquet.read_metadata(stream)
    encoded = sum(found.row_group(place).total_byte_size for place in range(found.num_row_groups))
    return max(encoded, found.num_rows * found.num_columns * _BYTES_A_CELL)


def read_parquet(
    stream: IO[bytes], name: str, spill: Spill | None = None, constants: Mapping[str, str | None] | None = None
) -> Sheet:
    """`constants` are further columns, unless the file has them itself."""
    import pyarrow.parquet as parquet

    stream.seek(0)
    digest = hashlib.sha256(repr(constants).encode() if constants else b"")
    while piece := stream.read(1 << 20):
        digest.update(piece)

    def sheet_of(table: Any) -> Sheet:
        table.validate(full=True)
        for column, value in (constants or {}).items():
            if column not in table.column_names:
                table = table.append_column(column, pa.repeat(pa.scalar(value, pa.string()), len(table)))
        return typed_sheet(name, table, "")

    file, n_read = parquet.ParquetFile(stream), 0
    if spill:
        for batch in file.iter_batches():
            some = sheet_of(pa.Table.from_batches([batch]))
            spill(some.table, some.rows + n_read)
            n_read += len(batch)
    return replace(sheet_of(file.schema_arrow.empty_table() if spill else file.read()), digest=digest.hexdigest())
