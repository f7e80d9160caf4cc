"""Choose between cross products and rows by their cost, and build the one chosen."""

from __future__ import annotations

import os
from collections.abc import Sequence
from functools import partial, reduce
from typing import NamedTuple

import numpy as np

from aspects._base.errors import DataError
from aspects._base.messages import shown
from aspects._base.slices import consecutive_slices
from aspects._base.types import Array, Name
from aspects._coding.coding import Coding
from aspects._data.table import Table
from aspects._engine.aspect import Aspect
from aspects._fitting.study import Study
from aspects._geometry.cross_products import cross_products
from aspects._geometry.design import Design
from aspects._geometry.moments import CrossProducts, Moments, Rows
from aspects._geometry.space import Space

REPRESENTATIONS = ("auto", "cross_products", "rows")
MOST_COLUMNS = 8000  # their cross products take 512 MB, of which a few copies exist at once
_ALWAYS_CHEAP = 1000
# What a run on the rows holds: so many images, and so many vectors of all parameters.
_IMAGES, _STATES = 8, 36


class Represented(NamedTuple):
    spaces: list[Space]
    moments: Moments  # one block per variable
    left_out: dict[Name, Array]


def represent(study: Study, aspect: Aspect, choice: str) -> Represented:
    need = _need_for_rows(study, aspect)
    if choice == "cross_products" and need:
        raise DataError(f"{need} cannot run on cross products. Use representation='auto'.")
    n_columns = sum(coding.width for coding in study.codings)
    widest = max(study.codings, key=lambda coding: coding.width)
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
    cheaper = n_columns**2 > max(_ALWAYS_CHEAP**2, 8 * study.census.size.rows * len(study.codings))
    if (
        need
        or choice == "rows"
        or (choice == "auto" and cheaper and isinstance(study.source, Table))
    ):
        table = study.source.whole(need or "representation='rows'").fitted(study.complete)
        _require_memory(study, len(table), culprit)
        return _on_rows(study.codings, table)
    return _on_cross_products(study)


def _need_for_rows(study: Study, aspect: Aspect) -> str | None:
    for coding in study.active:
        if coding.level.missing == "passive" and not aspect.leaves_missing_out:
            raise DataError(
                f"Variable {shown(coding.name)} has missing='passive', which only meet-loss "
                f"defines, and the aspect is {aspect!r}. Use 'single', 'average' or 'drop'."
            )
    if aspect.orders_rows:
        table = study.source.whole("An aspect with lags")
        if table.weights is not None or study.census.n_dropped:
            raise DataError(
                "An aspect with lags needs an unbroken series of rows that count once each. "
                "Leave out weights= and missing='drop'."
            )
        return "An aspect with lags"
    left_out = [coding.name for coding in study.active if coding.leaves_missing_out]
    return f"missing='passive' of {shown(left_out[0])}" if left_out else None


def _require_memory(study: Study, n_rows: int, culprit: str) -> None:
    copies = [min(coding.level.copies or 1, coding.width) for coding in study.codings]
    parameters = sum(c * coding.width for c, coding in zip(copies, study.codings, strict=True))
    bases = sum(1 if c.basis.is_crisp else min(c.basis.width, 16) for c in study.codings)
    needed = 8 * (n_rows * (_IMAGES * sum(copies) + bases) + _STATES * parameters)
    if needed > memory_limit():
        raise DataError(
            f"This fit has to run on the rows, where it needs about {needed / 1e9:.1f} GB; the limit "
            f"is half of the machine's memory, {memory_limit() / 1e9:.1f} GB. {culprit} is the "
            "widest. Leave it out, give it a Spline level, or use fewer rows."
        )


def memory_limit() -> float:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2
    except (AttributeError, ValueError):  # Windows has no sysconf
        return 4e9


def _designs(codings: Sequence[Coding], table: Table) -> list[Design]:
    return [coding.design(table) for coding in codings]


def _on_cross_products(study: Study) -> Represented:
    widths = [coding.width for coding in study.codings]
    count = partial(cross_products, partial(_designs, study.codings), widths)
    raw = study.source.reduce(count, partial(reduce, np.add), study.complete)
    raw /= study.census.size.weight
    spans = consecutive_slices(widths)
    spaces = [coding.space(raw[s, s]) for coding, s in zip(study.codings, spans, strict=True)]
    return Represented(spaces, CrossProducts.whitened(raw, spaces), {})


def _on_rows(codings: Sequence[Coding], table: Table) -> Represented:
    weights = table.row_weights
    weights = weights / weights.sum()
    designs = [design.for_reuse() for design in _designs(codings, table)]
    spaces = [c.space(design.gram(weights)) for c, design in zip(codings, designs, strict=True)]
    left_out = {
        coding.name: coding.basis.encode(table, "error").missing
        for coding in codings
        if coding.leaves_missing_out
    }
    return Represented(spaces, Rows(designs, spaces, weights), left_out)
