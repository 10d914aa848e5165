"""From the sources to chunks of their rows on disk, and from those to shards.

Arrow's files keep each cell as it was read, and dealing rows into them takes 0.4 of the time of DuckDB's partitioned
COPY.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import duckdb
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pmfit.config.sources import Source
from pmfit.ingest.mapping import Mapped
from pmfit.ingest.parsing.cells import Cells, Rows, is_text, replaced, whole
from pmfit.ingest.parsing.labels import clean_text, label_keys, read_labels
from pmfit.ingest.readers.sheet import Sheet
from pmfit.ingest.sources import Origin, Tables, records_of
from pmfit.shards.scratch import Scratch, in_memory

_SHARD_OF_ID = """
SELECT (if(id IS NULL, hash(number), hash(replace(lower(id), '0', ''))) % {:d})::USMALLINT FROM ids
"""


@dataclass(frozen=True)
class Chunk:
    name: str
    n_bytes: int
    starts: Rows | None = None
    """Of each shard's rows, once they are dealt."""


@dataclass(frozen=True)
class Copied:
    """A table whose sheet has no rows, and the chunks that do."""

    table: Mapped
    chunks: Sequence[Chunk]


def copy_origin(scratch: Scratch, chunk_bytes: int, job: tuple[int, Origin]) -> list[Copied]:
    number, origin = job
    writer, copied = _ChunkWriter(scratch, chunk_bytes, origin.source, f"copied-{number}"), []
    for sheet in origin.sheets(writer.add):
        step = max(len(sheet.rows) * chunk_bytes // max(sheet.table.nbytes, 1), 1)
        for first in range(0, len(sheet.rows), step):
            writer.add(sheet.table[first : first + step], sheet.rows[first : first + step])
        blank = replace(sheet, table=sheet.table.schema.empty_table(), rows=np.empty(0, np.int64))
        copied.append(Copied(Mapped(records_of(blank, origin.source), origin.source, origin.entry), writer.finish()))
    return copied


class _ChunkWriter:
    def __init__(self, scratch: Scratch, chunk_bytes: int, source: Source, name: str) -> None:
        self._scratch, self._chunk_bytes, self._source, self._name = scratch, chunk_bytes, source, name
        self._waiting: list[Sheet] = []
        self._chunks: list[Chunk] = []
        self._n_written = self._n_bytes = 0

    def add(self, table: Any, rows: Rows) -> None:
        self._waiting.append(records_of(Sheet("", table, rows), self._source))
        self._n_bytes += table.nbytes
        if self._n_bytes >= self._chunk_bytes:
            self._write()

    def finish(self) -> list[Chunk]:
        """The chunks since the last call."""
        if self._waiting:
            self._write()
        chunks, self._chunks = self._chunks, []
        return chunks

    def _write(self) -> None:
        table = pa.concat_tables(sheet.table for sheet in self._waiting)
        numbers = pa.chunked_array([sheet.rows for sheet in self._waiting], pa.int64())
        chunk = Chunk(f"{self._name}-{self._n_written}", table.nbytes)
        self._scratch.save_table(chunk.name, table.append_column("", numbers))
        self._chunks.append(chunk)
        self._waiting, self._n_bytes, self._n_written = [], 0, self._n_written + 1


def mapped_tables(scratch: Scratch, copied: Sequence[Copied], most_rows: int | None = None) -> Tables:
    """The whole tables, for a look at their columns. They lie on disk, and have no row numbers."""

    def filled(each: Copied) -> Mapped:
        sheet = each.table.sheet
        pieces = [scratch.table(chunk.name).drop_columns("") for chunk in each.chunks]
        table = pa.concat_tables(pieces or [sheet.table]).slice(0, most_rows)
        return replace(each.table, sheet=replace(sheet, table=table, rows=np.broadcast_to(np.int64(0), len(table))))

    return Tables.of(map(filled, copied))


def deal(scratch: Scratch, n_shards: int, components: Sequence[str], job: tuple[Mapped, Chunk]) -> Chunk:
    """Sort a chunk by shard. All the spellings of an id go to one shard, and so do a machine's `components`."""
    table, chunk = job
    rows = scratch.table(chunk.name).combine_chunks()
    ids = _loose_ids(replace(table.sheet, table=rows.drop_columns("")), table.source, components)
    with duckdb.connect(config={"threads": 1}) as connection:
        connection.register("ids", pa.table({"id": ids, "number": rows[""]}))
        [cells] = connection.sql(_SHARD_OF_ID.format(n_shards)).to_arrow_table().columns
    shard = cells.to_numpy()
    starts = np.append(0, np.cumsum(np.bincount(shard, minlength=n_shards)))
    dealt = replace(chunk, name=chunk.name.replace("copied", "dealt"), starts=starts)
    scratch.save_table(dealt.name, rows.take(np.argsort(shard, kind="stable")))
    return dealt


def _loose_ids(sheet: Sheet, source: Source, components: Sequence[str]) -> Cells:
    """Equal, but for letter case and zeros, for all the ids that could be one, in one column or in several."""
    parts = [sheet.column(name) for name in source.columns_of("asset_id")]
    if replacements := source.values.get("asset_id"):
        parts = [read_labels(cells, replacements).text() for cells in parts]
    if not parts:
        return pa.nulls(len(sheet.table), pa.string())
    if len(parts) == 1 and is_text(parts[0]) and pc.all(pc.ascii_is_alnum(parts[0])).as_py():
        return parts[0]  # most need no more
    missing = "replace" if components else "emit_null"
    ids = _plain(pc.binary_join_element_wise(*map(clean_text, parts), "/", null_handling=missing))
    if components:
        names = _plain(clean_text(pa.array(components))).drop_null().to_pylist()
        ids = replaced(ids, r"(/(\Q" + r"\E|\Q".join(names) + r"\E))+/?$", "")
    return replaced(ids, "/", "")


def _plain(text: Cells) -> Cells:
    return replaced(replaced(label_keys(whole(text)), r"[0.\\]", ""), "//+", "/")


def shard_tables(scratch: Scratch, dealt: Sequence[Copied], shard: int) -> Tables:
    """A shard's rows of every table, in their order. The first shard has the lines that could not be split."""

    def pieces(chunks: Sequence[Chunk]) -> Iterator[Any]:
        for chunk in chunks:
            assert chunk.starts is not None
            if count := chunk.starts[shard + 1] - chunk.starts[shard]:
                yield in_memory(scratch.table(chunk.name).slice(chunk.starts[shard], count))

    def filled(each: Copied) -> Mapped:
        sheet = each.table.sheet if shard == 0 else replace(each.table.sheet, malformed=())
        if found := list(pieces(each.chunks)):
            rows = pa.concat_tables(found)
            sheet = replace(sheet, table=rows.drop_columns(""), rows=rows[""].to_numpy())
        return replace(each.table, sheet=sheet)

    return Tables.of(map(filled, dealt))
