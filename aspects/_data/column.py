"""One column in a compact form that no longer depends on the caller's frame."""

from __future__ import annotations

import enum
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from aspects._base.errors import DataError
from aspects._base.messages import shown
from aspects._base.types import Array, Name
from aspects._data.arrow import EXACT_INTEGERS, without_dictionary
from aspects._data.labels import (
    as_number,
    label_bits,
    number_bits,
    numeric_values,
    object_array,
    sort_order,
)

# Whole numbers within this range are coded by subtraction, which is far cheaper than hashing.
_OFFSET_RANGE = 250
_NUMBER_TYPES = ("integer", "floating", "mixed-integer-float", "decimal")


class Kind(enum.Enum):
    NUMBER = "numbers"
    ORDERED = "ordered categories"
    CATEGORY = "categories"  # they come in a declared sequence, which a user may take as an order
    TEXT = "text"


@dataclass(frozen=True, eq=False)
class Column:
    """`cells` are codes into `labels`, with `len(labels)` for a missing cell.

    Measurements have no labels: their cells are the numbers, with NaN for a missing one.
    """

    name: Name
    kind: Kind
    cells: Array
    labels: Array | None = None

    def take(self, rows: Array | slice) -> Column:
        return Column(self.name, self.kind, self.cells[rows], self.labels)

    def missing(self) -> Array:
        return np.isnan(self.cells) if self.labels is None else self.cells == len(self.labels)

    def coded(self) -> tuple[Array, Array]:
        """The codes and the labels, made now if the column holds measurements."""
        if self.labels is not None:
            return self.cells, self.labels
        labels, codes = np.unique(self.cells, return_inverse=True)  # NaN sorts last
        return codes.astype(np.min_scalar_type(len(labels))), labels[~np.isnan(labels)]

    def numbers(self) -> Array:
        return self.cells if self.labels is None else self.label_numbers()[self.cells]

    def label_numbers(self) -> Array:
        """The number that each code stands for, the missing code included."""
        assert self.labels is not None
        if self.labels.dtype != object:
            return np.append(self.labels.astype(float), np.nan)
        values = np.array([*map(as_number, self.labels), np.nan])
        words = np.flatnonzero(np.isnan(values[:-1]))
        used = words[np.isin(words, self.cells)]
        if len(used):
            raise DataError(
                f"Column {shown(self.name)} must hold numbers, but holds "
                f"{shown(self.labels[used[0]])}. Correct that value or make it missing."
            )
        return values

    def fingerprints(self, version: int) -> Array:
        """64 bits per cell that identify its value, whatever dtype the value came in."""
        if self.labels is None:
            return number_bits(self.cells)
        values = numeric_values(self.labels)
        if values is None:
            bits = np.array([label_bits(label, version) for label in self.labels], dtype=np.uint64)
        else:
            bits = number_bits(values)
        return np.append(bits, number_bits(np.array([np.nan])))[self.cells]

    def values(self) -> Any:
        """The cells as a pandas array that `read_column` reads back to this column."""
        if self.labels is None:
            return self.cells.copy()
        missing = self.missing()
        if self.kind is Kind.NUMBER:
            if not missing.any():
                return self.labels[self.cells]
            if self.labels.dtype.kind == "f" or np.abs(self.labels).max(initial=0) < EXACT_INTEGERS:
                return self.numbers()
            return pd.arrays.IntegerArray(self.labels.take(self.cells, mode="clip"), missing)
        if self.kind is Kind.TEXT:
            return object_array([*self.labels, None])[self.cells]
        codes = np.where(missing, -1, self.cells.astype(np.intp))
        categories = pd.Index(list(self.labels), tupleize_cols=False)
        return pd.Categorical.from_codes(codes, categories, ordered=self.kind is Kind.ORDERED)


def combinations_of(coded: Sequence[tuple[Array, Array]]) -> tuple[Array, list[tuple[Any, ...]]]:
    """For columns given as codes and labels: a code for each row, and the tuples that occur."""
    joint, firsts = np.zeros(len(coded[0][0]), np.intp), np.arange(len(coded[0][0][:1]))
    for codes, labels in coded:
        if len(labels) > 1:
            pairs = joint * len(labels) + codes
            _, firsts, joint = np.unique(pairs, return_index=True, return_inverse=True)
    return joint, list(zip(*(each[codes[firsts]].tolist() for codes, each in coded), strict=True))


