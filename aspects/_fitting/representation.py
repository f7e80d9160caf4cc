"""Choose between cross products and rows by their cost, and build the one chosen."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import suppress
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from aspects._base.conflicts import Traits
from aspects._base.errors import DataError
from aspects._base.messages import listed, shown
from aspects._base.slices import consecutive_slices
from aspects._base.threads import map_threads
from aspects._base.types import Array, Name
from aspects._coding.coding import Coding
from aspects._data.burt import BurtSource
from aspects._data.table import THREADED_ROWS, MemoryTable, Sampling, add_up
from aspects._engine.aspect import Aspect
from aspects._engine.objective import RowSum
from aspects._fitting.coded_data import CodedData, Sums
from aspects._geometry.basis_matrix import BasisMatrix
from aspects._geometry.cross_products import cross_products
from aspects._geometry.moments import CrossProducts, Moments, Rows
from aspects._geometry.space import Space

MOST_COLUMNS = 8000  # their cross products take 512 MB, of which a few copies exist at once
_ALWAYS_CHEAP = 1000
# At its peak a run holds this many images, vectors of all parameters, and matrices the size of R.
_IMAGES, _STATES, _SQUARES = 8, 36, 8
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class Represented(NamedTuple):
    spaces: list[Space]
    moments: Moments  # one block per variable
    sums: dict[Hashable, Array]  # that the aspect asked for
    left_out: dict[Name, Array]


def represent(coded: CodedData, aspect: Aspect, choice: str) -> Represented:
    if coded.sums is not None:
        return _on_cross_products(coded, aspect)
    need = "An aspect with lags" if aspect.orders_rows else None
    choice = "cross_products" if aspect.columns or "sums only" in aspect.traits else choice
    n_columns = sum(coding.width for coding in coded.codings)
    require_room(sum(_copies(coded)))
    widest = max(coded.codings, key=lambda coding: coding.width)
    culprit = f"Variable {shown(widest.name)} ({widest.level}, {widest.width:,} parameters)"
    if n_columns > MOST_COLUMNS:
        excess = f"{n_columns:,} parameters in all, beyond the limit of {MOST_COLUMNS:,}"
        if choice == "cross_products":
            raise DataError(
                f"{culprit} is the widest of {excess} for cross products. "
                "Leave it out, or give it a Spline level."
            )
        need = need or f"{culprit} is the widest of {excess} for cross products, and so"
    # A sweep costs about K² on the cross products, and a few passes over n × m on the rows.
    cheaper = n_columns**2 > max(_ALWAYS_CHEAP**2, 8 * coded.tally.size.rows * len(coded.codings))
    if need or choice == "rows" or (choice == "auto" and cheaper and coded.source.in_memory):
        table = coded.source.whole(need or "representation='rows'").fitted(coded.complete)
        _require_memory(coded, len(table), culprit)
        return _on_rows(coded.codings, table)
    return _on_cross_products(coded, aspect)


def traits_of(coded: CodedData, aspect: Aspect, choice: str) -> Traits:
    """The features of a fit that `require_compatible` checks against each other."""
    sampling, active = coded.source.sampling or Sampling(True), coded.active

    def named(trait: str, names: list[Name]) -> str:
        return f"{trait} {listed(names)}" if names else ""

    leaving_out = [coding.name for coding in active if coding.level.missing == "passive"]
    has_clusters, has_replicates = sampling.clusters is not None, sampling.replicates is not None
    is_weighted = coded.tally.rows.weights is not None and coded.source.in_memory
    return {
        "passive missing": named("missing='passive' for", leaving_out),
        "row values": named("the level of", [c.name for c in coded.codings if c.cells]),
        "folds": "smoothness='auto'" * coded.asks_for_folds,
        "weights": "weights or dropped rows" * bool(is_weighted or coded.tally.n_dropped),
        "clusters": "clusters or replicate weights" * (has_clusters or has_replicates),
        "unknown clusters": "replicate weights alone" * (has_replicates and not has_clusters),
        "cross products": "representation='cross_products'" * (choice == "cross_products"),
        "rows": "representation='rows'" * (choice == "rows"),
        "other than meet-loss": f"the aspect {aspect!r}" * (not aspect.leaves_missing_out),
        "lags": "An aspect with lags" * aspect.orders_rows,
        "sums only": repr(aspect) * bool(aspect.columns),
        "Burt table": "A Burt table" * isinstance(coded.source, BurtSource),
        "groups": repr(aspect) * bool(aspect.columns),
        "cells left out": "missing='passive'" * any(c.leaves_missing_out for c in active),
        **aspect.traits,
    }


def _copies(coded: CodedData) -> list[int]:
    return [max(1, min(coding.level.copies or 1, coding.width - 1)) for coding in coded.codings]


def require_room(n_variables: int) -> None:
    """Refuse more variables than the memory can hold the correlations of."""
    most = int((memory_limit() / (8 * _SQUARES)) ** 0.5)
    if n_variables > most:
        raise DataError(
            f"The correlations of {n_variables:,} variables, copies included, need about "
            f"{8 * _SQUARES * n_variables**2 / 1e9:.1f} GB. {_limit_in_words()}, which allows "
            f"{most:,}. Use fewer columns or copies, and check that the data has a row per case."
        )


def _require_memory(coded: CodedData, n_rows: int, culprit: str) -> None:
    copies = _copies(coded)
    parameters = sum(c * coding.width for c, coding in zip(copies, coded.codings, strict=True))
    bases = sum(1 if c.basis.is_crisp else min(c.basis.width, 16) for c in coded.codings)
    needed = 8 * (n_rows * (_IMAGES * sum(copies) + bases) + _STATES * parameters)
    if needed > memory_limit():
        raise DataError(
            f"This fit has to run on the rows, where it needs about {needed / 1e9:.1f} GB. "
            f"{_limit_in_words()}. {culprit} is the widest. Leave it out, give it a Spline level, "
            "or use fewer rows."
        )


def _limit_in_words() -> str:
    return (
        f"The limit is half of the machine's memory for this process, {memory_limit() / 1e9:.1f} GB"
    )


def memory_limit() -> float:
    """Half of the physical memory, or of a lower limit on this process or its container."""
    if sys.platform == "win32":
        return 4e9
    import resource

    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    limits += [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    return min(limit for limit in (*limits, *_container_limits()) if limit > 0) / 2


@cache
def _container_limits() -> list[int]:
    limits = []
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):  # there is no container, or its limit is "max"
            limits.append(int(Path(path).read_text()))
    return limits


def _matrices(codings: Sequence[Coding], table: MemoryTable) -> Iterator[BasisMatrix]:
    return (coding.matrix(table) for coding in codings)


def row_sums(coded: CodedData, aspect: Aspect) -> Callable[[MemoryTable], list[Array]]:
    """All that a fit needs of some rows: their weight, their cross products, and what the aspect asks."""
    widths = [coding.width for coding in coded.codings]
    plain = partial(cross_products, partial(_matrices, coded.codings), widths)
    return partial(_each, [plain, *_asked(coded, aspect).values()])


def _asked(coded: CodedData, aspect: Aspect) -> dict[Hashable, RowSum]:
    return aspect.sums({coding.name: coding for coding in coded.active}, coded.tally.marginals)


def _on_cross_products(coded: CodedData, aspect: Aspect) -> Represented:
    widths, asked = [coding.width for coding in coded.codings], _asked(coded, aspect)
    known = coded.sums or next(iter(coded.summed), None)
    if known is None or (asked and known.aspect is not aspect):
        known = Sums.of(
            aspect, coded.source.reduce(row_sums(coded, aspect), add_up, coded.complete)
        )
        # They are kept for the questions after the fit, unless they would outweigh the data.
        if len(known.products) ** 2 <= coded.tally.size.rows * len(widths):
            coded.summed[:] = [known]
    raw = known.products / known.weight
    sums = {key: each / known.weight for key, each in zip(asked, known.asked, strict=False)}
    spans = consecutive_slices(widths)
    spaces = [coding.space(raw[s, s]) for coding, s in zip(coded.codings, spans, strict=True)]
    moments = CrossProducts.whitened(raw, spaces)
    return Represented(spaces, moments, sums, {})


def _each(sums: Sequence[RowSum], table: MemoryTable) -> list[Array]:
    return [np.array(table.size.weight), *(each(table) for each in sums)]


def _on_rows(codings: Sequence[Coding], table: MemoryTable) -> Represented:
    weights = table.row_weights
    weights = weights / weights.sum()

    def prepared(coding: Coding) -> tuple[BasisMatrix, Space]:
        matrix = coding.matrix(table).for_reuse()
        return matrix, coding.space(matrix.gram(weights))

    pairs = map_threads(prepared, codings, worthwhile=len(table) > THREADED_ROWS)
    matrices, spaces = [matrix for matrix, _ in pairs], [space for _, space in pairs]
    left_out = {c.name: c.missing(table) for c in codings if c.leaves_missing_out}
    return Represented(spaces, Rows(matrices, spaces, weights), {}, left_out)
