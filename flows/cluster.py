"""Sending batches to the workers of a Dask scheduler. Workers touch no file, but for those of a split log."""

import pickle
import time
import uuid
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from pmfit import __version__
from pmfit.config import Project
from pmfit.config.base import expand_environment
from pmfit.errors import InputError, PmfitError, TransientError
from pmfit.runner import Batch, Runner, Value

Wrapper = Callable[[str, Callable[..., Any]], Callable[..., Any]]

_CONNECT_SECONDS = 15.0
_NO_WORKER_SECONDS = 120.0
_POLL_SECONDS = 2.0


def scheduler_of(project: Project) -> str | None:
    return expand_environment(project.nightly.dask_scheduler or "") or None


@contextmanager
def runner_for(project: Project, as_task: Wrapper | None = None) -> Iterator[Runner]:
    """The runner that a project asks for. With `as_task`, each batch on Dask is a Prefect task run."""
    if (address := scheduler_of(project)) is None:
        yield Runner()
        return
    runner = DaskRunner(address, as_task)
    try:
        yield runner
    finally:
        runner.close()


def do_batch(version: str, work: bytes, batch: bytes) -> bytes:
    """Runs on a worker. Values travel pickled, so that neither Dask nor Prefect looks inside or rebuilds them."""
    from pmfit import __version__ as installed

    if installed != version:
        raise PmfitError.of("dask_version_differs", installed=installed, version=version)
    return pickle.dumps(pickle.loads(work)(pickle.loads(batch)))


class DaskRunner(Runner):
    """Does steps here and batches on Dask. The scheduler gives a lost worker's batches to another."""

    shares_disk = False

    def __init__(self, address: str, as_task: Wrapper | None = None) -> None:
        self._address = address
        self._as_task = as_task
        self._client: Any = None

    def keep_workers(self, count: int | None) -> None:
        """The cluster's are there already."""

    def map(self, name: str, work: Callable[[Batch], Value], batches: Sequence[Batch]) -> list[Value]:
        return list(self.stream(name, work, batches))

    def stream(self, name: str, work: Callable[[Batch], Value], jobs: Sequence[Batch]) -> Generator[Value, None, None]:
        if not jobs:
            return
        self._connect()
        function = self._as_task(f"{name}-batch", do_batch) if self._as_task else do_batch
        # Made by a task and not scattered, so that the scheduler can make it again after losing a worker.
        shared = self._submit(f"{name}-data", bytes, pickle.dumps(work))
        window = 4 * max(2, sum(self._client.nthreads().values()))
        running: deque[Any] = deque()
        try:
            for job in jobs:
                running.append(self._submit(name, function, __version__, shared, pickle.dumps(job)))
                if len(running) > window:
                    yield self._result(running.popleft())
            while running:
                yield self._result(running.popleft())
        finally:
            if running and self._client is not None:
                with suppress(OSError):
                    self._client.cancel(list(running))

    def close(self) -> None:
        if self._client is not None:
            self._client.close()
            self._client = None

    def _connect(self) -> None:
        if self._client is not None:
            return
        try:
            from prefect_dask.client import PrefectDaskClient
        except ImportError:
            raise InputError.of("dask_not_installed") from None
        try:
            self._client = PrefectDaskClient(self._address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except ValueError:
            raise InputError.of("dask_not_an_address", address=self._address) from None
        except OSError:
            raise TransientError.of("dask_silent", address=self._address) from None

    def _submit(self, name: str, function: Callable[..., Any], *arguments: Any) -> Any:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")  # with no shared disk, the data has to be sent
            return self._client.submit(function, *arguments, key=f"{name}-{uuid.uuid4().hex}")

    def _result(self, future: Any) -> Any:
        from distributed import KilledWorker
        from distributed.client import FutureCancelledError

        last_seen = time.monotonic()
        try:
            while True:
                try:
                    return pickle.loads(future.result(timeout=_POLL_SECONDS))
                except TimeoutError:
                    if future.status == "error":
                        raise
                if self._client.nthreads():
                    last_seen = time.monotonic()
                elif time.monotonic() - last_seen > _NO_WORKER_SECONDS:
                    raise TransientError.of("dask_no_workers", address=self._address)
        except KilledWorker:
            raise PmfitError.of("dask_workers_died") from None
        except (FutureCancelledError, OSError):
            self.close()
            raise TransientError.of("dask_connection_lost", address=self._address) from None
