"""Opening a DuckDB file: offline, in a format that old clients read, and never through DuckDB's cache."""

import shutil
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

import duckdb

from pmfit.errors import InputError, PmfitError
from pmfit.store.layout import literal

Connection: TypeAlias = duckdb.DuckDBPyConnection
WAL_SUFFIXES = (".wal", ".wal.checkpoint", ".wal.recovery")
_SETTINGS: dict[str, Any] = {
    "autoinstall_known_extensions": False,
    "autoload_known_extensions": False,
    "python_enable_replacements": False,
}
_FOR_WRITING: dict[str, Any] = {
    "threads": 1,  # see `bulk.on_several_cores`
    "write_buffer_row_group_count": 1,
    "allocator_flush_threshold": "16MB",
    "allocator_bulk_deallocation_flush_threshold": "16MB",
    "disabled_compression_methods": "alprd",  # slow, and saves only a twentieth of the size
}
_HELD = ("Could not set lock", "Unique file handle conflict", "already open", "used by another process")


def beside(path: Path, suffix: str) -> Path:
    return path.with_name(path.name + suffix)


def exists(path: Path) -> bool:
    """An empty file, such as `mktemp` leaves, is no store yet."""
    if path.is_dir():
        raise InputError.of("store_is_folder", path=path, example=path / "pmfit.duckdb")
    return path.exists() and path.stat().st_size > 0


def check_header(file: BinaryIO, path: Path) -> None:
    if file.read(12)[8:] != b"DUCK":
        raise InputError.of("store_not_duckdb", path=path)


def first_line(error: Exception | str) -> str:
    return str(error).partition("\n")[0].rstrip(".")


def _attach(path: Path, options: str, spill: Path, **settings: Any) -> Connection:
    # `duckdb.connect(path)` would share an instance with the caller's own connection, and show its old file.
    connection = duckdb.connect(":memory:", config={**_SETTINGS, **settings, "temp_directory": str(spill)})
    try:
        connection.execute("SET enable_progress_bar = false")
        connection.execute(f"ATTACH {literal(path)} AS store ({options}); USE store")
    except BaseException:
        connection.close()
        raise
    return connection


def open_for_writing(path: Path) -> Connection:
    """For a private copy only. A file that exists keeps its storage format."""
    options = "READ_WRITE" if path.exists() else "STORAGE_VERSION 'v1.0.0'"
    return _attach(path, options, beside(path, ".tmp"), **_FOR_WRITING)


@contextmanager
def reading(path: Path) -> Iterator[Connection]:
    """A read-only connection. While a client has the file open for writing, it reads a copy."""
    if not exists(path):
        raise InputError.of("store_absent", path=path)
    with path.open("rb") as file:
        check_header(file, path)
    with ExitStack() as stack:
        # Made only on need, so that a reader that is killed seldom leaves anything behind.
        scratch = Path(tempfile.gettempdir(), f"pmfit-{uuid.uuid4().hex}")
        stack.callback(shutil.rmtree, scratch, ignore_errors=True)
        try:
            connection = _attach(path.resolve(), "READ_ONLY", scratch)
        except duckdb.Error as error:
            connection = _open_copy(path.resolve(), scratch, error)
        yield stack.enter_context(closing(connection))


def _open_copy(path: Path, scratch: Path, refusal: duckdb.Error) -> Connection:
    held = any(sign in str(refusal) for sign in _HELD)
    if not held and "WAL" not in str(refusal):
        raise damaged(path, refusal) from None
    scratch.mkdir(mode=0o700)
    copy = scratch / "copy.duckdb"
    for _ in range(5):
        before = path.stat().st_mtime_ns
        shutil.copyfile(path, copy)
        beside(copy, ".wal").unlink(missing_ok=True)
        # pmfit's own tables are never in a log, so one that does not replay can be done without.
        if held:
            with suppress(FileNotFoundError):
                shutil.copyfile(beside(path, ".wal"), beside(copy, ".wal"))
        if path.stat().st_mtime_ns == before:
            try:
                return _attach(copy, "READ_ONLY", scratch / "spill")
            except duckdb.Error as error:
                refusal = error
    raise PmfitError.of("store_unreadable_now", path=path, fault=first_line(refusal))


def damaged(path: Path, error: Exception) -> PmfitError:
    return PmfitError.of("store_damaged", path=path, fault=first_line(error))
