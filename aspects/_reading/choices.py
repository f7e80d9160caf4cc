"""Answers to multiple-choice questions."""

from typing import Any

import numpy as np
import pandas as pd

from aspects._base.errors import DataError
from aspects._data.frames import is_lazy


def split_choices(column: Any, sep: str = ",") -> pd.DataFrame:
    """Turn a multiple-choice answer into a column of booleans for each choice.

    Parameters
    ----------
    column : Series or array_like
        Cells such as "tea, coffee". An empty one has no choices.
    sep : str
        What stands between the choices. Spaces around it do not count.

    Returns
    -------
    DataFrame
        With the same index. Its columns are named after the choices, behind the column's own name
        if it has one.

    Examples
    --------
    >>> import aspects
    >>> aspects.split_choices(["tea, milk", "tea", None])
        milk    tea
    0   True   True
    1  False   True
    2  False  False
    """
    if is_lazy(column) or np.ndim(column) != 1:
        raise DataError("split_choices takes one column, in memory. Select it, and compute it.")
    series = column if isinstance(column, pd.Series) else pd.Series(list(column))
    codes, cells = pd.factorize(series)
    answers = [{part.strip() for part in _text(cell).split(sep)} - {""} for cell in cells]
    choices = sorted(set().union(*answers), key=lambda c: (len(c) * c.isdigit(), c))
    ticks = np.array(
        [[choice in each for choice in choices] for each in (*answers, ())], dtype=bool
    )
    names = choices if series.name is None else [f"{series.name}: {choice}" for choice in choices]
    return pd.DataFrame(ticks[codes], series.index, names)


def _text(cell: Any) -> str:
    """A single code in a column with gaps is a float."""
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell)
