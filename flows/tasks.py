"""The pipeline's steps as Prefect tasks.

Prefect stores flow parameters and error texts in clear, and sends the running flow and task to Dask workers.
So a project, which may hold a password, is never a parameter, and no flow or task closes over one.
"""

import hashlib
import logging
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from typing import Any
from urllib.parse import urlsplit

from prefect import flow, get_client, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.context import FlowRunContext
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogHandler
from prefect.settings import PREFECT_API_URL, get_current_settings, temporary_settings

from pmfit.config import Project
from pmfit.errors import PmfitError, TransientError
from pmfit.operations.failures import record_failure
from pmfit.operations.record import not_begun
from pmfit.operations.secrets import keeping_secrets, masked, passwords_in
from pmfit.runner import Batch, Runner, Value

from .cluster import runner_for, scheduler_of
from .server import LOOPBACK

logger = logging.getLogger(__name__)

RETRY_SECONDS = [5.0, 20.0]
_WORK: ContextVar[Callable[[], None]] = ContextVar("work")


class FlowRunner(Runner):
    """Makes each step a task run, and leaves batches to another runner."""

    def __init__(self, inner: Runner, project: Project) -> None:
        self._inner = inner
        self._artifact_key = f"pmfit-{hashlib.sha256(bytes(project.store)).hexdigest()[:8]}"
        self.shares_disk = inner.shares_disk

    def step(self, name: str, work: Callable[[], Value]) -> Value:
        return _out_of_sight(work, as_task(name, _do_step))

    def keep_workers(self, count: int | None) -> None:
        self._inner.keep_workers(count)

    def map(self, name: str, work: Callable[[Batch], Value], batches: Sequence[Batch]) -> list[Value]:
        return self._inner.map(name, work, batches)

    def stream(self, name: str, work: Callable[[Batch], Value], jobs: Sequence[Batch]) -> Generator[Value, None, None]:
        return self._inner.stream(name, work, jobs)

    def summarise(self, markdown: Callable[[], str]) -> None:
        try:
            create_markdown_artifact(markdown(), key=self._artifact_key, description="pmfit summary")
        except Exception as error:  # the outcome is in the store already, and must not be lost over its summary
            logger.warning("The summary was not saved in Prefect (%s).", type(error).__name__)


def as_task(name: str, function: Callable[..., Value]) -> Callable[..., Value]:
    return task(
        name=name,
        retries=len(RETRY_SECONDS),
        retry_delay_seconds=RETRY_SECONDS,
        retry_condition_fn=_is_transient,
        cache_policy=NO_CACHE,
        persist_result=False,
    )(function)


def _is_transient(_task: Any, _run: Any, state: Any) -> bool:
    return isinstance(state.data, TransientError)


def in_flow(project: Project, job: Callable[[Runner], Value]) -> Value:
    """Do a job inside the current flow run."""
    wrapper = as_task if _workers_reach_prefect(project) else None
    with _logging_to_prefect(), runner_for(project, wrapper) as inner:
        return keeping_secrets(project, lambda: job(FlowRunner(inner, project)))


def _workers_reach_prefect(project: Project) -> bool:
    """Workers report their own task runs, which those on other machines cannot do to a server on loopback."""

    def local(address: str | None) -> bool:
        return urlsplit(f"//{(address or '').split('//')[-1]}").hostname in (LOOPBACK, "localhost", "::1")

    api = get_current_settings().api.url
    return api is not None and (not local(api) or local(scheduler_of(project)))


@contextmanager
def _logging_to_prefect() -> Iterator[None]:
    ours, handler = logging.getLogger("pmfit"), APILogHandler()
    handler.addFilter(lambda _: FlowRunContext.get() is not None)
    level = ours.level
    ours.setLevel(level or logging.INFO)
    ours.addHandler(handler)
    try:
        yield
    finally:
        ours.removeHandler(handler)
        ours.setLevel(level)


def _without_traceback(record: logging.LogRecord) -> bool:
    """A fault that pmfit explains needs no traceback."""
    if record.exc_info and isinstance(record.exc_info[1], PmfitError):
        record.exc_info = None
    return True


for _name in ("prefect.flow_runs", "prefect.task_runs"):
    logging.getLogger(_name).addFilter(_without_traceback)


def as_flow_run(name: str, project: Project, job: Callable[[Runner], Value], url: str) -> Value:
    """Do a job as a flow run on the server at `url`. The project need not have come from a file."""
    with temporary_settings({PREFECT_API_URL: url}):
        try:
            require_server(url)
        except TransientError as error:
            record_failure(project, not_begun(project), error)
            raise
        try:
            start = partial(flow(name=name, persist_result=False)(_do_job), str(project.store))
            return _out_of_sight(partial(in_flow, project, job), start)
        finally:
            # Records are sent in the background, and a local server is about to stop.
            EventsWorker.drain_all(timeout=30)
            APILogHandler().flush()


def _out_of_sight(work: Callable[[], Value], start: Callable[[], None]) -> Value:
    """Have a flow or a task do some work, while Prefect holds neither the work nor its value."""
    values: list[Value] = []
    token = _WORK.set(lambda: values.append(work()))
    try:
        start()
    finally:
        _WORK.reset(token)
    return values[0]


def _do_job(store: str) -> None:
    """Started from the command line or from Python."""
    _WORK.get()()


def _do_step() -> None:
    _WORK.get()()


def require_server(url: str) -> None:
    with get_client(sync_client=True) as client:
        fault = client.api_healthcheck()
    if fault is not None:
        raise TransientError.of("prefect_server_silent", url=masked(url, passwords_in(url)), kind=type(fault).__name__)
