"""Errors, warnings and small helpers that every stage shares."""

import importlib
import inspect
import os
import warnings
from collections.abc import Callable, Hashable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from types import ModuleType
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Name = Hashable
Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# NumPy releases the interpreter lock in its loops; past a few threads memory bandwidth is the limit.
THREADS = min(4, os.cpu_count() or 1)

_PACKAGE_FOLDERS = tuple(
    os.path.join(os.path.dirname(os.path.dirname(__file__)), package) + os.sep
    for package in ("aspects", "gifi")
)


class DataError(ValueError):
    """The data cannot be analysed as asked. The message names the column and a remedy."""


class ConvergenceWarning(UserWarning):
    """The iterations did not reach a stationary point by plain majorization."""


class DegeneracyWarning(UserWarning):
    """The solution says more about the freedom it was given than about the data."""


class LevelWarning(UserWarning):
    """A level that was inferred hides much of what a variable has to say."""


def warn(message: str, category: type[Warning]) -> None:
    """Warn at the user's line, however deep in the library the cause was found."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE_FOLDERS):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def shown(value: Any) -> str:
    """A name or a category as the user would type it."""
    return repr(value.item() if isinstance(value, np.generic) else value)


def listed(values: Iterable[Any], most: int = 6) -> str:
    """The first few of some names or categories, for a message."""
    values = list(values)
    rest = f" and {len(values) - most} more" if len(values) > most else ""
    return ", ".join(shown(value) for value in values[:most]) + rest


def as_names(names: Any) -> list[Name]:
    """One name or a collection of names, as a list."""
    if isinstance(names, str) or not isinstance(names, Iterable):
        return [names]
    return list(names)


def require_count(name: str, value: Any, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise ValueError(f"{name} must be a whole number, at least {least}; got {value!r}.")
    return int(value)


def require_choice(name: str, value: Any, choices: Sequence[Any]) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be one of {listed(choices, 10)}; got {value!r}.")


def import_extra(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs the package {module}. Install gifi-aspects with its '{extra}' extra: "
            f"pip install '.[{extra}]' in the checkout."
        ) from error


def map_threads(
    function: Callable[[Item], Outcome], items: Sequence[Item], *, worthwhile: bool
) -> list[Outcome]:
    if not worthwhile or len(items) < 2:
        return [function(item) for item in items]
    with ThreadPoolExecutor(THREADS) as pool:
        return list(pool.map(function, items))


def consecutive_slices(sizes: Iterable[int]) -> list[slice]:
    slices, start = [], 0
    for size in sizes:
        slices.append(slice(start, start + size))
        start += size
    return slices
