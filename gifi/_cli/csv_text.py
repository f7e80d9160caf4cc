"""Tables as CSV. Each distinct number is spelled once, which is most of what writing takes."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterable, Iterator
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from aspects.toolkit import Array

_FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r")
_NEEDS_QUOTES = re.compile('[,"\r\n]')
_CHUNK_CELLS = 1 << 17
_PROBED = 4096  # cells that show whether a column repeats itself


def write_csv(chunks: Iterable[bytes | memoryview], path: Path) -> None:
    with path.open("wb") as file:
        file.write(codecs.BOM_UTF8)  # without it, Excel takes UTF-8 for its local code page
        file.writelines(chunks)


def csv_chunks(table: pd.DataFrame | pd.Series) -> Iterator[bytes | memoryview]:
    frame = pd.DataFrame(table)
    index = frame.index
    if len(index) and all(isinstance(label, tuple) for label in index):
        names = index.names if index.nlevels > 1 else None
        index = pd.MultiIndex.from_tuples(list(index), names=names)
    header = [*(name or "" for name in index.names), *frame.columns]
    yield (",".join(map(_spelled, header)) + "\n").encode()
    levels = map(index.get_level_values, range(index.nlevels))
    columns = [_plain(values) for values in (*levels, *(column for _, column in frame.items()))]
    step = 1 + _CHUNK_CELLS // len(columns)
    # Arrow writes cells as they are, or quotes them all.
    needs_quotes = any('"' in "".join(column) for column in columns if column.dtype == object)
    is_for_arrow = len(frame) > step and not needs_quotes and find_spec("pyarrow")
    yield from (_by_arrow if is_for_arrow else _by_python)(columns, step)


def _by_python(columns: list[Array], step: int) -> Iterator[bytes]:
    ends = [","] * (len(columns) - 1) + ["\n"]
    for start in range(0, len(columns[0]), step):
        cells = map(_cells, (column[start : start + step] for column in columns), ends)
        yield "".join(np.column_stack(list(cells)).ravel().tolist()).encode()


def _by_arrow(columns: list[Array], step: int) -> Iterator[memoryview]:
    """The same numbers to the last bit, in a few long calls that leave the interpreter to others."""
    import pyarrow as pa
    import pyarrow.csv

    def prepared(column: Array) -> Any:
        if column.dtype.kind != "f":
            return pa.array(column)
        cells = pa.array(column, from_pandas=np.isnan(column).any())  # which makes NaN empty
        if 2 * len(pd.unique(column[:_PROBED])) > _PROBED:
            return cells
        coded = cells.dictionary_encode()
        spellings = coded.dictionary.cast(pa.string())
        return pa.DictionaryArray.from_arrays(coded.indices, spellings, safe=False)

    table = pa.table(list(map(prepared, columns)), names=[""] * len(columns))
    style = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none", batch_size=4096)
    for start in range(0, len(table), step):
        text = pa.BufferOutputStream()
        pyarrow.csv.write_csv(table.slice(start, step), text, style)
        yield memoryview(text.getvalue())


def _plain(column: pd.Index | pd.Series) -> Array:
    """Numbers as they are, and anything else spelled."""
    if column.dtype.kind in "mM":
        return np.where(column.isna(), "", np.asarray(column.astype(str), dtype=object))
    values = np.asarray(column)
    if values.dtype.kind in "iuf":
        return values
    return np.array(list(map(_spelled, values.tolist())), dtype=object)


def _cells(values: Array, end: str) -> Array:
    if values.dtype == object:
        return values + end
    codes, distinct = pd.factorize(values)
    return np.array([*(f"{x!r}{end}" for x in distinct.tolist()), end], dtype=object)[codes]


def _spelled(cell: Any) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    if not isinstance(cell, str):
        cell = "" if pd.isna(cell) is True else str(cell)
    elif cell.lstrip(" ").startswith(_FORMULA_SIGNS):
        cell = f"'{cell}"
    return '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell
