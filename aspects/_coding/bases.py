"""Bases: fixed maps from a row's values to its row of the basis matrix."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce
from math import prod
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import scipy

from aspects._base.errors import DataError, warn
from aspects._base.messages import listed, shown
from aspects._base.tolerances import TINY
from aspects._base.types import Array, Name
from aspects._coding.witness import Witness
from aspects._data.column import Column, Kind
from aspects._data.labels import is_number, numeric_values, object_array, positions_in
from aspects._data.marginal import Marginal
from aspects._data.table import MemoryTable
from aspects._geometry.basis_matrix import BasisMatrix, Crisp, Soft

UNKNOWN_RULES = ("error", "missing", "interpolate")
# Published fuzzy codings are rounded to two decimals.
_MASS_TOLERANCE = 0.02
_NARROW = 1000
Value = TypeVar("Value")


class cached_if_narrow(cached_property[Value]):
    """Resamples reuse a vector with a number per column, but one as long as the data is not worth keeping."""

    def __get__(self, instance: Any, owner: Any = None) -> Any:
        if instance is None or instance.width <= _NARROW:
            return super().__get__(instance, owner)
        return self.func(instance)


class Basis(ABC):
    """A map from rows to a basis matrix. `unknown` is the rule for categories that the fit has not seen."""

    source: Name  # A basis that reads several columns has `sources` of its own instead.
    is_crisp = False

    @abstractmethod
    def encode(self, table: MemoryTable, unknown: str) -> BasisMatrix: ...

    @property
    def sources(self) -> tuple[Name, ...]:
        return (self.source,)

    @property
    @abstractmethod
    def width(self) -> int: ...

    @property
    def column_labels(self) -> Array | None:
        """What each column stands for, or None if the transformation is shown value by value."""
        return None

    @property
    def constant(self) -> Array:
        """The coefficients of the constant function."""
        return np.ones(self.width)

    @property
    def start(self) -> Array:
        """The coefficients of the first start. By default they are the ranks of the columns."""
        return np.arange(self.width, dtype=float)

    @property
    def identity(self) -> Array:
        """The coefficients that leave the variable as it was, up to its units."""
        return self.start

    @property
    def roughness(self) -> Array | None:
        """A matrix A: coefficients that the data leave open are chosen to minimize |Az|."""
        return None


@dataclass(frozen=True, eq=False)
class Categories(Basis):
    source: Name
    labels: Array
    ordered: bool = False
    n_free: int = 0  # the number of categories, at the end, that stand outside the order
    takes_numbers: bool = False  # a new number is interpolated, whatever `unknown` says
    is_crisp = True

    @property
    def width(self) -> int:
        return len(self.labels)

    @property
    def column_labels(self) -> Array:
        return self.labels

    @cached_property
    def values(self) -> Array | None:
        """The categories as numbers, or None unless they are numbers in increasing order."""
        if self.n_free:
            return None
        values = self.labels if self.labels.dtype == float else numeric_values(self.labels)
        rising = (
            values is not None and np.isfinite(values).all() and (values[1:] > values[:-1]).all()
        )
        return values if rising else None

    @cached_property
    def in_order(self) -> Categories:
        """The basis of the ordered categories alone, without the free ones."""
        return Categories(self.source, self.labels[: self.width - self.n_free], self.ordered)

    @cached_if_narrow
    def start(self) -> Array:
        return self._centred_if_free(np.arange(self.width - self.n_free, dtype=float))

    def _centred_if_free(self, values: Array) -> Array:
        return np.append(values, np.full(self.n_free, values.mean())) if self.n_free else values

    @cached_if_narrow
    def identity(self) -> Array:
        if self.n_free:
            return self._centred_if_free(self.in_order.identity)
        if self.values is None or self.width == 1:
            return self.start
        return unit_range(self.values, self.values.item(0), self.values.item(-1))

    def encode(self, table: MemoryTable, unknown: str) -> BasisMatrix:
        codes, labels = table[self.source].coded()
        if (
            len(labels) == self.width
            and labels.dtype == self.labels.dtype
            and (labels == self.labels).all()
        ):
            return Crisp(codes, self.width)
        places = positions_in(self.labels, labels)
        unseen = places < 0
        places = np.append(np.where(unseen, self.width, places), self.width)
        matrix = Crisp(places.astype(np.min_scalar_type(self.width)).take(codes), self.width)
        if not unseen.any() or unknown == "missing":
            return matrix
        if unknown == "interpolate":
            return self._with_free(matrix, table[self.source].kind, labels, codes) or matrix
        strangers = np.unique(codes[np.append(unseen, False)[codes]])
        numbers = labels[strangers].tolist()
        if (
            numbers
            and self.takes_numbers
            and self.values is not None
            and all(map(is_number, numbers))
        ):
            if outside := [x for x in numbers if not self.values[0] <= x <= self.values[-1]]:
                warn(
                    f"Column {shown(self.source)} has {listed(outside)}, outside the fitted range from "
                    f"{self.values[0]:g} to {self.values[-1]:g}, so it counts as the nearest end. "
                    "Check the value, or pass unknown='interpolate' to accept this.",
                    UserWarning,
                )
            return self.encode(table, "interpolate")
        if len(strangers):
            raise DataError(
                f"Column {shown(self.source)} has {listed(labels[strangers])}, which the fit has "
                f"not seen (it knows {listed(self.labels)}). Recode it, or pass unknown='missing', "
                "or unknown='interpolate' for an ordinal level."
            )
        return matrix

    def _with_free(self, known: Crisp, kind: Kind, labels: Array, codes: Array) -> Soft | None:
        between = self.in_order._interpolated(kind, labels, codes)
        if between is None or not self.n_free:
            return between
        is_free = (self.in_order.width <= known.codes) & ~known.missing
        free = known.sparse()[:, self.in_order.width :]
        matrix = scipy.sparse.hstack([between.only_where(~is_free).sparse(), free], format="csr")
        return Soft(matrix, between.missing & ~is_free)

    def _interpolated(self, kind: Kind, labels: Array, codes: Array) -> Soft | None:
        """Place unseen categories between the fitted ones, by their values or by the new column's order."""
        if not self.ordered:
            return None
        known = self.values
        numbers = np.array([*(x if is_number(x) else np.nan for x in labels.tolist()), np.nan])
        if known is None:
            known = positions_in(labels, self.labels)
            if kind is not Kind.ORDERED or (np.diff(known, prepend=-1) <= 0).any():
                return None
            numbers = np.append(np.arange(len(labels)), np.nan)
        missing = np.isnan(numbers[codes])
        ranks = np.interp(np.nan_to_num(numbers[codes]), known, self.start)
        lower = np.minimum(ranks.astype(np.intp), self.width - 2)
        shares = np.column_stack([lower + 1 - ranks, ranks - lower]) * ~missing[:, None]
        entries = (shares.ravel(), (lower[:, None] + [0, 1]).ravel(), 2 * np.arange(len(codes) + 1))
        return Soft(scipy.sparse.csr_array(entries, shape=(len(codes), self.width)), missing)


