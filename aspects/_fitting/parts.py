"""The sums over several parts of the rows, in one pass. Any mix of those parts can then be fitted."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import islice

import numpy as np

from aspects._base.types import Array, Name
from aspects._data.table import MemoryTable, add_up
from aspects._data.units import Folds
from aspects._engine.aspect import Aspect
from aspects._fitting.coded_data import CodedData
from aspects._fitting.representation import row_sums

Split = Callable[
    [MemoryTable], Iterable[MemoryTable]
]  # the same number of parts for each partition


def part_sums(coded: CodedData, aspect: Aspect, split: Split) -> list[Array]:
    """Each of the `row_sums`, with the parts along its first axis."""
    on_partition = partial(_stacked, row_sums(coded, aspect), split, coded.complete)
    return coded.source.reduce(on_partition, add_up, None)


def _stacked(
    sums: Callable[[MemoryTable], list[Array]],
    split: Split,
    complete: Sequence[Name],
    table: MemoryTable,
) -> list[Array]:
    parts = [sums(part.fitted(complete)) for part in split(table)]
    return [np.array(each) for each in zip(*parts, strict=True)]


class FoldSums:
    """The data without each fold, and each fold alone, on the coding of all rows."""

    def __init__(self, coded: CodedData, aspect: Aspect, count: int, seed: int) -> None:
        self.coded = coded
        self.folds = Folds.of(coded.source, coded.complete, count, seed, of_cases=coded.has_counts)
        self.sums = part_sums(coded, aspect, partial(_by_fold, self.folds))

    def held_out(self, fold: int) -> CodedData:
        rule = partial(_in_fold, self.folds, fold)
        return self.coded.weighted_by(rule, [each[fold] for each in self.sums])

    def training(self, fold: int) -> CodedData:
        others = np.arange(self.folds.count) != fold
        rule = partial(_outside_fold, self.folds, fold)
        return self.coded.weighted_by(rule, [each[others].sum(axis=0) for each in self.sums])


def _by_fold(folds: Folds, table: MemoryTable) -> Iterator[MemoryTable]:
    return map(table.reweighted, folds.weights(table))


def _in_fold(folds: Folds, fold: int, table: MemoryTable) -> Array:
    return next(islice(folds.weights(table), fold, None))


def _outside_fold(folds: Folds, fold: int, table: MemoryTable) -> Array:
    return table.row_weights - _in_fold(folds, fold, table)
