"""From a text file's bytes to blocks of whole lines in UTF-8."""

import codecs
import hashlib
import re
import zlib
from collections.abc import Iterator
from typing import IO

from pmfit.errors import InputError
from pmfit.ingest.readers import limits
from pmfit.notices import Notice

BLOCK_BYTES = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LINES_IN_A_CELL = 200
_OPEN_QUOTE = re.compile(rb'([,;\t|] ?"|^"(?![,;\t|\n]))[^"]*$')
_HIGH_BYTES = re.compile(rb"[\x80-\xff]+")


class TextFile:
    """Reads a stream once. Afterwards it knows the content's digest and what was assumed of the encoding."""

    def __init__(self, name: str, stream: IO[bytes], encoding: str | None, packed_bytes: int | None = None) -> None:
        self.name = name
        self.digest = hashlib.sha256()
        self.notices: list[Notice] = []
        self._stream = stream
        self._encoding = encoding
        self._packed_bytes = packed_bytes
        self._code_page: str | None = None
        self._line = 1

    def blocks(self) -> Iterator[tuple[int, int, bytes]]:
        """The first line's number, the count of lines and the text of each block. Every line ends in a line feed."""
        rest = b""
        for piece in self._pieces():
            rest += piece
            held = b"\r" if rest.endswith(b"\r") else b""  # it may be half of a line end
            rest = _line_feeds(rest.removesuffix(held)) + held
            self._check_line_length(rest)
            if len(rest) >= BLOCK_BYTES // 2 and (cut := _cut(rest)):
                yield self._numbered(rest[:cut])
                rest = rest[cut:]
        if rest := _line_feeds(rest):
            yield self._numbered(rest if rest.endswith(b"\n") else rest + b"\n")

    def _numbered(self, block: bytes) -> tuple[int, int, bytes]:
        first, block = self._line, self._as_utf8(block)
        self._line += block.count(b"\n")
        return first, self._line - first, block.removeprefix(codecs.BOM_UTF8)

    def _pieces(self) -> Iterator[bytes]:
        piece, size = self._stream.read(BLOCK_BYTES), 0
        encoding = _marked_encoding(piece) or self._encoding
        decoder = codecs.getincrementaldecoder(encoding)() if encoding and encoding != "utf-8" else None
        if decoder is None and (piece[:4096].count(b"\0") > 1024 or len(re.findall(b"[\1-\7]", piece[:4096])) > 20):
            raise InputError.of("not_a_table", source=self.name)
        while piece:
            self.digest.update(b"%d %d," % (len(piece), zlib.crc32(piece)))  # five times as fast as hashing it all
            size += len(piece)
            self._check_size(size)
            following = self._stream.read(BLOCK_BYTES)
            try:
                yield decoder.decode(piece, final=not following).encode() if decoder else piece
            except UnicodeError:
                raise InputError.of("not_all_in_encoding", source=self.name, encoding=encoding) from None
            piece = following

    def _as_utf8(self, block: bytes) -> bytes:
        if block.isascii():
            return block
        try:
            block.decode()
        except UnicodeDecodeError as error:
            line = self._line + block.count(b"\n", 0, error.start)
            if self._encoding:
                raise InputError.of("not_utf8", source=self.name, line=line) from None
            return self._from_code_page(block, line, error.start)
        return block

    def _from_code_page(self, block: bytes, line: int, start: int) -> bytes:
        first = self._code_page is None
        page = self._code_page = self._code_page or _likely_code_page(block[max(start - 100, 0) : start + 200_000])
        if not first and block.decode(errors="ignore").isascii():
            return block.decode(page, "replace").encode()
        runs = {run: _is_utf8(run) for run in set(_HIGH_BYTES.findall(block))}
        # A short cp1251 word can be valid UTF-8 by chance; a long one, or a Western letter, hardly.
        if any(valid and (len(run) > 5 or run[0] in b"\xc3\xe2") for run, valid in runs.items()):
            block = _HIGH_BYTES.sub(lambda m: m[0] if runs[m[0]] else m[0].decode(page, "replace").encode(), block)
        else:
            block = block.decode(page, "replace").encode()
        if first:
            self._tell_of_code_page(page, line, [run.decode(page, "replace") for run in runs if not runs[run]])
        return block

    def _tell_of_code_page(self, page: str, line: int, words: list[str]) -> None:
        letters = "".join(word for word in words if len(word) > 1)
        foreign = len(re.findall(r"[^А-яЁёІіЇїЄєҐґÀ-ÿ\s«»“”„’–—№€£°]", letters)) > 0.15 * len(letters)
        word, code = (
            max(words, key=lambda word: (len(word), word))[:30],
            "code_page_doubted" if foreign else "code_page",
        )
        self.notices.append(Notice.of(code, source=self.name, row=line, page=page, word=word))

    def _check_line_length(self, text: bytes) -> None:
        if len(text) > limits.MAX_LINE_BYTES and b"\n" not in text[: limits.MAX_LINE_BYTES]:
            raise InputError.of(
                "line_too_long", source=self.name, row=self._line, megabytes=limits.MAX_LINE_BYTES >> 20
            )

    def _check_size(self, size: int) -> None:
        if self._packed_bytes is not None:
            check_unpacked(self.name, size, self._packed_bytes, limits.MAX_UNPACKED_BYTES)


def check_unpacked(name: str, size: int, packed: int, most: int) -> None:
    if size > most or size > max(limits.SMALL_BYTES, packed * limits.MAX_PACKING_RATIO):
        raise InputError.of("unpacks_too_large", source=name, gigabytes=most >> 30, ratio=limits.MAX_PACKING_RATIO)


def _is_utf8(text: bytes) -> bool:
    return text.decode(errors="ignore").encode() == text


def _line_feeds(text: bytes) -> bytes:
    return text.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in text else text


def _cut(text: bytes) -> int:
    """The end of the last line that does not stop inside a quoted cell.

    Only the nearest quotes are looked at: counting them from the top would go wrong after the first stray one.
    """
    last = cut = end = text.rfind(b"\n") + 1
    for _ in range(_LINES_IN_A_CELL if b'"' in text else 0):
        start = text.rfind(b"\n", 0, max(end - 1, 0)) + 1
        line = text[start:end].replace(b'""', b"")
        if _OPEN_QUOTE.search(line):
            cut = start
        elif b'"' in line or start == 0:
            break
        end = start
    return cut or last


def _marked_encoding(start: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    sample = start[:2000]
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        high, low = sample[offset::2], sample[1 - offset :: 2]  # 0 is the high byte of Latin, 4 of Cyrillic
        if high.count(0) and high.count(0) + high.count(4) > 0.8 * len(high) and low.count(0) < 0.1 * len(low):
            return encoding
    return "utf-8" if start.startswith(codecs.BOM_UTF8) else None


def _likely_code_page(text: bytes) -> str:
    """Cyrillic words are all high bytes; in Western ones, a high byte stands among ASCII letters."""
    cyrillic = sum(
        map(len, re.findall(rb"(?<![A-Za-z\xc0-\xff])[\xa8\xaa\xaf\xb2\xb3\xb8\xba\xbf-\xff]{2,}(?![A-Za-z])", text))
    )
    cyrillic += len(re.findall(rb"(?<![A-Za-z])[\xc0-\xd6\xd8-\xdf]-?\d", text))  # ids such as С-12
    western = len(re.findall(rb"[A-Za-z][\xc0-\xff]|[\xc0-\xff][A-Za-z]", text))
    return "cp1251" if cyrillic > western else "cp1252"
