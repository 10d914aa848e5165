"""What `pmfit system`, `pmfit inspect` and `pmfit warranty` share: stated values need no store, fitted groups do."""

from collections.abc import Callable
from datetime import date, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pmfit.cli.options import find_project, project_file
from pmfit.cli.output import plain, print_json, print_notices, show
from pmfit.errors import InputError

if TYPE_CHECKING:
    from pmfit.config import Project
    from pmfit.present.blocks import Section
    from pmfit.results import Part, Tables

FileArgument = Annotated[
    Path | None, typer.Argument(metavar="[FILE]", help="The project file, as with --config.", show_default=False)
]


def analyse(section: str, file: Path | None, config: Path | None, db: Path | None) -> tuple["Part", str]:
    """Make the analysis of a section of the project file, and give it with the project's currency.

    The store is read, and the result written back, where a life is a fitted group, where `--db` names a store,
    and where the project has a log whose store exists. A file of stated values alone touches no store.
    """
    from pmfit.analyses.lives import Unavailable
    from pmfit.cli.stored import open_stored
    from pmfit.fitted import Fitted
    from pmfit.pipeline import analyse_section

    if file and config and file != config:
        raise InputError.of("two_project_files", file=file, config=config)
    config = file or config
    path, project = project_file(config), find_project(config, db)
    if path is not None or not (db or project.store.exists()):
        groups = _fitted_groups(project, section, path)
        if not (groups or db or (project.logs and project.store.exists())):
            no_log = Fitted.read({}, date.today() + timedelta(days=1))
            return analyse_section(section, project, no_log), project.currency
        if groups and not project.store.exists():
            raise InputError.of("analysis_needs_store", section=section, key=groups[0], store=project.store)

    stored = open_stored(config, db)
    try:
        for key in _fitted_groups(stored.project, section, path or project.store):
            stored.fitted.fleet(stored.project.timezone).place(key)
    except Unavailable as gap:
        origin = path or project.store
        raise InputError.of("analysis_unknown_group", origin=origin, section=section, reason=gap.reason) from None
    output = analyse_section(section, stored.project, stored.fitted)
    stored.save(output)
    return output, stored.project.currency


def _fitted_groups(project: "Project", section: str, origin: Path | None) -> list[str]:
    if (settings := getattr(project, section)) is None:
        raise InputError.of("analysis_no_section" if origin else "analysis_no_project", origin=origin, section=section)
    return [life.group for life in settings.lives() if life.group is not None]


def finish(
    output: "Part", section: Callable[["Tables", str], "Section"], currency: str, as_json: bool, one_row: str = ""
) -> None:
    """Print a result. In JSON each table is a list of rows under its name, and the table `one_row` an object."""
    if as_json:
        lists = {name: rows_of(output.tables, name) for name in output.tables}
        single = {one_row: next(iter(lists[one_row]), None)} if one_row else {}
        print_json(lists | single | {"notices": output.notices})
    else:
        show(section(output.tables, currency))
    print_notices(output.notices)


def rows_of(tables: "Tables", name: str) -> list[dict[str, Any]]:
    """A table's rows with every column of its view, and None for what is missing."""
    from pmfit.store.layout import current_layout

    if name not in tables:
        return []
    return plain(tables[name].reindex(columns=[column.name for column in current_layout().tables[name].columns]))
