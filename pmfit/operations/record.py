"""A run's own record: where its result came from, and what is kept of it when it fails."""

import logging
import uuid
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pandas as pd

from pmfit import __version__
from pmfit.config import Project
from pmfit.days import date_of
from pmfit.errors import InputError, PmfitError
from pmfit.history import History
from pmfit.ingest.log import Log
from pmfit.notices import Notice
from pmfit.operations import fingerprints
from pmfit.operations.alerts import Alert, send_alerts, with_alerts
from pmfit.operations.guards import BlockedError, count_rows
from pmfit.operations.secrets import describe, masked, secrets_of
from pmfit.results import Result, RowCounts, Run
from pmfit.store.locks import StoreBusy
from pmfit.store.publish import publish

logger = logging.getLogger(__name__)

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Provenance:
    """Fingerprints taken beside the sources, since a worker is given neither those nor their settings."""

    config: str
    sources: str = ""
    files: str = ""
    input: str = ""
    n_accepted_changes: int = 0

    @classmethod
    def of(cls, project: Project, log: Log | None) -> "Provenance":
        files = fingerprints.files_fingerprint(project)
        sources = fingerprints.sources_fingerprint(project)
        return cls(project.fingerprint(), sources, files, fingerprints.input_fingerprint(log, files))


def new_run(project: Project, as_of: date, provenance: Provenance, started_at: datetime) -> Run:
    return Run(
        run_id=uuid.uuid4().hex,
        as_of=as_of,
        status="ok",
        started_at=started_at,
        rows=RowCounts(),
        version=__version__,
        config_fingerprint=provenance.config,
        input_fingerprint=provenance.input,
        settings=project.stored_settings(),
        timezone=project.timezone,
        currency=project.currency,
    )


def today(project: Project) -> date:
    return datetime.now(ZoneInfo(project.timezone)).date()


def not_begun(project: Project, as_of: date | None = None) -> Result:
    """What there is to record of a run that has read nothing yet."""
    return Result(new_run(project, as_of or today(project), Provenance(project.fingerprint()), datetime.now(UTC)), {})


def first_result(
    run: Run, provenance: Provenance, log: Log | None, history: History | None, known_fingerprint: str | None = None
) -> Result:
    """A result that holds what is known before any stage: what became of the rows."""
    inputs = {
        **count_rows(log, run.as_of, run.timezone),
        "n_accepted_changes": provenance.n_accepted_changes,
        "sources_fingerprint": provenance.sources,
        "known_fingerprint": known_fingerprint,
    }
    tables = {"inputs": pd.DataFrame([inputs])}
    if log is None or history is None:
        return Result(run, tables)
    last_day = history.events["day"].max()
    run = replace(
        run,
        rows=history.rows,
        observed_from=date_of(history.start_day, run.timezone),
        last_event_at=None if pd.isna(last_day) else _EPOCH + timedelta(milliseconds=round(last_day * 86_400_000)),
    )
    tables |= {"rejects": history.rejects, "row_fates": history.row_fates}
    return Result(run, tables, (*log.notices, *history.notices))


def record_failure(project: Project, so_far: Result, error: Exception) -> Result:
    """Put a failed or blocked run on record and send its alerts. Nothing here may hide the error itself."""
    message = masked(describe(error), secrets_of(project))
    result = Result(
        replace(so_far.run, status="blocked" if isinstance(error, BlockedError) else "failed", message=message),
        {name: table for name, table in so_far.tables.items() if name == "rejects"},
    )
    blocking = error.alerts if isinstance(error, BlockedError) else [Alert("run_failed", message, severity="error")]
    result = with_alerts(result, blocking)
    # A slip on a first try leaves no store behind, and a busy store is not waited for a second time.
    if not isinstance(error, StoreBusy) and (project.store.exists() or not isinstance(error, InputError)):
        try:
            publish(project.store, [result], project.storage)
        except (PmfitError, OSError) as second:
            if str(second) != str(error):
                logger.warning("The failure could not be put on record: %s", second)
    if fault := send_alerts(project, result):
        logger.warning("%s", fault)
    return result


def write_report(project: Project) -> list[Notice]:
    """Write the report if the project asks for one. The result is published by now, so a fault is only a warning."""
    if project.report.path is None:
        return []
    from pmfit.report.write import write_report as write

    try:
        write(project.store, project.report.path)
    except (PmfitError, OSError) as error:
        return [Notice("warning", "report", f"The result is published, but the report was not written: {error}")]
    logger.info("Wrote %s", project.report.path)
    return []
