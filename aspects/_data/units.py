"""The independent units among the rows, and ways to deal them into groups, partition by partition."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from aspects._base.arguments import require_count
from aspects._base.errors import DataError
from aspects._base.messages import listed
from aspects._base.types import Array, Name
from aspects._data.table import MemoryTable, RowSource

Key = tuple[Any, Any]  # a stratum, and a cluster or else the number of a partition
_FULL_GROUP = 10  # units. Smaller groups differ so much in size that this adds variance.


class Units:
    """Clusters if there are any, and else rows, in their strata.

    In a sample design, rows that are not in the fit still count: they were drawn.
    """

    def __init__(self, source: RowSource, complete: Sequence[Name]) -> None:
        sampling = source.sampling
        self.complete = complete if sampling is None or sampling.counts_cases else None
        self.are_clusters = sampling is not None and sampling.clusters is not None
        rows = source.reduce(partial(_census, self.complete), _added, None)
        self.labels = list(dict.fromkeys(stratum for stratum, _ in rows))
        numbers = {label: number for number, label in enumerate(self.labels)}
        self.sizes = np.zeros(len(numbers), dtype=np.int64)
        self.places: dict[Key, tuple[int, int]] = {}  # a stratum, and the first rank in it
        for key, count in rows.items():
            stratum = numbers[key[0]]
            self.places[key] = stratum, int(self.sizes[stratum])
            self.sizes[stratum] += 1 if self.are_clusters else count
        self.total = int(self.sizes.sum())

    @property
    def degrees_of_freedom(self) -> int:
        return self.total - len(self.sizes)

    def require_two_in_each_stratum(self) -> None:
        lonely = [label for label, size in zip(self.labels, self.sizes, strict=True) if size < 2]
        if lonely:
            unit = "cluster" if self.are_clusters else "row"
            where = "The data" if lonely == [None] else f"Stratum {listed(lonely)}"
            raise DataError(
                f"{where} has one {unit}, which shows no sampling variance. Merge it with a similar "
                "stratum, or give finer clusters."
            )

    def groups(self, about: int | None, seed: int) -> Groups:
        """About so many groups that keep to the strata, or with None a group for each unit."""
        counts = self.sizes
        if about is not None and about < self.total:
            counts = np.maximum(np.rint(about * self.sizes / self.total), 2).astype(np.int64)
            if len(counts) > 1:
                most = np.where(self.sizes < 2 * _FULL_GROUP, self.sizes, self.sizes // _FULL_GROUP)
                counts = np.where(self.sizes < _FULL_GROUP * counts, most, counts)
        strata = np.repeat(np.arange(len(counts)), counts)
        return Groups(self, strata, counts.cumsum() - counts, counts, 0 * counts, seed)

    def folds(self, count: int, seed: int) -> Groups:
        """So many groups, over which each stratum is spread."""
        if count > self.total:
            raise DataError(f"{self.total} units cannot be split in {count} parts. Use fewer.")
        ones = np.ones_like(self.sizes)
        shifts = self.sizes.cumsum() - self.sizes
        return Groups(self, np.zeros(count, np.intp), 0 * ones, count * ones, shifts, seed)


@dataclass(frozen=True, eq=False)
class Groups:
    """The units of stratum h are dealt in a random order into `counts[h]` groups from `firsts[h]` on."""

    units: Units
    strata: Array  # of each group
    firsts: Array
    counts: Array
    shifts: Array
    seed: int

    def __len__(self) -> int:
        return len(self.strata)

    def of_rows(self, table: MemoryTable) -> Array:
        """The group of each row of a whole partition. Rows that are no units get 0."""
        units, groups = self.units, np.zeros(len(table), np.intp)
        rows, codes, keys = _keyed(units.complete, table)
        places = np.array([units.places[key] for key in keys], np.intp).reshape(-1, 2)
        strata, ranks = places[codes].T
        if units.are_clusters:
            owners = np.repeat(np.arange(len(units.sizes)), units.sizes)
            firsts = units.sizes.cumsum() - units.sizes
            ranks = _ranks_within(owners, np.random.default_rng(self.seed))[firsts[strata] + ranks]
        else:
            ranks += _ranks_within(codes, np.random.default_rng([self.seed, table.part]))
        groups[rows] = self.firsts[strata] + (ranks + self.shifts[strata]) % self.counts[strata]
        return groups


@dataclass(frozen=True, eq=False)
class Folds:
    """Parts of the weight of each row: all of it in one, unless it counts several cases."""

    count: int
    seed: int
    groups: Groups | None

    @classmethod
    def of(
        cls, source: RowSource, complete: Sequence[Name], count: int, seed: int, *, of_cases: bool
    ) -> Folds:
        require_count("The number of folds", count, least=2)
        sampling = source.sampling
        if sampling and sampling.replicates is not None and sampling.clusters is None:
            raise DataError(
                "Folds must keep clusters together, and replicate weights do not say what those "
                "are. Give the SampleDesign clusters= as well, or leave out its replicates."
            )
        return cls(count, seed, None if of_cases else Units(source, complete).folds(count, seed))

    def weights(self, table: MemoryTable) -> Iterator[Array]:
        """Of the rows of a whole partition, in each fold."""
        if self.groups is not None:
            groups = self.groups.of_rows(table)
            yield from (table.row_weights * (groups == fold) for fold in range(self.count))
            return
        random = np.random.default_rng([self.seed, table.part])
        left = table.row_weights.astype(np.int64)
        for remaining in range(self.count, 0, -1):
            fold = random.binomial(left, 1 / remaining)
            left = left - fold
            yield fold.astype(float)


def _keyed(complete: Sequence[Name] | None, table: MemoryTable) -> tuple[Any, Array, list[Key]]:
    """The rows that are units or belong to one, and the number of each one's key among the keys."""
    rows = slice(None) if complete is None else table.weights_in_fit(complete) > 0
    sampling, nothing = table.sampling, np.zeros(len(table), np.intp)
    first, strata = nothing, np.array([None])
    second, clusters = nothing, np.array([table.part])
    if sampling is not None and sampling.strata is not None:
        first, strata = sampling.strata.coded()
    if sampling is not None and sampling.clusters is not None:
        second, clusters = sampling.clusters.coded()
    codes = (first.astype(np.intp) * len(clusters) + second)[rows]
    pairs, codes = np.unique(codes, return_inverse=True) if codes.any() else (codes[:1], codes)
    keys = strata[pairs // len(clusters)].tolist(), clusters[pairs % len(clusters)].tolist()
    return rows, codes, list(zip(*keys, strict=True))


def _census(complete: Sequence[Name] | None, table: MemoryTable) -> Counter[Key]:
    if not len(table):
        return Counter()
    _, codes, keys = _keyed(complete, table)
    return Counter(dict(zip(keys, np.bincount(codes).tolist(), strict=True)))


def _added(parts: Sequence[Counter[Key]]) -> Counter[Key]:
    total = Counter[Key]()
    for part in parts:
        total.update(part)
    return total


def _ranks_within(codes: Array, random: np.random.Generator) -> Array:
    """For each item, its place in a random order of those with its code."""
    order = random.permutation(len(codes))
    order, sizes = order[codes[order].argsort(kind="stable")], np.bincount(codes)
    ranks = np.empty_like(order)
    ranks[order] = np.arange(len(codes)) - np.repeat(sizes.cumsum() - sizes, sizes)
    return ranks
