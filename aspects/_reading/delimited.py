"""From the bytes of a text file to rows of cells."""

from __future__ import annotations

import codecs
import csv
import io
import re
import unicodedata
from collections import Counter
from contextlib import suppress
from itertools import islice
from pathlib import Path

from aspects._base.errors import DataError
from aspects._reading.cells import report
from aspects._reading.grid import Row

# UTF-32 comes first, because its mark begins like that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# In a tie the comma loses, since it may be the decimal mark.
_SEPARATORS = "\t;|,"
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")
_WESTERN_SIGNS = set("€£‘’‚“”„–—…°§«»´²³½¼¾×µ©®™·\u00a0")


def read_rows(file: Path, encoding: str | None, sep: str | None) -> tuple[list[Row], str]:
    """The rows with their line numbers, and the separator."""
    text = _decode(file.read_bytes(), encoding).rstrip("\x1a")
    if "\0" in text:
        raise DataError("This is not a text file. Give it the suffix of its format, such as .xlsx.")
    text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    text = re.sub("\r+\n?", "\n", text).replace("\u00a0", " ")
    text = re.sub(r"\A\s*```\w*$|^```\s*\Z", "", text, flags=re.MULTILINE)  # pasted from Markdown
    declared = re.match(r'"?sep=(.)"?\n', text, re.IGNORECASE)  # a hint that Excel reads
    if declared:
        text, sep = text[declared.end() - 1 :], sep or declared[1]
    sep = {"\\t": "\t", "tab": "\t"}.get(sep or "", sep) or _separator(text)
    if len(sep) != 1:
        raise ValueError(f"sep must be one character; got {sep!r}.")
    # Spaces after a closing quote are padding, but strict parsing would take them for damage.
    text = (
        re.sub(
            f'(?<=[^"\\s{re.escape(sep)}])" +(?={re.escape(sep)}|$)', '"', text, flags=re.MULTILINE
        )
        if sep != " "
        else text
    )
    reader = csv.reader(io.StringIO(text), delimiter=sep, skipinitialspace=True, strict=True)
    rows, line = [], 1
    try:
        for cells in reader:
            rows.append(Row(line, [cell.strip() for cell in cells]))
            line = reader.line_num + 1
    except csv.Error as error:
        raise DataError(
            f"Line {line} cannot be split into cells ({error}). Look for a quotation mark that is not "
            "closed, or one inside a cell that is not doubled."
        ) from error
    return rows, sep


def _decode(raw: bytes, encoding: str | None) -> str:
    if raw.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise DataError(
            "This is a workbook or an archive, not text. If it is from Excel, name it .xlsx or .xls."
        )
    encoding = encoding or next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    head = raw[:2000]
    if encoding is None and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        return raw.decode(encoding or "utf-8")
    except LookupError as error:
        raise DataError(f"There is no encoding {encoding!r}. Try 'utf-8' or 'cp1252'.") from error
    except UnicodeDecodeError as error:
        line = raw[: error.start].count(b"\n") + 1
        if encoding is not None:
            raise DataError(
                f"Line {line} is not valid {encoding}. Give the right encoding=."
            ) from error
    return _decode_code_page(raw, line)


def _decode_code_page(raw: bytes, line: int) -> str:
    """A file does not say which code page it has. We accept only what reads as Western European."""
    text = raw.decode("cp1252", errors="replace")
    foreign = {letter for letter in text if not letter.isascii()}
    words = re.findall(r"\w*[^\x00-\x7f]\w*", text)
    odd = any(not (c.isalpha() and c not in "ƒˆªº") and c not in _WESTERN_SIGNS for c in foreign)
    if odd or re.search(r"[^\x00-\x7f\u00a0]{4}|Ã[\x80-\xbf]|[a-z][³¹][a-z]", text):
        raise DataError(
            f"Line {line} is not UTF-8, and the file does not read as Western European text either "
            f"({words[0]!r}). Save it as CSV UTF-8, or give its encoding=, such as 'cp1250', 'cp1251', "
            "'shift_jis' or 'mac_roman'."
        )
    report(
        f"Line {line} is not UTF-8, so the file was read as Windows-1252, which gives {words[0]!r}. "
        "If that is wrong, give its encoding=."
    )
    return text


def _separator(text: str) -> str:
    """The one that splits the most lines into the same number of cells."""

    def agreement(sep: str) -> int:
        widths = Counter[int]()
        with suppress(csv.Error):
            for cells in islice(
                csv.reader(io.StringIO(text[:500_000]), delimiter=sep, skipinitialspace=True), 200
            ):
                widths[len(cells)] += 1
        split = [count for width, count in widths.items() if width > 1]
        # Lines that it splits at all count too, since some writers leave out empty last cells.
        return max(split, default=0) + sum(split)

    return max(_SEPARATORS, key=agreement) if any(map(agreement, _SEPARATORS)) else ","
