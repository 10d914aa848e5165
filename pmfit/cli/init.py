"""`pmfit init`: write a project file from what is recognised."""

from pathlib import Path
from typing import Annotated

import typer

from pmfit.cli.output import printable
from pmfit.errors import InputError


def command(
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help="Event logs, or globs in quotes.")],
    assets: Annotated[Path | None, typer.Option("--assets", metavar="FILE", help="The asset register.")] = None,
    out: Annotated[Path, typer.Option("--config", "--out", metavar="FILE", help="The file to write.")] = Path(
        "pmfit.toml"
    ),
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a commented project file from the columns and words that are recognised."""
    from pmfit.ingest.recognition.template import draft_project

    if out.exists() and not force:
        raise InputError.of("project_file_exists", path=out)
    if out.suffix.lower() != ".toml" and out.is_file():
        raise InputError.of("not_a_project_file", path=out)
    draft = draft_project(logs, assets, out.parent)
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        out.write_text(draft.text, encoding="utf-8", errors="replace")
    except OSError as error:
        raise InputError.of("project_file_unwritable", path=out, why=error.strerror) from None
    print(f"Wrote {out}.")
    if draft.to_pick:
        print(printable(f'Replace each "?" in it with one of the choices beside it: {", ".join(draft.to_pick)}.'))
    named = "" if out == Path("pmfit.toml") else f" --config {out}"
    print(f"Read it over, then run `pmfit check{named}` and `pmfit run{named}`.")
