"""The words and codes that a user declares to mean a missing value."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import pandas as pd

from aspects._base.arguments import as_names
from aspects._base.names import require_known
from aspects._base.types import Name

EVERY_COLUMN = "*"


class MissingWords:
    """Words match whatever their letter case and kind of apostrophe, and codes match by value."""

    def __init__(self, given: Any = ()) -> None:
        by_column = given if isinstance(given, Mapping) else {EVERY_COLUMN: given}
        self.keys = {name: set(map(_key, as_names(words))) for name, words in by_column.items()}

    def require_columns(self, columns: Sequence[Name]) -> None:
        require_known(
            [name for name in self.keys if name != EVERY_COLUMN], columns, "missing= names"
        )

    def among(self, name: Name, values: Any) -> list[Any]:
        """Those of a column's distinct values that are missing."""
        keys = self.keys.get(name, set()) | self.keys.get(EVERY_COLUMN, set())
        return [value for value in values if _key(value) in keys] if keys else []

    def masked(self, frame: pd.DataFrame) -> pd.DataFrame:
        for name, column in frame.items() if any(self.keys.values()) else ():
            if found := self.among(name, column.dropna().unique()):
                frame[name] = column.mask(column.isin(found))
        return frame


def _key(value: Any) -> float | str:
    text = str(value).casefold().replace("’", "'")
    with suppress(ValueError):
        return text if text == "nan" else float(text)
    return text
