"""`pmfit report`."""

from pathlib import Path
from typing import Annotated

import typer

from pmfit.cli.options import ConfigOption, DbOption, StoredAsOfOption, find_project, parse_date


def command(
    config: ConfigOption = None,
    db: DbOption = None,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="FILE", help="Default: [report] path, or report.html by the store.")
    ] = None,
    as_of: StoredAsOfOption = None,
) -> None:
    """Write the stored results as one HTML file that works offline."""
    from pmfit.present.report import write_report

    project = find_project(config, db)
    out = out or project.report.path or project.store.with_name("report.html")
    print(write_report(project.store, out, parse_date(as_of, "--as-of") if as_of else None))
