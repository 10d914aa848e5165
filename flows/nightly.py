"""The flows that are deployed, by `pmfit serve` or by prefect.yaml. Their parameters name files, never secrets."""

from datetime import date
from functools import partial
from pathlib import Path

from prefect import flow

from pmfit import attempt
from pmfit.backfill import Every, backfill, dates_between
from pmfit.config import Project, load_project, parse_project
from pmfit.errors import InputError
from pmfit.operations.record import not_begun, record_failure, today

from .tasks import in_flow


@flow(name="pmfit-nightly", persist_result=False)
def nightly(
    config: str = "pmfit.toml",
    db: str | None = None,
    as_of: date | None = None,
    full_refresh: bool = False,
    accept: bool = False,
) -> None:
    """Read, check, fit, decide and publish. The as-of date is today in the project's time zone unless given."""
    project = _project(config, db)
    as_of = as_of or today(project)
    in_flow(project, partial(attempt.run, project, as_of, full_refresh=full_refresh, accept=accept))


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
    project = _project(config, db)
    in_flow(project, partial(backfill, project, dates_between(first, last, every), force=force))


def _project(config: str, db: str | None) -> Project:
    store = {"store": Path(db).absolute()} if db else {}
    try:
        return load_project(config).model_copy(update=store)
    except InputError as error:
        if store:  # nobody is watching, so a project file that has been broken goes on record too
            bare = parse_project({}).model_copy(update=store)
            record_failure(bare, not_begun(bare), error)
        raise
