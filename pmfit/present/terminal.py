"""Blocks as plain text. Users' text is never read as markup, and cannot drive the terminal."""

import re
import textwrap
from collections.abc import Iterable

from pmfit.present.blocks import Block, Figures, Points, Section, Table, Text

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_UNLIMITED_TABLE = 160


def printable(text: object) -> str:
    """Text with its control characters spelled out."""
    return _CONTROL.sub(lambda match: repr(match[0])[1:-1], str(text))


def render(sections: Iterable[Section], width: int | None = None, headings: bool = False) -> list[str]:
    """The lines of some sections. With no `width`, sentences are left whole, for a program to search."""
    lines: list[str] = []
    for section in sections:
        body: list[str] = []
        for block in section.shown:
            drawn = block_lines(block, width)
            titled = isinstance(block, Table) or (isinstance(block, Points) and bool(block.title))
            body += [""] * bool(body and titled) + drawn
        if body and headings and section.title:
            body = [*wrapped(f"== {section.title} ==", width), *body]
        lines += [""] * bool(lines and body) + body
    return lines


def block_lines(block: Block, width: int | None) -> list[str]:
    if isinstance(block, Table):
        return wrapped(block.caption, width) + _table(block, width or _UNLIMITED_TABLE)
    if isinstance(block, Text):
        return wrapped(block.text, width, "  " if block.style == "warning" else "")
    if isinstance(block, Points):
        points = [line for point in block.points for line in wrapped(f"- {point}", width, "  ")]
        return wrapped(block.title, width) + points
    if isinstance(block, Figures):
        said = [f"{label}: {value}" + (f" ({remark})" if remark else "") for label, value, remark in block.figures]
        return [line for figure in said for line in wrapped(figure, width, "  ")]
    return []


def wrapped(text: str, width: int | None, indent: str = "") -> list[str]:
    if width is None:
        return printable(text).splitlines()
    return textwrap.wrap(printable(text), width, subsequent_indent=indent, break_on_hyphens=False)


def _table(table: Table, width: int) -> list[str]:
    """Columns of numbers are set to the right. Where room is short, the columns with long cells wrap."""
    from rich import box
    from rich.console import Console
    from rich.table import Table as Grid

    cells = [[printable(cell.text) for cell in line] for line in table.lines]
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for label, numeric in zip(table.header, table.numeric, strict=True):
        grid.add_column(printable(label), justify="right" if numeric else "left", overflow="fold")
    for line in cells:
        grid.add_row(*line)
    console = Console(width=width, height=25, markup=False, emoji=False, highlight=False, color_system=None)
    with console.capture() as drawn:
        console.print(grid)
    return [line.rstrip() for line in drawn.get().splitlines()]
