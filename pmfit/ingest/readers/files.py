"""Finding a source's files, unpacking them, and handing each to its reader. The content tells the format."""

import bz2
import glob
import gzip
import io
import lzma
import os
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any

import pyarrow as pa

from pmfit.config.sources import Source
from pmfit.errors import InputError, did_you_mean
from pmfit.ingest.readers import limits
from pmfit.ingest.readers.decoding import TextFile, check_unpacked
from pmfit.ingest.readers.delimited import read_delimited
from pmfit.ingest.readers.jsonlines import read_json_lines
from pmfit.ingest.readers.parquet import folder_columns, parquet_files, parquet_text_bytes, read_parquet
from pmfit.ingest.readers.sheet import Sheet, Spill

_PACKERS: dict[bytes, Any] = {
    b"\x1f\x8b": gzip,
    b"\xfd7zXZ": lzma,
    **{b"BZh%d1AY" % level: bz2 for level in range(1, 10)},
}
_USUAL_PACKING = 6
_OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"
_NOT_DATA = re.compile(r"/$|(^|/)(\.|__MACOSX|read.?me|licen[cs]e)", re.IGNORECASE)
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".jsonl", ".ndjson", ".xlsx", ".xls", ".ods", ".parquet")


def find_files(pattern: Path) -> list[Path]:
    """The file at a path, or those of a glob or a Parquet folder, in the order of their names with numbers by size."""
    if pattern.is_dir():
        if found := parquet_files(pattern):
            return sorted(found, key=lambda path: _reading_order(str(path)))
        raise InputError.of("path_is_folder", pattern=pattern, example=pattern / "*.csv")
    if pattern.exists():
        return [pattern]
    root = next((folder for folder in pattern.parents if folder.is_dir()), Path())  # its name may hold brackets
    found = [root / name for name in glob.glob(str(pattern.relative_to(root)), root_dir=root, recursive=True)]
    found = [path for path in found if path.is_file() and not path.name.startswith("~$")]  # Excel's lock files
    if not found:
        hint = did_you_mean(pattern.name, os.listdir(root)) if root == pattern.parent else ""
        raise InputError.of("no_such_file", pattern=pattern, hint=hint)
    return sorted(found, key=lambda path: _reading_order(str(path)))


def text_bytes(path: Path) -> int:
    """About how large a file is as text; 0 where it cannot be read, which reading it will explain."""
    try:
        with path.open("rb") as stream:
            start, size = stream.read(8), stream.seek(0, os.SEEK_END)
            if start.startswith(b"PAR1"):
                return parquet_text_bytes(stream)
    except (OSError, pa.ArrowException):
        return 0
    return size * _USUAL_PACKING if start.startswith((b"PK\3\4", *_PACKERS)) else size


def _reading_order(name: str) -> str:
    """Export 10 follows export 9, and so corrects it."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)


def short_names(paths: Sequence[Path]) -> dict[Path, str]:
    """Each file's own name, with as many folders as tell namesakes apart."""
    namesakes: dict[str, set[Path]] = {}
    for path in paths:
        namesakes.setdefault(path.name, set()).add(path)
    names: dict[Path, str] = {}
    for alike in namesakes.values():
        root = os.path.commonpath([path.parent for path in alike])
        names |= {path: os.fsencode(path.relative_to(root).as_posix()).decode(errors="replace") for path in alike}
    return names


def read_file(path: Path, name: str, source: Source) -> list[Sheet]:
    """A file's table, or those of an archive's members."""
    return list(sheets_of_file(path, name, source))


