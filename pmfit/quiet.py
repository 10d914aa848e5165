"""Keeping a C library's prints off standard output, which may be carrying JSON."""

import ctypes
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

_TURN = threading.Lock()


@contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """HiGHS prints some messages whatever its options say, and from C, so the descriptor itself must move."""
    with _TURN, ExitStack() as undo:
        with suppress(OSError, ValueError, AttributeError):  # a process with no standard output has none to protect
            sys.stdout.flush()
            saved = os.dup(1)
            undo.callback(os.close, saved)
            undo.callback(os.dup2, saved, 1)
            undo.callback(_flush_c_streams)
            os.dup2(2, 1)
        yield


def _flush_c_streams() -> None:
    with suppress(OSError):
        ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
