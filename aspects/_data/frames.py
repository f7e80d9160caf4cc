"""Recognize the user's kind of frame, check its column names, and copy it into a table."""

from __future__ import annotations

import sys
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from aspects._base.errors import DataError
from aspects._base.messages import listed
from aspects._base.names import require_known
from aspects._base.threads import map_threads
from aspects._base.types import Name
from aspects._data.arrow import to_pandas
from aspects._data.burt import BurtTable
from aspects._data.column import Column, is_plain_number, read_column, read_numbers
from aspects._data.table import THREADED_ROWS, MemoryTable
from aspects._data.weighting import is_name, weight_columns, with_each_column
from aspects._data.weights import read_weighting


def is_lazy(data: Any) -> bool:
    """Whether this is a Dask frame or series. It cannot be one unless Dask has been imported."""
    dask = sys.modules.get("dask.dataframe")
    return dask is not None and isinstance(data, dask.DataFrame | dask.Series)


def as_frame(data: Any) -> Any:
    """The data as a pandas frame, or as a Dask frame if it is one.

    Takes frames and series of pandas, Dask and Polars, Arrow tables, dicts of columns and
    2-D arrays.
    """
    if isinstance(data, BurtTable):
        data._source.whole("This")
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


def variable_labels(data: Any) -> dict[Name, str]:
    """The descriptions of the columns that a pandas frame or series has in `attrs["labels"]`."""
    labels = data.attrs.get("labels") if isinstance(data, pd.DataFrame | pd.Series) else None
    return {name: str(text) for name, text in labels.items()} if isinstance(labels, dict) else {}


def check_names(frame: Any, wanted: Sequence[Name]) -> None:
    columns = frame.columns
    if any(name is None or name != name for name in wanted):
        raise DataError(f"One of the columns {listed(columns)} has no name. Give it one.")
    if not columns.is_unique:
        repeated = [name for name in columns[columns.duplicated()].unique() if name in wanted]
        if repeated:
            raise DataError(f"More than one column is named {listed(repeated)}. Rename them.")
    require_known(wanted, columns.tolist(), "The analysis needs")


def read_frame(frame: pd.DataFrame, names: Sequence[Name], weights: Any = None) -> MemoryTable:
    check_names(frame, names)
    columns = _short_numbers(frame, names)
    if columns is None:
        wanted, is_long = set(names), len(frame) > THREADED_ROWS
        series = {name: column for name, column in frame.items() if name in wanted}
        columns = map_threads(lambda n: read_column(n, series[n]), names, worthwhile=is_long)
    by_name = {column.name: column for column in columns}
    if weight_columns(weights):
        weights = with_each_column(weights, lambda each: frame[each] if is_name(each) else each)
    return MemoryTable(by_name, frame.index, *read_weighting(weights, frame.index))


def _short_numbers(frame: pd.DataFrame, names: Sequence[Name]) -> list[Column] | None:
    """The columns of a short frame of one numeric dtype. Making a Series takes longer than reading it."""
    if len(frame) > THREADED_ROWS or len(names) < frame.shape[1]:
        return None
    dtypes = set(frame.dtypes.tolist())
    if len(dtypes) != 1 or not is_plain_number(*dtypes):
        return None
    arrays = dict(zip(frame.columns.tolist(), frame.to_numpy().T, strict=True))
    return [read_numbers(name, arrays[name]) for name in names]
