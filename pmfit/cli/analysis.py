"""What `pmfit system`, `pmfit inspect` and `pmfit warranty` share: stated values need no store, fitted groups do."""

from collections.abc import Callable, Mapping
from datetime import date, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pmfit.cli.options import find_project, project_file
from pmfit.cli.output import number, plain, print_notices
from pmfit.errors import InputError

if TYPE_CHECKING:
    from pmfit.config import Project
    from pmfit.results import Tables
    from pmfit.stages.context import Output, Stage

FileArgument = Annotated[
    Path | None, typer.Argument(metavar="[FILE]", help="The project file, as with --config.", show_default=False)
]


def analyse(
    section: str, stage: "Stage", file: Path | None, config: Path | None, db: Path | None
) -> tuple["Output", str]:
    """Apply the stage of a section of the project file, and give its output with the project's currency.

    The store is read, and the result written back, where a life is a fitted group, where `--db` names a store,
    and where the project has a log whose store exists. A file of stated values alone touches no store.
    """
    from pmfit.analyses.lives import Unavailable
    from pmfit.stages.context import Context
    from pmfit.tables.analyses import read_fitted_fleet

    if file and config and file != config:
        raise InputError(f"Two project files are named, {file} and {config}. Name one.")
    config = file or config
    path, project = project_file(config), find_project(config, db)
    if path is not None or not (db or project.store.exists()):
        groups = _fitted_groups(project, section, path)
        if not (groups or db or (project.events and project.store.exists())):
            return stage(Context(project, date.today() + timedelta(days=1), {})), project.currency
        if groups and not project.store.exists():
            raise InputError(
                f"[{section}] takes a life from the fitted group {groups[0]!r}, but there is no store at "
                f"{project.store}. Make it with `pmfit run`, name another with --db, or state the life."
            )

    from pmfit.cli.stored import apply_and_store, stored_context

    context, run_id = stored_context(config, db)
    try:
        for key in _fitted_groups(context.project, section, path or project.store):
            read_fitted_fleet(context.tables, 0.0).place(key)
    except Unavailable as gap:
        origin = path or project.store
        raise InputError.of("analysis_unknown_group", origin=origin, section=section, reason=gap.reason) from None
    return apply_and_store(context, run_id, [stage]), context.project.currency


def _fitted_groups(project: "Project", section: str, origin: Path | None) -> list[str]:
    if (settings := getattr(project, section)) is None:
        fault = f"{origin} has no [{section}] section" if origin else "There is no pmfit.toml here"
        raise InputError(
            f"{fault}. Name a project file with one; `pmfit demo` writes an example, config/{section}.toml."
        )
    return [life.group for life in settings.lives() if life.group is not None]


def finish(
    output: "Output", show: Callable[["Tables", str], None], currency: str, as_json: bool, one_row: str = ""
) -> None:
    """Print a result. In JSON each table is a list of rows under its name, and the table `one_row` an object."""
    from pmfit.cli.output import print_json

    if as_json:
        lists = {name: rows_of(output.tables, name) for name in output.tables}
        single = {one_row: next(iter(lists[one_row]), None)} if one_row else {}
        print_json(lists | single | {"notices": output.notices})
    else:
        show(output.tables, currency)
    print_notices(output.notices)


def rows_of(tables: "Tables", name: str) -> list[dict[str, Any]]:
    """A table's rows with every column of its view, and None for what is missing."""
    from pmfit.store.layout import current_layout

    if name not in tables:
        return []
    return plain(tables[name].reindex(columns=[column.name for column in current_layout().tables[name].columns]))


def ranged(row: Mapping[str, Any], name: str, unit: str = "", text: Callable[[Any], str] = number) -> str:
    """A value with its 95% bounds, where it has them."""
    estimate, lower, upper = (row[f"{name}{side}{unit}"] for side in ("", "_lower", "_upper"))
    if lower is None:
        return text(estimate)
    return f"{text(estimate)} ({text(lower)} to {'no limit' if upper is None else text(upper)})"


def probability(value: float | None) -> str:
    """A probability, with three digits of its distance from one."""
    if value is None or not 0.9 < value < 1:
        return number(value)
    leading = -int(f"{1 - value:e}".split("e")[1])
    return f"{value:.{min(leading + 2, 16)}f}"
