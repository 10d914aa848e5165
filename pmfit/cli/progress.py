"""pmfit's log on standard error, where the steps of a run can pass without leaving lines behind."""

import logging
import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from pmfit.present.terminal import printable

logger = logging.getLogger("pmfit")
_STEPS = ("pmfit.attempt", "pmfit.pipeline", "pmfit.progress", "pmfit.fitting", "pmfit.policy")
"""The loggers whose INFO records only say how far a run has come."""


class _Log(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.fleeting = False
        self.kept: list[str] = []
        self._shown = 0

    def emit(self, record: logging.LogRecord) -> None:
        self.erase()
        text = printable(self.format(record))
        if not (self.fleeting and record.levelno == logging.INFO and record.name.startswith(_STEPS)):
            print(text, file=sys.stderr, flush=True)
            self.kept += text.splitlines() * self.fleeting
        elif sys.stderr.isatty() and os.environ.get("TERM") != "dumb":
            text = text[: shutil.get_terminal_size().columns - 1]
            print(text, end="", file=sys.stderr, flush=True)
            self._shown = len(text)
        elif getattr(record, "lasting", False):
            print(text, file=sys.stderr, flush=True)

    def erase(self) -> None:
        if self._shown:
            print(f"\r{' ' * self._shown}\r", end="", file=sys.stderr, flush=True)
            self._shown = 0


def _logs() -> list[_Log]:
    return [handler for handler in logger.handlers if isinstance(handler, _Log)]


@contextmanager
def logging_to_stderr() -> Iterator[None]:
    logger.addHandler(log := _Log())
    logger.setLevel(logging.INFO)
    logger.propagate = False
    try:
        yield
    finally:
        logger.removeHandler(log)


@contextmanager
def fleeting_steps(wanted: bool) -> Iterator[None]:
    """Meanwhile each step overwrites the last on a terminal, and only a long one is written to a file or a pipe."""
    for log in _logs():
        log.fleeting = wanted
    try:
        yield
    finally:
        for log in _logs():
            log.erase()
            log.fleeting = False


def lines_logged(width: int) -> int:
    """How many lines of the screen were taken while the steps were fleeting."""
    return sum(-(-len(line) // width) for log in _logs() for line in log.kept)
