"""A run's own record: where its result came from."""

import logging
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import pandas as pd

from pmfit import __version__
from pmfit.config import Project
from pmfit.days import date_of
from pmfit.errors import PmfitError
from pmfit.ingest.log import Log
from pmfit.notices import Notice
from pmfit.operations import fingerprints
from pmfit.operations.guards import Drift, count_rows, usual_silence
from pmfit.operations.identity import Identity
from pmfit.partitions import Partitioned
from pmfit.results import Result, RowCounts, Run

logger = logging.getLogger(__name__)

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


@dataclass(frozen=True)
class Provenance:
    """Fingerprints taken beside the sources, since a worker is given neither those nor their settings."""

    config: str
    sources: Identity = field(default_factory=Identity)
    files: str = ""
    input: str = ""
    n_accepted_changes: int = 0
    drifts: Mapping[date, Drift] = field(default_factory=dict)
    """What a backfill's guards hand on, from its last date."""

    @classmethod
    def of(cls, project: Project, log: Log | None, sources: Identity | None = None) -> "Provenance":
        files = fingerprints.files_fingerprint(project)
        sources = sources or Identity.of(fingerprints.sources_fingerprint(project), log, project.timezone)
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


def not_begun(project: Project, as_of: date | None = None, started_at: datetime | None = None) -> Result:
    """What there is to record of a run that has read nothing yet."""
    provenance = Provenance(project.fingerprint())
    return Result(new_run(project, as_of or today(project), provenance, started_at or datetime.now(UTC)), {})


def first_result(
    run: Run, provenance: Provenance, log: Log | None, history: Partitioned | None, known_fingerprint: str | None = None
) -> Result:
    """A result that holds what is known before any stage: what became of the rows."""
    inputs = {
        **count_rows(log, run.as_of, run.timezone),
        **provenance.sources.columns(),
        "n_accepted_changes": provenance.n_accepted_changes,
        "drift": provenance.drifts.get(run.as_of, Drift()).text(),
        "known_fingerprint": known_fingerprint,
        "usual_silence_days": usual_silence(log, run.as_of, run.timezone) if log else None,
    }
    tables = {"inputs": pd.DataFrame([inputs])}
    if log is None or history is None:
        return Result(run, tables)
    last_day, account = history.last_event_day, history.account
    run = replace(
        run,
        rows=account.rows,
        observed_from=date_of(history.start_day, run.timezone),
        last_event_at=None if pd.isna(last_day) else _EPOCH + timedelta(milliseconds=round(last_day * 86_400_000)),
    )
    tables |= {"rejects": account.rejects, "row_fates": account.row_fates}
    return Result(run, tables, (*log.notices, *account.notices))


def with_level(result: Result, n_accepted_changes: int, drift: Drift) -> Result:
    """The result with what its guards hand on to the next run's."""
    inputs = result.tables["inputs"].assign(n_accepted_changes=n_accepted_changes, drift=drift.text())
    return replace(result, tables={**result.tables, "inputs": inputs})


def write_report(project: Project) -> list[Notice]:
    """Write the report if the project asks for one. The result is published by now, so a fault is only a warning."""
    if project.report.path is None:
        return []
    from pmfit.present.report import write_report as write

    try:
        write(project.store, project.report.path)
    except (PmfitError, OSError) as error:
        return [Notice.of("report_not_written", error=str(error))]
    logger.info("Wrote %s", project.report.path)
    return []
