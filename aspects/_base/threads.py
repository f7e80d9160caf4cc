"""Work on large tables, shared among a few threads."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# NumPy releases the interpreter lock in its loops; past a few threads memory bandwidth is the limit.
THREADS = min(4, os.cpu_count() or 1)
_limit, _limiters, _lock = ExitStack(), set[int](), threading.Lock()


def map_threads(
    function: Callable[[Item], Outcome], items: Sequence[Item], *, worthwhile: bool
) -> list[Outcome]:
    if not worthwhile or len(items) < 2:
        return [function(item) for item in items]
    with ThreadPoolExecutor(THREADS) as pool:
        return list(pool.map(function, items))


@contextmanager
def without_blas_threads() -> Iterator[None]:
    """They would fight with ours. The setting is the process's, so the last one out restores it."""
    from threadpoolctl import threadpool_limits

    with _lock:
        if not _limiters:
            _limit.enter_context(threadpool_limits(1, "blas"))
        _limiters.add(threading.get_ident())
    try:
        yield
    finally:
        with _lock:
            _limiters.discard(threading.get_ident())
            if not _limiters:
                _limit.close()
