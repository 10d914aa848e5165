"""Printing: JSON for programs, tables and notices for people. Users' text is never read as markup."""

import json
import re
import shutil
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from pmfit.formatting import number as number
from pmfit.formatting import percent as percent
from pmfit.formatting import plain as plain

if TYPE_CHECKING:
    from pmfit.notices import Notice

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_NUMERIC = re.compile(r"(over |under )?[-+]?\d[\d,.e+-]*(%| M| bn| \(.* fitted\))?|-|")
_NOTICES_PER_TOPIC = 6


def print_json(value: Any) -> None:
    utf8 = (sys.stdout.encoding or "").lower().startswith("utf")
    print(json.dumps(plain(value), indent=2, allow_nan=False, ensure_ascii=not utf8))


def printable(text: object) -> str:
    """Text with its control characters spelled out, so that a log cannot drive the terminal."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], str(text))


def print_table(title: str | None, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Columns of numbers are set to the right."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    cells = [[printable(cell) for cell in row] for row in rows]
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for place, name in enumerate(header):
        numeric = all(_NUMERIC.fullmatch(row[place]) for row in cells)
        table.add_column(printable(name), justify="right" if numeric else "left", overflow="fold")
    for row in cells:
        table.add_row(*row)
    if title:
        print(f"\n{printable(title)}")
    width = shutil.get_terminal_size().columns if sys.stdout.isatty() else 160
    console = Console(width=width, markup=False, emoji=False, highlight=False)
    with console.capture() as drawn:
        console.print(table)
    print("\n".join(line.rstrip() for line in drawn.get().splitlines()))


def print_notices(notices: Iterable["Notice"]) -> None:
    """Notices go to standard error, warnings last, and only the first few of a topic."""
    labels = {"info": "Note", "assumption": "Assumed", "warning": "Warning"}
    topics: dict[tuple[str, str], list[Notice]] = {}
    for notice in sorted(notices, key=lambda notice: list(labels).index(notice.level)):
        topics.setdefault((notice.level, notice.topic), []).append(notice)
    sys.stdout.flush()
    for (level, topic), alike in topics.items():
        of_groups = [notice for notice in alike if notice.group_key is not None]
        for notice in [notice for notice in alike if notice.group_key is None] + of_groups[:_NOTICES_PER_TOPIC]:
            subject = "" if notice.group_key is None else f" for {notice.group_key}"
            print(printable(f"{labels[level]}{subject}: {notice.message}"), file=sys.stderr)
        if (more := len(of_groups) - _NOTICES_PER_TOPIC) > 0:
            print(f"{labels[level]}: {more:,} more on {topic} are in latest_notices.", file=sys.stderr)
