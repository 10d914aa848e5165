"""Blocks as plain text. Users' text is never read as markup, and cannot drive the terminal."""

import re
import textwrap
from collections.abc import Iterable

from pmfit.present.blocks import Block, Figures, Points, Section, Table, Text

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_UNLIMITED_TABLE = 160
_SHORT_CELL = 14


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


def _widths(columns: list[tuple[str, ...]], room: int) -> list[int]:
    """Where room is short, headings wrap first, then long cells, then short ones. Words are broken last."""
    from rich.cells import cell_len

    widths = [max(1, *map(cell_len, column)) for column in columns]
    if sum(widths) <= room:
        return widths
    words = [max(map(cell_len, " ".join(column).split()), default=1) for column in columns]
    cells = [max([word, *map(cell_len, column[1:])]) for word, column in zip(words, columns, strict=True)]
    short = [max(word, min(cell, _SHORT_CELL)) for word, cell in zip(words, cells, strict=True)]
    for floors in (cells, short, words, [1] * len(columns)):
        for _ in range(min(sum(widths) - room, sum(widths) - sum(floors))):
            widths[max(range(len(widths)), key=lambda place: widths[place] - floors[place])] -= 1
    return widths


def _table(table: Table, width: int) -> list[str]:
    """Columns of numbers are set to the right."""
    from rich import box
    from rich.console import Console
    from rich.table import Table as Grid

    cells = [[printable(cell.text) for cell in line] for line in table.lines]
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    header = [printable(label) for label in table.header]
    widths = _widths(list(zip(header, *cells, strict=True)), width - 2 * (len(header) - 1))
    for label, numeric, room in zip(header, table.numeric, widths, strict=True):
        grid.add_column(label, justify="right" if numeric else "left", overflow="fold", width=room)
    for line in cells:
        grid.add_row(*line)
    console = Console(width=width, height=25, markup=False, emoji=False, highlight=False, color_system=None)
    with console.capture() as drawn:
        console.print(grid)
    return [line.rstrip() for line in drawn.get().splitlines()]
