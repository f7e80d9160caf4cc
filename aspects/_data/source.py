"""Open whatever the user passed as data."""

from collections.abc import Sequence
from typing import Any

from aspects._base.conflicts import require_compatible
from aspects._base.names import require_known
from aspects._base.types import Name
from aspects._data.burt import BurtTable
from aspects._data.dask_table import DaskTable
from aspects._data.frames import as_frame, check_names, is_lazy, read_frame
from aspects._data.table import RowSource
from aspects._data.weighting import weight_columns, with_patterns_matched


def open_source(data: Any, weights: Any = None, names: Sequence[Name] | None = None) -> RowSource:
    """Read the columns `names` (all by default). `weights` may name columns."""
    if isinstance(data, BurtTable):
        stated = "weights=" * (weights is not None)
        require_compatible({"table": "A Burt table", "stated weights": stated})
        return data._source if names is None else data._source.of(names)
    frame = as_frame(data)
    weights = with_patterns_matched(weights, frame.columns)
    named = weight_columns(weights)
    require_known(named, frame.columns.tolist(), "weights= names")
    check_names(frame, named)
    names = (
        [name for name in frame.columns.tolist() if name not in named]
        if names is None
        else list(names)
    )
    if is_lazy(frame):
        return DaskTable.of(frame, names, weights)
    return read_frame(frame, names, weights)
