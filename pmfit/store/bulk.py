"""Writing tables of any size to an open copy, in bounded memory."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import duckdb
import pyarrow as pa

from pmfit.runner import cores
from pmfit.store.connection import Connection

ROW_GROUP = 122_880
"""DuckDB compresses and writes so many rows of a table together, on one thread."""
_MOST_THREADS = 4
_BYTES_A_THREAD = 48_000_000
_BYTES_A_BYTE = 2
"""Rows with long texts need more than that: so much for each byte of a batch."""


def _threads() -> int:
    return min(cores(), _MOST_THREADS)


@contextmanager
def on_several_cores(connection: Connection) -> Iterator[None]:
    """A writing connection otherwise has one thread, since waking others costs more than a small statement."""
    connection.execute(f"SET threads = {_threads()}")
    yield
    connection.execute("SET threads = 1")


def write_out(connection: Connection) -> None:
    """Put all changes so far into the file. That frees their memory, and the blocks of deleted rows for reuse."""
    with on_several_cores(connection):
        connection.execute("COMMIT; CHECKPOINT store; BEGIN")


def append(connection: Connection, table: str, pieces: Iterator[pa.Table], n_rows: int) -> None:
    """Add `n_rows` rows in order. They come in pieces of at most `ROW_GROUP`, of which only a few are held."""
    if n_rows < ROW_GROUP:
        _insert(connection, table, pa.concat_tables(pieces).combine_chunks())
        return
    write_out(connection)
    with on_several_cores(connection):
        while n_rows:
            batch = _next_batch(pieces)
            _leave_room(connection, max(_threads() * _BYTES_A_THREAD, _BYTES_A_BYTE * batch.nbytes))
            _insert(connection, table, batch)
            n_rows -= len(batch)
            del batch
            gc.collect(1)  # the checks leave cycles that hold their rows
    connection.execute("RESET memory_limit")  # other statements may need more
    pa.default_memory_pool().release_unused()
    write_out(connection)


def _leave_room(connection: Connection, room: int) -> None:
    """DuckDB caches all that it has written, up to its limit. Some of each earlier table it cannot let go of."""
    with suppress(duckdb.OutOfMemoryException):
        connection.execute(f"SET memory_limit = '{room}B'")
    [(held,)] = connection.execute("SELECT sum(memory_usage_bytes) FROM duckdb_memory()").fetchall()
    connection.execute(f"SET memory_limit = '{held + room}B'")


def _next_batch(pieces: Iterator[pa.Table]) -> pa.Table:
    """A row group for each thread. Each is in one chunk, or DuckDB would copy the chunks together."""
    held, n_held = [], 0
    for piece in pieces:
        held.append(piece.combine_chunks())
        if (n_held := n_held + len(piece)) >= _threads() * ROW_GROUP:
            break
    return pa.concat_tables(held)


def _insert(connection: Connection, table: str, rows: pa.Table) -> None:
    # A bare stream is read as it is. A table would go through pyarrow.dataset and its threads.
    connection.register("incoming", rows.__arrow_c_stream__())
    connection.execute(f"INSERT INTO {table} BY NAME SELECT * FROM incoming")
    connection.unregister("incoming")
