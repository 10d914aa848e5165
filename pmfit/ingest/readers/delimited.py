"""CSV and TSV. Arrow splits the blocks whose lines are plain; Python's csv module takes the rest, line by line."""

import csv
import re
from collections import Counter, deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv as arrow_csv

from pmfit.config.sources import Source
from pmfit.formatting import counted
from pmfit.ingest.parsing.cells import THREADS, Rows
from pmfit.ingest.readers import limits
from pmfit.ingest.readers.decoding import TextFile
from pmfit.ingest.readers.header import ROWS_SEARCHED, find_header
from pmfit.ingest.readers.sheet import Malformed, Sheet, Spill, check_width, column_names

_SEPARATORS = "\t;|,"
_QUOTED_CELL = re.compile(r'(?<![^\n,;\t| ])"(?:[^"]|"")*+"(?![^\n,;\t|])')
_LINES_IN_A_RECORD = 200


@dataclass(frozen=True)
class _Shape:
    separator: str
    names: list[str]
    n_named: int


@dataclass(frozen=True)
class _Part:
    table: Any
    rows: Rows
    malformed: list[Malformed]


def read_delimited(
    file: TextFile, blocks: Iterator[tuple[int, int, bytes]], source: Source, spill: Spill | None = None
) -> Sheet:
    csv.field_size_limit(max(csv.field_size_limit(), 4 * limits.MAX_LINE_BYTES))
    _, n_lines, head = next(blocks, (1, 0, b""))
    searched = ROWS_SEARCHED + (source.header_row or 0)
    lines = [line.decode() for line in head.split(b"\n", searched)[: min(searched, n_lines)]]
    separator = source.separator or _likely_separator(lines)
    if lines and re.match(r'"?sep=.|```', lines[0]):
        lines[0] = ""
    starts, records = _first_records(lines, separator)
    header = find_header(file.name, records, starts[:-1], source.header_row)
    widths = Counter(len(record) for record in records[header.body :] if len(record) >= header.n_named)
    width = min(widths.most_common(1)[0][0], len(header.names)) if widths else header.n_named
    check_width(file.name, width)
    shape = _Shape(separator, column_names(header.names[:width]), header.n_named)
    skipped = starts[header.body] - 1
    body = (skipped + 1, n_lines - skipped, head.split(b"\n", skipped)[-1])
    parts = []
    for part in _split_blocks(chain([body], blocks), shape):
        if spill:
            spill(part.table, part.rows)
            part = _Part(part.table.schema.empty_table(), np.empty(0, np.int64), part.malformed)
        parts.append(part)
    return Sheet(
        file.name,
        pa.concat_tables(part.table for part in parts),
        np.concatenate([part.rows for part in parts]),
        file.digest.hexdigest(),
        tuple(line for part in parts for line in part.malformed),
        (*file.notices, *header.notices),
        decimal_point=separator == "," or not (separator == ";" or _has_decimal_commas(records)),
        units=header.units,
    )


def _likely_separator(lines: Sequence[str]) -> str:
    """The separator that gives the most lines one width. A header agrees with the true one, not a decimal comma."""
    if lines and (declared := re.match(r'"?sep=(.)', lines[0])) and declared[1].isascii():
        return declared[1]
    unquoted = [line for line in _QUOTED_CELL.sub("", "\n".join(lines)).split("\n") if line.strip()]

    def agreement(separator: str) -> tuple[bool, float]:
        counts = Counter(count for line in unquoted if (count := line.count(separator)))
        count, n_lines = max(counts.items(), key=lambda item: (item[1], item[0]), default=(0, 0))
        top = [line for line in unquoted if line.count(separator) == count][:5]
        named = count > 0 and not all(re.search(r"\d[-./,]\d", line) for line in top)
        # Commas also stand in numbers and in names such as "Cost, EUR", so they lose a near tie.
        return named and n_lines * 4 > len(unquoted), n_lines * min(count, 3) ** 0.5 * (0.8 if separator == "," else 1)

    best = max(_SEPARATORS, key=agreement)
    if unquoted and not any(separator in unquoted[0] for separator in _SEPARATORS):
        one_column = all(re.fullmatch(r"[-\d\s.]+(,\d+)?", line) for line in unquoted[1:])
        return ";" if one_column and best == "," else best
    return best


def _has_decimal_commas(records: list[list[str]]) -> bool:
    return any(re.fullmatch(r"-?[\d. ]+,\d\d?", cell) for record in records for cell in record)


def _first_records(lines: list[str], separator: str) -> tuple[list[int], list[list[str]]]:
    """The records at the top of a file with the line of each, and the line after the last."""
    starts, records, at = [], [], 0
    while at < len(lines):
        starts.append(at + 1)
        cells, used = _strictly(lines, at, separator)
        records.append(cells if cells is not None else _loosely(lines[at], separator, None))
        at += used
    return [*starts, at + 1], records


def _split_blocks(blocks: Iterable[tuple[int, int, bytes]], shape: _Shape) -> Iterator[_Part]:
    waiting: deque[Future[_Part]] = deque()
    with ThreadPoolExecutor(THREADS) as pool:
        for first, n_lines, block in blocks:
            waiting.append(pool.submit(_split_block, block, first, n_lines, shape))
            if len(waiting) > 2 * THREADS:
                yield waiting.popleft().result()
        yield from (future.result() for future in waiting)


