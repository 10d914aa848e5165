"""`pmfit serve`."""

from typing import Annotated

import typer

from pmfit.cli.options import ConfigOption, DbOption, find_project, project_file
from pmfit.errors import InputError


def command(
    config: ConfigOption = None,
    db: DbOption = None,
    cron: Annotated[
        str | None,
        typer.Option(metavar="EXPR", help="When to run, in the project's time zone. Default: nightly.cron, or 02:00."),
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(min=1, max=65535, metavar="N", help="The local server's port. Default: 4200, or any if taken."),
    ] = None,
) -> None:
    """Run every night on a schedule.

    Uses the configured Prefect server, or starts one on loopback. Each run's as-of date is that day.
    """
    from pmfit.attempt import require_source
    from pmfit.flows.schedule import serve

    if (path := project_file(config)) is None:
        raise InputError.of("schedule_needs_project")
    project = find_project(path, db)
    require_source(project)
    serve(project, path, cron or project.nightly.cron, port)
