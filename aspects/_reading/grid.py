"""Find the table in rows of text: its header, its rows, and what merely surrounds it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import zip_longest
from statistics import median_high
from typing import NamedTuple

import pandas as pd

from aspects._base.errors import DataError
from aspects._base.messages import listed
from aspects._reading.cells import looks_missing, looks_numeric, report

_TOTALS = re.compile(r"(grand )?totals?:?|sum|summe|gesamt|totaal", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]

    @property
    def filled(self) -> int:
        return len(self.cells) - self.cells.count("")

    @property
    def text(self) -> str:
        return repr(" ".join(filter(None, self.cells))[:50])


def find_table(rows: Sequence[Row], header: int | None) -> tuple[pd.DataFrame, pd.Series | None]:
    """The cells as text, indexed by line, and the row names if there are any."""
    blank = [row for row in rows if len(row.cells) > 1 and not any(row.cells)]
    rows = [row for row in rows if any(row.cells)]
    if not rows:
        raise DataError("The file holds no data. Check that it was saved completely.")
    if header == 0:
        names = [f"V{number + 1}" for number in range(max(len(row.cells) for row in rows))]
        body = list(rows)
    else:
        place = _header_place(rows, header)
        names, body = rows[place].cells, _without_notes(rows[place], rows[place + 1 :])
        if header is None:
            _require_names(rows[place], body)
        body = _without_subheaders(body)
    if (
        body
        and all(len(row.cells) == len(names) + 1 for row in body)
        and any(row.cells[-1] for row in body)
    ) and len({row.cells[0] for row in body}) == len(body):
        names = ["", *names]  # R's write.table gives the row names no header cell
    if body and all(
        len(set(cells) - {""}) < 2 for cells in zip(*(r.cells for r in body), strict=False)
    ):
        # In a table of ticks, a blank row is a person who ticked nothing.
        body = sorted(body + [row for row in blank if header == 0 or row.line > rows[place].line])
    frame = pd.DataFrame(
        _rectangular(body, len(names)), [row.line for row in body], range(len(names)), dtype=object
    )
    kept = [place for place, name in enumerate(names) if name or frame[place].any()]
    row_names = frame[kept.pop(0)] if not names[kept[0]] else None
    labels = [" ".join(names[place].split("\n")) or f"V{place + 1}" for place in kept]
    return frame[kept].set_axis(labels, axis=1), row_names


def _header_place(rows: Sequence[Row], header: int | None) -> int:
    if header is not None:
        place = next((place for place, row in enumerate(rows) if row.line == header), None)
        if place is None:
            raise DataError(f"header={header}, but that line is empty. Lines count from 1.")
        return place
    # A header names every column, except perhaps that of the row names.
    sizes = sorted(row.filled for row in rows[:200])
    width = sizes[len(sizes) * 3 // 4]
    needed = max(min(width, 2), width - 1 if width <= 4 else width // 2 + 1)
    place = next(
        place
        for place, row in enumerate(rows)
        if (row.filled >= needed and not (row.cells[0].startswith("# ") and len(row.cells) < width))
        or row is rows[-1]
    )
    if width == 2 and place and rows[place - 1].cells[0] == "" and len(rows[place - 1].cells) == 2:
        place -= 1
    if place:
        report(
            f"Line {rows[place].line} was taken as the header, and what stands above it as a title "
            f"({rows[0].text}). If that is wrong, give header=."
        )
    return place


def _without_notes(header: Row, body: Sequence[Row]) -> list[Row]:
    repeats = [row.line for row in body if row.cells == header.cells]
    if repeats:
        report(f"The header is repeated on line {listed(repeats)}, which was left out.")
    body = [row for row in body if row.cells != header.cells]
    end = len(body)
    while end and header.filled > 2 and body[end - 1].filled == 1 and body[end - 1].cells[0]:
        end -= 1
    # Lone cells at the end are notes if they read like prose that the column does not hold.
    known = {row.cells[0] for row in body[:end]}
    notes = body[end:]
    if (
        notes
        and end
        and all(re.search(r"[^\W\d]", row.cells[0]) and row.cells[0] not in known for row in notes)
    ):
        apart = notes[0].line > body[end - 1].line + 1
        if apart or all(" " in row.cells[0] for row in notes):
            report(
                f"Line {notes[0].line} ({notes[0].text}) and any after it were left out as notes."
            )
            body = body[:end]
    if (
        len(body) > 1
        and _TOTALS.fullmatch(body[-1].cells[0])
        and body[-1].cells[0] not in {row.cells[0] for row in body[:-1]}
    ):
        raise DataError(
            f"Line {body[-1].line} looks like a row of totals ({body[-1].text}), which would be "
            "analysed as a case. Delete it, or rename it if it is one."
        )
    return body


def _without_subheaders(body: list[Row]) -> list[Row]:
    """Survey tools put the questions, and instruments the units, in a line or two under the names."""
    sample = list(zip_longest(*(row.cells for row in body[2:200]), fillvalue=""))
    numeric = [
        place
        for place, cells in enumerate(sample)
        if any(cells) and all(looks_numeric(cell) or looks_missing(cell) for cell in cells)
    ]
    count = 0
    for row in body[:2] if len(numeric) > 1 and len(body) > 6 else ():
        cells = [row.cells[place] for place in numeric if place < len(row.cells)]
        words = [cell for cell in cells if not (looks_numeric(cell) or looks_missing(cell))]
        if any(map(looks_numeric, cells)) or len(set(words)) < 2:
            break
        report(
            f"Line {row.line} ({row.text}) has words above the numbers, and was left out as a subheader."
        )
        count += 1
    return body[count:]


def _require_names(header: Row, body: Sequence[Row]) -> None:
    if (
        not header.cells[0]
        and len(set(header.cells)) == len(header.cells)
        and all(header.cells[1:])
    ) and len({row.cells[0] for row in body}) == len(body):
        return  # a cross table, whose column labels may well be numbers
    sample = [row.cells for row in body[:1000]]
    like_data = [
        looks_numeric(cell) or any(cells[place : place + 1] == [cell] for cells in sample)
        for place, cell in enumerate(header.cells)
        if cell
    ]
    if sum(like_data) >= max(len(like_data) - (len(like_data) > 3), 1):
        raise DataError(
            f"Line {header.line} ({header.text}) looks like data, not like column names. Give "
            f"header=0 if the file has no header, or header={header.line} if these are the names."
        )


def _rectangular(body: Sequence[Row], width: int) -> list[list[str]]:
    # Separators at the end of most lines are harmless. On a few lines they mean a cell was split.
    usual = max(width, median_high(len(row.cells) for row in body)) if body else width
    for row in body:
        if len(row.cells) > usual or any(row.cells[width:]):
            raise DataError(
                f"Line {row.line} has {len(row.cells)} cells, but the header has {width}. Put quotes "
                "around a cell that holds the separator, or give the right sep= or header=."
            )
    longest = min(width, max((len(row.cells) for row in body), default=0))
    short = [row.line for row in body if len(row.cells) < longest]
    if short:
        report(
            f"Line {listed(short)} has fewer cells than the header. The last ones were read as missing."
        )
    return [
        row.cells if len(row.cells) == width else (row.cells + [""] * width)[:width] for row in body
    ]
