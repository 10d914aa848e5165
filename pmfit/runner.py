"""Where a run's work is done: on this machine, or (in `pmfit.flows`) as Prefect tasks and on Dask."""

import os
import threading
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from pmfit.workers import Workers, in_processes

Batch = TypeVar("Batch")
Value = TypeVar("Value")

MOST_PROCESSES = 8  # on one log in memory: each holds its own copy, or its start outlasts its work
_USUAL_WORK = ("pmfit.evidence.findings.find",)
_JOBS_WORTH_A_PROCESS = 3  # starting one costs about a second


def cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Runner:
    """Does the work on this machine."""

    shares_disk = True
    """Whether the work given to `map` and `stream` sees this machine's files."""
    _kept: Workers | None = None

    def keep_workers(self, count: int | None) -> None:
        """Give every `stream` from now on to the same so many processes, of which one is none; with None, end them."""
        kept, processes = self._kept or Workers(0), min(count or 0, cores())
        kept.resize(processes if processes > 1 else 0, _USUAL_WORK)
        self._kept = None if count is None else kept

    def step(self, name: str, work: Callable[[], Value]) -> Value:
        """Do one coarse, named step here, beside the sources and the store. It may be tried again."""
        return work()

    def map(self, name: str, work: Callable[[Batch], Value], batches: Sequence[Batch]) -> list[Value]:
        """Do independent batches side by side; the results keep their order.

        A batch may go to another machine, so `work` and the batches must pickle, hold no secret and
        touch no file.
        """
        threads = min(len(batches), cores())
        if threads < 2:
            return [work(batch) for batch in batches]
        with ThreadPoolExecutor(threads) as pool:
            return list(pool.map(work, batches))

    def stream(self, name: str, work: Callable[[Batch], Value], jobs: Sequence[Batch]) -> Generator[Value, None, None]:
        """Like `map`, for long jobs that hold the interpreter's lock. Results come in order, as they are ready."""
        processes = min(len(jobs) // _JOBS_WORTH_A_PROCESS, cores(), MOST_PROCESSES)
        if self._kept:
            yield from self._kept.stream(work, jobs)
        elif processes < 2 or self._kept is not None:
            yield from map(work, jobs)
        else:
            yield from in_processes(work, jobs, processes)

    def beside(self, work: Callable[[], Value]) -> Callable[[], Value]:
        """Begin some work here, to fill the time in which a `stream` waits for other processes. Call for its result.

        The work must change nothing: if the caller fails or is interrupted, nobody waits for it.
        """
        future: Future[Value] = Future()

        def do() -> None:
            try:
                future.set_result(work())
            except BaseException as error:
                future.set_exception(error)

        threading.Thread(target=do, daemon=True).start()
        return future.result

    def summarise(self, markdown: Callable[[], str]) -> None:
        """Leave a summary with the orchestrator. Here there is none, so the text is not even made."""


class SerialRunner(Runner):
    """Uses one core, for work that already runs beside others of its kind."""

    def keep_workers(self, count: int | None) -> None:
        pass

    def map(self, name: str, work: Callable[[Batch], Value], batches: Sequence[Batch]) -> list[Value]:
        return [work(batch) for batch in batches]

    def stream(self, name: str, work: Callable[[Batch], Value], jobs: Sequence[Batch]) -> Generator[Value, None, None]:
        yield from map(work, jobs)

    def beside(self, work: Callable[[], Value]) -> Callable[[], Value]:
        return work