@dataclass(frozen=True, eq=False)
class Memberships(Basis):
    """A fuzzy coding that is given in the data, with a column of memberships for each category."""

    columns: tuple[Name, ...]

    @property
    def sources(self) -> tuple[Name, ...]:
        return self.columns

    @property
    def width(self) -> int:
        return len(self.columns)

    @property
    def column_labels(self) -> Array:
        return object_array(self.columns)

    def encode(self, table: MemoryTable, unknown: str) -> Soft:
        masses = np.column_stack([table[name].numbers() for name in self.columns])
        missing = np.isnan(masses).all(axis=1)
        totals = masses.sum(axis=1)
        valid = missing | ((masses >= 0).all(axis=1) & (np.abs(totals - 1) <= _MASS_TOLERANCE))
        if not valid.all():
            row = int(valid.argmin())
            raise DataError(
                f"The masses in {listed(self.columns)} must be non-negative and add up to one, or "
                f"all be missing, but row {shown(table.index[row])} has {listed(masses[row])}. "
                "Correct that row."
            )
        return Soft(np.nan_to_num(masses / totals[:, None]), missing)


@dataclass(frozen=True, eq=False)
class Product(Basis):
    """All products of one column from each part. Crisp parts keep only the `cells` that occur."""

    parts: tuple[Basis, ...]
    cells: Array | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "is_crisp", all(part.is_crisp for part in self.parts))

    @property
    def sources(self) -> tuple[Name, ...]:
        return tuple(name for part in self.parts for name in part.sources)

    @property
    def width(self) -> int:
        return prod(part.width for part in self.parts) if self.cells is None else len(self.cells)

    @property
    def column_labels(self) -> Array:
        return self._labels(range(self.width) if self.cells is None else self.cells)

    def _labels(self, cells: Any) -> Array:
        places = np.unravel_index(np.asarray(cells), [part.width for part in self.parts])
        named = (
            (place if part.column_labels is None else part.column_labels[place]).tolist()
            for part, place in zip(self.parts, places, strict=True)
        )
        return object_array(zip(*named, strict=True))

    def encode(self, table: MemoryTable, unknown: str) -> BasisMatrix:
        unknown = "error" if unknown == "error" else "missing"
        matrix = reduce(_row_products, [part.encode(table, unknown) for part in self.parts])
        if self.cells is None or not isinstance(matrix, Crisp):
            return matrix
        places = np.minimum(np.searchsorted(self.cells, matrix.codes), self.width - 1)
        found = self.cells[places] == matrix.codes
        strangers = np.unique(matrix.codes[~found & ~matrix.missing])
        if len(strangers) and unknown == "error":
            raise DataError(
                f"Columns {listed(self.sources)} have the combination "
                f"{listed(self._labels(strangers))}, which the fit has not seen. "
                "Recode it, or pass unknown='missing'."
            )
        return Crisp(np.where(found, places, self.width), self.width)


