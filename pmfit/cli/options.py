"""Options that several commands share, and the project they add up to."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pmfit.errors import InputError

if TYPE_CHECKING:
    from pmfit.config import Project

LogsArgument = Annotated[
    list[Path] | None, typer.Argument(metavar="[LOG...]", help="Event logs, whose columns are recognised.")
]
AssetsOption = Annotated[Path | None, typer.Option("--assets", metavar="FILE", help="The asset register.")]
ConfigOption = Annotated[
    Path | None, typer.Option("--config", metavar="FILE", help="The project file. Default: pmfit.toml.")
]
DbOption = Annotated[
    Path | None,
    typer.Option("--db", metavar="FILE", help="The store. Default: the project's, or pmfit.duckdb."),
]
AsOfOption = Annotated[
    str | None,
    typer.Option(
        "--as-of",
        metavar="DATE",
        help="Use what happened before this date. Default: the day after the last event.",
    ),
]
StoredAsOfOption = Annotated[
    str | None, typer.Option("--as-of", metavar="DATE", help="The newest results at or before it. Default: the newest.")
]
VerboseOption = Annotated[bool, typer.Option("--verbose", "-v", help="Print everything, not one screen.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON alone.")]


def parse_date(text: str, flag: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise InputError.of("flag_not_a_date", flag=flag, text=text) from None


def project_file(config: Path | None) -> Path | None:
    """The project file named or, failing that, the one in the working folder."""
    from pmfit.config.load import DEFAULT_PROJECT_FILE

    return config or (DEFAULT_PROJECT_FILE if DEFAULT_PROJECT_FILE.exists() else None)


def find_project(config: Path | None, db: Path | None = None) -> "Project":
    """The project that `--config` and `--db` describe; all defaults where there is no project file."""
    from pmfit.config import load_project, parse_project

    path = project_file(config)
    project = load_project(path) if path else parse_project({})
    return project.model_copy(update={"store": db.absolute()}) if db else project
