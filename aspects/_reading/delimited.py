"""The body of a text file, parsed by pandas, with a check that each row has the right number of cells."""

from __future__ import annotations

import io
import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import chain, dropwhile
from math import inf
from statistics import median_high
from typing import Any

import numpy as np
import pandas as pd

from aspects._base.errors import DataError
from aspects._base.progress import progress_bar
from aspects._base.threads import in_threads, map_threads
from aspects._base.types import Array
from aspects._reading.cases import too_many_cells
from aspects._reading.cells import Conventions
from aspects._reading.decoding import TextFile
from aspects._reading.dialect import Dialect, Sample
from aspects._reading.grid import Answers, Cells, Grid, Words, transposed
from aspects._reading.header import Header
from aspects._reading.missing import MissingWords
from aspects._reading.notation import are_plain, are_whole, looks_numeric, parse_number
from aspects._reading.parsers import NO_NUMBER_CELLS, Parser, count_of

_FEWEST_MEASUREMENTS = 50  # distinct cells in the sample. Fewer decimals may be codes, like 1.10.
_MANY_WORDS = 200_000
# A block is parsed at once. Its bytes grow with the width, because each column has a fixed cost.
_BLOCK_BYTES, _BYTES_PER_COLUMN = 1 << 22, 1 << 14
_READ_WHOLE = range(1 << 20, 400 << 20)  # bytes. More takes seconds, and needs a progress bar.
_FEWEST_BLOCKS = 8  # so that threads share a file of moderate size evenly
# The columns, and the numbers of separators and of lines.
_Parsed = tuple[list[pd.Series], int, int]


def read_body(
    text: TextFile, sample: Sample, header: Header, conventions: Conventions, missing: MissingWords
) -> Grid:
    below = [row for row in sample.head if row.line > header.last_line]
    rows = [row for row in below if any(row.cells)]
    width = max(len(header.names), median_high([len(row.cells) for row in rows] or [0]))
    below = [*dropwhile(lambda row: len(row.cells) > width and not any(row.cells), below)]
    if not below:
        return Grid([Words(np.empty(0, np.intp), [])] * width, np.empty(0, int), np.empty(0, int))
    seen = [*map(set, transposed([*rows, *sample.tail], width))]
    body = _Body(text, sample.dialect, below[0].line, header.names, seen, conventions, missing)
    return body.read()