def _split_block(block: bytes, first: int, n_lines: int, shape: _Shape) -> _Part:
    plain = b'"' not in block or not (b'\\"' in block or f'{shape.separator} "'.encode() in block)
    part = _with_arrow(block, first, n_lines, shape) if plain and n_lines else None
    return part or _collect(_records(block.decode().split("\n")[:-1], first, shape), shape)


def _with_arrow(block: bytes, first: int, n_lines: int, shape: _Shape) -> _Part | None:
    """None where some lines are not accounted for: a stray quote may have swallowed its neighbours."""
    ragged: dict[int, str] = {}

    def set_aside(row: Any) -> str:
        ragged[row.number - 1] = row.text
        return "skip"

    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(block),
            arrow_csv.ReadOptions(use_threads=False, block_size=len(block) + 1, column_names=shape.names),
            arrow_csv.ParseOptions(delimiter=shape.separator, ignore_empty_lines=False, invalid_row_handler=set_aside),
            arrow_csv.ConvertOptions(
                check_utf8=False,
                column_types=dict.fromkeys(shape.names, pa.string()),
                null_values=[""],
                strings_can_be_null=True,
            ),
        )
    except pa.ArrowInvalid:
        return None
    spans = np.ones(len(table) + len(ragged), np.int64)
    if len(spans) != n_lines:
        spans[np.delete(np.arange(len(spans)), list(ragged))] += _line_breaks(table, shape)
        if spans.sum() != n_lines:
            return None
    rows = first + np.cumsum(spans) - spans
    if not ragged:
        return _Part(table, rows, [])
    mended = _collect(
        (record for at, text in ragged.items() for record in _records([text], int(rows[at]), shape)), shape
    )
    rows = np.concatenate([np.delete(rows, list(ragged)), mended.rows])
    if len(mended.rows):
        table = pa.concat_tables([table, mended.table]).take(np.argsort(rows))
    return _Part(table, np.sort(rows), mended.malformed)


def _line_breaks(table: Any, shape: _Shape) -> Rows:
    """The line breaks in each row's cells. A cell that also has a whole row's separators is not to be trusted."""
    breaks = np.zeros(len(table), np.int64)
    for cells in table.columns:
        counts = np.asarray(pc.fill_null(pc.count_substring(cells, "\n"), 0))
        if counts.any():
            separators = np.asarray(pc.fill_null(pc.count_substring(cells, shape.separator), 0))
            breaks += counts * (separators < shape.n_named - 1)
    return breaks


def _records(lines: list[str], first: int, shape: _Shape) -> Iterator[tuple[int, list[str]] | Malformed]:
    width, at = len(shape.names), 0
    while at < len(lines):
        line, used = lines[at], 1
        cells: list[str] | None = line.split(shape.separator)
        if '"' in line:
            cells, used = _strictly(lines, at, shape.separator)
            if cells is None or not _fits(cells, shape) or _swallows(lines[at : at + used], shape):
                cells, used = _loosely(line, shape.separator, shape), 1
        assert cells is not None
        if _fits(cells, shape):
            yield first + at, [*cells, *[""] * (width - len(cells))][:width]
        elif line.strip(f" \t\x00\x1a\xa0`=-{shape.separator}"):  # else blank, or a printed list's rule
            yield Malformed(first + at, line, f"{counted(len(cells), 'cell')} where the header has {shape.n_named}")
        at += used


def _fits(cells: list[str], shape: _Shape) -> bool:
    return len(cells) >= shape.n_named and not "".join(cells[len(shape.names) :]).strip()


def _swallows(lines: list[str], shape: _Shape) -> bool:
    """Whether lines that pass for one record are each a record, joined by two stray quotes."""
    return len(lines) > 1 and all(line.count(shape.separator) >= max(shape.n_named - 1, 1) for line in lines if line)


def _strictly(lines: list[str], at: int, separator: str) -> tuple[list[str] | None, int]:
    """The record that starts at a line, with the number of lines it takes; None where its quotes do not pair."""
    for escape in ("\\", None) if '\\"' in lines[at] else (None,):
        following = (f"{lines[place]}\n" for place in range(at, min(at + _LINES_IN_A_RECORD, len(lines))))
        reader = csv.reader(following, delimiter=separator, escapechar=escape, skipinitialspace=True, strict=True)
        try:
            cells = next(reader)
        except csv.Error:
            continue
        if escape is None or reader.line_num == 1:
            return cells, reader.line_num
    return None, 1


def _loosely(line: str, separator: str, shape: _Shape | None) -> list[str]:
    """One line whose quotes do not pair: split in the first way that gives the table's width."""
    ways: list[dict[str, Any]] = [{}, {"escapechar": "\\"}, {"quoting": csv.QUOTE_NONE}]
    splits = [next(csv.reader([line], delimiter=separator, **way), []) for way in ways]
    return next((cells for cells in splits if shape is None or _fits(cells, shape)), splits[0])


def _collect(records: Iterable[tuple[int, list[str]] | Malformed], shape: _Shape) -> _Part:
    rows, good, malformed = [], [], []
    for record in records:
        if isinstance(record, Malformed):
            malformed.append(record)
        else:
            rows.append(record[0])
            good.append(record[1])
    columns = zip(*good, strict=True) if good else [()] * len(shape.names)
    arrays = [pa.array([cell or None for cell in column], pa.string()) for column in columns]
    return _Part(pa.table(arrays, names=shape.names), np.array(rows, np.int64), malformed)
