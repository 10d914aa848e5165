"""Whether a store is fresh and its last run was good. Nothing here writes the store or sends anything."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import pandas as pd

from pmfit.config import Project
from pmfit.days import SECONDS_PER_DAY, date_of, midnight
from pmfit.errors import PmfitError
from pmfit.operations import journal
from pmfit.operations.alerts import alerts_of
from pmfit.operations.schedule import longest_gap
from pmfit.operations.webhook import unsent
from pmfit.present.wording import Phrase, phrase
from pmfit.results import Result, Run
from pmfit.store.publish import pending_file
from pmfit.store.read import read_result, read_runs

_DAY = timedelta(days=1)


@dataclass(frozen=True)
class Problem:
    code: str
    message: str


@dataclass(frozen=True)
class Status:
    ok: bool
    store: Path
    problems: list[Problem]
    as_of: date | None
    """Of the results in the latest_* views."""
    last_good_run_at: datetime | None
    last_run_status: str | None
    running: bool
    alerts: list[dict[str, object]]
    """Those of the latest results."""
    n_unsent: int
    """Runs whose alerts the webhook has not yet taken."""


def status_of(project: Project, faults: Sequence[Phrase] = (), now: datetime | None = None) -> Status:
    """`faults` are problems that the caller has found already."""
    now, found = now or datetime.now(UTC), list(faults)
    entries = list(journal.unfinished(project.store))
    runs, latest = list[Run](), None
    try:
        runs = read_runs(project.store)
        if any(run.status == "ok" for run in runs):
            latest = read_result(project.store, ["inputs", "alerts"])
        found += _staleness(project, latest, now) if latest else [phrase("status_no_results", store=project.store)]
    except (PmfitError, OSError) as error:
        found.append(phrase("status_unknown", error=str(error)))
    # A good look at the past, such as a backfill, mends nothing.
    current = [run for run in runs if run.status in ("failed", "blocked") or (latest and run == latest.run)]
    last = max(current, key=lambda run: (run.started_at, run.status != "ok"), default=None)
    if last and last.status != "ok":
        found.append(phrase(f"status_{last.status}", started_at=last.started_at, why=last.message))
    found += _unfinished(project, entries, last, now)
    if pending_file(project.store).exists():
        found.append(phrase("status_result_waiting"))
    return Status(
        ok=not found,
        store=project.store,
        problems=[Problem(problem.code, str(problem)) for problem in found],
        as_of=latest.run.as_of if latest else None,
        last_good_run_at=latest.run.started_at if latest else None,
        last_run_status=last.status if last else None,
        running=any(entry.alive for entry in entries),
        alerts=[alert.row() for alert in alerts_of(latest)] if latest else [],
        n_unsent=len(unsent(project.store)),
    )


def _staleness(project: Project, latest: Result, now: datetime) -> Iterator[Phrase]:
    settings, run = project.nightly, latest.run
    allowed = settings.max_age
    if allowed is None:
        allowed = longest_gap(settings.cron, project.timezone) / _DAY + settings.time_limit
    if (age := (now - run.started_at) / _DAY) > allowed:
        yield phrase("status_no_recent_run", hours=24 * age, allowed=24 * allowed)
        return
    # Runs that take their date from an export that has stopped are recent, and their results are not.
    silence = settings.stale_after
    if silence is None:
        stored = latest.tables.get("inputs", pd.DataFrame()).reindex(index=[0], columns=["usual_silence_days"])
        silence = float(stored.astype(float).fillna(0).iloc[0, 0])
    end_of_as_of = midnight(run.as_of, run.timezone) + 1
    if now.timestamp() / SECONDS_PER_DAY - end_of_as_of > allowed + silence:
        days = (date_of(now.timestamp() / SECONDS_PER_DAY, run.timezone) - run.as_of).days
        yield phrase("status_old_results", as_of=run.as_of, days=days)


def _unfinished(project: Project, entries: list[journal.Entry], last: Run | None, now: datetime) -> Iterator[Phrase]:
    for entry in entries:
        if last and entry.started_at < last.started_at:
            continue
        if entry.message:
            yield phrase("status_failed", started_at=entry.started_at, why=entry.message)
        elif not entry.alive:
            yield phrase("status_vanished", started_at=entry.started_at)
        elif (now - entry.started_at) / _DAY > project.nightly.time_limit:
            yield phrase("status_overdue", started_at=entry.started_at)
