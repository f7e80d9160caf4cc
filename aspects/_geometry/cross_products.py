"""The matrix G'WG of all bases side by side, summed over chunks of rows."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from contextlib import nullcontext
from functools import lru_cache, reduce
from itertools import accumulate, combinations
from math import prod
from operator import iadd
from typing import Any

import numpy as np
import scipy

from aspects._base.threads import map_threads, thread_count, without_blas_threads
from aspects._base.types import Array
from aspects._data.table import THREADED_ROWS, MemoryTable
from aspects._geometry.basis_matrix import BasisMatrix, Crisp

_CHUNK_ROWS = 1 << 17
_CHUNK_CELLS = 1 << 21  # of the dense bases in one chunk
_SHORT = 6000  # rows times the variables in a pack
_MOST_PACKED = 160  # so that the table of two packs stays in the processor's cache


def cross_products(
    matrices: Callable[[MemoryTable], Iterable[BasisMatrix]],
    widths: Sequence[int],
    table: MemoryTable,
) -> Array:
    """G'WG with unnormalized weights, so that the results for partitions add up."""
    size = sum(widths)
    if not len(table):
        return np.zeros((size, size))
    n_rows, dense, threaded = _CHUNK_ROWS, size, len(table) > THREADED_ROWS
    if len(table) * size > _CHUNK_CELLS:
        sample = matrices(table.take(slice(1)))
        dense = sum(matrix.width for matrix in sample if not isinstance(matrix, Crisp))
        n_rows = max(256, min(n_rows, _CHUNK_CELLS // max(dense, 1)))
    chunks = table.chunks(n_rows)

    def add_up(share: list[slice]) -> Array:
        total, room = np.zeros((size, size)), np.empty((dense, min(n_rows, len(table))))
        for rows in share:
            chunk = table.take(rows) if len(chunks) > 1 else table
            _add_chunk(total, matrices(chunk), chunk.weights, room[:, : len(chunk)])
        return total

    count = min(thread_count(), len(chunks))
    shares = [chunks[first::count] for first in range(count)]
    threaded = threaded and count > 1
    with without_blas_threads() if dense and threaded else nullcontext():
        half = reduce(iadd, map_threads(add_up, shares, worthwhile=threaded))
    return half + half.T


def _add_chunk(
    half: Array, matrices: Iterable[BasisMatrix], weights: Array | None, room: Array
) -> None:
    """Add a chunk's cross products to `half`: one of each pair of mirrored blocks, and half the diagonal.

    Dense bases go into `room` one by one, so that each is built in memory that is still cached.
    """
    crisp, soft, start = [], list[int](), 0
    for matrix in matrices:
        if isinstance(matrix, Crisp):
            crisp.append((matrix, slice(start, start + matrix.width)))
        else:
            room[len(soft) :][: matrix.width] = matrix.dense().T
            soft += range(start, start + matrix.width)
        start += matrix.width
    packs = _packs(crisp)
    for pack in packs:
        pack.add_own_table(half, weights)
    if packs and room.shape[1] * len(crisp) < _SHORT * len(packs):
        _add_with_all_earlier(half, packs, crisp, weights)
    else:
        _add_by_pairs(half, packs, weights)
    if soft:
        dense, columns = room[: len(soft)], np.array(soft)
        roots = None if weights is None else np.sqrt(weights)
        if roots is not None:  # a matrix times its own transpose takes half the work
            dense *= roots
        half[np.ix_(columns, columns)] += dense @ dense.T / 2
        if packs:
            by_row = np.ascontiguousarray((dense if roots is None else dense * roots).T)
        for pack in packs:
            half[pack.columns, columns] += pack.unpacked(pack.indicator() @ by_row)


def _add_by_pairs(half: Array, packs: Sequence[_Pack], weights: Array | None) -> None:
    for first, second in combinations(packs, 2):
        size = first.size * second.size
        cells = np.multiply(first.codes, second.size, dtype=np.min_scalar_type(size)) + second.codes
        counts = np.bincount(cells.astype(np.intp), weights, size)
        table = second.unpacked(first.unpacked(counts.reshape(first.size, -1)).T)
        half[second.columns, first.columns] += table


def _add_with_all_earlier(
    half: Array, packs: Sequence[_Pack], crisp: Sequence[tuple[Crisp, slice]], weights: Array | None
) -> None:
    """Count each pack against all variables before it at once. On few rows, that saves many calls."""
    places = np.array([matrix.codes for matrix, _ in crisp], np.intp)
    places += np.array([[span.start] for _, span in crisp])
    repeated = None if weights is None else np.tile(weights, len(crisp))
    for count, pack in zip(accumulate(len(p.widths) for p in packs), packs[1:], strict=False):
        start = pack.columns.start
        cells = (places[:count] + pack.codes.astype(np.intp) * start).ravel()
        counts = np.bincount(
            cells, None if repeated is None else repeated[: cells.size], pack.size * start
        )
        half[pack.columns, :start] += pack.unpacked(counts.reshape(-1, start))


class _Pack:
    """Neighbouring categorical variables packed into one, whose code gives the category of each.

    Counting the pairs of packs of three gives nine cross tables in one pass over the rows.
    """

    def __init__(self, members: Sequence[tuple[Crisp, slice]]) -> None:
        self.widths = tuple(matrix.width for matrix, _ in members)
        self.size = prod(self.widths)
        self.columns = slice(members[0][1].start, members[-1][1].stop)
        narrow = np.min_scalar_type(self.size)  # to save memory traffic
        self.codes = members[0][0].codes.astype(narrow, copy=False)
        for matrix, _ in members[1:]:
            self.codes = self.codes * matrix.width + matrix.codes.astype(narrow, copy=False)

    def indicator(self) -> Any:
        n_rows = len(self.codes)
        entries = (np.ones(n_rows), self.codes.astype(np.intp), np.arange(n_rows + 1))
        return scipy.sparse.csc_array(entries, shape=(self.size, n_rows))

    def unpacked(self, table: Array) -> Array:
        """A table with a row per cell of the pack, summed to a row per category of each member."""
        return table if len(self.widths) == 1 else _membership(self.widths).dot(table)

    def add_own_table(self, half: Array, weights: Array | None) -> None:
        counts = np.bincount(self.codes, weights, self.size) / 2
        own = half[self.columns, self.columns]
        if len(self.widths) == 1:
            own[np.diag_indices(self.size)] += counts
        else:
            own += self.unpacked((_membership(self.widths) * counts).T)


def _packs(crisp: Sequence[tuple[Crisp, slice]]) -> list[_Pack]:
    if not crisp:
        return []
    # A table with many more cells than there are rows costs more to sum than it saves.
    most = min(_MOST_PACKED, np.sqrt(len(crisp[0][0].codes)))
    groups, size = [[crisp[0]]], crisp[0][0].width
    for matrix, span in crisp[1:]:
        size *= matrix.width
        if size > most or span.start != groups[-1][-1][1].stop:
            groups.append([])
            size = matrix.width
        groups[-1].append((matrix, span))
    return [_Pack(group) for group in groups]


@lru_cache(maxsize=256)
def _membership(widths: tuple[int, ...]) -> Array:
    """Which categories (rows) make up each cell (column) of a pack."""
    cells = np.indices(widths).reshape(len(widths), -1)
    return np.vstack([np.eye(width)[:, row] for width, row in zip(widths, cells, strict=True)])
