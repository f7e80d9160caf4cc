"""What is doubtful is a warning, and what cannot be read is a DataError."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from typing import Any, TypeVar

from aspects._base.errors import DataError, warn
from aspects._base.messages import listed

MOST_COLUMNS = 100_000
Read = TypeVar("Read")
_HELD: ContextVar[list[str]] = ContextVar("reports")


def report(message: str) -> None:
    _HELD.get().append(message)


def reported(read: Callable[[], Read]) -> Read:
    """What is reported becomes a warning once the reading has succeeded."""
    context = copy_context()
    context.run(_HELD.set, [])
    outcome = context.run(read)
    for message in context[_HELD]:
        warn(message, UserWarning)
    return outcome


def require_few_columns(count: int) -> None:
    if count > MOST_COLUMNS:
        raise DataError(
            f"It has {count:,} columns, and the limit is {MOST_COLUMNS:,}. Check its line ends and "
            "separator, and that it has a row per case."
        )


@contextmanager
def as_format(description: str) -> Iterator[None]:
    try:
        yield
    except (PermissionError, MemoryError, DataError):
        raise
    except Exception as error:  # each library has errors of its own for a damaged file
        raise DataError(
            f"This cannot be read as {description} ({error}). Check its suffix, or save it again."
        ) from error


def chosen(tables: Mapping[str, Any], name: str) -> Any:
    if name not in tables:
        raise DataError(f"It has no table {name!r}. Choose one of {listed(tables, 20)}.")
    return tables[name]
