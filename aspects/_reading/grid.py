"""The cells of a file below its header, by column, before they are given a type."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import islice, zip_longest
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from aspects._base.types import Array

_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")


@lru_cache(maxsize=1 << 10)
def cleaned(cell: str) -> str:
    if not cell.isascii():
        cell = unicodedata.normalize("NFC", _INVISIBLE.sub("", cell)).replace("\u00a0", " ")
    return cell.strip().replace("\r\n", "\n")


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")

    @property
    def text(self) -> str:
        return repr(" ".join(filter(None, self.cells))[:50])

    def cell(self, place: int) -> str:
        return self.cells[place] if place < len(self.cells) else ""


def by_column(rows: Sequence[Row], width: int) -> Iterator[tuple[str, ...]]:
    columns = zip_longest([""] * width, *(row.cells for row in rows), fillvalue="")
    return (column[1:] for column in islice(columns, width))


@dataclass(frozen=True, eq=False)
class Words:
    """A column by its distinct cells, each of which occurs. A sheet's may be numbers already."""

    codes: Array
    words: list[Any]
    text: Any = None  # the whole column, where the parser has built it with just these words

    @classmethod
    def of_text(cls, column: pd.Series) -> Words:
        codes, distinct = column.factorize()
        cells = distinct.tolist()
        found = cls.of(codes.astype(np.min_scalar_type(-len(cells) - 1)), cells)
        is_final = found.words[: len(cells)] == cells and column.dtype != object
        return replace(found, text=column.array) if is_final and "" not in cells else found

    @classmethod
    def of(cls, codes: Array, cells: list[Any]) -> Words:
        """Cells that differ only in padding become one word. The code −1 is an empty cell."""
        words = [cleaned(cell) if isinstance(cell, str) else cell for cell in cells]
        if len(codes) and codes.min() < 0:
            words.append("")
        elif words == cells:
            return cls(codes, words)
        places, distinct = pd.factorize(np.array(words, dtype=object))
        return cls(places.astype(np.min_scalar_type(len(words)))[codes], distinct.tolist())

    def __getitem__(self, rows: Array) -> Words:
        codes = self.codes[rows]
        used = np.flatnonzero(np.bincount(codes, minlength=len(self.words)))
        if len(used) == len(self.words):
            return Words(codes, self.words)
        return Words(used.searchsorted(codes), [self.words[code] for code in used])


Cells = Words | Array  # an array holds numbers that the parser has read, with NaN for missing ones


def n_distinct(column: Cells) -> int:
    return len(column.words if isinstance(column, Words) else pd.unique(column))


def holds(column: Cells, word: str, rows: Array | slice = slice(None)) -> Array:
    """Which of some rows have this word. Among numbers, only the empty word occurs."""
    if not isinstance(column, Words):
        if word or column.dtype.kind == "i":
            return np.zeros(len(column[rows]), dtype=bool)
        return np.isnan(column[rows])
    if word not in column.words:
        return np.zeros(len(column.codes[rows]), dtype=bool)
    return column.codes[rows] == column.words.index(word)


def _whole_if_it_is(column: Cells) -> Cells:
    """Whole numbers are parsed as floats when a blank row stands among them."""
    if isinstance(column, Words) or not ((column % 1 == 0) & (np.abs(column) < 2**53)).all():
        return column
    return column.astype(np.int64)


@dataclass(frozen=True, eq=False)
class Grid:
    columns: list[Cells]
    lines: Array  # of each row in the file
    widths: Array  # how many cells each row had there

    def __len__(self) -> int:
        return len(self.lines)

    def without(self, rows: Any) -> Grid:
        if not len(rows):
            return self
        kept = np.delete(np.arange(len(self)), rows)
        return Grid(
            [_whole_if_it_is(column[kept]) for column in self.columns],
            self.lines[kept],
            self.widths[kept],
        )

    def row(self, place: int) -> Row:
        cells = [
            c.words[c.codes[place]] if isinstance(c, Words) else c[place] for c in self.columns
        ]
        return Row(int(self.lines[place]), [str(cell) if cell == cell else "" for cell in cells])

    def rows_equal_to(self, cells: list[str]) -> Array:
        rows = np.flatnonzero(holds(self.columns[0], cells[0]))
        for place, column in enumerate(self.columns[1:], start=1):
            if not len(rows):
                break
            rows = rows[holds(column, cells[place] if place < len(cells) else "", rows)]
        return rows