def read_column(name: Name, series: pd.Series) -> Column:
    series = without_dictionary(series)
    dtype = series.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        labels = _plain_labels(dtype.categories)
        kind = Kind.ORDERED if dtype.ordered else Kind.CATEGORY
        return Column(name, kind, _compact(series.array.codes, len(labels)), labels)
    if dtype.kind in "mMc":
        raise DataError(
            f"Column {shown(name)} has dtype {dtype}, which cannot be scaled. "
            "Convert it to real numbers or to categories."
        )
    if is_plain_number(dtype):
        return read_numbers(name, series.to_numpy())
    if dtype.kind == "f":
        return _read_floats(name, series.to_numpy(dtype=float, na_value=np.nan))
    return _read_objects(name, series)


def is_plain_number(dtype: object) -> bool:
    """Whether it is one of NumPy's real types, which `read_numbers` takes."""
    return isinstance(dtype, np.dtype) and dtype.kind in "iuf"


def read_numbers(name: Name, values: Array) -> Column:
    if values.dtype.kind == "f":
        return _read_floats(name, values.astype(float, copy=False))
    return _read_integers(name, values)


def _read_integers(name: Name, values: Array) -> Column:
    values = np.ascontiguousarray(values)
    low, high = (int(values.min()), int(values.max())) if len(values) else (0, -1)
    if high - low >= _OFFSET_RANGE:
        labels, codes = np.unique(values, return_inverse=True)
        return Column(name, Kind.NUMBER, _compact(codes, len(labels)), labels)
    # Both sides wrap around modulo 256, and the true difference fits in a byte.
    codes = values.astype(np.uint8)
    codes -= np.uint8(low % 256)
    return Column(name, Kind.NUMBER, codes, np.array(range(low, high + 1)))


def _read_floats(name: Name, values: Array) -> Column:
    contiguous = np.ascontiguousarray(values)
    low = np.fmin.reduce(contiguous, initial=np.inf)
    high = np.fmax.reduce(contiguous, initial=-np.inf)
    if low == -np.inf or high == np.inf:
        raise DataError(
            f"Column {shown(name)} holds an infinite value. "
            "Replace it with a finite number, or with NaN to make it missing."
        )
    if -(2**15) < low <= high < min(low + _OFFSET_RANGE, 2**15) and not (low % 1 or high % 1):
        with np.errstate(invalid="ignore"):
            whole = contiguous.astype(np.int16)
        differs = whole != contiguous
        if not differs.any() or np.isnan(contiguous[differs]).all():
            labels = np.arange(low, high + 1)
            codes = (whole - int(low)).astype(np.uint8)
            codes[differs] = len(labels)
            return Column(name, Kind.NUMBER, codes, labels)
    return Column(name, Kind.NUMBER, contiguous + 0.0)  # a copy, in which -0.0 is 0.0


def _read_objects(name: Name, series: pd.Series) -> Column:
    try:
        codes, uniques = pd.factorize(series)
    except TypeError as error:
        raise DataError(
            f"Column {shown(name)} holds lists or other containers. Give each cell one value."
        ) from error
    labels = _plain_labels(uniques)
    if labels.dtype.kind == "f":
        return _read_floats(name, np.append(labels, np.nan)[codes])
    order = sort_order(labels)
    ranks = np.append(np.argsort(order), len(labels))
    if labels.dtype.kind in "iu":
        kind = Kind.NUMBER
    else:
        kind = Kind.CATEGORY if pd.api.types.infer_dtype(labels) == "boolean" else Kind.TEXT
    return Column(name, kind, _compact(ranks[codes], len(labels)), labels[order])


def _plain_labels(index: pd.Index) -> Array:
    """A numeric array for numbers, and an array of Python objects for everything else."""
    values = index.tolist()
    labels = object_array(values)
    inferred = pd.api.types.infer_dtype(labels)
    if inferred == "integer" and max(abs(int(value)) for value in values) < 2**63:
        return labels.astype(np.int64)
    return labels.astype(float) if inferred in _NUMBER_TYPES else labels


def _compact(codes: Array, n_labels: int) -> Array:
    """Codes in the smallest unsigned type, with pandas' -1 turned into the missing code."""
    compact = codes.astype(np.min_scalar_type(n_labels))
    if len(codes) and codes.min() < 0:
        compact[codes < 0] = n_labels
    return compact
