"""A run's result in the terminal, or as JSON."""

import shlex
import shutil
import sys
from pathlib import Path

from pmfit.cli.progress import lines_logged
from pmfit.present import terminal
from pmfit.present.blocks import Section
from pmfit.present.digest import Digest
from pmfit.present.screen import HEIGHT, WIDTH, Screen
from pmfit.results import Result

_JSON_TABLES = (
    *("groups", "fits", "parameters", "findings", "intervals", "recommendations", "plan", "coefficients"),
    *("economics", "alerts"),
)


def print_result(result: Result, config: Path | None, db: Path | None, verbose: bool, *extra: Section) -> None:
    """One screen or, if `verbose`, everything, with the `extra` sections. Doubts and hints go to standard error."""
    flags = [f"{flag} {shlex.quote(str(path))}" for flag, path in (("--config", config), ("--db", db)) if path]
    screen = Screen(Digest(result), flags[-1] if flags else "")
    if verbose:
        answer, asides = screen.whole()
        answer += extra
    else:
        answer, asides = screen.fitted(HEIGHT - lines_logged(WIDTH))
    columns = shutil.get_terminal_size((WIDTH, HEIGHT)).columns
    width = min(columns, WIDTH) if sys.stdout.isatty() or not verbose else None
    print("\n".join(terminal.render(answer, width, headings=verbose)), flush=True)
    print("\n".join(["", *terminal.render(asides, width)]), file=sys.stderr)


def result_record(result: Result) -> dict[str, object]:
    """The run, as in the `runs` view, with its small tables."""
    run = result.run
    counts = {f"rows_{fate}": getattr(run.rows, fate) for fate in ("read", "used", "merged", "filtered", "rejected")}
    tables = {name: result.tables.get(name, []) for name in _JSON_TABLES}
    return {
        "run_id": run.run_id,
        "as_of": run.as_of,
        "status": run.status,
        **counts,
        **tables,
        "notices": result.notices,
    }
