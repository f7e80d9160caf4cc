"""Find the header in the first rows of a file: its line, the lines that belong to it, its names."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from itertools import islice
from math import prod
from typing import NamedTuple

from aspects._base.errors import DataError
from aspects._base.messages import listed
from aspects._reading.grid import Row, transposed
from aspects._reading.missing import MissingWords
from aspects._reading.notation import looks_missing, looks_numeric
from aspects._reading.reporting import report, require_few_columns

HeaderLines = int | Sequence[int] | None
_MOST_FURTHER_LINES = 2
_UNLIKELY = 0.02
_NO_ANSWER = re.compile(
    r"refus|(don.?t|do not) know|no (answer|opinion)|not (applicable|sure)|prefer not", re.I
)
_QUALTRICS = re.compile(r"""\{\s*["']ImportId["']""")
# SurveyMonkey writes these under a question with one part.
_SAYS_NOTHING = ("Response", "Open-Ended Response")


class Header(NamedTuple):
    names: list[str]  # empty for a column that has none
    rows: list[Row]

    @property
    def last_line(self) -> int:
        return self.rows[-1].line if self.rows else 0


def find_header(sample: Sequence[Row], lines: HeaderLines, missing: MissingWords) -> Header:
    rows = [row for row in sample if any(row.cells)]
    if not rows:
        raise DataError("The file holds no data. Check that it was saved completely.")
    require_few_columns(max(len(row.cells) for row in rows))
    if lines == 0:
        return Header([f"V{k + 1}" for k in range(max(len(row.cells) for row in rows))], [])
    if isinstance(lines, Sequence):
        own = [rows[_place_of(rows, line)] for line in sorted(lines)]
        return Header(_joined_names(own), own)
    place = _header_place(rows) if lines is None else _place_of(rows, lines)
    first = rows[place]
    body = [row for row in rows[place + 1 :] if row.cells != first.cells]
    further = _further_lines(first, body, missing)
    body = body[len(further) :]
    if lines is None and not further:
        _require_names(first, body)
    names = first.cells
    if further:
        names = _names_of_several_lines(first, further)
    if _lacks_a_cell_for_row_names(names, body):
        names = ["", *names]
    return Header(names, [first, *further])


def _place_of(rows: Sequence[Row], line: int) -> int:
    place = next((place for place, row in enumerate(rows) if row.line == line), None)
    if place is None:
        raise DataError(f"header={line}, but that line is empty. Lines count from 1.")
    return place


def _header_place(rows: Sequence[Row]) -> int:
    # A header names every column, except perhaps that of the row names.
    sizes = sorted(row.filled for row in rows)
    width = sizes[len(sizes) * 3 // 4]
    needed = max(min(width, 2), width - 1 if width <= 4 else width // 2 + 1)
    place = next(
        place
        for place, row in enumerate(rows)
        if (row.filled >= needed and not (row.cells[0].startswith("# ") and len(row.cells) < width))
        or row is rows[-1]
    )
    while place and _heads(rows[place - 1], rows[place]):
        place -= 1
    if place:
        report(
            f"Line {rows[place].line} was taken as the header, and what stands above it as a title "
            f"({rows[0].text}). If that is wrong, give header=."
        )
    return place


def _heads(upper: Row, lower: Row) -> bool:
    """Whether a sparse row is the header, or its first line, and not a title."""
    if (
        len(upper.cells) != len(lower.cells)
        or upper.cells[0].endswith(":")
        or upper.line < lower.line - 1
    ):
        return False
    if len(upper.cells) == 2 and not upper.cells[0]:
        return True
    numbers = [sum(map(looks_numeric, row.cells)) for row in (upper, lower)]
    if not numbers[0] and 2 * min(upper.filled, numbers[1]) >= len(lower.cells) > 3:
        return True
    return upper.filled > 1 and any(
        a and not b for a, b in zip(upper.cells, lower.cells, strict=True)
    )


@lru_cache(maxsize=1 << 14)
def form(cell: str) -> str:
    """The pattern of a cell, with # for digits. All numbers have one pattern, and so have R01 and R02."""
    if looks_missing(cell):
        return ""
    return "#" if looks_numeric(cell) else re.sub(r"\d+", "#", cell)


def _further_lines(first: Row, body: Sequence[Row], missing: MissingWords) -> list[Row]:
    """Survey tools put the questions, and instruments the units, in a line or two under the names."""
    candidates = body[:_MOST_FURTHER_LINES]
    marked = [k for k, row in enumerate(candidates) if any(map(_QUALTRICS.match, row.cells))]
    if marked:
        return list(candidates[: marked[-1] + 1])
    for count in range(len(candidates), 0, -1):
        below = body[count : count + 100]
        if below and all(_is_no_case(row, first, below, missing) for row in candidates[:count]):
            return list(candidates[:count])
    return []


def _is_no_case(row: Row, first: Row, below: Sequence[Row], missing: MissingWords) -> bool:
    """Whether a row belongs to the header, because its cells are unlike those below them."""
    familiar, chances, words = 0, [], set()
    has_gaps = not all(first.cells[1:])
    columns = transposed(below, len(first.cells))
    for name, cell, column in zip(first.cells, row.cells, columns, strict=False):
        if familiar > len(row.cells) / 10:  # no other column can change the answer
            return False
        if not form(cell):
            continue
        known = Counter(filter(None, map(form, column)))
        if has_gaps and list(known) == [form(cell)] != ["#"]:
            # An option of a multiple choice stands above its own ticks, where other cases leave a gap.
            chances.append(0.5 if name else 0.1)
        elif form(cell) in known or _NO_ANSWER.match(cell) or missing.among(name, [cell]):
            familiar += 1
            continue
        else:  # the Good-Turing estimate of the chance of an unseen pattern
            rare = sum(count == 1 for count in known.values())
            chances.append((rare + 0.5) / (known.total() + 1) * (1 if name or not known else 0.1))
        words.add(cell)
    # A row with the same word in every cell is a respondent, however odd the word.
    varied = len(words) > 1 and (has_gaps or len(words) > len(chances) / 10)
    varied |= words == {"-"}  # a line of units has a dash for a column without one
    return varied and familiar <= len(chances) / 10 and prod(chances) < _UNLIKELY


def _names_of_several_lines(first: Row, further: Sequence[Row]) -> list[str]:
    named = [cell for place, cell in enumerate(first.cells) if cell or further[0].cell(place)]
    suffices = all(named) and len(set(named)) == len(named)
    lines = f"Line {listed(row.line for row in further)} ({further[0].text}) is unlike the cases below it"
    remedy = f"If it is a case, give header=[{first.line}]."
    if suffices or any(map(_QUALTRICS.match, further[0].cells)):
        report(f"{lines}, and was left out as a subheader. {remedy}")
        return first.cells
    report(f"{lines}, and was joined to the names in line {first.line}. {remedy}")
    return _joined_names([first, further[0]])


def _joined_names(rows: Sequence[Row]) -> list[str]:
    """A cell of an upper line spans the gaps to its right, as far as the lower lines name parts."""
    if len(rows) == 1:
        return rows[0].cells
    names, above = [], [""] * len(rows)
    for place in range(max(len(row.cells) for row in rows)):
        cells = [row.cell(place) for row in rows]
        first = next((k for k, cell in enumerate(cells) if cell), 0)
        above = above[:first] + cells[first:]
        parts = [part for k, part in enumerate(above) if part and not (k and part in _SAYS_NOTHING)]
        names.append(" - ".join(dict.fromkeys(parts)))
    return names


def _require_names(header: Row, body: Sequence[Row]) -> None:
    labelled_rows = len({row.cells[0] for row in body}) == len(body)
    distinct = len(set(header.cells)) == len(header.cells)
    if not header.cells[0] and all(header.cells[1:]) and distinct and labelled_rows:
        return  # a cross table, whose column labels may well be numbers
    named = [(place, cell) for place, cell in enumerate(header.cells) if form(cell)]
    unlike_data = (
        cell
        for place, cell in named
        if not (looks_numeric(cell) or any(form(r.cell(place)) == form(cell) for r in body[:100]))
    )
    # One cell that is unlike the data shows a header. With over three columns, two are needed.
    if named and next(islice(unlike_data, len(named) > 3, None), None) is None:
        raise DataError(
            f"Line {header.line} ({header.text}) looks like data, not like column names. Give "
            f"header=0 if the file has no header, or header={header.line} if these are the names."
        )


def _lacks_a_cell_for_row_names(names: Sequence[str], body: Sequence[Row]) -> bool:
    """Whether the header has no cell above the row names, as in the output of R's write.table."""
    return (
        all(len(row.cells) == len(names) + 1 for row in body)
        and any(row.cells[-1] for row in body)
        and len({row.cells[0] for row in body}) == len(body)
    )
