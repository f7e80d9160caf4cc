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
_CHUNK_CELLS = 1 << 19


def write_csv(chunks: Iterable[bytes], path: Path) -> None:
    with path.open("wb") as file:
        file.write(codecs.BOM_UTF8)  # without it, Excel takes UTF-8 for its local code page
        file.writelines(chunks)


def csv_chunks(table: pd.DataFrame | pd.Series) -> Iterator[bytes]:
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
    is_numeric = all(column.dtype.kind in "iuf" for column in columns)
    spell = _by_arrow if is_numeric and len(frame) > step and find_spec("pyarrow") else _by_python
    for start in range(0, len(frame), step):
        yield spell([column[start : start + step] for column in columns])


def _by_python(columns: list[Array]) -> bytes:
    cells = map(_cells, columns, [","] * (len(columns) - 1) + ["\n"])
    return "".join(np.column_stack(list(cells)).ravel().tolist()).encode()


def _by_arrow(columns: list[Array]) -> bytes:
    """The same numbers, to the last bit, and without holding the interpreter's lock."""
    import pyarrow as pa
    import pyarrow.compute as pc

    coded = [pa.array(column, from_pandas=True).dictionary_encode() for column in columns]
    cells = [each.dictionary.cast(pa.string()).take(each.indices).fill_null("") for each in coded]
    cells[-1] = pc.binary_join_element_wise(cells[-1], "", "\n")
    lines = pc.binary_join_element_wise(*cells, ",")
    _, offsets, text = lines.buffers()
    return text[: np.frombuffer(offsets, np.int32)[len(lines)]].to_pybytes()


def _plain(column: pd.Index | pd.Series) -> Array:
    if column.dtype.kind in "mM":
        return np.where(column.isna(), "", np.asarray(column.astype(str), dtype=object))
    return np.asarray(column)


def _cells(values: Array, end: str) -> Array:
    if values.dtype.kind not in "iuf":
        return np.array([_spelled(cell) + end for cell in values.tolist()], dtype=object)
    codes, distinct = pd.factorize(values)
    return np.array([*(f"{x!r}{end}" for x in distinct.tolist()), end], dtype=object)[codes]


def _spelled(cell: Any) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    if not isinstance(cell, str):
        cell = "" if pd.isna(cell) is True else str(cell)
    elif cell.lstrip(" ").startswith(_FORMULA_SIGNS):
        cell = f"'{cell}"
    return '"' + cell.replace('"', '""') + '"' if _NEEDS_QUOTES.search(cell) else cell
