"""Delimited text into columns of numbers and of text, by pandas."""

from __future__ import annotations

import io
from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property, partial
from types import FunctionType
from typing import Any

import numpy as np
import pandas as pd

from aspects._base.threads import in_threads, thread_count
from aspects._reading.decoding import TextFile
from aspects._reading.dialect import Dialect
from aspects._reading.notation import NO_NUMBER

NO_NUMBER_CELLS = sorted({"", "NaN", *NO_NUMBER, *map(str.upper, NO_NUMBER)})
_CHECKED_AT_ONCE = 1 << 20  # bytes
_SHARES_A_PATH = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)  # among its threads
# Python drops the warnings that are addressed to a caller in no module. A filter would do the same,
# but for every thread of the process.
_call_unwarned = FunctionType((lambda job: job()).__code__, {"__name__": None})


@dataclass
class Parser:
    dialect: Dialect
    width: int
    numbers: Mapping[int, set[str]]  # the places of numbers, with their cells in a sample
    decimal: str

    @property
    def first_row(self) -> bytes:
        """A row that shows pandas the width and the columns of text.

        After it pandas has nothing to guess, and is several times quicker than if it were told the types.
        """
        cells = ("0" if place in self.numbers else "?" for place in self._places)
        return f"{self.dialect.sep.join(cells)}\n".encode()

    def block(self, block: bytes) -> list[pd.Series]:
        """The columns of any text that begins with `first_row`."""
        frame = pd.read_csv(
            io.BytesIO(block),
            header=None,
            skipinitialspace=self._may_be_padded(block),  # it is slow
            **({"low_memory": False} if self.dialect.sep.isascii() else {"engine": "python"}),
            **self._options,
        )
        return [column for _, column in frame.iloc[1:].items()]

    def whole(self, text: TextFile, line: int) -> list[pd.Series] | None:
        """The columns of a regular file from a line on, or None if it needs `block`.

        pandas is quicker on a path. But there it guesses the types, and may clip a long row.
        """
        is_quicker = _SHARES_A_PATH and thread_count() > 1 and line <= 2  # skipping lines is slow
        if not (is_quicker and self.dialect.sep in ",;|\t" and text.is_plain):
            return None
        layout = {"header": 0 if line == 2 else None, "names": self._places, "index_col": False}
        read = partial(pd.read_csv, text.path, compression=None, **layout, **self._options)
        with ThreadPoolExecutor(1) as beside:
            n_lines = beside.submit(self._n_lines, text, line)
            try:
                frame = _call_unwarned(read)
            except ValueError:
                return None
        columns = [column for _, column in frame.items()]
        texts = (each for place, each in enumerate(columns) if place not in self.numbers)
        if n_lines.result() != len(frame) or any(each.dtype != "str" for each in texts):
            return None
        if columns[-1].hasnans:  # so a short row may have made up for a long one
            blocks = text.blocks(line, _CHECKED_AT_ONCE)
            if not all(in_threads(self._has_no_short_line, blocks, worthwhile=True)):
                return None
        return columns

    def _n_lines(self, text: TextFile, line: int) -> int | None:
        """None unless the separators add up to full rows, and no quoted cell is padded."""
        n_separators, n_lines, last = 0, 0, b""
        for chunk in text.chunks(line):
            if self._may_be_padded(chunk) or last + chunk[:1] == b' "':
                return None
            n_separators += count_of(self.dialect.sep, chunk)
            n_lines, last = n_lines + count_of("\n", chunk), chunk[-1:]
        n_lines += last != b"\n"
        return n_lines if n_separators == n_lines * (self.width - 1) else None

    def _has_no_short_line(self, block: bytes) -> bool:
        signs = np.frombuffer(block, np.uint8)
        starts = np.append(0, np.flatnonzero(signs[:-1] == ord("\n")) + 1)
        is_separator = (signs == ord(self.dialect.sep)).view(np.uint8)
        counts = np.add.reduceat(is_separator, starts, dtype=np.min_scalar_type(self.width))
        return bool(counts.min() >= self.width - 1)

    @property
    def _places(self) -> range:
        return range(self.width + (self.dialect.sep == " "))

    def _may_be_padded(self, block: bytes) -> bool:
        return self.dialect.sep == " " or (b'"' in block and b' "' in block)

    @cached_property
    def _options(self) -> dict[str, Any]:
        blanks = {k: NO_NUMBER_CELLS if k in self.numbers else [""] for k in self._places}
        is_numeric = len(self.numbers) == len(blanks)
        long = [cell for cells in self.numbers.values() for cell in cells if len(cell) > 15]
        return {
            "sep": self.dialect.sep,
            "quoting": self.dialect.quoting,
            "decimal": self.decimal,
            "na_values": NO_NUMBER_CELLS if is_numeric else blanks,  # a list is quicker
            "keep_default_na": False,
            "skip_blank_lines": False,
            **(_exact_parsing(long[:1000], self.decimal) if self.dialect.sep.isascii() else {}),
        }


def count_of(sign: str, text: bytes, start: int = 0) -> int:
    if not sign.isascii():
        return text.count(sign.encode(), start)
    return int(np.count_nonzero(np.frombuffer(text, np.uint8, offset=start) == ord(sign)))


def _exact_parsing(numerals: list[str], decimal: str) -> dict[str, str]:
    """Older releases of pandas are off in the last bit of long numbers, unless asked to be slow."""
    cells = [cell.replace(decimal, ".") for cell in numerals]
    if cells:
        parsed = pd.read_csv(io.StringIO("\n".join(cells)), header=None)[0]
        if parsed.tolist() != [*map(float, cells)]:
            return {"float_precision": "round_trip"}
    return {}
