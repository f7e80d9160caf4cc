"""The sampling covariance of weighted means of some features of the rows, under the design."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from functools import partial, reduce
from math import inf
from operator import iadd
from typing import Any, NamedTuple

import numpy as np

from aspects._base.slices import as_run, consecutive_slices
from aspects._base.threads import in_threads, without_blas_threads
from aspects._base.types import Array
from aspects._coding.coding import Coding
from aspects._data.replicate_weights import checked_replicates, replicate_columns
from aspects._data.table import THREADED_ROWS, MemoryTable, add_up
from aspects._fitting.coded_data import CodedData
from aspects._fitting.resamples import Columns
from aspects._geometry.space import Space

# Of a partition and the positions of some of its rows: features × rows, with mean zero over all.
Features = Callable[[MemoryTable, Array], Array]
_CHUNK_CELLS = 1 << 20


class Variance(NamedTuple):
    covariance: Array
    of_rows: Array  # the covariance if each row were drawn on its own
    freedom: float  # the degrees of freedom, which are infinite without a sample design


def sampling_variance(coded: CodedData, features: Features, width: int) -> Variance:
    """The variance between the units of each stratum, or between the replicates."""
    sampling, size = coded.source.sampling, coded.tally.size
    sums = partial(feature_sums, coded, features, width)
    if sampling is None or sampling.counts_cases:
        squares, _ = sums(None)
        return Variance(squares * size.cases / max(size.cases - 1, 1), squares, inf)
    if sampling.scale is not None:
        facts = checked_replicates(coded.source, coded.complete)
        squares, totals = sums(replicate_columns)
        return Variance(totals.T * sampling.scale @ totals, squares, facts.freedom)
    units = coded.units
    corrections, freedom, sizes = units.corrections(), units.freedom(), units.sizes
    parts = units.within_strata(None if units.are_clusters else 2)
    inflation = corrections * sizes / np.maximum(sizes - 1, 1)
    squares, totals = sums(parts, np.append(inflation[parts.strata], 1))
    totals = totals[:-1]
    # A unit that is alone in its stratum is compared with the mean of the sample, which is zero.
    means = np.add.reduceat(totals, parts.firsts) * ((sizes > 1) / sizes)[:, None]
    if units.are_clusters:
        totals -= means[parts.strata]
        covariance = totals.T * inflation[parts.strata] @ totals
    else:  # each row is a unit, so its own square is that unit's
        covariance = squares - means.T * (inflation * sizes) @ means
    return Variance(covariance, squares, freedom)


def row_coordinates(
    codings: Sequence[Coding], spaces: Sequence[Space], axes: Sequence[Array] | None = None
) -> Features:
    """Where the rows lie in the space of each variable, or on some `axes` in it."""
    bases = [space.from_moments(np.eye(space.width)).T for space in spaces]
    return partial(_on_bases, codings, bases if axes is None else [*map(np.dot, axes, bases)])


def _on_bases(
    codings: Sequence[Coding], bases: Sequence[Array], table: MemoryTable, rows: Array
) -> Array:
    chunk, spans = table.take(as_run(rows)), consecutive_slices(map(len, bases))
    coordinates = np.empty((spans[-1].stop, len(rows)))
    for coding, basis, span in zip(codings, bases, spans, strict=True):
        coding.matrix(chunk).times(basis, coordinates[span])
    return coordinates


def chunks_of(rows: Array, width: int) -> list[Array]:
    step = max(256, _CHUNK_CELLS // width)
    return [rows[start : start + step] for start in range(0, len(rows), step)]


def chunk_sums(function: Callable[[Array], list[Array]], rows: Array, width: int) -> list[Array]:
    """The sums of a function of some rows, over all `rows`. It works on `width` numbers in each row."""
    threaded = len(rows) >= THREADED_ROWS
    with without_blas_threads() if threaded else nullcontext():
        parts = in_threads(function, chunks_of(rows, width) or [rows], worthwhile=threaded)
        return reduce(lambda total, part: [*map(iadd, total, part)], parts)


def feature_sums(
    coded: CodedData, features: Features, width: int, columns: Columns | None, inflation: Any = None
) -> tuple[Array, Array]:
    """The sum of the rows' squares and products, and each part's total, on the scale of a mean.

    A row's square is multiplied by the `inflation` of its part.
    """
    complete, has_counts, weight = coded.complete, coded.has_counts, coded.tally.size.weight

    def sums(table: MemoryTable) -> list[Array]:
        weights = table.weights_in_fit(complete)
        matrix = np.empty((len(table), 0)) if columns is None else columns(table)
        inflated = weights if inflation is None else matrix @ inflation
        roots = np.sqrt(weights if has_counts else weights * inflated)

        def of_chunk(rows: Array) -> list[Array]:
            values = features(table, rows)
            totals = matrix[rows].T @ values.T
            values = values * roots[rows]
            return [values @ values.T, totals]

        return chunk_sums(of_chunk, np.flatnonzero(weights), width)

    squares, totals = coded.source.reduce(sums, add_up, None)
    return squares / weight**2, totals / weight
