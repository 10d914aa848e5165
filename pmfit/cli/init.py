"""`pmfit init`: write a project file from what is recognised."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pmfit.cli.output import print_notices, printable, show
from pmfit.errors import InputError

if TYPE_CHECKING:
    from pmfit.ingest.parsing.words import Option, Undecided


def command(
    logs: Annotated[list[Path], typer.Argument(metavar="LOG...", help="Event logs, or globs in quotes.")],
    assets: Annotated[Path | None, typer.Option("--assets", metavar="FILE", help="The asset register.")] = None,
    out: Annotated[Path, typer.Option("--config", "--out", metavar="FILE", help="The file to write.")] = Path(
        "pmfit.toml"
    ),
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a commented project file from the columns and words that are recognised; ask where in doubt."""
    from pmfit.ingest.recognition.template import draft_project

    if out.exists() and not force:
        raise InputError.of("project_file_exists", path=out)
    if out.suffix.lower() != ".toml" and out.is_file():
        raise InputError.of("not_a_project_file", path=out)
    draft = draft_project(logs, assets, out.parent, _ask if _has_terminal() else lambda question: None)
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        out.write_text(draft.text, encoding="utf-8", errors="replace")
    except OSError as error:
        raise InputError.of("project_file_unwritable", path=out, why=error.strerror) from None
    if not draft.to_pick:
        _show_reading(out)
    print(f"Wrote {out}.")
    if draft.to_pick:
        print(printable(f'Replace each "?" in it with one of the choices beside it: {", ".join(draft.to_pick)}.'))
    named = "" if out == Path("pmfit.toml") else f" --config {out}"
    print(f"Read it over, then run `pmfit check{named}` and `pmfit run{named}`.")


def _has_terminal() -> bool:
    return bool(sys.stdin and sys.stdin.isatty() and sys.stdout.isatty())


def _ask(question: "Undecided") -> "Option | None":
    from pmfit.ingest.recognition.questions import label_of

    options = {str(number): option for number, option in enumerate(question.options, 1)}
    print(printable(str(question.problem)))
    for number, option in options.items():
        print(printable(f"  {number}. {label_of(option)}" + f": {option.about}" * bool(option.about)))
    while True:
        try:
            reply = input(f"Which (1 to {len(options)}, or Enter to decide later)? ").strip()
        except EOFError:
            return None
        if not reply or reply in options:
            return options.get(reply)


def _show_reading(path: Path) -> None:
    """The file is written, so a fault in reading by it is only told."""
    from pmfit.config import load_project
    from pmfit.ingest.quality import check_project
    from pmfit.present.sections.reading import reading

    try:
        quality = check_project(load_project(path))
    except InputError as error:
        print(printable(str(error)), file=sys.stderr)
        return
    show(reading(quality))
    print_notices(notice for notice in quality.notices if notice.level == "warning" or notice.topic == "reading")
