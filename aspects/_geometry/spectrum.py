"""What is wanted of a symmetric matrix's eigenvalues, without all of them where that is dear."""

import warnings
from contextlib import suppress

import numpy as np
import scipy

from aspects._base.types import Array

# Below these sizes, all eigenvalues cost less than iterating, and than waking SciPy's own BLAS.
_LARGE, _HUGE = 200, 600


def leading_eigenpairs(matrix: Array, count: int) -> tuple[Array, Array]:
    """The largest eigenvalues and their vectors, in descending order, of a matrix that has none below 0."""
    found, size = None, len(matrix)
    if size > max(_LARGE, 20 * count):
        found = _iterated(matrix, count)
    if found is None and size > max(_HUGE, count):
        found = scipy.linalg.eigh(matrix, subset_by_index=(size - count, size - 1))
    if found is None or len(found[0]) < count:  # LAPACK's search can come back short in a cluster
        found = np.linalg.eigh(matrix)
    values, vectors = found
    return np.maximum(values[: -count - 1 : -1], 0.0), vectors[:, : -count - 1 : -1]


def _iterated(matrix: Array, count: int) -> tuple[Array, Array] | None:
    """By LOBPCG, which unlike Lanczos' method sees repeated eigenvalues. None without a clear gap."""
    start, tol = np.random.default_rng(0).normal(size=(len(matrix), count)), 1e-13 * matrix.trace()
    with warnings.catch_warnings(action="ignore"), suppress(np.linalg.LinAlgError, ValueError):
        values, vectors = scipy.sparse.linalg.lobpcg(matrix, start, tol=tol, maxiter=20)
        if np.linalg.norm(matrix @ vectors - vectors * values, axis=0).max() < 10 * tol:
            return values[::-1], vectors[:, ::-1]
    return None


def count_below(matrix: Array, bound: float) -> int:
    """The number of eigenvalues below the bound. A Cholesky factor shows at once that there are none."""
    shifted = matrix.copy()
    shifted.flat[:: len(matrix) + 1] -= bound
    with suppress(np.linalg.LinAlgError):
        np.linalg.cholesky(shifted)
        return 0
    return int((np.linalg.eigvalsh(matrix) < bound).sum())
