"""The weights of each resample, for the bootstrap, the jackknife and replicate weights."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from math import inf
from typing import Any, NamedTuple

import numpy as np

from aspects._base.arguments import generator, require_count
from aspects._base.errors import DataError
from aspects._base.messages import shown
from aspects._base.slices import consecutive_slices
from aspects._base.tolerances import ROUNDING
from aspects._base.types import Array
from aspects._data.column import Column, Kind
from aspects._data.replicate_weights import checked_replicates, replicate_columns
from aspects._data.table import MemoryTable, Sampling
from aspects._fit import Fit
from aspects._fitting.coded_data import CodedData
from aspects._fitting.representation import row_sums
from aspects._fitting.resamples import Draw, Resamples
from aspects._stability.analysis import Analysis

MANY_ROWS = 20_000  # from here on, reading the rows takes as long as a fit
_MOST_LEFT_OUT, _JACKKNIFE_PARTS = 1000, 100
_PARTS, _FEWEST_PARTS, _BYTES_OF_SUMS = 1000, 100, 1 << 27


class Plan(NamedTuple):
    method: str
    draws: Iterable[Draw]
    shares: Array  # the weight of each resample in a mean square
    factor: float | None = None  # from that mean square to a variance
    freedom: float = inf


def sampled_data(analysis: Analysis) -> CodedData:
    """The fit's data, with any clusters that only the technique knows of."""
    analysis.fit._require({"resampling": "Resampling"})
    coded, clusters = analysis.fit._coded, analysis.clusters()
    coded.warn_of_plain_counts()
    if clusters is None:
        return coded
    column = Column("clusters", Kind.NUMBER, clusters.astype(float))
    table = replace(coded.source.whole("Resampling"), sampling=Sampling(False, None, column))
    return replace(coded, source=table, tally=table.tally(coded.complete))


def is_large(fit: Fit) -> bool:
    """Whether resamples are fitted from sums over groups of rows, and not from the rows."""
    return not fit.in_memory or (fit.n_rows > MANY_ROWS and not fit._solution.on_rows)


def bootstrap_plan(analysis: Analysis, n_resamples: int, seed: Any) -> Plan:
    fit, coded, random = analysis.fit, sampled_data(analysis), generator(seed)
    if (given := replicate_plan(fit)) is not None:
        return given
    affordable, shares = _affordable_parts(fit), np.ones(n_resamples)
    if affordable is None and _is_simple(coded):
        cases, counts = _single_cases(coded, fit)
        n_cases, chances = counts.sum(), counts / counts.sum()
        mixes = (random.multinomial(n_cases, chances) for _ in shares)
        return Plan("bootstrap", cases.draws(mixes), shares, None, _freedom_of_rows(coded))
    units = coded.units
    corrections, freedom = units.corrections(), units.freedom()
    parts = units.within_strata(affordable, random)
    sizes, firsts = parts.counts[parts.strata], parts.firsts[parts.strata]
    roots, [lonely] = np.sqrt(corrections)[parts.strata], np.nonzero(sizes == 1)

    def mix(_: float) -> Array:
        """Rao and Wu's rescaled bootstrap. A unit that is alone is dropped or doubled."""
        drawn = (firsts + random.integers(sizes))[np.arange(len(parts)) > firsts]
        factors = np.bincount(drawn, minlength=len(parts)) * sizes / np.maximum(sizes - 1, 1)
        factors[lonely] = random.choice([0, 2], len(lonely))
        return np.append(1 + roots * (factors - 1), 1)

    resamples = Resamples(coded, fit.aspect, parts, _has_room_for_sums(fit, len(parts)))
    return Plan("bootstrap", resamples.draws(map(mix, shares)), shares, None, freedom)


