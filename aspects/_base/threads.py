"""Work on large tables, shared among a few threads."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# NumPy releases the interpreter lock in its loops; past a few threads memory bandwidth is the limit.
THREADS = min(4, os.cpu_count() or 1)


def map_threads(
    function: Callable[[Item], Outcome], items: Sequence[Item], *, worthwhile: bool
) -> list[Outcome]:
    if not worthwhile or len(items) < 2:
        return [function(item) for item in items]
    with ThreadPoolExecutor(THREADS) as pool:
        return list(pool.map(function, items))
