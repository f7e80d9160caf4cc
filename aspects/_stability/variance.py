"""The sampling covariance of weighted means of some features of the rows, under the design."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from math import inf
from typing import NamedTuple

import numpy as np

from aspects._base.types import Array, Name
from aspects._coding.coding import Coding
from aspects._data.table import MemoryTable, add_up
from aspects._data.units import Groups, Units
from aspects._fitting.coded_data import CodedData
from aspects._geometry.space import Space

# Of a partition and the positions of some of its rows: features × rows, with mean zero over all.
Features = Callable[[MemoryTable, Array], Array]
_CHUNK_CELLS = 1 << 21


class Variance(NamedTuple):
    covariance: Array
    of_rows: Array  # as if each were drawn on its own
    freedom: float  # infinite unless there are clusters or replicates


def sampling_variance(coded: CodedData, features: Features, width: int) -> Variance:
    """Units are taken to be drawn with replacement within their strata."""
    sampling, size, groups = coded.source.sampling, coded.tally.size, None
    scale = None if sampling is None else sampling.scale
    if sampling is not None and not sampling.counts_cases and scale is None:
        units = Units(coded.source, coded.complete)
        units.require_two_in_each_stratum()
        groups = units.groups(None if units.are_clusters else 2, 0)
    on_part = partial(_sums, features, width, coded.complete, coded.has_counts, groups)
    squares, totals = coded.source.reduce(on_part, add_up, None)
    squares, totals = squares / size.weight**2, totals / size.weight
    if scale is not None:
        return Variance(totals.T * scale @ totals, squares, len(scale) - 1)
    if groups is None:
        return Variance(squares * size.cases / max(size.cases - 1, 1), squares, inf)
    sizes, by_stratum = units.sizes, np.add.reduceat(totals, groups.firsts)
    if not units.are_clusters:
        return Variance(squares - by_stratum.T / (sizes - 1) @ by_stratum, squares, inf)
    totals -= (by_stratum / sizes[:, None])[groups.strata]
    covariance = totals.T * (sizes / (sizes - 1))[groups.strata] @ totals
    return Variance(covariance, squares, units.degrees_of_freedom)


def row_coordinates(codings: Sequence[Coding], spaces: Sequence[Space]) -> Features:
    """Where the rows lie in the space of each variable."""
    bases = [space.from_moments(np.eye(space.width)).T for space in spaces]
    return partial(_on_bases, codings, bases)


def _on_bases(
    codings: Sequence[Coding], bases: Sequence[Array], table: MemoryTable, rows: Array
) -> Array:
    chunk, pairs = table.take(rows), zip(codings, bases, strict=True)
    return np.concatenate([coding.matrix(chunk).times(basis) for coding, basis in pairs])


def chunks_of(rows: Array, width: int) -> list[Array]:
    step = max(256, _CHUNK_CELLS // width)
    return [rows[start : start + step] for start in range(0, len(rows), step)]


def _sums(
    features: Features,
    width: int,
    complete: Sequence[Name],
    has_counts: bool,
    groups: Groups | None,
    table: MemoryTable,
) -> list[Array]:
    """The squares, and the totals of each group or the changes under each replicate."""
    weights, replicates = (
        table.weights_in_fit(complete),
        table.sampling.replicates if table.sampling else None,
    )
    roots = np.sqrt(weights) if has_counts else weights
    count = len(groups or ()) if replicates is None else replicates.shape[1]
    squares, totals = np.zeros((width, width)), np.zeros((count, width))
    if groups is not None and len(table):
        own = groups.of_rows(table)
        roots = roots * np.sqrt(1 + 1 / (groups.units.sizes - 1))[groups.strata[own]]
    for rows in chunks_of(np.flatnonzero(weights), width):
        values = features(table, rows)
        if replicates is not None:
            totals += (values @ (replicates[rows] - weights[rows, None])).T
        elif groups is not None:
            np.add.at(totals, own[rows], (values * weights[rows]).T)
        values = values * roots[rows]
        squares += values @ values.T
    return [squares, totals]
