"""Open whatever the user passed as data."""

from collections.abc import Sequence
from typing import Any

from aspects._base.names import require_known
from aspects._base.types import Name
from aspects._data.dask_table import DaskTable
from aspects._data.frames import as_frame, is_lazy, read_frame
from aspects._data.table import RowSource


def open_source(data: Any, weights: Any = None, names: Sequence[Name] | None = None) -> RowSource:
    """Read the columns `names` (all by default). `weights` may be the name of a column."""
    frame = as_frame(data)
    columns = list(frame.columns)
    if isinstance(weights, str):
        require_known([weights], columns, "weights= names")
        columns.remove(weights)
        weights = frame[weights]
    names = columns if names is None else list(names)
    if is_lazy(frame):
        return DaskTable.of(frame, names, weights)
    return read_frame(frame, names, weights)
