"""Worker processes for long jobs on this machine.

Not multiprocessing's: a fork is unsafe once DuckDB and Arrow have threads, and a spawned process runs the caller's
script again, which hangs unless that script has a `__main__` guard.
"""

import os
import pickle
import subprocess
import sys
import threading
import traceback
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, suppress
from queue import SimpleQueue
from typing import IO, Any, TypeVar, cast

from pmfit.errors import PmfitError

Job = TypeVar("Job")
Value = TypeVar("Value")


def in_processes(work: Callable[[Job], Value], jobs: Sequence[Job], processes: int) -> Generator[Value, None, None]:
    """The results in order. `work` is pickled once, however many processes load it."""
    pickled = pickle.dumps(work)
    idle: SimpleQueue[_Worker] = SimpleQueue()

    def do(job: Job) -> Value:
        worker = idle.get()
        try:
            return worker.do(job)
        finally:
            idle.put(worker)

    with ExitStack() as stack:
        workers = []
        for _ in range(processes):
            workers.append(_Worker(pickled))
            stack.callback(workers[-1].close)
            idle.put(workers[-1])
        threads = ThreadPoolExecutor(processes)
        running: deque[Future[Value]] = deque()
        try:
            for job in jobs:
                running.append(threads.submit(do, job))
                if len(running) > 4 * processes:
                    yield running.popleft().result()
            while running:
                yield running.popleft().result()
        finally:
            for worker in workers:
                worker.process.kill()
            threads.shutdown(cancel_futures=True)


class _Worker:
    def __init__(self, work: bytes) -> None:
        self._unsent = [work]
        # Its own session keeps Ctrl-C from it: that is for the parent to handle.
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,
        )
        self._jobs, self._answers = cast(IO[bytes], self.process.stdin), cast(IO[bytes], self.process.stdout)

    def do(self, job: object) -> Any:
        messages, self._unsent = [*self._unsent, pickle.dumps(job)], []
        try:
            for message in messages:
                pickle.dump(message, self._jobs)
            self._jobs.flush()
            value, error = pickle.load(self._answers)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise PmfitError.of("worker_died") from None
        if error is not None:
            raise error
        return value

    def close(self) -> None:
        with suppress(OSError):
            self._jobs.close()
        self._answers.close()
        self.process.wait()


def _serve() -> None:
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not be taken for an answer
    messages: SimpleQueue[bytes] = SimpleQueue()

    def listen() -> None:
        """The pipe closes however the parent ends, and then this process ends too, even amid a job."""
        try:
            while True:
                messages.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    threading.Thread(target=listen).start()
    work = pickle.loads(messages.get())
    while True:
        try:
            answer: tuple[Any, Exception | None] = work(pickle.loads(messages.get())), None
        except Exception as error:
            error.add_note(f"In a worker process:\n{traceback.format_exc()}")
            answer = None, error
        with suppress(BrokenPipeError):
            pickle.dump(answer, answers)
            answers.flush()


if __name__ == "__main__":
    try:
        _serve()
    except BaseException:  # the listening thread would keep a broken worker alive, and its parent waiting
        traceback.print_exc()
        os._exit(1)
