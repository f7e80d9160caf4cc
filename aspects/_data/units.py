"""The sampling units among the rows, and how they are divided into parts.

A part is a column of weights. Every resample, fold and design variance is made from such columns.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from math import inf
from typing import Any, NamedTuple

import numpy as np
import scipy

from aspects._base.arguments import generator, require_count
from aspects._base.errors import DataError
from aspects._base.messages import listed, shown
from aspects._base.types import Array, Name
from aspects._data.column import combinations_of
from aspects._data.table import MemoryTable, RowSource, Sampling, Size

# A stratum, its size in the population, and a cluster or else the number of a partition.
Key = tuple[Any, ...]
_FULL_PART = 10  # units. Smaller parts differ so much in size that this adds variance.
_MOST_CASES = 200_000  # beyond this, cases are assigned to parts in bundles
_ROUNDS, _SHUFFLES = 6, 1021


class _Pieces(NamedTuple):
    """The units in one partition. A piece is a whole unit, or one row of a cluster."""

    rows: Array
    weights: Array
    codes: Array  # the place of each piece's key among the `keys`
    keys: list[Key]


class _Roster:
    """A numbered list of units by stratum, which does not depend on how the rows are partitioned."""

    def __init__(self, pieces: partial[_Pieces], census: Counter[Key], are_clusters: bool) -> None:
        self.pieces, self.are_clusters = pieces, are_clusters
        keys = sorted(census, key=lambda k: (str(k[0]), str(k[2]) if are_clusters else k[2]))
        self.labels = list(dict.fromkeys(key[0] for key in keys))
        numbers = {label: number for number, label in enumerate(self.labels)}
        self.sizes = np.zeros(len(numbers), dtype=np.int64)
        self.places: dict[Key, tuple[int, int]] = {}  # a stratum, and the first rank in it
        for key in keys:
            stratum = numbers[key[0]]
            self.places[key] = stratum, int(self.sizes[stratum])
            self.sizes[stratum] += 1 if are_clusters else census[key]

    def shuffle(self, seed: Any) -> Array:
        length = int(self.sizes.max() ** 0.5) + 1 + _SHUFFLES
        return generator(seed).integers(1 << 30, size=(_ROUNDS, length))


class Units:
    """Clusters if there are any, and else cases, in their strata.

    In a sample design, all units that were drawn count for a variance. Folds and degrees of freedom
    come from those that have weight in the fit, of which there are `total`.
    """

    def __init__(self, source: RowSource, complete: Sequence[Name], size: Size) -> None:
        self._sampling = sampling = source.sampling or Sampling(True)
        self.are_clusters = sampling.clusters is not None
        self._unit = "cluster" if self.are_clusters else "case"
        bundle = max(size.cases / _MOST_CASES, 1) if size.cases > size.rows else None
        kinds = [partial(_pieces, complete, bundle)]
        kinds += [] if sampling.counts_cases else [partial(_pieces, None, bundle)]
        censuses = source.reduce(partial(_censuses, kinds), _add_censuses, None)
        rosters = [_Roster(*each, self.are_clusters) for each in zip(kinds, censuses, strict=True)]
        self._fitted, self._drawn = rosters[0], rosters[-1]
        self.sizes, self.total = self._drawn.sizes, int(self._fitted.sizes.sum())

    def _population_sizes(self) -> Array:
        stated: dict[Any, float] = {}
        for stratum, size, _ in self._drawn.places:
            if stated.setdefault(stratum, size) != size:
                raise DataError(
                    f"{_named([stratum])} has the population sizes {shown(stated[stratum])} and "
                    f"{shown(size)}. Give all rows of a stratum the same number in population=."
                )
        for (stratum, size), count in zip(stated.items(), self.sizes, strict=True):
            if size < count:
                raise DataError(
                    f"{_named([stratum])} has {count} {self._unit}s, but a population of {size:g}. "
                    f"Give population= the number of {self._unit}s, and not a sampling fraction."
                )
        return np.array([*stated.values()])

    def corrections(self) -> Array:
        """The factor on each stratum's variance: 1 − n / N, or 0 if it is taken to be certain."""
        factors, rule = 1 - self.sizes / self._population_sizes(), self._sampling.lonely
        fitted = set(self._fitted.labels)
        in_fit = np.array([label in fitted for label in self._drawn.labels])
        factors[(self.sizes == 1) & (~in_fit | (rule == "certainty"))] = 0.0
        lonely = [self._drawn.labels[h] for h in np.flatnonzero((self.sizes == 1) & (factors > 0))]
        if lonely and rule == "error":
            raise DataError(
                f"{_named(lonely)} has one {self._unit}, which shows no sampling variance. Merge it "
                "with a similar stratum, or give lonely='adjust' or lonely='certainty'."
            )
        if not factors[in_fit].any():
            raise DataError(
                f"Every {self._unit} was certain to be drawn, so there is no sampling variance. To "
                "generalize beyond this population, leave out population= and lonely=."
            )
        return factors

    def freedom(self) -> float:
        """The degrees of freedom of a design: the units less the strata, among the rows in the fit."""
        if self._sampling.counts_cases:
            return inf
        n_strata = len(self._fitted.sizes)
        if self.total == n_strata:
            where = f" in each of {n_strata} strata" * (n_strata > 1)
            raise DataError(
                f"The rows in the fit lie in one {self._unit}{where}, which leaves no degrees of "
                "freedom for a standard error or a test. Analyse a larger subgroup."
            )
        return self.total - n_strata

    def within_strata(self, about: int | None, seed: Any = 0) -> Parts:
        """About so many parts, each inside one stratum. With None, each unit is a part."""
        counts, shuffle, sizes = self.sizes, None, self.sizes
        if about is not None and about < sizes.sum():
            counts = np.maximum(np.rint(about * sizes / sizes.sum()), 2).astype(np.int64)
            if len(counts) > 1:
                most = np.where(sizes < 2 * _FULL_PART, sizes, sizes // _FULL_PART)
                counts = np.where(sizes < _FULL_PART * counts, most, counts)
            shuffle = self._drawn.shuffle(seed)
        strata = np.repeat(np.arange(len(counts)), counts)
        return Parts(self._drawn, strata, counts.cumsum() - counts, counts, shuffle)

    def across_strata(self, count: int, seed: Any) -> Parts:
        """So many folds, over which the units of each stratum are spread."""
        if self.total < 2:
            raise DataError(f"The rows in the fit lie in one {self._unit}, so there are no folds.")
        if require_count("The number of folds", count, least=2) > self.total:
            raise DataError(
                f"{self.total} {self._unit}s cannot be split in {count} parts. Use fewer."
            )
        roster, ones = self._fitted, np.ones_like(self._fitted.sizes)
        return Parts(roster, np.zeros(count, np.intp), 0 * ones, count * ones, roster.shuffle(seed))


@dataclass(frozen=True, eq=False)
class Parts:
    """The units of stratum h go in a random order into `counts[h]` parts, from `firsts[h]` on."""

    roster: _Roster
    strata: Array  # of each part
    firsts: Array
    counts: Array
    shuffle: Array | None

    def __len__(self) -> int:
        return len(self.strata)

    def __call__(self, table: MemoryTable) -> Any:
        """Rows × parts, for a whole partition. One more column has the weight that is in no unit."""
        return scipy.sparse.csr_array(self._entries(table), shape=(len(table), len(self) + 1))

    def dense(self, table: MemoryTable) -> Array:
        """The same without the last column, as an array. A few parts are not worth importing SciPy."""
        (weights, cells), matrix = self._entries(table), np.zeros((len(table), len(self) + 1))
        np.add.at(matrix, cells, weights)
        return matrix[:, :-1]

    def _entries(self, table: MemoryTable) -> tuple[Array, tuple[Array, Array]]:
        roster, (rows, weights, codes, keys) = self.roster, self.roster.pieces(table)
        places = np.array([roster.places[key] for key in keys], np.int64).reshape(-1, 2)
        strata, ranks = places[codes].T
        if not roster.are_clusters:
            ranks[codes.argsort(kind="stable")] += _counting_up(np.bincount(codes))
        before = (roster.sizes.cumsum() - roster.sizes)[strata]
        if self.shuffle is not None:
            ranks = _shuffled(ranks, roster.sizes[strata], before % _SHUFFLES, self.shuffle)
        parts = self.firsts[strata] + (before + ranks) % self.counts[strata]
        rest = table.row_weights - np.bincount(rows, weights, len(table))
        [others] = np.nonzero(rest > 0)
        cells = np.r_[rows, others], np.r_[parts, np.full(len(others), len(self))]
        return np.r_[weights, rest[others]], cells


def _named(strata: list[Any]) -> str:
    return "The sample" if strata == [None] else f"Stratum {listed(strata)}"


def _pieces(complete: Sequence[Name] | None, bundle: float | None, table: MemoryTable) -> _Pieces:
    """A row that counts cases is several units: single cases, or if they are very many, bundles.

    A bundle of b cases must vary as b independent ones do, so it takes only √b of the weight.
    """
    rows = np.arange(len(table))
    if complete is not None:
        rows = np.flatnonzero(table.weights_in_fit(complete))
    weights = table.row_weights[rows]
    if bundle is not None:
        counts = np.ceil(weights / bundle).astype(np.intp)
        weights = np.minimum(weights / counts, np.sqrt(weights / counts))
        rows, weights = np.repeat(rows, counts), np.repeat(weights, counts)
    design, zeros = table.sampling or Sampling(True), np.zeros(len(rows), np.uint8)
    columns = (design.strata, None), (design.population, inf), (design.clusters, table.part)
    coded = [
        (zeros, np.array([default])) if column is None else column.take(rows).coded()
        for column, default in columns
    ]
    return _Pieces(rows, weights, *combinations_of(coded))


def _censuses(kinds: Sequence[partial[_Pieces]], table: MemoryTable) -> list[Counter[Key]]:
    found = (pieces(table) for pieces in kinds)
    return [Counter(dict(zip(p.keys, np.bincount(p.codes).tolist(), strict=True))) for p in found]


def _add_censuses(parts: Sequence[list[Counter[Key]]]) -> list[Counter[Key]]:
    return [sum(each, Counter[Key]()) for each in zip(*parts, strict=True)]


def _counting_up(sizes: Array) -> Array:
    """0, 1, 2, ... for each of these sizes in turn."""
    return np.arange(sizes.sum()) - np.repeat(sizes.cumsum() - sizes, sizes)


def _shuffled(ranks: Array, sizes: Array, offsets: Array, shuffle: Array) -> Array:
    """A random permutation of the ranks below each size, which any partition can apply on its own.

    It is a Feistel network on a square that holds the ranks, repeated for those that leave them.
    """
    sides, todo = np.ceil(np.sqrt(sizes)).astype(np.int64), np.arange(len(ranks))
    while len(todo):
        side, offset = sides[todo], offsets[todo]
        left, right = np.divmod(ranks[todo], side)
        for numbers in shuffle:
            left, right = right, (left + numbers[right + offset]) % side
        ranks[todo] = left * side + right
        todo = todo[ranks[todo] >= sizes[todo]]
    return ranks
