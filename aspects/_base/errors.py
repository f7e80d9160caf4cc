"""Our errors and warnings."""

import inspect
import os
import warnings
from pathlib import Path

_PACKAGE_FOLDERS = tuple(
    f"{Path(__file__).parents[2] / name}{os.sep}" for name in ("aspects", "gifi")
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
