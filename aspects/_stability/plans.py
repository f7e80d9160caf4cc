"""The weights of each resample, for any design. On large data they come with their sums."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from math import inf
from typing import NamedTuple

import numpy as np

from aspects._base.arguments import require_count
from aspects._base.errors import DataError
from aspects._base.types import Array
from aspects._data.column import Column, Kind
from aspects._data.table import MemoryTable, Sampling, add_up
from aspects._data.units import Groups, Units
from aspects._fit import Fit
from aspects._fitting.coded_data import CodedData
from aspects._fitting.parts import part_sums
from aspects._fitting.representation import row_sums
from aspects._stability.analysis import Analysis

Draw = Callable[[], CodedData]
MANY_ROWS = 20_000  # from here on, reading the rows takes as long as a fit
_MOST_LEFT_OUT, _JACKKNIFE_GROUPS = 1000, 100
_GROUPS, _FEWEST_GROUPS, _GROUP_BYTES = 1000, 100, 1 << 27
_BATCH = 16


class Plan(NamedTuple):
    method: str
    draws: Iterable[Draw]
    shares: Array
    factor: float | None = None
    freedom: float = inf


def sampled_data(analysis: Analysis) -> CodedData:
    """The fit's data, with any clusters that only the technique knows of."""
    coded, clusters = analysis.fit._coded, analysis.clusters()
    coded.warn_of_plain_counts()
    if clusters is None:
        return coded
    column = Column("clusters", Kind.NUMBER, clusters.astype(float))
    table = replace(coded.source.whole("Resampling"), sampling=Sampling(False, None, column))
    return replace(coded, source=table, tally=table.tally(coded.complete))


def is_large(fit: Fit) -> bool:
    """Whether sums take the place of the rows."""
    return not fit.in_memory or (fit.n_rows > MANY_ROWS and not fit._solution.on_rows)


def is_simple(coded: CodedData) -> bool:
    """Whether each case was drawn on its own, from one stratum."""
    sampling = coded.source.sampling
    return sampling is None or (sampling.strata is sampling.clusters is sampling.replicates)