def sheets_of_file(
    path: Path, name: str, source: Source, spill: Spill | None = None, folder: Path | None = None
) -> Iterator[Sheet]:
    """Delimited text and Parquet give their rows to any `spill`. `folder` is the Parquet folder that has the file."""
    try:
        with path.open("rb") as stream:
            seekable = stream if stream.seekable() else io.BytesIO(stream.read())
            if folder is not None:
                yield read_parquet(seekable, name, spill, folder_columns(path, folder))
            else:
                yield from _read(seekable, name, source, None, spill)
    except (
        OSError,
        EOFError,
        zipfile.BadZipFile,
        lzma.LZMAError,
        zlib.error,
        pa.ArrowException,
        UnicodeError,
    ) as error:
        if isinstance(error, OSError) and error.strerror:
            raise InputError.of("file_unreadable", path=path, why=error.strerror) from None
        raise InputError.of("file_damaged", source=name, error=error) from None


def _read(stream: IO[bytes], name: str, source: Source, packed: int | None, spill: Spill | None) -> Iterator[Sheet]:
    start = stream.read(8)
    size = stream.seek(0, os.SEEK_END) if packed is None else packed
    stream.seek(0)
    packer = next((module for magic, module in _PACKERS.items() if start.startswith(magic)), None)
    if packer and packed is None:
        with packer.open(stream) as unpacked:
            yield from _read(unpacked, name, source, size, spill)
    elif start.startswith((b"PK\3\4", b"PK\5\6", b"PAR1", _OLD_WORKBOOK)):
        if packed is not None:
            most = min(limits.MAX_WORKBOOK_BYTES, max(limits.SMALL_BYTES, packed * limits.MAX_PACKING_RATIO))
            stream = io.BytesIO(content := stream.read(most + 1))
            check_unpacked(name, len(content), packed, limits.MAX_WORKBOOK_BYTES)
        if start.startswith(b"PAR1"):
            yield read_parquet(stream, name, spill)
        elif start.startswith(_OLD_WORKBOOK) or _is_workbook(stream):
            from pmfit.ingest.readers.workbook import read_workbook

            stream.seek(0)
            yield read_workbook(name, stream.read(), source)
        elif packed is None:
            yield from _read_archive(stream, name, source, spill)
        else:
            raise InputError.of("nested_archive", source=name)
    else:
        yield _read_text(TextFile(name, stream, source.encoding, packed), source, spill)


def _is_workbook(stream: IO[bytes]) -> bool:
    with zipfile.ZipFile(stream) as archive:
        return bool({"[Content_Types].xml", "content.xml"} & set(archive.namelist()))


def _read_archive(stream: IO[bytes], name: str, source: Source, spill: Spill | None) -> Iterator[Sheet]:
    with zipfile.ZipFile(stream) as archive:
        members = [item for item in archive.infolist() if not _NOT_DATA.search(item.filename)]
        members = [item for item in members if item.filename.lower().endswith(_TABLE_SUFFIXES)] or members
        if not members:
            raise InputError.of("empty_archive", source=name)
        size, packed = sum(item.file_size for item in members), sum(item.compress_size for item in members)
        check_unpacked(name, size, packed, limits.MAX_UNPACKED_BYTES)
        for member in sorted(members, key=lambda item: _reading_order(item.filename)):
            try:
                unpacked = archive.open(member)
            except (RuntimeError, NotImplementedError):
                raise InputError.of("locked_archive", source=name) from None
            with unpacked:
                label = name if len(members) == 1 else f"{name}/{member.filename}"
                yield from _read(unpacked, label, source, member.compress_size, spill)


def _read_text(file: TextFile, source: Source, spill: Spill | None) -> Sheet:
    blocks = file.blocks()
    first = list(islice(blocks, 1))
    start = first[0][2][:1000].lstrip() if first else b""
    if re.match(rb"(?i)<(\?xml|!doctype|html|table)", start):
        raise InputError.of("file_is_markup", source=file.name)
    if re.match(rb'(```\w*\s*)?\[?\s*\{\s*"', start) or re.search(r"(?i)\.(jsonl|ndjson)(\.\w+)?$", file.name):
        return read_json_lines(file, chain(first, blocks))
    return read_delimited(file, chain(first, blocks), source, spill)
