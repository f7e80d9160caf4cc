"""Where the parts of a stacked array lie."""

from collections.abc import Iterable


def consecutive_slices(sizes: Iterable[int]) -> list[slice]:
    slices, start = [], 0
    for size in sizes:
        slices.append(slice(start, start + size))
        start += size
    return slices