class Cases:
    """The rows of a simple sample in memory. A row that counts several cases is several units."""

    def __init__(self, coded: CodedData) -> None:
        self.coded = coded
        weights = coded.source.whole("Resampling").weights_in_fit(coded.complete)
        self.used, self.each = np.flatnonzero(weights), weights
        self.counts = np.ones(len(self.used), dtype=np.int64)
        if coded.has_counts:
            self.counts, self.each = weights[self.used].astype(np.int64), np.sign(weights)
        self.total = int(self.counts.sum())

    def weights(self, counts: Array) -> Array:
        weights = self.each.copy()
        weights[self.used] *= counts
        return weights

    def draw(self, counts: Array) -> Draw:
        return partial(self.coded.weighted_by, lambda _: self.weights(counts))

    def folds(self, n_folds: int, random: np.random.Generator) -> Iterator[Array]:
        """The counts in each of `n_folds` random parts of nearly equal size."""
        if require_count("The number of folds or groups", n_folds, least=2) > self.total:
            raise DataError(f"{self.total} cases cannot be split in {n_folds} parts. Use fewer.")
        left = self.counts
        for remaining in range(n_folds, 0, -1):
            fold = random.multivariate_hypergeometric(left, int(left.sum()) // remaining)
            left = left - fold
            yield fold


def bootstrap_plan(analysis: Analysis, n_resamples: int, seed: int) -> Plan:
    fit, coded, random = analysis.fit, sampled_data(analysis), np.random.default_rng(seed)
    if (given := replicate_plan(fit)) is not None:
        return given
    n_groups = _affordable_groups(fit)
    if is_simple(coded) and n_groups is None:
        cases = Cases(coded)
        shares = cases.counts / cases.total
        draws = (cases.draw(random.multinomial(cases.total, shares)) for _ in range(n_resamples))
        return Plan("bootstrap", draws, np.ones(n_resamples))
    groups = _groups(coded, n_groups, seed)
    sizes, firsts = groups.counts[groups.strata], groups.firsts[groups.strata]
    drawing = np.arange(len(groups)) > firsts

    def factors() -> Array:
        """One fewer than each stratum has, scaled up, has the right variance (Rao and Wu)."""
        drawn = (firsts + random.integers(sizes))[drawing]
        return np.bincount(drawn, minlength=len(groups)) * sizes / (sizes - 1)

    mixes = (factors() for _ in range(n_resamples))
    return Plan("bootstrap", _mixed(fit, coded, groups, mixes, n_groups), np.ones(n_resamples))


def jackknife_plan(analysis: Analysis, n_groups: int | None, seed: int) -> Plan:
    fit, coded = analysis.fit, sampled_data(analysis)
    if (given := replicate_plan(fit)) is not None:
        return given
    if n_groups is not None:
        require_count("n_groups", n_groups, least=2)
    affordable = _affordable_groups(fit)
    if is_simple(coded) and affordable is None:
        cases = Cases(coded)
        size = len(cases.counts)
        left_out: Iterable[Array] = (np.arange(size) == unit for unit in range(size))
        repeats = cases.counts
        if n_groups is not None or size > _MOST_LEFT_OUT:
            repeats = np.ones(n_groups or _JACKKNIFE_GROUPS, dtype=np.int64)
            left_out = list(cases.folds(len(repeats), np.random.default_rng(seed)))
        return Plan("jackknife", (cases.draw(cases.counts - each) for each in left_out), repeats)
    groups = _groups(coded, n_groups or _JACKKNIFE_GROUPS, seed, each=n_groups is None)
    sizes = groups.counts[groups.strata]

    def factors(left_out: int) -> Array:
        others = np.where(groups.strata == groups.strata[left_out], sizes / (sizes - 1), 1.0)
        return others * (np.arange(len(groups)) != left_out)

    draws = _mixed(fit, coded, groups, map(factors, range(len(groups))), affordable)
    shares = (sizes - 1) / sizes
    return Plan("jackknife", draws, shares, shares.sum(), len(groups) - len(groups.counts))


def replicate_plan(fit: Fit) -> Plan | None:
    coded, sampling = fit._coded, fit._coded.source.sampling
    if sampling is None or sampling.scale is None:
        return None
    rules = [partial(_replicate, number) for number in range(len(sampling.scale))]
    totals = (
        coded.source.reduce(_replicate_totals, add_up, coded.complete)[0] / coded.tally.size.weight
    )
    if not 0.5 < totals.mean() < 2:
        raise DataError(
            f"The replicate weights add up to {totals.mean():.3g} times the weights. If they are "
            "factors, multiply them by the weights; and give the SampleDesign those weights."
        )
    draws = [partial(coded.weighted_by, rule) for rule in rules]
    if not fit.in_memory:
        sums = part_sums(coded, fit.aspect, lambda table: map(table.weighted_by, rules))
        draws = [partial(draw, [each[k] for each in sums]) for k, draw in enumerate(draws)]
    return Plan("replicate weights", draws, sampling.scale, sampling.scale.sum(), len(rules) - 1)


def _replicate(number: int, table: MemoryTable) -> Array:
    assert table.sampling is not None and table.sampling.replicates is not None
    return table.sampling.replicates[:, number] * (table.row_weights > 0)


def _replicate_totals(table: MemoryTable) -> list[Array]:
    assert table.sampling is not None and table.sampling.replicates is not None
    return [table.sampling.replicates.sum(axis=0)]


def _affordable_groups(fit: Fit) -> int | None:
    """How many groups can have sums of their own, or None if the rows are to be used."""
    if not is_large(fit):
        return None
    nothing = fit._coded.tally.rows.take(slice(0))
    size = sum(each.nbytes for each in row_sums(fit._coded, fit.aspect)(nothing))
    count = min(_GROUPS, _GROUP_BYTES // size)
    if count >= _FEWEST_GROUPS:
        return count
    if _FEWEST_GROUPS * size < 8 * _GROUP_BYTES:
        return _FEWEST_GROUPS
    fit._table("Resampling so many parameters")
    return None


def _groups(coded: CodedData, about: int | None, seed: int, *, each: bool = False) -> Groups:
    units = Units(coded.source, coded.complete)
    units.require_two_in_each_stratum()
    return units.groups(None if each and units.total <= _MOST_LEFT_OUT else about, seed)


def _mixed(
    fit: Fit, coded: CodedData, groups: Groups, mixes: Iterator[Array], affordable: int | None
) -> Iterator[Draw]:
    """The data with the weights of each group times its factor in a mix.

    A row of w cases must vary as w rows do. So only √w of its weight is in a group, and the rest stays.
    """
    piece = np.sqrt if coded.has_counts else np.positive

    def weights(
        factors: Array, of_rows: Callable[[MemoryTable], Array], table: MemoryTable
    ) -> Array:
        return table.row_weights + (factors[of_rows(table)] - 1) * piece(table.row_weights)

    def split(table: MemoryTable) -> Iterator[MemoryTable]:
        own, pieces = groups.of_rows(table), piece(table.row_weights)
        rest = table.reweighted(table.row_weights - pieces)
        table = replace(table, sampling=None, weights=None if table.weights is None else pieces)
        ends = np.bincount(own, minlength=len(groups)).cumsum()
        yield from map(table.take, np.split(own.argsort(kind="stable"), ends[:-1]))
        yield rest

    if affordable is None or len(groups) > 8 * affordable:
        own = groups.of_rows(coded.source.whole("Resampling so many strata"))
        for factors in mixes:
            yield partial(coded.weighted_by, partial(weights, factors, lambda _: own))
        return
    sums = part_sums(coded, fit.aspect, split)
    while batch := list(islice(mixes, _BATCH)):
        with_rest = np.column_stack([batch, np.ones(len(batch))])
        mixed = [np.tensordot(with_rest, each, 1) for each in sums]
        for factors, *totals in zip(batch, *mixed, strict=True):
            yield partial(coded.weighted_by, partial(weights, factors, groups.of_rows), totals)
