"""Publishing results: all of them at once, or none."""

import logging
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, date, datetime
from pathlib import Path

from pmfit.config.storage import Storage
from pmfit.days import SECONDS_PER_DAY
from pmfit.errors import InputError, PmfitError
from pmfit.notices import Notice
from pmfit.results import Result, Run, Tables
from pmfit.store.connection import beside, exists, reading
from pmfit.store.locks import StoreBusy, turn
from pmfit.store.read import stored_result, stored_runs
from pmfit.store.swap import copy_permissions, editing, work_folder
from pmfit.store.thin import thin
from pmfit.store.write import add_results, check_names, replace_tables, supersede

logger = logging.getLogger(__name__)


def publish(
    path: str | Path, results: Sequence[Result], settings: Storage, supersede_after: date | None = None
) -> None:
    """Store results in one swap, with any that an earlier publish had to keep back.

    A good result replaces the one of its as-of date. A failed or blocked one goes on record with its notices,
    alerts and rejects, and displaces no good one. Raises `StoreBusy`, having kept the results, if a client has
    the store open for writing for longer than `settings.wait`. Results dated after `supersede_after` stay in the
    history, but no longer count as the latest.
    """
    path = Path(path)
    pending = pending_file(path)
    for result in results:
        check_names(result.tables)
    if not results and not pending.exists():
        return
    with writing(path):
        try:
            with editing(path, settings.wait * SECONDS_PER_DAY) as connection:
                stored = stored_runs(connection, path)
                add_results(connection, _not_overtaken([*_kept_back(pending, stored), *results], stored), stored)
                if supersede_after is not None:
                    supersede(connection, supersede_after)
                thin(connection, stored_runs(connection, path), settings)
        except StoreBusy as busy:
            with editing(pending, 0) as connection:
                add_results(connection, results, stored_runs(connection, pending))
            copy_permissions(path, pending)
            raise StoreBusy.of("store_busy_result_kept", busy=str(busy), pending=pending.name) from None
        pending.unlink(missing_ok=True)
        shutil.rmtree(work_folder(pending), ignore_errors=True)


def publish_waiting(path: Path, settings: Storage) -> None:
    """Store any results that were kept back, if the store is free now, so that a new run can take them into account."""
    with suppress(StoreBusy):
        publish(path, [], settings.model_copy(update={"wait": 0}))


def amend(path: str | Path, run_id: str, tables: Tables, notices: Sequence[Notice], settings: Storage) -> None:
    """Replace some tables of a stored run, and its notices whose topic is among the new ones' or names a table."""
    path = Path(path)
    check_names(tables)
    if not exists(path):
        raise InputError.of("no_store_to_amend", path=path)
    try:
        with turn(path.resolve()), editing(path, settings.wait * SECONDS_PER_DAY) as connection:
            runs = {run.run_id: run for run in stored_runs(connection, path)}
            if run_id not in runs:
                raise PmfitError.of("amended_run_replaced", path=path)
            replace_tables(connection, runs[run_id], tables, notices)
    except StoreBusy as busy:
        raise StoreBusy.of("store_busy_unchanged", busy=str(busy)) from None


def pending_file(path: Path) -> Path:
    """Where finished results wait for a busy store. It is itself a store."""
    return beside(path.resolve(), ".pending")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Hold the store's turn, so that what is read of it still holds at a `publish` within the block."""
    exists(path)
    try:
        path.resolve().parent.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError.of("store_folder_not_made", path=path, reason=error.strerror) from None
    with turn(path.resolve()):
        yield


def _not_overtaken(results: Sequence[Result], stored: Sequence[Run]) -> list[Result]:
    """A run that began later read later data, so its result stands. A start in the future is a clock's fault."""
    now = datetime.now(UTC)
    good = {run.as_of: run for run in stored if run.status == "ok" and run.started_at <= now}

    def is_overtaken(run: Run) -> bool:
        other = good.get(run.as_of)
        if other is None or run.status != "ok" or other.started_at <= run.started_at:
            return False
        return other.input_fingerprint != run.input_fingerprint

    for result in results:
        if is_overtaken(result.run):
            logger.warning("The result as of %s is dropped: a later run has published newer data.", result.run.as_of)
    return [result for result in results if not is_overtaken(result.run)]


def _kept_back(pending: Path, stored: Sequence[Run]) -> list[Result]:
    """The waiting results, less those that a publish stored or overtook before it was killed."""
    if not pending.exists():
        return []
    started = {run.as_of: run.started_at for run in stored if run.status == "ok"}
    with reading(pending) as connection:
        results = [
            stored_result(connection, run)
            for run in stored_runs(connection, pending)
            if run.status != "ok" or run.as_of not in started or run.started_at > started[run.as_of]
        ]
    for result in results:
        logger.info("Publishing the result as of %s, which was kept while the store was busy.", result.run.as_of)
    return results
