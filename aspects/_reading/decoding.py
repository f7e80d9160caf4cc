"""From the bytes of a text file, in whatever encoding, to UTF-8 with plain line ends."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain
from pathlib import Path

import numpy as np

from aspects._base.errors import DataError
from aspects._reading.reporting import report

CHUNK = 1 << 18
# UTF-32 comes first, because its mark begins like that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WESTERN_SIGNS = set("€£¥¢‘’‚“”„–—…°§«»´²³½¼¾×µ±•©®™·¿¡ªº\u00a0")
# What Central European, Cyrillic, East Asian or UTF-8 text looks like when taken for Western.
_MISREAD = re.compile(
    r"[^\x00-\x7f\u00a0]{4}|Ã[\x80-\xbf]|[a-z][³¹][a-z]|[^\W\d][¿¡]|[ªº][^\W\d]|[a-z]{3}[ªº]"
)


@dataclass(frozen=True)
class TextFile:
    path: Path
    encoding: str

    @classmethod
    def of(cls, path: Path, encoding: str | None, code_page: str | None) -> TextFile:
        with path.open("rb") as file:
            head = file.read(2000)
        if head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            raise DataError(
                "This is a workbook or an archive, not text. Name it .xlsx, .xls or .zip, as it is."
            )
        marked = next((name for mark, name in _MARKS if head.startswith(mark)), None)
        if encoding is None and marked is None and head.count(0) > len(head) / 4:
            marked = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
        try:
            text = cls(path, codecs.lookup(encoding or marked or "utf-8").name)
        except LookupError as error:
            raise DataError(
                f"There is no encoding {encoding!r}. Try 'utf-8' or 'cp1252'."
            ) from error
        fault = text._fault()
        if fault is not None and not (encoding or marked):
            text = cls(path, codecs.lookup(code_page or _code_page(*fault)).name)
            fault = text._fault()
        if fault is not None:
            raise DataError(
                f"Line {fault[0]} is not valid {text.encoding}. Give the right encoding=."
            )
        return text

    @property
    def is_plain(self) -> bool:
        """Whether a parser of UTF-8 can take the file as it is. DOS ends a file with a mark."""
        with self.path.open("rb") as file:
            file.seek(max(file.seek(0, 2) - 2, 0))
            return self.encoding == "utf-8" and b"\x1a" not in file.read()

    def _raw(self) -> Iterator[bytes]:
        with self.path.open("rb", buffering=0) as file:
            for chunk in iter(partial(file.read, CHUNK), b""):
                yield chunk + file.read(1) if chunk.endswith(b"\r") else chunk

    def _fault(self) -> tuple[int, bytes] | None:
        """The first line that cannot be decoded, and the bytes around it."""
        decoder, offset = codecs.getincrementaldecoder(self.encoding)(), 0
        try:
            for chunk in chain(self._raw(), [b""]):
                if self.encoding != "utf-8" or decoder.getstate()[0] or not chunk.isascii():
                    decoder.decode(chunk, final=not chunk)
                offset += len(chunk)
        except UnicodeError as error:
            offset += getattr(error, "start", 0)
            with self.path.open("rb") as file:
                steps = (min(CHUNK, offset - done) for done in range(0, offset, CHUNK))
                line = 1 + sum(file.read(step).count(b"\n") for step in steps)
                file.seek(max(offset - 100, 0))
                return line, file.read(4 * CHUNK)
        return None

    def chunks(self, line: int = 1) -> Iterator[bytes]:
        """The text from a line on, in UTF-8, with lines that end in a line feed alone."""
        decoder, held, first = codecs.getincrementaldecoder(self.encoding)(), b"", True
        for raw in self._raw():
            chunk = held + (raw if self.encoding == "utf-8" else decoder.decode(raw).encode())
            if b"\0" in chunk:
                raise DataError(
                    "It has NUL bytes, so it is damaged or is not a text file. Export it again, or give it "
                    "the suffix of its format, such as .xlsx."
                )
            whole = chunk.rstrip(b"\r\x1a")  # the line feed may be in the next chunk
            chunk, held = _plain_line_ends(whole), chunk[len(whole) :]
            if first:
                chunk, first = chunk.removeprefix(codecs.BOM_UTF8), False
            if line > 1:
                *skipped, chunk = chunk.split(b"\n", line - 1)
                line -= len(skipped)
            if line == 1 and chunk:
                yield chunk

    def blocks(self, line: int, size: float, head: bytes = b"") -> Iterator[bytes]:
        """The same in whole lines, about `size` bytes after each `head`. Paired quotes stay together."""
        parts, length, quotes = list[bytes](), 0, 0
        for chunk in self.chunks(line):
            length += len(chunk)
            quotes += b'"' in chunk and chunk.count(b'"')
            cut = chunk.rfind(b"\n") + 1
            if length >= size and cut and (quotes - chunk.count(b'"', cut)) % 2 == 0:
                yield b"".join([head, *parts, memoryview(chunk)[:cut]])
                parts, length, chunk = [], 0, chunk[cut:]
            parts.append(chunk)
        if any(parts):
            yield b"".join([head, *parts])

    def tail(self, size: int) -> str:
        """The last whole lines within `size` bytes, or nothing if the file is no larger."""
        with self.path.open("rb") as file:
            start = (file.seek(0, 2) - size) // 4 * 4
            if start <= 0:
                return ""
            file.seek(start)
            raw = file.read()
        try:
            text = raw.decode(self.encoding, "ignore")
        except UnicodeError:  # it needs the mark at the start of the file
            return ""
        return _plain_line_ends(text.encode()).decode().partition("\n")[2]


def _plain_line_ends(chunk: bytes) -> bytes:
    if b"\r" not in chunk:
        return chunk
    # Deleting a byte is far quicker than a pattern, and right if each ends a Windows line.
    signs = np.frombuffer(chunk + b" ", np.uint8)
    if (signs[np.flatnonzero(signs == ord("\r")) + 1] == ord("\n")).all():
        return chunk.replace(b"\r", b"")
    return re.sub(rb"\r+\n|\r", b"\n", chunk)


def _code_page(line: int, raw: bytes) -> str:
    """A file does not say which code page it has. We accept only what reads as Western European."""
    text = raw.decode("cp1252", errors="replace")
    word = next(each for each in re.findall(r"\w*[^\x00-\x7f]\w*|$", text))
    foreign = {letter for letter in set(text) if not letter.isascii()} - _WESTERN_SIGNS
    if any(not letter.isalpha() or letter in "ƒˆ" for letter in foreign) or _MISREAD.search(text):
        raise DataError(
            f"Line {line} is not UTF-8, and the file does not read as Western European text either "
            f"({word!r}). Save it as CSV UTF-8, or give its encoding=, such as 'cp1250', 'cp1251', "
            "'shift_jis' or 'mac_roman'."
        )
    report(
        f"Line {line} is not UTF-8, so the file was read as Windows-1252, which gives {word!r}. "
        "If that is wrong, give its encoding=."
    )
    return "cp1252"
