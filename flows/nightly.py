"""The flows that are deployed, by `pmfit serve` or by prefect.yaml. Their parameters name files, never secrets."""

from contextlib import suppress
from datetime import UTC, date, datetime
from functools import partial
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from prefect import flow, get_client
from prefect.context import FlowRunContext

from pmfit import attempt
from pmfit.backfill import Every, backfill, dates_between
from pmfit.config import Project, load_project
from pmfit.errors import PmfitError
from pmfit.operations.failures import on_record, record_failure, record_if_silent
from pmfit.operations.record import not_begun, today
from pmfit.operations.salvage import salvage_project
from pmfit.operations.schedule import was_missed

from .tasks import in_flow


def record_ending(flow: Any, flow_run: Any, state: Any) -> None:
    """Prefect's runner calls this also where the flow's process is gone, or never started."""
    if project := salvage_project(flow_run.parameters.get("config", "pmfit.toml"), flow_run.parameters.get("db")):
        with suppress(Exception), get_client(sync_client=True) as client:
            flow_run = client.read_flow_run(flow_run.id)  # the runner's copy is from before the start
        since = flow_run.start_time or datetime.now(UTC)
        record_if_silent(project, since, PmfitError.of("flow_run_ended", state=state.name, why=state.message or ""))


@flow(name="pmfit-nightly", persist_result=False, on_crashed=[record_ending], on_cancellation=[record_ending])
def nightly(
    config: str = "pmfit.toml",
    db: str | None = None,
    as_of: date | None = None,
    full_refresh: bool = False,
    accept: bool = False,
) -> None:
    """Read, check, fit, decide and publish. The as-of date is today in the project's time zone unless given."""
    with on_record(config, db, own_process=_is_deployed()):
        project = _project(config, db)
        if due := _missed_start(project):
            error = PmfitError.of("night_missed", due=due)
            record_failure(project, not_begun(project, due.astimezone(ZoneInfo(project.timezone)).date(), due), error)
            raise error
        job = partial(attempt.run, project, as_of or today(project), full_refresh=full_refresh, accept=accept)
        in_flow(project, partial(job, second_opinion=project.nightly.second_opinion > 0))


@flow(name="pmfit-backfill", persist_result=False)
def past_dates(
    first: date,
    last: date,
    every: Every = "month",
    config: str = "pmfit.toml",
    db: str | None = None,
    force: bool = False,
) -> None:
    """Publish one result for each date from the first to the last."""
    with on_record(config, db):
        project = _project(config, db)
        in_flow(project, partial(backfill, project, dates_between(first, last, every), force=force))


def _project(config: str, db: str | None) -> Project:
    return load_project(config).model_copy(update={"store": Path(db).absolute()} if db else {})


def _flow_run() -> Any:
    context = FlowRunContext.get()
    return context and context.flow_run


def _is_deployed() -> bool:
    return bool((run := _flow_run()) and run.deployment_id)


def _missed_start(project: Project) -> datetime | None:
    """After a hard stop, Prefect still holds the runs that it had scheduled, and starts them all."""
    if not (run := _flow_run()) or not run.auto_scheduled or run.run_count > 1:
        return None
    due = datetime.fromtimestamp(run.expected_start_time.timestamp(), UTC)
    return due if was_missed(due, datetime.now(UTC), project.timezone) else None
