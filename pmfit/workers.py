"""Worker processes for long jobs on this machine.

Not multiprocessing's: a fork is unsafe once DuckDB and Arrow have threads, and a spawned process runs the caller's
script again, which hangs unless that script has a `__main__` guard.
"""

import gc
import importlib
import os
import pickle
import subprocess
import sys
import threading
import traceback
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, suppress
from queue import SimpleQueue
from typing import IO, Any, TypeVar, cast

from pmfit.errors import PmfitError

Job = TypeVar("Job")
Value = TypeVar("Value")

_PROTOCOL = pickle.HIGHEST_PROTOCOL
_ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1"}
_TRIES = 3
"""Of a job whose worker dies, as one does that the system kills for its memory."""


def in_processes(work: Callable[[Job], Value], jobs: Sequence[Job], processes: int) -> Generator[Value, None, None]:
    with closing(Workers(processes)) as workers:
        yield from workers.stream(work, jobs)


class Workers:
    """Processes that start at once, and serve one stream of jobs after another."""

    def __init__(self, count: int, modules: Sequence[str] = ()) -> None:
        self._workers: list[_Worker] = []
        self.resize(count, modules)

    def resize(self, count: int, modules: Sequence[str] = ()) -> None:
        """New ones import the `modules` while they wait for work."""
        while len(self) > count:
            self._workers.pop().close()
        self._workers += [_Worker(modules) for _ in range(count - len(self))]

    def __len__(self) -> int:
        return len(self._workers)

    def stream(self, work: Callable[[Job], Value], jobs: Sequence[Job]) -> Generator[Value, None, None]:
        """The results in order. `work` is pickled once, however many processes load it."""
        pickled, stopped = pickle.dumps(work), threading.Event()
        idle: SimpleQueue[_Worker] = SimpleQueue()
        for worker in self._workers:
            idle.put(worker)

        def do(job: Job) -> Value:
            worker = idle.get()
            try:
                for _ in range(_TRIES):
                    with worker.lock:
                        if stopped.is_set():
                            break
                        worker.revive()
                    if (answer := worker.ask(pickled, job)) is not None:
                        if answer[1] is not None:
                            raise answer[1]
                        return answer[0]
                raise PmfitError.of("worker_died")
            finally:
                idle.put(worker)

        threads = ThreadPoolExecutor(len(self))
        running: deque[Future[Value]] = deque()
        try:
            for job in jobs:
                running.append(threads.submit(do, job))
                if len(running) > 4 * len(self):
                    yield _first_of(running)
            while running:
                yield _first_of(running)
        finally:
            stopped.set()
            for worker in self._workers if running else ():
                with worker.lock:
                    worker.process.kill()
            threads.shutdown(cancel_futures=True)
            for worker in self._workers if running else ():
                worker.process.wait()

    def close(self) -> None:
        self.resize(0)


def _first_of(running: deque[Future[Value]]) -> Value:
    """It counts as running until its result has come, so that an interrupted wait ends its worker."""
    value = running[0].result()
    running.popleft()
    return value


class _Worker:
    def __init__(self, modules: Sequence[str]) -> None:
        self.lock, self._modules = threading.Lock(), modules
        self._start()

    def _start(self) -> None:
        self._work: bytes | None = None
        # Its own session keeps Ctrl-C from it: that is for the parent to handle.
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, *self._modules],
            env=_ENVIRONMENT | os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )
        self._jobs, self._answers = cast(IO[bytes], self.process.stdin), cast(IO[bytes], self.process.stdout)

    def revive(self) -> None:
        if self.process.poll() is not None:
            self.close()
            self._start()

    def ask(self, work: bytes, job: object) -> tuple[Any, Exception | None] | None:
        """The job's value or error; None where the process has died."""
        message, self._work = (None if work is self._work else work, pickle.dumps(job, _PROTOCOL)), work
        try:
            pickle.dump(message, self._jobs, _PROTOCOL)
            self._jobs.flush()
            return pickle.load(self._answers)
        except (OSError, EOFError, pickle.UnpicklingError):
            self.process.kill()
            self.process.wait()
            return None

    def close(self) -> None:
        self.process.kill()
        with suppress(OSError):
            self._jobs.close()
        self._answers.close()
        self.process.wait()


def _serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not be taken for an answer
    messages: SimpleQueue[tuple[bytes | None, bytes]] = SimpleQueue()

    def listen() -> None:
        """The pipe closes however the parent ends, and then this process ends too, even amid a job."""
        try:
            while True:
                messages.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    threading.Thread(target=listen).start()
    gc.set_threshold(50_000)  # by default, all that imports have made is searched again and again
    for module in sys.argv[1:]:
        importlib.import_module(module)
    work: Any = None
    while True:
        new_work, job = messages.get()
        work = pickle.loads(new_work) if new_work else work
        try:
            answer: tuple[Any, Exception | None] = work(pickle.loads(job)), None
        except Exception as error:
            error.add_note(f"In a worker process:\n{traceback.format_exc()}")
            answer = None, error
        with suppress(BrokenPipeError):
            pickle.dump(answer, answers, _PROTOCOL)
            answers.flush()
        del answer, job
        gc.collect(1)


if __name__ == "__main__":
    try:
        _serve()
    except BaseException:  # the listening thread would keep a broken worker alive, and its parent waiting
        traceback.print_exc()
        os._exit(1)
