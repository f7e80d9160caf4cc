"""From the bytes of a text file, in whatever encoding, to UTF-8 with plain line ends."""

from __future__ import annotations

import codecs
import io
import re
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain, islice
from pathlib import Path
from typing import Any, NamedTuple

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


class Findings(NamedTuple):
    """What one pass over the bytes shows."""

    # The first line that cannot be decoded, and the bytes around it.
    fault: tuple[int, bytes] | None
    is_plain: bool = False  # UTF-8 whose lines end as on Unix or Windows
    may_pad_quotes: bool = True


_USUAL = Findings(None, is_plain=True, may_pad_quotes=False)


class UnusualTextError(Exception):
    """A file was presumed to be of the usual kind, and is not."""


@dataclass(frozen=True)
class TextFile:
    """A file that `is_presumed` to be usual is checked as its chunks are read, which saves a pass."""

    path: Path
    encoding: str
    is_presumed: bool = False

    @classmethod
    def of(cls, path: Path, encoding: str | None, code_page: str | None, presume: bool) -> TextFile:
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
        if presume and text.encoding == "utf-8":
            return cls(path, text.encoding, is_presumed=True)
        fault = text.findings.fault
        if fault is not None and not (encoding or marked):
            text = cls(path, codecs.lookup(code_page or _code_page(*fault)).name)
            fault = text.findings.fault
        if fault is not None:
            raise DataError(
                f"Line {fault[0]} is not valid {text.encoding}. Give the right encoding=."
            )
        return text

    def _raw(self) -> Iterator[bytes]:
        with self.path.open("rb", buffering=0) as file:
            for chunk in iter(partial(file.read, CHUNK), b""):
                yield chunk + file.read(1) if chunk.endswith(b"\r") else chunk

    @cached_property
    def findings(self) -> Findings:
        return _USUAL if self.is_presumed else deque(self._inspected(), maxlen=1).pop()[1]

    def _as_presumed(self) -> Iterator[bytes]:
        for chunk, findings in self._inspected():
            if findings != _USUAL:
                raise UnusualTextError
            yield chunk

    def _inspected(self) -> Iterator[tuple[bytes, Findings]]:
        """Each chunk, with the findings so far. The last one is empty."""
        decoder, offset = codecs.getincrementaldecoder(self.encoding)(), 0
        is_plain, padded, last = self.encoding == "utf-8", False, b""
        try:
            for chunk in chain(self._raw(), [b""]):
                if self.encoding != "utf-8" or decoder.getstate()[0] or not chunk.isascii():
                    decoder.decode(chunk, final=not chunk)
                if chunk.endswith(b"\x1a") or (
                    b"\r" in chunk and not _has_windows_line_ends(chunk)
                ):
                    is_plain = False
                padded = padded or (b'"' in chunk and b' "' in last + chunk)
                offset, last = offset + len(chunk), chunk[-1:]
                yield chunk, Findings(None, is_plain, padded or not is_plain)
        except UnicodeError as error:
            offset += getattr(error, "start", 0)
            with self.path.open("rb") as file:
                steps = (min(CHUNK, offset - done) for done in range(0, offset, CHUNK))
                line = 1 + sum(file.read(step).count(b"\n") for step in steps)
                file.seek(max(offset - 100, 0))
                yield b"", Findings((line, file.read(4 * CHUNK)))

    def chunks(self, line: int = 1, advance: Callable[..., None] | None = None) -> Iterator[bytes]:
        """The text from a line on, in UTF-8, with lines that end in a line feed alone."""
        decoder, held, first = codecs.getincrementaldecoder(self.encoding)(), b"", True
        for raw in self._as_presumed() if self.is_presumed else self._raw():
            if advance is not None:
                advance("", len(raw))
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

    def open(self, line: int, advance: Callable[..., None] | None = None) -> io.BufferedReader[Any]:
        return io.BufferedReader(_Stream(self.chunks(line, advance)), CHUNK)

    def is_plain(self, line: int) -> bool:
        """Whether a parser that skips rows up to this line finds what `chunks` gives."""
        if not self.findings.is_plain:
            return False
        with self.path.open("rb") as file:
            return not any(each.count(b'"') % 2 for each in islice(file, line - 1))

    def count(self, sep: str, line: int) -> tuple[int, int]:
        """The separators and the lines, from a line on."""
        separators, lines, chunk = 0, 0, b"\n"
        for chunk in self.chunks(line):
            signs = np.frombuffer(chunk, np.uint8)
            lines += int(np.count_nonzero(signs == ord("\n")))
            separators += int(
                np.count_nonzero(signs == ord(sep)) if sep.isascii() else chunk.count(sep.encode())
            )
        return separators, lines + (not chunk.endswith(b"\n"))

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


class _Stream(io.RawIOBase):
    """Chunks as a file."""

    def __init__(self, chunks: Iterator[bytes]) -> None:
        self.chunks, self.rest = chunks, b""

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self.rest = self.rest or next(self.chunks, b"")
        size = min(len(buffer), len(self.rest))
        buffer[:size], self.rest = self.rest[:size], self.rest[size:]
        return size


def _has_windows_line_ends(chunk: bytes) -> bool:
    """Whether a line feed follows every carriage return."""
    signs = np.frombuffer(chunk + b" ", np.uint8)
    return bool((signs[np.flatnonzero(signs == ord("\r")) + 1] == ord("\n")).all())


def _plain_line_ends(chunk: bytes) -> bytes:
    if b"\r" not in chunk:
        return chunk
    # Deleting a byte is far quicker than a pattern, and right if each ends a Windows line.
    if _has_windows_line_ends(chunk):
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
