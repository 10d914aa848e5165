"""Printing: JSON for programs, tables and notices for people. Users' text is never read as markup."""

import shutil
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from pmfit.cli.json_text import json_text
from pmfit.formatting import number as number
from pmfit.formatting import percent as percent
from pmfit.formatting import plain as plain
from pmfit.present import terminal
from pmfit.present.blocks import Section, Table
from pmfit.present.doubts import Doubt, fold
from pmfit.present.terminal import printable as printable

if TYPE_CHECKING:
    from pmfit.notices import Notice

_MOST_APART = 6


def print_json(value: Any) -> None:
    utf8 = (sys.stdout.encoding or "").lower().startswith("utf")
    print(json_text(value, ensure_ascii=not utf8))


def terminal_width() -> int | None:
    """None where the output goes to a file or a pipe."""
    return shutil.get_terminal_size().columns if sys.stdout.isatty() else None


def show(*sections: Section, headings: bool = False) -> None:
    if lines := terminal.render(sections, terminal_width(), headings):
        print("\n".join(lines))


def print_table(title: str | None, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    lines = terminal.block_lines(Table.of(title or "", header, rows), terminal_width())
    print("\n" * bool(title) + "\n".join(lines))


def print_notices(notices: Iterable["Notice"]) -> None:
    """To standard error, warnings last. Those of one code are folded where there are many."""
    sys.stdout.flush()
    for doubt in sorted(fold(notices), key=lambda doubt: doubt.level == "warning"):
        for each in [doubt] if len(doubt.notices) > _MOST_APART else [Doubt([notice]) for notice in doubt.notices]:
            print("\n".join(terminal.wrapped(each.text + each.tag, terminal_width(), "  ")), file=sys.stderr)
