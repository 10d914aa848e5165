"""Starting a run or a backfill: as a Prefect flow run where that is wanted, else in this process."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from functools import partial

from pmfit import attempt, backfill
from pmfit.config import Project
from pmfit.notices import Notice
from pmfit.results import Result
from pmfit.runner import Runner, Value

from .cluster import runner_for
from .server import client_environment, configured_url, local_server


def launch(
    project: Project,
    as_of: date | None = None,
    *,
    prefect: bool = False,
    full_refresh: bool = False,
    accept: bool = False,
    second_opinion: bool = False,
    notices: Sequence[Notice] = (),
) -> Result:
    """`attempt.run`, as a flow run if a Prefect server is configured or `prefect` is true."""
    job = partial(
        attempt.run,
        project,
        as_of,
        full_refresh=full_refresh,
        accept=accept,
        second_opinion=second_opinion,
        notices=notices,
    )
    return _start("pmfit-run", project, job, prefect)


def launch_backfill(
    project: Project, dates: Sequence[date], *, prefect: bool = False, force: bool = False
) -> backfill.Backfill:
    """`backfill.backfill`, as a flow run if a Prefect server is configured or `prefect` is true."""
    return _start("pmfit-backfill", project, partial(backfill.backfill, project, dates, force=force), prefect)


def _start(name: str, project: Project, job: Callable[[Runner], Value], prefect: bool) -> Value:
    url = configured_url()
    if url is None and not prefect:
        with runner_for(project) as runner:
            return job(runner)
    if url is not None:
        from .tasks import as_flow_run

        return as_flow_run(name, project, job, url)
    with local_server(project.store) as (url, _), _environment(client_environment(project.store, url)):
        from .tasks import as_flow_run

        return as_flow_run(name, project, job, url)


@contextmanager
def _environment(variables: dict[str, str]) -> Iterator[None]:
    before = {name: os.environ[name] for name in variables if name in os.environ}
    os.environ.update(variables)
    try:
        yield
    finally:
        for name in variables:
            os.environ.pop(name, None)
        os.environ.update(before)
