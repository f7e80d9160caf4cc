"""Slices for the parts of a stacked array."""

from collections.abc import Iterable, Sequence

import numpy as np

from aspects._base.types import Array


def consecutive_slices(sizes: Iterable[int]) -> list[slice]:
    slices, start = [], 0
    for size in sizes:
        slices.append(slice(start, start + size))
        start += size
    return slices


def block_diagonal(blocks: Sequence[Array]) -> Array:
    """A block diagonal matrix, built here because importing scipy.linalg takes longer than most uses."""
    rows, columns = (consecutive_slices(block.shape[axis] for block in blocks) for axis in (0, 1))
    matrix = np.zeros((rows[-1].stop, columns[-1].stop))
    for block, own_rows, own_columns in zip(blocks, rows, columns, strict=True):
        matrix[own_rows, own_columns] = block
    return matrix


def pairs_within(sizes: Sequence[int]) -> tuple[Array, Array]:
    """The rows and columns of the cells in the diagonal blocks of a matrix, in the order of its rows."""
    owners = np.repeat(np.arange(len(sizes)), sizes)
    if len(owners) == len(sizes):
        return owners, owners
    rows, columns = np.nonzero(owners[:, None] == owners)
    return rows, columns


def as_run(rows: Array) -> Array | slice:
    """Consecutive positions as a slice, which selects without copying. Others stay as they are."""
    if len(rows) and (np.diff(rows) == 1).all():
        return slice(rows[0], rows[-1] + 1)
    return rows


def all_cells(matrices: Sequence[Array]) -> Array:
    """The cells of some matrices in one vector. Single rows are joined in half the time as they are."""
    if max(map(len, matrices)) == 1:
        return np.concatenate(matrices, axis=1)[0]
    return np.concatenate(matrices, axis=None)
