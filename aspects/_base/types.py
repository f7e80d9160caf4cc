"""The types that all signatures share."""

from collections.abc import Hashable
from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]
Name = Hashable
