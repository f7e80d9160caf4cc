"""A table in memory: typed columns, an index and case weights."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np
import pandas as pd

from aspects._base.errors import DataError
from aspects._base.messages import listed, shown
from aspects._base.threads import map_threads
from aspects._base.types import Array, Name
from aspects._data.arrow import to_pandas
from aspects._data.column import Column, read_column
from aspects._data.labels import HASH_VERSION
from aspects._data.marginal import Marginal, count_column

Part = TypeVar("Part")
THREADED_ROWS = 50_000  # below this, starting threads costs more than it saves
SAMPLE_ROWS = 5000


class Size(NamedTuple):
    rows: int
    weight: float
    whole: bool  # every weight is a whole number, and so counts cases

    @property
    def cases(self) -> float:
        """Weights that are not whole numbers carry no unit, so each row is then one case."""
        return self.weight if self.whole else self.rows


class Census(NamedTuple):
    size: Size
    marginals: Mapping[Name, Marginal]
    n_dropped: int
    rows: Table  # those that were counted, or where they cannot be kept, a sample


class Source(Protocol):
    """Rows that can be summed over: a `Table`, or the partitions of a Dask frame."""

    @property
    def names(self) -> list[Name]: ...

    def census(self, complete: Sequence[Name]) -> Census:
        """Count the rows that have weight and a value in each of the columns `complete`."""

    def reduce(
        self,
        function: Callable[[Table], Part],
        combine: Callable[[Sequence[Part]], Part],
        complete: Sequence[Name],
    ) -> Part:
        """Apply `function` to those same rows, part by part, and combine the outcomes."""

    def map(self, function: Callable[[Table], pd.DataFrame]) -> Any:
        """A frame with `function` of all rows."""

    def whole(self, purpose: str) -> Table:
        """All rows at once, or a DataError that says `purpose` needs them."""


@dataclass(frozen=True, eq=False)
class Table:
    columns: dict[Name, Column]
    index: pd.Index
    weights: Array | None = None
    _keys: dict[Any, Array] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, name: Name) -> Column:
        return self.columns[name]

    @property
    def names(self) -> list[Name]:
        return list(self.columns)

    @property
    def row_weights(self) -> Array:
        """The case weights, or ones where there are none."""
        return np.ones(len(self)) if self.weights is None else self.weights

    @cached_property
    def size(self) -> Size:
        if self.weights is None:
            return Size(len(self), float(len(self)), True)
        whole = bool((self.weights == np.round(self.weights)).all())
        return Size(len(self), float(self.weights.sum()), whole)

    def take(self, rows: Array | slice) -> Table:
        columns = {name: column.take(rows) for name, column in self.columns.items()}
        return Table(
            columns, self.index[rows], None if self.weights is None else self.weights[rows]
        )

    def sample(self) -> Table:
        """All rows if they are few, and else one from each of `SAMPLE_ROWS` equal shares of the weight."""
        if len(self) <= SAMPLE_ROWS:
            return self
        step, random = self.size.weight / SAMPLE_ROWS, np.random.default_rng(len(self))
        marks = step * (np.arange(SAMPLE_ROWS) + random.random(SAMPLE_ROWS))
        rows = (
            marks.astype(int) if self.weights is None else self.weights.cumsum().searchsorted(marks)
        )
        rows, counts = np.unique(rows.clip(0, len(self) - 1), return_counts=True)
        return self.take(rows).reweighted(step * counts)

    def chunks(self, n_rows: int) -> list[slice]:
        return [slice(start, start + n_rows) for start in range(0, len(self), n_rows)]

    def complete_in(self, names: Iterable[Name]) -> Table:
        incomplete = np.logical_or.reduce([self[name].missing() for name in names])
        return self.take(~incomplete) if incomplete.any() else self

    def fitted(self, complete: Sequence[Name]) -> Table:
        """The rows that take part in a fit."""
        table = self.complete_in(complete)
        return (
            table if table.weights is None or table.weights.all() else table.take(table.weights > 0)
        )

    def row_keys(self, names: tuple[Name, ...], version: int = HASH_VERSION) -> Array:
        """64 bits per row that are equal for rows with equal values in these columns.

        Saved models hold these keys, so the mixing (that of SplitMix64) must never change.
        """
        if (names, version) not in self._keys:
            keys = np.zeros(len(self), dtype=np.uint64)
            for name in names:
                keys += self[name].fingerprints(version) + np.uint64(0x9E3779B97F4A7C15)
                for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
                    keys ^= keys >> np.uint64(shift)
                    keys *= np.uint64(factor)
            self._keys[names, version] = keys
        return self._keys[names, version]

    def reweighted(self, weights: Array | None) -> Table:
        return replace(self, weights=weights)

    def frame(self) -> pd.DataFrame:
        values = {place: column.values() for place, column in enumerate(self.columns.values())}
        return pd.DataFrame(values, index=self.index).set_axis(label_index(self.names), axis=1)

    def census(self, complete: Sequence[Name]) -> Census:
        kept = self.complete_in(complete)
        table = kept.fitted(())
        return Census(table.size, _CountedOnUse(table), len(self) - len(kept), table)

    def reduce(
        self,
        function: Callable[[Table], Part],
        combine: Callable[[Sequence[Part]], Part],
        complete: Sequence[Name],
    ) -> Part:
        return function(self.fitted(complete))

    def map(self, function: Callable[[Table], pd.DataFrame]) -> pd.DataFrame:
        return function(self)

    def whole(self, purpose: str) -> Table:
        return self


@dataclass(frozen=True, eq=False)
class _CountedOnUse(Mapping[Name, Marginal]):
    """The marginal of a continuous column is as large as the column, so none is kept."""

    table: Table

    def __getitem__(self, name: Name) -> Marginal:
        return count_column(self.table[name], self.table.weights)

    def __iter__(self) -> Iterator[Name]:
        return iter(self.table.columns)

    def __len__(self) -> int:
        return len(self.table.columns)


def label_index(labels: Iterable[Any]) -> pd.Index:
    return pd.Index(list(labels), tupleize_cols=False)


def is_lazy(data: Any) -> bool:
    """Whether this is a Dask frame or series. Nobody holds one without having imported Dask."""
    dask = sys.modules.get("dask.dataframe")
    return dask is not None and isinstance(data, dask.DataFrame | dask.Series)


def as_frame(data: Any) -> Any:
    """The data as a pandas frame, or as a Dask frame if it is one.

    Takes frames and series of pandas, Dask and Polars, Arrow tables, dicts of columns and
    2-D arrays.
    """
    if not is_lazy(data) and hasattr(data, "to_pandas"):
        data = to_pandas(data)
    if isinstance(data, pd.Series) or (is_lazy(data) and data.ndim == 1):
        return data.to_frame()
    if isinstance(data, pd.DataFrame) or is_lazy(data):
        return data
    try:
        if isinstance(data, dict) or np.ndim(data) == 2:
            return pd.DataFrame(data if isinstance(data, dict | list) else np.asarray(data))
    except ValueError as error:
        raise DataError(f"The data is not a rectangular table ({error}).") from error
    raise DataError(
        f"The data must be a DataFrame or a 2-D array; got {type(data).__name__}"
        f" with {np.ndim(data)} dimensions. To read a file, use aspects.read_table."
    )


def check_names(frame: Any, wanted: Sequence[Name]) -> None:
    columns = frame.columns
    if any(name is None or name != name for name in wanted):
        raise DataError(f"One of the columns {listed(columns)} has no name. Give it one.")
    if not columns.is_unique:
        repeated = [name for name in columns[columns.duplicated()].unique() if name in wanted]
        if repeated:
            raise DataError(f"More than one column is named {listed(repeated)}. Rename them.")
    require_known(wanted, list(columns), "The analysis needs")


def require_known(names: Iterable[Name], known: Sequence[Name], subject: str) -> None:
    present = set(known)
    absent = [name for name in names if name not in present]
    if absent:
        raise DataError(
            f"{subject} {listed(absent)}, but there is no such column. "
            f"Check the spelling: the columns are {listed(known, 12)}."
        )


def read_frame(frame: pd.DataFrame, names: Sequence[Name], weights: Any = None) -> Table:
    check_names(frame, names)
    wanted = set(names)
    series = {name: column for name, column in frame.items() if name in wanted}
    columns = map_threads(
        lambda name: read_column(name, series[name]), names, worthwhile=len(frame) > THREADED_ROWS
    )
    by_name = {column.name: column for column in columns}
    return Table(by_name, frame.index, read_weights(weights, frame.index))


def read_weights(weights: Any, index: pd.Index) -> Array | None:
    if weights is None:
        return None
    name = getattr(weights, "name", None)
    subject = "The weights" if name is None else f"The weights in {shown(name)}"
    if isinstance(weights, pd.Series) and not weights.index.equals(index):
        raise DataError(
            f"{subject} have another index than the data. "
            "Align them with weights.loc[data.index], or pass an array."
        )
    try:
        values = np.array(weights, dtype=float)
    except (TypeError, ValueError) as error:
        raise DataError(f"{subject} must all be numbers, none missing. Correct them.") from error
    if values.shape != (len(index),):
        raise DataError(
            f"{subject} have shape {values.shape}, but the data has {len(index)} rows. "
            "Give one weight per row."
        )
    invalid = ~(np.isfinite(values) & (values >= 0))
    if invalid.any():
        row = int(invalid.argmax())
        raise DataError(
            f"{subject} must be finite and non-negative, but row {shown(index[row])} has "
            f"{values[row]}. Use weight 0 to keep a row out of the fit."
        )
    return values
