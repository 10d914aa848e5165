"""Taking turns with other runs, and keeping DuckDB clients from writing while the file is copied and swapped."""

import errno
import logging
import os
import struct
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import BinaryIO

import filelock

from pmfit.errors import PmfitError

logger = logging.getLogger(__name__)

_TURN_SECONDS = 3600
_POLL_SECONDS = 0.1
_FLOCK = "hhqqi4x"  # Linux's struct flock: type, whence, start, length, pid.
_HELD: ContextVar[frozenset[Path]] = ContextVar("held", default=frozenset())


class StoreBusy(PmfitError):
    """A client kept the store open for writing through the whole wait."""


@contextmanager
def turn(path: Path) -> Iterator[None]:
    """Be the only pmfit that writes this store. The system frees the lock of a process that is killed."""
    if path in _HELD.get():
        yield
        return
    # The file is empty, and every user who may write the store must be able to open it.
    lock = filelock.FileLock(path.with_name(f".{path.name}.lock"), mode=0o666)
    try:
        lock.acquire(timeout=1)
    except filelock.Timeout:
        logger.info("Waiting for another run to finish writing %s.", path)
        try:
            lock.acquire(timeout=_TURN_SECONDS)
        except filelock.Timeout:
            raise PmfitError.of("store_turn_too_long", path=path) from None
    except OSError as error:
        raise PmfitError.of("store_lock_not_written", path=path, reason=error.strerror) from None
    token = _HELD.set(_HELD.get() | {path})
    try:
        yield
    finally:
        _HELD.reset(token)
        lock.release()


@contextmanager
def writers_held_off(path: Path, wait_seconds: float) -> Iterator[BinaryIO]:
    """The file, under the shared lock that a read-only DuckDB client takes: readers come and go, writers cannot."""
    deadline = time.monotonic() + wait_seconds
    announced = False
    while isinstance(outcome := _try_lock(path), str):
        if time.monotonic() >= deadline:
            raise StoreBusy.of("store_open_for_writing", path=path, holder=outcome, seconds=wait_seconds)
        if not announced:
            logger.info("%s is open for writing in %s. Waiting up to %g s.", path, outcome, wait_seconds)
            announced = True
        time.sleep(_POLL_SECONDS)
    with outcome:
        yield outcome


def _try_lock(path: Path) -> BinaryIO | str:
    """The locked file, or who holds it."""
    # Closing any handle to a file drops the process's own lock on it, so ours cannot be found by trying.
    if _written_by_this_process(path):
        return _describe(os.getpid())
    try:
        file = path.open("rb")
    except PermissionError:
        if sys.platform == "win32":
            return _describe(None)
        raise
    holder = _lock_shared(file)
    if holder is None and os.path.samestat(os.fstat(file.fileno()), path.stat()):
        return file
    file.close()
    return holder or _describe(None)


def _lock_shared(file: BinaryIO) -> str | None:
    if sys.platform == "win32":  # There an open handle is itself the lock.
        return None
    import fcntl

    request = struct.pack(_FLOCK, fcntl.F_RDLCK, os.SEEK_SET, 0, 0, 0)
    try:
        if sys.platform == "linux":  # This kind of lock outlives another thread's closing of the same file.
            fcntl.fcntl(file, fcntl.F_OFD_SETLK, request)
        else:
            fcntl.lockf(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except OSError as error:
        if error.errno not in (errno.EAGAIN, errno.EACCES):
            raise
        if sys.platform == "linux":
            return _describe(struct.unpack(_FLOCK, fcntl.fcntl(file, fcntl.F_GETLK, request))[-1])
        return _describe(_find_holder(file.name))
    return None


def _written_by_this_process(path: Path) -> bool:
    import psutil

    with suppress(psutil.Error, OSError):
        for file in psutil.Process().open_files():
            if file.path == str(path) and getattr(file, "mode", "r") != "r":
                return True
    return False


def _find_holder(name: str) -> int | None:
    import psutil

    for process in psutil.process_iter():
        with suppress(psutil.Error):
            if process.pid != os.getpid() and any(file.path == name for file in process.open_files()):
                return process.pid
    return None


def _describe(pid: int | None) -> str:
    """The process's name and user, but not its command line, which may hold a password."""
    import psutil

    if pid is None or pid <= 0:
        return "another process"
    try:
        process = psutil.Process(pid)
        return f"{process.name()} (PID {pid}, user {process.username()})"
    except psutil.Error:
        return f"PID {pid}"
