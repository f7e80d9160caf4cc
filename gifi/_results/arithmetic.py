"""Small computations that results make on their tables."""

from __future__ import annotations

from typing import Any, TypeVar

import numpy as np
import pandas as pd

from aspects.toolkit import NEGLIGIBLE, ROUNDING, Array, dimension_labels, label_index

Table = TypeVar("Table", pd.DataFrame, Array)


def times(table: Table, square: Array) -> Table:
    """The matrix product, with the table's labels."""
    if isinstance(table, pd.DataFrame):
        return pd.DataFrame(table.to_numpy() @ square, table.index, table.columns, copy=False)
    return table @ square


def rows_of(table: pd.DataFrame, labels: Any) -> pd.DataFrame:
    """`table.loc[labels]`, also for labels that `.loc` would take as a mask or as levels."""
    return table.iloc[table.index.get_indexer(label_index(labels))]


def by_dimension(**columns: Any) -> pd.DataFrame:
    """A table with a row per dimension."""
    table = pd.DataFrame({name.replace("_", " "): np.asarray(v) for name, v in columns.items()})
    return table.set_axis(dimension_labels(len(table)))


def pseudo_inverse(matrix: Array) -> Array:
    """The pseudo-inverse of a symmetric matrix. Standard errors need hundreds, and `pinv` is slower."""
    values, vectors = np.linalg.eigh(matrix)
    kept = np.abs(values) > NEGLIGIBLE * np.abs(values).max(initial=0)
    return vectors[:, kept] / values[kept] @ vectors[:, kept].T


def matrix_power(matrix: Array, power: float) -> Array:
    """A power of a positive semidefinite matrix, in which eigenvalues of zero stay zero."""
    values, vectors = np.linalg.eigh(matrix)
    kept = values > ROUNDING
    return vectors[:, kept] * values[kept] ** power @ vectors[:, kept].T


def ratio(numerator: Any, denominator: Any) -> Any:
    """The quotient, or zero where the denominator is zero, as for a dimension without variance."""
    present = np.asarray(denominator) > ROUNDING
    return numerator * (present / np.where(present, denominator, 1.0))
