"""The rows on which settings are compared, dealt into folds whatever order they came in."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np
import pandas as pd

from aspects._base.tolerances import NEGLIGIBLE, TINY
from aspects._base.types import Array
from aspects._coding.coding import Coding
from aspects._data.column import read_column
from aspects._data.frames import read_frame
from aspects._data.table import MemoryTable, Sampling
from aspects._data.units import Units
from aspects._fitting.coded_data import CodedData
from aspects._geometry.basis_matrix import BasisMatrix, Crisp

N_FOLDS = 5
MOST_ROWS = 5000  # So many show any effect that matters to a prediction.
# Errors are summed by part, and their spread over the parts gives a standard error.
_MOST_PARTS = 50


def trial_data(coded: CodedData) -> CodedData:
    """The active variables in memory, on all rows of the fit or on a sample, in a standard order."""
    coded = replace(coded, codings=coded.active, passive=(), sums=None)
    table = sampled_rows(coded, MOST_ROWS)
    sources = sorted({name for c in coded.codings for name in c.basis.sources}, key=repr)
    # Leverages depend neither on the order of rows and columns, nor on labels and their direction.
    plain = [replace(coding, cells=None) for coding in coded.codings]
    matrices = [(coding, coding.matrix(table)) for coding in plain]
    shares = table.row_weights / table.size.weight
    leverages = sum((_leverages(*each, shares) for each in matrices), np.ones(len(table)))
    # Categories of one size are told apart by the leverages of their rows.
    crisp = [matrix for _, matrix in matrices if isinstance(matrix, Crisp)]
    company = sum((m.times(m.sums((leverages * shares)[None]) ** 2)[0] for m in crisp), leverages)
    keys = table.row_keys(tuple(sources)), np.log(company).round(8), np.log(leverages).round(8)
    table = table.take(np.lexsort(keys))
    return replace(coded, source=table, tally=table.tally(()))


def deal(coded: CodedData, seed: int) -> Array:
    """Rows × parts: the weight that is held out with each part. Part k is in fold k % `N_FOLDS`.

    A row stays in all folds if some variable would be constant without it.
    """
    table = coded.source.whole("Cross-validation")
    units = Units(table, (), table.size)
    if units.total < 2:
        return np.zeros((len(table), 0))
    parts = units.across_strata(min(units.total, _MOST_PARTS), seed).dense(table)
    trained = [training_weights(table, parts, fold) > 0 for fold in range(N_FOLDS)]
    for coding in coded.codings:
        matrix = coding.matrix(table)
        values = matrix.times(np.cos(np.arange(matrix.width))[None])[0]
        for fold in range(N_FOLDS):
            kept = values[trained[fold]]
            if len(kept) and kept.min() == kept.max():
                parts[values != kept[0], fold::N_FOLDS] = 0.0
                trained[fold] = training_weights(table, parts, fold) > 0
    return parts


def training_weights(table: MemoryTable, parts: Array, fold: int) -> Array:
    left = table.row_weights - parts[:, fold::N_FOLDS].sum(axis=1)
    return np.where(left > NEGLIGIBLE * table.row_weights, left, 0.0)


def _leverages(coding: Coding, matrix: BasisMatrix, shares: Array) -> Array:
    gram = matrix.gram(shares)
    if isinstance(matrix, Crisp):
        return matrix.times(1 / np.maximum(gram, TINY)[None])[0]
    space = coding.space(gram)
    return (matrix.times(space.coefficients(np.eye(space.size))) ** 2).sum(axis=0)


def sampled_rows(coded: CodedData, most: int) -> MemoryTable:
    """Rows are drawn by their position, so a Dask frame gives the same ones as a frame in memory."""
    source, count = coded.source, coded.tally.size.rows
    chosen = np.arange(count)
    if count > most:
        chosen = np.sort(np.random.default_rng(0).choice(count, most, replace=False))
    sizes = source.reduce(_size, partial(sum, start=Counter[int]()), coded.complete)
    starts = np.cumsum([0, *(sizes[part] for part in range(max(sizes) + 1))])
    pieces = source.reduce(partial(_rows_at, chosen, starts), _listed, coded.complete)
    table, clusters = pieces[0], None
    if pieces[1:]:
        weights = np.concatenate([each.row_weights for each in pieces])
        table = read_frame(pd.concat([each.frame() for each in pieces]), table.names, weights)
    if source.sampling is not None and source.sampling.clusters is not None:
        clusters = read_column("clusters", pd.concat(map(_cluster_names, pieces)))
    return replace(table, sampling=Sampling(coded.counts_cases, None, clusters), part=0)


def _cluster_names(table: MemoryTable) -> pd.Series:
    """Clusters of different strata may have the same label."""
    assert table.sampling is not None
    columns = [
        each for each in (table.sampling.strata, table.sampling.clusters) if each is not None
    ]
    return pd.Series(map(repr, zip(*(list(each.values()) for each in columns), strict=True)))


def _size(table: MemoryTable) -> Counter[int]:
    return Counter({table.part: len(table)})


def _rows_at(chosen: Array, starts: Array, table: MemoryTable) -> list[MemoryTable]:
    rows = chosen - starts[min(table.part, len(starts) - 1)]
    rows = rows[(rows >= 0) & (rows < len(table))]
    return [table.take(rows)] * bool(len(rows))


def _listed(parts: Sequence[list[MemoryTable]]) -> list[MemoryTable]:
    return list(chain.from_iterable(parts))
