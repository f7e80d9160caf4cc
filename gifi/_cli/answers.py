"""Flags that name answers, which are typed as text whatever they are in the data."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from numbers import Real
from typing import Any

import pandas as pd

from aspects import DataError
from aspects.toolkit import listed

_MISSING = "(missing)"


def matching(typed: str, labels: Iterable[Any]) -> list[Any]:
    """The labels that were meant."""
    number = None
    with suppress(ValueError):
        number = float(typed)
    return [x for x in labels if str(x) == typed or (isinstance(x, Real) and x == number)]


def answers_by_column(words: Sequence[str], data: pd.DataFrame, flag: str) -> dict[Any, list[Any]]:
    """Each word is an answer for all columns that have it, or COLUMN=ANSWER."""
    found: dict[Any, list[Any]] = {}
    for word in words:
        column, _, answer = word.rpartition("=")
        chosen, answer = ([column], answer) if column in data.columns else (list(data), word)
        own = {
            name: matching(
                answer, [*data[name].dropna().unique(), *[_MISSING] * data[name].hasnans]
            )
            for name in chosen
        }
        if not any(own.values()):
            raise DataError(
                f"{flag} has {word!r}, which is no answer in {listed(chosen)}. Check its spelling."
            )
        for name in filter(own.get, own):
            found.setdefault(name, []).extend(own[name])
    return found
