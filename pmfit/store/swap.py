"""Changing a store by writing a copy and renaming it into place, so that the file is always whole."""

import logging
import os
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import duckdb

from pmfit.errors import InputError, PmfitError
from pmfit.store.blank import copy_blank
from pmfit.store.bulk import on_several_cores
from pmfit.store.connection import (
    WAL_SUFFIXES,
    Connection,
    beside,
    check_header,
    damaged,
    exists,
    first_line,
    open_for_writing,
)
from pmfit.store.locks import writers_held_off
from pmfit.store.migrate import migrate

logger = logging.getLogger(__name__)

_LINGER_SECONDS = 0.02
_IS_EMPTY = """
SELECT count(*) = 0 FROM (
    SELECT database_name FROM duckdb_tables() UNION ALL SELECT database_name FROM duckdb_views()
    UNION ALL SELECT database_name FROM duckdb_sequences()
    UNION ALL SELECT database_name FROM duckdb_schemas() WHERE NOT internal
    UNION ALL SELECT database_name FROM duckdb_types() WHERE NOT internal
    UNION ALL SELECT database_name FROM duckdb_functions() WHERE NOT internal
) WHERE database_name = 'store'
"""


def work_folder(path: Path) -> Path:
    return path.with_name(f".{path.name}.work".replace("?", "%3F"))  # DuckDB cannot write a path with a ? in it.


@contextmanager
def editing(path: Path, wait_seconds: float) -> Iterator[Connection]:
    """A connection to a migrated copy, which replaces the store if the block ends well. Call it within `turn`."""
    store = path.resolve()
    copy = work_folder(store) / "next.duckdb"
    try:
        with ExitStack() as stack:
            original = None
            if exists(store):
                if not os.access(store, os.W_OK):
                    raise InputError.of("store_read_only", path=path)
                original = stack.enter_context(writers_held_off(store, wait_seconds))
                check_header(original, path)
            _clean_up(store, copy)
            stack.callback(_clean_up, store, copy)
            copy.parent.mkdir(mode=0o700)
            # Some clients keep their log beside the link that they opened, and not beside its target.
            logs = {end: log for at in (path, store) for end in WAL_SUFFIXES if (log := beside(at, end)).exists()}
            connection, replayed = _open_copy(original, logs, copy, path)
            with closing(connection):
                connection.execute("BEGIN")
                migrate(connection, path)
                connection.execute("COMMIT; BEGIN")
                yield connection
                with on_several_cores(connection):
                    connection.execute("COMMIT; CHECKPOINT store")
            if not replayed:
                for log in logs.values():
                    _set_aside(log, log)
            _swap(copy, store, original, logs if replayed else {})
    except (OSError, duckdb.IOException, duckdb.FatalException, duckdb.TransactionException) as error:
        reason = error.strerror if isinstance(error, OSError) and error.strerror else first_line(error)
        raise PmfitError.of("store_not_written", path=path, reason=reason) from None


def _open_copy(original: BinaryIO | None, logs: dict[str, Path], copy: Path, path: Path) -> tuple[Connection, bool]:
    """The open copy, and whether it holds what a client that crashed had left in its write-ahead log."""
    if original is None:
        return _open_new(copy), False
    original.seek(0)
    with copy.open("wb") as target:
        shutil.copyfileobj(original, target, 1 << 22)
    for suffix, log in logs.items():
        shutil.copyfile(log, beside(copy, suffix))
    try:
        connection = open_for_writing(copy)
    except duckdb.Error as error:
        if any(sign in str(error) for sign in ("No space left", "File too large", "quota exceeded")):
            raise
        if not logs:
            raise damaged(path, error) from None
        for suffix in WAL_SUFFIXES:
            beside(copy, suffix).unlink(missing_ok=True)
        return _open_copy(original, {}, copy, path)[0], False
    if _is_empty(connection):  # A client made it by opening the name, in a format that older clients refuse.
        connection.close()
        copy.unlink()
        connection = _open_new(copy)
    return connection, True


def _open_new(copy: Path) -> Connection:
    copy_blank(copy)
    return open_for_writing(copy)


def _is_empty(connection: Connection) -> bool:
    has_tables = connection.execute("SELECT 1 FROM duckdb_tables() LIMIT 1").fetchall()
    return not has_tables and connection.execute(_IS_EMPTY).fetchall() == [(True,)]


def _swap(copy: Path, store: Path, original: BinaryIO | None, logs: dict[str, Path]) -> None:
    if beside(copy, ".wal").exists():
        raise OSError("DuckDB did not finish writing the copy")
    with copy.open("r+b") as file:
        if store.exists():
            copy_permissions(store, copy)
        os.fsync(file.fileno())
    # Beside the new file, an old log would be replayed twice. It is parked until the swap is certain.
    for suffix, log in logs.items():
        shutil.move(log, copy.with_name(f"{_identity(store)}{suffix}"))
    if original is None and exists(store):
        raise PmfitError.of("store_made_meanwhile", path=store)
    if original is not None and sys.platform == "win32":
        original.close()
    os.replace(copy, store)
    with suppress(OSError):  # Not every system can sync a folder.
        folder = os.open(store.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
    if original is not None:
        # A client that opened the old file just before the swap must still meet the lock on it.
        time.sleep(_LINGER_SECONDS)


def copy_permissions(source: Path, target: Path) -> None:
    """Mode and access lists; owner and group as far as this user may give them."""
    status = source.stat()
    if sys.platform != "win32":
        for owner in (-1, status.st_uid):
            with suppress(OSError):
                os.chown(target, owner, status.st_gid)
    with suppress(PermissionError):  # Some network disks have no modes.
        shutil.copystat(source, target)
        os.utime(target)


def _identity(store: Path) -> str:
    status = store.stat()
    return f"parked-{status.st_ino}-{status.st_size}-{status.st_mtime_ns}"


def _clean_up(store: Path, copy: Path) -> None:
    """Remove what this run or a killed one left. A log parked for a swap that never came goes back."""
    if copy.exists():
        for parked in sorted(copy.parent.glob("parked-*")):
            identity, dot, suffix = parked.name.partition(".")
            log = beside(store, dot + suffix)
            if store.exists() and identity == _identity(store) and not log.exists():
                parked.rename(log)
            else:
                _set_aside(parked, log)
    if copy.parent.exists():
        shutil.rmtree(copy.parent)


def _set_aside(file: Path, log: Path) -> None:
    kept = beside(log, f".kept-{time.time_ns()}")
    file.rename(kept)
    logger.warning("A DuckDB client left changes in %s that do not fit the store. They are kept in %s.", log, kept)