def _row_products(first: BasisMatrix, second: BasisMatrix) -> BasisMatrix:
    missing, width = first.missing | second.missing, first.width * second.width
    if isinstance(first, Crisp) and isinstance(second, Crisp):
        codes = first.codes.astype(np.int64) * second.width + second.codes
        return Crisp(np.where(missing, width, codes), width)
    repeated = scipy.sparse.kron(first.sparse(), np.ones((1, second.width)), format="csr")
    tiled = scipy.sparse.kron(np.ones((1, first.width)), second.sparse(), format="csr")
    return Soft(scipy.sparse.csr_array(repeated.multiply(tiled)), missing)


@dataclass(frozen=True, eq=False)
class Function(Basis):
    """A user's function of the values. `offsets` centre it where a constant had to be added."""

    source: Name
    function: Callable[[Array], Any]
    offsets: Array | None
    constant_coefficients: Array
    start_coefficients: Array
    witness: Witness

    @property
    def width(self) -> int:
        return len(self.constant_coefficients)

    @property
    def constant(self) -> Array:
        return self.constant_coefficients

    @property
    def start(self) -> Array:
        return self.start_coefficients

    def encode(self, table: MemoryTable, unknown: str) -> Soft:
        self.witness.require_unchanged()
        codes, labels = table[self.source].coded()
        rows = np.zeros((len(labels) + 1, self.width))
        used = np.unique(codes[codes < len(labels)])
        if len(used):
            values = evaluate_basis(self.source, self.function, labels[used])
            rows[used] = values if self.offsets is None else with_constant(values - self.offsets)
        return Soft(rows[codes], codes == len(labels))


def matrix_at(basis: Basis, marginal: Marginal) -> BasisMatrix:
    """The basis of one column at each of its distinct values."""
    size = len(marginal.labels)
    column = Column(marginal.name, marginal.kind, np.arange(size), marginal.labels)
    return basis.encode(MemoryTable({marginal.name: column}, pd.RangeIndex(size)), "error")


def evaluate_basis(name: Name, function: Callable[[Array], Any], values: Array) -> Array:
    matrix = np.asarray(function(values.astype(float) if values.dtype != object else values), float)
    if matrix.ndim != 2 or len(matrix) != len(values) or not np.isfinite(matrix).all():
        raise DataError(
            f"The basis function of {shown(name)} must return a finite matrix with a row per "
            f"value; for {len(values)} values it returned shape {matrix.shape}"
            f"{'' if np.isfinite(matrix).all() else ' with NaN or infinity'}. Correct the function."
        )
    return matrix


def with_constant(matrix: Array) -> Array:
    return np.column_stack([matrix, np.ones(len(matrix))])


def unit_range(values: Array, low: float, high: float) -> Array:
    """Map [low, high] to [0, 1]. Halving first keeps the widest ranges from overflowing."""
    if max(abs(low), abs(high)) > 1e300:
        values, low, high = values / 2, low / 2, high / 2
    return (values - low) / (high - low)


def differences(positions: Array, order: int) -> Array:
    """The matrix of first or second divided differences, in units of the mean spacing."""
    if len(positions) <= order:
        return np.empty((0, len(positions)))
    gaps = np.maximum(np.diff(positions), TINY)
    slopes = np.diff(np.eye(len(positions)), axis=0) * (gaps.mean() / gaps)[:, None]
    return np.diff(slopes, order - 1, axis=0)
