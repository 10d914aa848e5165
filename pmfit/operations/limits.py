"""Ending a run in good order when it is told to stop, or has had its time."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NoReturn

from pmfit.days import SECONDS_PER_DAY
from pmfit.errors import PmfitError

GRACE_SECONDS = 60.0
OWN_PROCESS: ContextVar[bool] = ContextVar("own_process", default=False)
"""Whether the process exists for this run alone, and so may be ended with it."""


class Stopped(BaseException):
    """A signal came. Like KeyboardInterrupt, it passes every `except Exception`."""

    def __init__(self, number: int) -> None:
        self.signal = number


@contextmanager
def _handling(
    names: list[str], handler: Callable[[int, Any], None], most: int, usual: Any = signal.SIG_DFL
) -> Iterator[list[int]]:
    """Only signals that nobody else handles or ignores are taken, and only the main thread can take any."""
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    in_main = threading.current_thread() is threading.main_thread()
    free = [number for number in numbers if in_main and signal.getsignal(number) == usual][:most]
    for number in free:
        signal.signal(number, handler)
    try:
        yield free
    finally:
        for number in free:
            signal.signal(number, usual)


@contextmanager
def stoppable() -> Iterator[None]:
    """SIGTERM and SIGHUP raise `Stopped` within the block, and end the process once it has cleared up."""
    came: list[int] = []

    def stop(number: int, _: Any) -> None:
        came.append(number)
        if len(came) == 1:  # a service manager may signal both the process and its group
            raise Stopped(number)

    try:
        with _handling(["SIGTERM", "SIGHUP"], stop, 2):
            yield
    finally:
        if came:
            signal.raise_signal(came[0])


@contextmanager
def interruptible() -> Iterator[None]:
    """Ctrl-C ends the block as KeyboardInterrupt, even where DuckDB has turned that into an error of its own."""
    came: list[int] = []

    def interrupt(number: int, _: Any) -> None:
        came.append(number)
        raise KeyboardInterrupt

    with _handling(["SIGINT"], interrupt, 1, signal.default_int_handler):
        try:
            yield
        except Exception:
            if came:
                raise KeyboardInterrupt from None
            raise


@contextmanager
def time_limit(days: float, give_up: Callable[[PmfitError], object]) -> Iterator[Callable[[], None]]:
    """Raise an error in the block when its time is over. Yields a check for where no signal can do that.

    A call into a driver may not heed a signal. Then, after a grace, another thread calls `give_up`.
    """
    seconds = days * SECONDS_PER_DAY
    error, deadline = PmfitError.of("time_limit", seconds=seconds), time.monotonic() + seconds
    ended, signalled, own_process = threading.Event(), threading.Event(), OWN_PROCESS.get()

    def stop(number: int, _: Any) -> None:
        if not ended.is_set():
            raise Stopped(number)

    def check() -> None:
        if time.monotonic() > deadline:
            raise error

    def watch(numbers: list[int], thread: int) -> None:
        if ended.wait(seconds):
            return
        signalled.set()
        for number in numbers:
            signal.pthread_kill(thread, number)
        if not ended.wait(GRACE_SECONDS):
            give_up(error)
            if own_process:
                _exit()

    with _handling(["SIGALRM", "SIGUSR2"], stop, 1) as numbers:
        watchdog = threading.Thread(target=watch, args=(numbers, threading.get_ident()), daemon=True)
        watchdog.start()
        try:
            yield check
        except BaseException:  # a library may have turned the interruption into an error of its own
            if not signalled.is_set():
                raise
            raise error from None
        finally:
            ended.set()
            watchdog.join()


def _exit() -> NoReturn:
    os._exit(1)
