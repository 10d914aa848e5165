"""Printing: JSON for programs, tables and notices for people. Users' text is never read as markup."""

import json
import shutil
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from pmfit.formatting import number as number
from pmfit.formatting import percent as percent
from pmfit.formatting import plain as plain
from pmfit.present import terminal
from pmfit.present.blocks import Section, Table
from pmfit.present.terminal import printable as printable

if TYPE_CHECKING:
    from pmfit.notices import Notice

_NOTICES_PER_TOPIC = 6


def print_json(value: Any) -> None:
    utf8 = (sys.stdout.encoding or "").lower().startswith("utf")
    print(json.dumps(plain(value), indent=2, allow_nan=False, ensure_ascii=not utf8))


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