def jackknife_plan(analysis: Analysis, n_groups: int | None, seed: Any) -> Plan:
    fit, coded = analysis.fit, sampled_data(analysis)
    if (given := replicate_plan(fit)) is not None:
        return given
    if n_groups is not None:
        require_count("n_groups", n_groups, least=2)
    elif fit.in_memory and _is_simple(coded) and fit.n_rows <= _MOST_LEFT_OUT:
        cases, counts = _single_cases(coded, fit)
        mixes = (counts - (np.arange(len(counts)) == row) for row in range(len(counts)))
        return Plan("jackknife", cases.draws(mixes), counts, None, _freedom_of_rows(coded))
    units = coded.units
    corrections, freedom, n_units = units.corrections(), units.freedom(), units.sizes.sum()
    default = None if n_units <= _MOST_LEFT_OUT else _JACKKNIFE_PARTS
    parts = units.within_strata(n_groups or default, seed)
    sizes = parts.counts[parts.strata]
    kept = np.maximum(sizes - 1, 1) / sizes
    if len(parts) < n_units:
        freedom = min(freedom, len(parts) - len(parts.counts))

    def mix(left_out: int) -> Array:
        factors = np.where(parts.strata == parts.strata[left_out], 1 / kept, 1.0)
        return np.append(factors * (np.arange(len(parts)) != left_out), 1)

    resamples = Resamples(coded, fit.aspect, parts, _has_room_for_sums(fit, len(parts)))
    shares = corrections[parts.strata] * kept
    draws = resamples.draws(map(mix, np.flatnonzero(shares).tolist()))
    return Plan("jackknife", draws, shares[shares > 0], shares.sum(), freedom)


def replicate_plan(fit: Fit) -> Plan | None:
    coded, sampling = fit._coded, fit._coded.source.sampling
    if sampling is None or sampling.scale is None:
        return None
    scale, facts = sampling.scale, checked_replicates(coded.source, coded.complete)
    mixes = np.eye(len(scale))
    if facts.has_negative:
        # The engine takes no negative weights, but it takes a difference of sums.
        resamples = Resamples(coded, fit.aspect, _by_sign, True)
        signed = resamples.draws(np.hstack([mixes, -mixes]))
        draws: Iterable[Draw] = (partial(_with_variances, draw) for draw in signed)
    else:
        draws = Resamples(coded, fit.aspect, replicate_columns, not fit.in_memory).draws(mixes)
    return Plan("replicate weights", draws, scale, scale.sum(), facts.freedom)


def _by_sign(table: MemoryTable) -> Array:
    columns = replicate_columns(table)
    return np.hstack([columns, -columns]).clip(0)


def _with_variances(draw: Draw) -> CodedData:
    """The replicate, unless its negative weights give some transformation a negative variance."""
    coded = draw()
    assert coded.sums is not None
    spans = consecutive_slices(coding.width for coding in coded.codings)
    for coding, span in zip(coded.codings, spans, strict=True):
        values = np.linalg.eigvalsh(coded.sums.products[span, span])
        if values[0] < -ROUNDING * values[-1]:
            raise DataError(
                f"Negative replicate weights outweigh the others in a category or range of "
                f"{shown(coding.name)}. Merge its rare values, or give it a stiffer level."
            )
    return coded


def _is_simple(coded: CodedData) -> bool:
    """Whether each case was drawn on its own, from one stratum of an infinite population."""
    design = coded.source.sampling or Sampling(True)
    return all(each is None for each in (design.strata, design.clusters, design.population))


def _freedom_of_rows(coded: CodedData) -> float:
    sampling = coded.source.sampling
    return inf if sampling is None or sampling.counts_cases else coded.units.freedom()


def _single_cases(coded: CodedData, fit: Fit) -> tuple[Resamples, Array]:
    """A part for each row, with the weight of one case; and the number of cases in each row."""
    weights = fit.weights
    [rows] = np.nonzero(weights)
    counts = weights[rows].astype(np.int64) if coded.has_counts else np.ones(len(rows), np.int64)
    matrix = _Cases(len(weights), rows, weights[rows] / counts)
    return Resamples(coded, fit.aspect, lambda _: matrix, False), counts


class _Cases(NamedTuple):
    """A matrix of rows × parts with one weight in each column. A worker starts sooner without SciPy."""

    n_rows: int
    rows: Array
    weights: Array

    def __matmul__(self, mix: Array) -> Array:
        return np.bincount(self.rows, self.weights * mix, self.n_rows)


def _affordable_parts(fit: Fit) -> int | None:
    """How many parts can have sums of their own, or None if the rows are to be used."""
    if not is_large(fit):
        return None
    nothing = fit._coded.tally.rows.take(slice(0))
    size = sum(each.nbytes for each in row_sums(fit._coded, fit.aspect)(nothing))
    if _FEWEST_PARTS * size < 8 * _BYTES_OF_SUMS:
        return int(np.clip(_BYTES_OF_SUMS // size, _FEWEST_PARTS, _PARTS))
    fit._table("Resampling so many parameters")
    return None


def _has_room_for_sums(fit: Fit, n_parts: int) -> bool:
    affordable = _affordable_parts(fit)
    if affordable is not None and n_parts <= 8 * affordable:
        return True
    fit._table("Resampling so many strata")
    return False
