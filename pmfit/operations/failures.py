"""Putting on record, and telling of, every way in which a run can end without a result."""

import logging
import signal
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

from pmfit.config import Project
from pmfit.errors import InputError, PmfitError
from pmfit.operations import journal
from pmfit.operations.alerts import Alert, alerts_of, with_alerts
from pmfit.operations.guards import BlockedError
from pmfit.operations.limits import OWN_PROCESS, stoppable
from pmfit.operations.record import not_begun
from pmfit.operations.salvage import salvage_project
from pmfit.operations.secrets import describe, masked, secrets_of
from pmfit.operations.webhook import send_alerts
from pmfit.present.wording import phrase
from pmfit.results import Result
from pmfit.store.locks import StoreBusy
from pmfit.store.publish import publish
from pmfit.store.read import read_result, read_runs

logger = logging.getLogger(__name__)

_RECORDED: ContextVar[list[Result]] = ContextVar("recorded")


def record_failure(
    project: Project, so_far: Result, error: BaseException, entry: journal.Entry | None = None, *, tell: bool = True
) -> Result:
    """Put a failed or blocked run on record and send its alerts. Nothing here may hide the error itself.

    Where the store cannot take it, the run's journal entry keeps the message for the next run.
    """
    message = masked(_explain(error), secrets_of(project))
    result = Result(
        replace(so_far.run, status="blocked" if isinstance(error, BlockedError) else "failed", message=message),
        {name: table for name, table in so_far.tables.items() if name == "rejects"},
    )
    causes = error.alerts if isinstance(error, BlockedError) else [Alert.of("run_failed", None, "error", why=message)]
    result = with_alerts(result, causes)
    _RECORDED.get([]).append(result)
    # A slip on a first try leaves no store behind, and a busy store is not waited for a second time.
    is_slip = not project.store.exists() and isinstance(error, InputError | KeyboardInterrupt)
    if not is_slip and not isinstance(error, StoreBusy) and not _store(project, result, error) and entry:
        entry.message = message
    if tell:
        # What the run had found is told too: its result may be stored already, or waiting for a busy store.
        send_alerts(project, result.run, [*causes, *alerts_of(so_far)])
    return result


def _explain(error: BaseException) -> str:
    if isinstance(error, Exception):
        return describe(error)
    number = signal.SIGINT if isinstance(error, KeyboardInterrupt) else getattr(error, "signal", None)
    return str(phrase("run_stopped", cause=signal.Signals(number).name if number else type(error).__name__))


def _store(project: Project, result: Result, cause: BaseException) -> bool:
    try:
        publish(project.store, [result], project.storage)
    except StoreBusy:
        pass  # it waits beside the store
    except Exception as error:
        if str(error) != str(cause):
            logger.warning("The failure could not be put on record: %s", error)
        return False
    return True


def record_unfinished(project: Project) -> None:
    """Record and tell of each run that began and never ended."""
    for entry in journal.unfinished(project.store):
        if entry.alive:
            continue
        so_far = not_begun(project, entry.as_of, entry.started_at)
        with suppress(PmfitError):
            for run in read_runs(project.store):
                if run.run_id == entry.run_id and run.status == "ok" and not entry.message:
                    so_far = read_result(project.store, ["alerts"], run.as_of)
        told, entry.message = entry.message, None
        code = "run_vanished_late" if so_far.run.run_id == entry.run_id else "run_vanished"
        error = PmfitError(told) if told else PmfitError.of(code, started_at=entry.started_at)
        logger.warning("%s", error)
        record_failure(project, so_far, error, entry, tell=not told)
        entry.close()


def record_if_silent(project: Project, since: datetime, error: PmfitError) -> None:
    """Record a run that an orchestrator saw end, unless it has left a record of its own or still can."""
    record_unfinished(project)
    known = [entry.started_at for entry in journal.unfinished(project.store)]
    with suppress(PmfitError):
        known += [run.started_at for run in read_runs(project.store)]
    if not any(started_at >= since for started_at in known):
        record_failure(project, not_begun(project), error)


@contextmanager
def on_record(
    config: str | Path | Mapping[str, Any] | None, db: str | Path | None, *, own_process: bool = False
) -> Iterator[None]:
    """Record whatever ends the block and is not yet on record, even where the project file cannot be loaded."""
    recorded = _RECORDED.get([])
    tokens = _RECORDED.set(recorded), OWN_PROCESS.set(own_process or OWN_PROCESS.get())
    with stoppable():
        try:
            yield
        except BaseException as error:
            if not recorded and (project := salvage_project(config, db)):
                record_unfinished(project)
                record_failure(project, not_begun(project), error)
            raise
        finally:
            _RECORDED.reset(tokens[0])
            OWN_PROCESS.reset(tokens[1])
