"""Names and values as they appear in a message."""

from collections.abc import Iterable
from typing import Any

import numpy as np


def shown(value: Any) -> str:
    """A name or a category as the user would type it."""
    return repr(value.item() if isinstance(value, np.generic) else value)


def listed(values: Iterable[Any], most: int = 6) -> str:
    """The first few of some names or categories, for a message."""
    values = list(values)
    rest = f" and {len(values) - most} more" if len(values) > most else ""
    return ", ".join(shown(value) for value in values[:most]) + rest
