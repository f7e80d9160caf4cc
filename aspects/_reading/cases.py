"""Tell the cases in a grid from what merely stands among them: blank rows, notes, more headers."""

from __future__ import annotations

import re

import numpy as np

from aspects._base.errors import DataError
from aspects._base.messages import listed
from aspects._base.types import Array
from aspects._reading.grid import Grid, Row, Words, holds, n_distinct
from aspects._reading.header import Header, form
from aspects._reading.reporting import report

_TOTALS = re.compile(r"(grand )?totals?:?|sum|summe|gesamt|totaal", re.IGNORECASE)
_LOOKED_AT = 200


def only_cases(grid: Grid, header: Header) -> Grid:
    _require_width(grid, len(header.names))
    grid = grid.without(_spacing(grid, len(header.names)))
    if header.rows:
        repeats = np.concatenate([grid.rows_equal_to(row.cells) for row in header.rows])
        if len(repeats):
            report(
                f"The header is repeated on line {listed(np.sort(grid.lines[repeats]))}, which was left out."
            )
        grid = grid.without(repeats)
        grid = grid.without(_notes(grid, header.rows[0]))
        _refuse_totals(grid)
    short = grid.lines[grid.widths < min(len(header.names), grid.widths.max(initial=0))]
    if len(short):
        report(
            f"Line {listed(short)} has fewer cells than the header. The last ones were read as missing."
        )
    return grid


def too_many_cells(line: int, count: int, width: int) -> DataError:
    return DataError(
        f"Line {line} has {count} cells, but the header has {width}. Put quotes around a cell that "
        "holds the separator, or give the right sep= or header=."
    )


def _require_width(grid: Grid, width: int) -> None:
    """Separators at the end of most lines are harmless, as long as no cell follows them."""
    for column in grid.columns[width:]:
        filled = np.flatnonzero(~holds(column, ""))
        if len(filled):
            raise too_many_cells(grid.lines[filled[0]], grid.widths[filled[0]], width)


def _spacing(grid: Grid, width: int) -> Array:
    """The blank rows that are not people who answered nothing.

    They are people where blanks are usual in every column. After the last answer, that takes ticks.
    """
    blank = grid.rows_equal_to([""])
    if not len(blank) or len(blank) == len(grid):
        return blank
    columns = [each for each in grid.columns[:width] if not holds(each, "").all()]
    are_ticks = all(n_distinct(each) <= 2 for each in columns)
    usual = width == 1 or all(holds(each, "").sum() > len(blank) for each in columns)
    last_answer = np.delete(np.arange(len(grid)), blank)[-1]
    people = (grid.widths[blank] >= width) & (are_ticks | (usual & (blank < last_answer)))
    return blank[~people]


def _notes(grid: Grid, header: Row) -> range:
    """Lone cells at the end are notes if they read like prose, which their column does not hold."""
    end = len(grid)
    while (
        header.filled > 1 and end > max(len(grid) - _LOOKED_AT, 1) and _is_lone(grid.row(end - 1))
    ):
        end -= 1
    column = grid.columns[0]
    if end == len(grid) or not isinstance(column, Words):
        return range(0)
    above = {form(str(column.words[code])) for code in column.codes[max(end - _LOOKED_AT, 0) : end]}
    holds_answers = any(each and "#" not in each for each in above)
    known = np.bincount(column.codes[:end], minlength=len(column.words))
    for start in range(end, len(grid)):
        note = grid.row(start)
        text, apart = note.cells[0], note.line > grid.lines[start - 1] + 1
        marked = bool(re.match(r"[*#©†`]|[^\W\d][\w ]*: ", text))
        words = len(text.split())
        prose = marked or (words > 2 and apart if holds_answers else words > 2 or apart)
        is_new = form(text) not in above and not known[column.codes[start]]
        if prose and is_new and form(text) != "#":
            report(f"Line {note.line} ({note.text}) and any after it were left out as notes.")
            return range(start, len(grid))
    return range(0)


def _is_lone(row: Row) -> bool:
    return row.filled == 1 and bool(row.cells[0])


def _refuse_totals(grid: Grid) -> None:
    if len(grid) < 2:
        return
    last = grid.row(len(grid) - 1)
    if _TOTALS.fullmatch(last.cells[0]) and holds(grid.columns[0], last.cells[0]).sum() == 1:
        raise DataError(
            f"Line {last.line} looks like a row of totals ({last.text}), which would be analysed as "
            "a case. Delete it, or rename it if it is one."
        )
