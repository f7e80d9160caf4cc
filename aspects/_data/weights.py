"""Read and check the weights and the design of some rows."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from aspects._base.errors import DataError
from aspects._base.messages import shown
from aspects._base.types import Array
from aspects._data.column import Column, read_column
from aspects._data.table import MemoryTable, Sampling
from aspects._data.weighting import Frequencies, SampleDesign


def read_weighting(given: Any, index: pd.Index) -> tuple[Array | None, Sampling | None]:
    if not isinstance(given, Frequencies | SampleDesign):
        return read_weights(given, index), None
    weights = read_weights(given.w, index)
    if isinstance(given, Frequencies):
        if weights is not None and (fractional := weights % 1 > 0).any():
            raise DataError(
                f"Frequencies must be whole numbers, but row {shown(index[fractional.argmax()])} has "
                f"{weights[fractional][0]}. Sampling weights go in aspects.SampleDesign."
            )
        return weights, Sampling(True)
    strata, clusters = (
        _labels(kind, getattr(given, kind), index) for kind in ("strata", "clusters")
    )
    if given.replicates is None:
        return weights, Sampling(False, strata, clusters)
    replicates = _replicates(given.replicates, index)
    if np.ndim(given.scale) > 1 or np.size(given.scale) not in (1, replicates.shape[1]):
        raise DataError(f"There are {replicates.shape[1]} replicates. Give one scale, or one each.")
    scale = np.broadcast_to(np.asarray(given.scale, dtype=float), replicates.shape[1])
    if not (np.isfinite(scale).all() and (scale >= 0).all() and scale.any()):
        raise DataError(f"scale must be positive; got {given.scale!r}.")
    return weights, Sampling(False, strata, clusters, replicates, scale)


def weighting_of(table: MemoryTable) -> Any:
    """The value of `weights=` that gives other rows the weights and the design of these."""
    sampling = table.sampling
    if sampling is None:
        return table.weights
    if sampling.counts_cases:
        return Frequencies(table.weights)
    strata, clusters = (each and each.coded()[0] for each in (sampling.strata, sampling.clusters))
    return SampleDesign(
        table.weights,
        strata=strata,
        clusters=clusters,
        replicates=sampling.replicates,
        scale=sampling.scale,
    )


def _labels(kind: str, given: Any, index: pd.Index) -> Column | None:
    if given is None:
        return None
    name = getattr(given, "name", None)
    subject = f"The {kind}" if name is None else f"The {kind} in {shown(name)}"
    is_other = isinstance(given, pd.Series) and not given.index.equals(index)
    if is_other or np.shape(given) != (len(index),):
        raise DataError(f"{subject} do not match the rows of the data. Give one for each row.")
    column = read_column(kind if name is None else name, pd.Series(given))
    if column.missing().any():
        raise DataError(
            f"{subject} are missing in row {shown(index[column.missing().argmax()])}. "
            "Fill them in, or leave out those rows."
        )
    return column


def _replicates(given: Any, index: pd.Index) -> Array:
    if isinstance(given, list) and all(isinstance(each, pd.Series) for each in given):
        columns = given
    elif np.ndim(given) != 2:
        columns = []
    elif isinstance(given, pd.DataFrame):
        columns = [column for _, column in given.items()]
    else:
        columns = list(np.transpose(given))
    if len(columns) < 2:
        raise DataError("Give two or more replicates: as rows × replicates, or as a list of names.")
    return np.array([read_weights(column, index) for column in columns]).T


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
