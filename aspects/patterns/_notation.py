"""Blocks, coefficients, and the expressions that the operators +, −, * and @ make of them."""

from __future__ import annotations

import numbers
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from aspects._base.arguments import require_count
from aspects._base.types import Name


class Expression:
    """A matrix with a row per object. A block that an equation leaves out has coefficient zero."""

    __array_ufunc__ = None

    def __add__(self, other: Any) -> Expression:
        if isinstance(other, numbers.Real) and other == 0:  # lets sum() work
            return self
        if not isinstance(other, Expression):
            return NotImplemented
        return Combination(((1.0, self), (1.0, other)))

    __radd__ = __add__

    def __mul__(self, factor: float) -> Expression:
        if not isinstance(factor, numbers.Real):
            return NotImplemented
        return Combination(((float(factor), self),))

    __rmul__ = __mul__

    def __neg__(self) -> Expression:
        return self * -1

    def __sub__(self, other: Expression) -> Expression:
        return self + -other

    def __matmul__(self, coefficient: Any) -> Expression:
        if not isinstance(coefficient, Coefficient):
            if np.isnan(np.asarray(coefficient, dtype=float)).any():
                raise ValueError("A fixed matrix cannot hold NaN. For free cells, use cells().")
            coefficient = Coefficient(None, "cells", values=_matrix(coefficient))
        return Multiplied(self, coefficient)


@dataclass(frozen=True)
class Observed(Expression):
    names: tuple[Name, ...]


@dataclass(frozen=True)
class Latent(Expression):
    name: str
    orthoblock: tuple[tuple[str, int], ...]  # the names and sizes of all its parts
    lagged: bool = False


@dataclass(frozen=True)
class Combination(Expression):
    parts: tuple[tuple[float, Expression], ...]


@dataclass(frozen=True)
class Multiplied(Expression):
    inner: Expression
    coefficient: Coefficient


@dataclass(frozen=True, eq=False)
class Coefficient:
    """Coefficients with the same name are one matrix, wherever they appear."""

    name: str | None
    kind: str
    size: int | None = None
    values: Any = None


def observed(*names: Any) -> Expression:
    """A block of transformed variables, by name or as one list of names."""
    if len(names) == 1 and isinstance(names[0], list | pd.Index):
        names = tuple(names[0])
    if not names:
        raise ValueError("observed() needs at least one name.")
    return Observed(names)


def latent(**sizes: int) -> Any:
    """Latent blocks, by name and number of columns. Together they are one orthoblock.

    Returns the block, or a tuple if there are several. Blocks from separate calls may correlate.
    """
    if not sizes:
        raise ValueError("latent() needs a name and a size, as in latent(X=2).")
    orthoblock = tuple((name, require_count(name, size)) for name, size in sizes.items())
    blocks = tuple(Latent(name, orthoblock) for name in sizes)
    return blocks[0] if len(blocks) == 1 else blocks


def lag(block: Expression) -> Expression:
    """A latent block one row earlier, which in the first row is its mean, zero."""
    if not isinstance(block, Latent) or block.lagged:
        raise ValueError(
            "lag() takes one latent block. For an observed variable, add a shifted column to the data."
        )
    return replace(block, lagged=True)


def free(name: str, *, columns: int | None = None) -> Coefficient:
    """Any matrix. Its number of columns follows from the equation, or else must be given."""
    return Coefficient(name, "free", None if columns is None else require_count("columns", columns))


def diagonal(name: str) -> Coefficient:
    """Any diagonal matrix."""
    return Coefficient(name, "diagonal")


def rank(name: str, most: int) -> Coefficient:
    """Any matrix whose rank is at most `most`."""
    return Coefficient(name, "rank", require_count("most", most))


def cells(name: str, values: Any) -> Coefficient:
    """A matrix that is free where `values` is NaN, and fixed at `values` elsewhere.

    A DataFrame is matched to observed variables by its labels.
    """
    return Coefficient(name, "cells", values=_matrix(values))


def _matrix(values: Sequence[Any] | pd.DataFrame) -> Any:
    if np.ndim(values) != 2:
        raise ValueError(f"A coefficient must be a matrix; this has {np.ndim(values)} dimensions.")
    return values.astype(float) if isinstance(values, pd.DataFrame) else np.array(values, float)
