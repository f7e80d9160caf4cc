"""Work on large tables, shared among a few threads."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache
from typing import TypeVar

import numpy as np

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# NumPy releases the interpreter lock in its loops; past a few threads memory bandwidth is the limit.
_MOST_THREADS = 4
_LARGEST_REUSED = 31 << 20  # bytes
THREAD_LIMITS = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_limit, _n_limiters, _lock = ExitStack(), 0, threading.Lock()


def thread_count() -> int:
    """No more than the cores that this process may use, nor than the user allows the libraries."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    # OpenMP takes a list, with the outermost level first.
    stated = [os.environ.get(name, "").partition(",")[0].strip() for name in THREAD_LIMITS]
    limits = [int(each) for each in stated if each.isdecimal() and int(each) > 0]
    return min(_MOST_THREADS, cores or 1, *limits)


def map_threads(
    function: Callable[[Item], Outcome], items: Iterable[Item], *, worthwhile: bool
) -> list[Outcome]:
    return list(in_threads(function, items, worthwhile=worthwhile))


def in_threads(
    function: Callable[[Item], Outcome], items: Iterable[Item], *, worthwhile: bool
) -> Iterator[Outcome]:
    """The outcomes in order. Few items are made ahead of them, so that their memory is used again."""
    _keep_freed_memory()
    if not worthwhile or (count := thread_count()) == 1:
        yield from map(function, items)
        return
    pool, pending = ThreadPoolExecutor(count), deque[Future[Outcome]]()
    try:
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > 2 * count:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)  # an interrupt cancels the queued work


@cache
def _keep_freed_memory() -> None:
    """Free one large array, whose memory was never touched.

    Until that happens, glibc gives each chunk's temporary arrays back to the system, and getting them
    again takes about as long as the work on them (see M_MMAP_THRESHOLD in `man mallopt`).
    """
    np.empty(_LARGEST_REUSED, np.uint8)


@contextmanager
def without_blas_threads() -> Iterator[None]:
    """Limit BLAS to one thread, so that its threads do not compete with ours.

    The limit holds for the whole process, so the last caller to leave restores it.
    """
    global _n_limiters
    from threadpoolctl import threadpool_limits

    with _lock:
        if not _n_limiters:
            _limit.enter_context(threadpool_limits(1, "blas"))
        _n_limiters += 1
    try:
        yield
    finally:
        with _lock:
            _n_limiters -= 1
            if not _n_limiters:
                _limit.close()
