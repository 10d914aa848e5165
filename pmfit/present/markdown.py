"""Blocks as Markdown, for Prefect's artifacts."""

import re
from collections.abc import Iterable

from pmfit.present.blocks import Block, Figures, Points, Section, Table, Text

_MOST_ROWS = 40
_MARKUP = re.compile(r"[\\`*\[\]<>&|~$!#@]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.")


def render(sections: Iterable[Section]) -> str:
    parts = []
    for section in sections:
        body = [text for block in section.shown if (text := _block(block))]
        if section.title and (body or section.level == 1):
            parts.append(f"{'#' * section.level} {literal(section.title)}")
        parts += body
    return "\n\n".join(parts) + "\n"


def literal(text: str) -> str:
    """Text that Markdown shows as it is: on one line, with no markup, HTML or link."""
    return _MARKUP.sub(lambda match: f"&#{ord(match[0])};", " ".join(text.split()))


def _block(block: Block) -> str:
    if isinstance(block, Table):
        return _titled(block.caption, _table(block))
    if isinstance(block, Points):
        return _titled(block.title, "\n".join(f"- {literal(point)}" for point in block.points))
    if isinstance(block, Figures):
        said = (f"{label}: {value}" + (f" ({remark})" if remark else "") for label, value, remark in block.figures)
        return _block(Points("", list(said)))
    return literal(block.text) if isinstance(block, Text) else ""


def _titled(title: str, body: str) -> str:
    return f"**{literal(title)}**\n\n{body}" if title else body


def _table(table: Table) -> str:
    lines = [
        [literal(label) for label in table.header],
        ["---:" if numeric else "---" for numeric in table.numeric],
        *([literal(cell.text) for cell in line] for line in table.lines[:_MOST_ROWS]),
    ]
    more = len(table.lines) - _MOST_ROWS
    return "\n".join(f"| {' | '.join(line)} |" for line in lines) + f"\n\n{more:,} more are in the store." * (more > 0)
