"""Names of columns, which may be any hashable value."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from aspects._base.errors import DataError
from aspects._base.messages import listed
from aspects._base.types import Name


def label_index(labels: Iterable[Any]) -> pd.Index:
    return pd.Index(list(labels), tupleize_cols=False)


def require_known(names: Iterable[Name], known: Sequence[Name], subject: str) -> None:
    present = set(known)
    absent = [name for name in names if name not in present]
    if absent:
        raise DataError(
            f"{subject} {listed(absent)}, but there is no such column. "
            f"Check the spelling: the columns are {listed(known, 12)}."
        )
