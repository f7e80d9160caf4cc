"""What is wanted of a symmetric matrix's eigenvalues, without all of them where that is dear."""

from contextlib import suppress

import numpy as np
import scipy

from aspects._base.types import Array

# Below these sizes, all eigenvalues cost less than Lanczos' method, and than waking SciPy's own BLAS.
_LARGE, _HUGE = 200, 600


def leading_eigenpairs(matrix: Array, count: int) -> tuple[Array, Array]:
    """The largest eigenvalues and their vectors, in descending order, of a matrix that has none below 0."""
    found, size = None, len(matrix)
    if size > max(_LARGE, 20 * count):
        with suppress(scipy.sparse.linalg.ArpackError):
            found = _by_lanczos(matrix, count)
    if found is None and size > max(_HUGE, count):
        found = scipy.linalg.eigh(matrix, subset_by_index=(size - count, size - 1))
    if found is None or len(found[0]) < count:  # LAPACK's search can come back short in a cluster
        found = np.linalg.eigh(matrix)
    values, vectors = found
    return np.maximum(values[: -count - 1 : -1], 0.0), vectors[:, : -count - 1 : -1]


def _by_lanczos(matrix: Array, count: int) -> tuple[Array, Array] | None:
    """One run can miss a repeated eigenvalue, so a second from another start looks at what is left."""
    solvers, starts = scipy.sparse.linalg, np.random.default_rng(0).normal(size=(2, len(matrix)))
    values, vectors = solvers.eigsh(matrix, count, which="LA", v0=starts[0], maxiter=20)
    rest = solvers.LinearOperator(
        matrix.shape, lambda x: matrix @ x - vectors @ (values * (x @ vectors)), dtype=float
    )
    following = solvers.eigsh(rest, 1, which="LA", v0=starts[1], ncv=10, tol=0.1, maxiter=20)[0]
    return (values, vectors) if 1.1 * following[0] < values[0] else None


def count_below(matrix: Array, bound: float) -> int:
    """The number of eigenvalues below the bound. A Cholesky factor shows at once that there are none."""
    with suppress(np.linalg.LinAlgError):
        np.linalg.cholesky(matrix - bound * np.eye(len(matrix)))
        return 0
    return int((np.linalg.eigvalsh(matrix) < bound).sum())
