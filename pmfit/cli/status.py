"""`pmfit status`: one look for a monitor."""

from typing import Annotated

import typer

from pmfit.cli.options import ConfigOption, DbOption, JsonOption, find_project, project_file
from pmfit.cli.output import print_json, printable
from pmfit.errors import InputError


def command(
    config: ConfigOption = None,
    db: DbOption = None,
    max_age: Annotated[
        str | None,
        typer.Option(metavar="SPAN", help="How old the last good run may be, such as 36h. Default: nightly.max_age."),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Exit with 0 if the store is fresh and its last run was good, otherwise with 1."""
    from pmfit.config import parse_project
    from pmfit.operations.salvage import salvage_project
    from pmfit.operations.status import status_of
    from pmfit.present.wording import phrase

    faults = []
    try:
        project = find_project(config, db)
    except InputError as error:
        if (salvaged := salvage_project(project_file(config), db)) is None:
            raise
        project, faults = salvaged, [phrase("status_broken_project", error=str(error))]
    if max_age is not None:
        days = parse_project({"nightly": {"max_age": max_age}}, origin="--max-age").nightly.max_age
        project = project.model_copy(update={"nightly": project.nightly.model_copy(update={"max_age": days})})
    status = status_of(project, faults)
    if as_json:
        print_json(status)
    else:
        lines: list[object] = [f"Problem: {problem.message}" for problem in status.problems] or [phrase("status_good")]
        if status.as_of:
            lines.append(phrase("status_results", as_of=status.as_of, at=status.last_good_run_at, n=len(status.alerts)))
        lines += [phrase("status_running")] * status.running
        lines += [phrase("status_unsent", n=status.n_unsent)] * bool(status.n_unsent)
        print(printable("\n".join(map(str, lines))))
    if not status.ok:
        raise typer.Exit(1)