@dataclass
class _Body:
    text: TextFile
    dialect: Dialect
    line: int
    names: Sequence[str]
    seen: Sequence[set[str]]  # each column's cells in the sample
    conventions: Conventions
    missing: MissingWords

    @property
    def width(self) -> int:
        return len(self.seen)

    def read(self) -> Grid:
        """Plain numbers are parsed as such. All else is kept as text, by its distinct cells."""
        places = range(self.width)
        points = {place for place in places if self._holds_numbers(place, ".")}
        commas = {k for k in places if self.dialect.sep != "," and self._holds_numbers(k, ",")}
        decimal, numbers = (",", commas) if len(commas) > len(points) else (".", points)
        parsed, *counts = self._parse(numbers, decimal)
        spoiled = {k for k in numbers if not self._is_sound(k, parsed[k])}
        if spoiled:  # by something that the sample did not show
            del parsed
            numbers -= spoiled
            parsed = self._parse(numbers, decimal)[0]

        def cells(place: int) -> Cells:
            if place in numbers:
                return parsed[place].to_numpy()
            is_final = parsed[place].dtype != object and self._stays(place)
            return (Answers if is_final else Words).of_text(parsed[place])

        n_rows = len(parsed[0])
        is_long = n_rows * (self.width - len(numbers)) > _MANY_WORDS
        return self._located(map_threads(cells, places, worthwhile=is_long), n_rows, *counts)

    def _located(self, columns: list[Cells], n_rows: int, n_separators: int, n_lines: int) -> Grid:
        """The grid, with each row's line and width. pandas pads short rows, so separators are counted."""
        sep, quoted, spans_lines = self.dialect.sep, 0, False
        for column in (each for each in columns if isinstance(each, Words)):
            everything = "".join(column.words)
            spans_lines |= "\n" in everything
            if sep in everything:
                quoted += int(np.bincount(column.codes) @ [w.count(sep) for w in column.words])
        if n_separators - quoted == n_rows * (self.width - 1) and n_lines == n_rows:
            lines = np.arange(self.line, self.line + n_rows)
            grid = Grid(columns, lines, np.broadcast_to(self.width, n_rows))
        else:
            grid = Grid(columns, *self._scan(strict=spans_lines))
        if len(grid) != n_rows:
            raise DataError(
                f"Its rows cannot be told apart from line {self.line} on. Check its quotes, or give sep=."
            )
        fenced = n_rows and grid.row(n_rows - 1).cells[0] == "```"
        return grid.without([n_rows - 1] if fenced else [])

    def _name(self, place: int) -> str:
        return self.names[place] if place < len(self.names) else ""

    def _filled(self, place: int) -> set[str]:
        return self.seen[place].difference(NO_NUMBER_CELLS)

    def _stays(self, place: int) -> bool:
        """Whether the sample shows no cell of text that would have to be counted or replaced."""
        cells = self.seen[place]
        return self._holds_words(place) and not self.missing.among(self._name(place), cells)

    def _holds_words(self, place: int) -> bool:
        """Whether the sample shows only words, which pandas takes for text and which hold no separator."""
        cells = {cell.lower() for cell in self._filled(place)} - {"true", "false"}
        is_odd = self.dialect.sep in "".join(cells) or any(map(looks_numeric, cells))
        return bool(cells) and not is_odd

    def _holds_numbers(self, place: int, decimal: str) -> bool:
        """Whether the sample has only plain numbers, which no other convention reads otherwise."""
        cells = self._filled(place)
        if self._name(place) in self.conventions.text or not (cells and are_plain(cells, decimal)):
            return False
        if are_whole(cells):
            return max(map(len, cells)) < 16 and not self._has_padded_codes
        settled = decimal == (self.conventions.decimal or (self.dialect.sep == "," and "."))
        other = "." if decimal == "," else ","
        return len(cells) >= _FEWEST_MEASUREMENTS and (
            settled or any(parse_number(cell, other) is None for cell in cells)
        )

    def _is_sound(self, place: int, column: pd.Series) -> bool:
        """Whether a column that was parsed as numbers is one, and lost no distinction by it."""
        if column.dtype.kind != "f":
            return column.dtype.kind == "i"
        if not are_whole(self._filled(place)):
            return True
        # A fraction that the sample did not show may be a thousand, or a code.
        numbers = column.to_numpy()
        return not ((np.floor(numbers) < numbers) | (np.abs(numbers) >= 2**53)).any()

    @cached_property
    def _has_padded_codes(self) -> bool:
        """Whether any cell is a whole number with a leading zero, as in 0110 beside 110."""
        edges = b'"\n ' + self.dialect.sep.encode()
        edge = b"[" + re.escape(edges) + b"]"
        padded, before = re.compile(b"0(?<=" + edge + rb"0)\d+" + edge), b"\n"
        for chunk in chain(self.text.chunks(self.line), [b"\n"]):
            text, before = before + chunk, chunk[-40:]
            if b"0" not in text:
                continue
            digits = np.frombuffer(text, np.uint8) - np.uint8(ord("0"))  # other bytes are above 9
            leads = (digits[:-2] > 9) & (digits[1:-1] == 0) & (digits[2:] <= 9)
            if leads.any() and padded.search(text):
                return True
        return False

    def _parse(self, numbers: set[int], decimal: str) -> _Parsed:
        parser = Parser(self.dialect, self.width, {k: self._filled(k) for k in numbers}, decimal)
        total = self.text.path.stat().st_size
        texts = {*range(self.width)} - numbers
        may_be_regular = total in _READ_WHOLE and all(map(self._holds_words, texts))
        if may_be_regular and (columns := parser.whole(self.text, self.line)):
            return columns, len(columns[0]) * (self.width - 1), len(columns[0])
        usual = max(min(_BLOCK_BYTES, total / _FEWEST_BLOCKS), self.width * _BYTES_PER_COLUMN)
        # Stray quotation marks can put a cut inside a cell. The text is then parsed as one block.
        for size in (usual, inf):
            blocks = self.text.blocks(self.line, size, parser.first_row)
            try:
                with progress_bar(None, "reading", total, "B") as advance:
                    work = partial(_parse_block, parser, advance)
                    parts = in_threads(work, blocks, worthwhile=total > size)
                    return _joined(parts, numbers, total / size)
            except pd.errors.ParserError as error:
                fault = str(error)
        self._scan(strict=True)  # raises the fault, with its line
        raise DataError(f"It cannot be split into cells ({fault}).")

    def _scan(self, *, strict: bool) -> tuple[Array, Array]:
        """The line and the number of cells of each row, for a file that is not plainly regular."""
        blocks = map(io.BytesIO, self.text.blocks(self.line, _BLOCK_BYTES))
        lines = map(bytes.decode, chain.from_iterable(blocks))
        found: list[int] = []
        for line, cells in self.dialect.rows(lines, self.line, strict=strict):
            count = len(cells) - (self.dialect.sep == " " and cells[-1:] == [""])
            if count > self.width and any(cells):
                raise too_many_cells(line, count, len(self.names))
            found += (line, count)
        return np.array(found[::2], dtype=int), np.array(found[1::2], dtype=int)


def _parse_block(parser: Parser, advance: Any, block: bytes) -> _Parsed:
    columns = parser.block(block)
    body, n_lines = block.index(b"\n") + 1, len(columns[0])
    if advance is not None:
        advance("", len(block) - body)
    if b'"' in block:  # only a quoted cell can span lines or hold a separator
        n_lines = count_of("\n", block, body) + (not block.endswith(b"\n"))
    elif not columns[-1].hasnans:  # so no row was short, and pandas refuses a long one
        return columns, n_lines * (len(columns) - 1), n_lines
    return columns, count_of(parser.dialect.sep, block, body), n_lines


def _joined(parts: Iterable[_Parsed], numbers: set[int], n_parts: float) -> _Parsed:
    """Numbers are copied to their columns as they come, so that the parser can use their memory again."""
    texts, arrays = defaultdict[int, list[pd.Series]](list), dict[int, Array]()
    n_rows = n_separators = n_lines = 0
    for pieces, separators, lines in parts:
        for place, piece in enumerate(pieces):
            if place not in numbers:
                texts[place].append(piece)
                continue
            values, end = piece.to_numpy(), n_rows + len(piece)
            column = arrays.get(place, values[:0])
            dtype = np.result_type(column, values)
            if end > len(column) or dtype != column.dtype:
                room = max(len(column), 2 * end) if n_rows else int(end * (1 + 1.1 * n_parts))
                column, filled = np.empty(room, dtype), column[:n_rows]
                column[:n_rows] = filled
            column[n_rows:end], arrays[place] = values, column
        n_rows += len(pieces[0])
        n_separators, n_lines = n_separators + separators, n_lines + lines
    columns = [
        pd.Series(arrays[k][:n_rows], copy=False)
        if k in numbers
        else pd.concat(texts.pop(k), ignore_index=True)
        for k in range(len(pieces))
    ]
    return columns, n_separators, n_lines
