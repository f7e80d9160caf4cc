"""Partial results on the eigenvalues of a symmetric matrix, where computing them all is expensive."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import scipy

from aspects._base.tolerances import RESOLUTION, ROUNDING, TINY
from aspects._base.types import Array

# Below these sizes, a full decomposition is faster than iterating, or than starting SciPy's own BLAS.
_LARGE, _HUGE = 200, 600
# Spare vectors speed up the leading ones. Past these steps, LAPACK is quicker.
_SPARE, _MOST_STEPS = 6, 25
_GAIN = 10  # in accuracy, over the vectors that an iteration starts from
# Forming HH' takes about as long as multiplying a sixth as many vectors by H' and by H.
_SLOWER_BY_VECTOR, _FEWEST_STEPS = 6, 5


def leading_eigenpairs(matrix: Array, count: int) -> tuple[Array, Array]:
    """The largest eigenvalues and their vectors, in descending order, of a matrix that has none below 0."""
    found, size = None, len(matrix)
    if size > max(_LARGE, 20 * count):
        found = _iterated(matrix.dot, matrix[:, :0], count, _MOST_STEPS)
    if found is None and size > max(_HUGE, count):
        found = scipy.linalg.eigh(matrix, subset_by_index=(size - count, size - 1))
    if found is None or len(found[0]) < count:  # LAPACK's search can come back short in a cluster
        found = np.linalg.eigh(matrix)
    return _descending(*found, count)


def leading_of_product(h: Array, count: int, near: Array) -> tuple[Array, Array] | None:
    """The leading eigenpairs of HH', from any vectors `near` them, or None if forming HH' is quicker."""
    steps = len(h) // (_SLOWER_BY_VECTOR * (count + _SPARE))
    if steps < _FEWEST_STEPS:
        return None
    found = _iterated(lambda vectors: h @ (vectors.T @ h).T, near, count, steps)
    return found and _descending(*found, count)


def _descending(values: Array, vectors: Array, count: int) -> tuple[Array, Array]:
    return np.maximum(values[: -count - 1 : -1], 0.0), vectors[:, : -count - 1 : -1]


def _iterated(
    times: Callable[[Array], Array], near: Array, count: int, most_steps: int
) -> tuple[Array, Array] | None:
    """The leading eigenpairs by subspace iteration, or None if there is no clear gap after them.

    The error of the values is the square of the vectors' error. So from vectors `near` them, it stops
    once the values are exact and the vectors much better, and an ascent refines those as it converges.
    SciPy's Lanczos method can miss a repeated eigenvalue, and its LOBPCG warns whenever it gives up.
    """
    others = np.random.default_rng(0).normal(size=(len(near), count + _SPARE - near.shape[1]))
    images, first = np.hstack([near, others]), 0.0
    for step in range(most_steps):
        basis = np.linalg.qr(images)[0]
        images = times(basis)
        values, turn = np.linalg.eigh(basis.T @ images)
        shift = max(values[0], 0.0) / 2  # the middle of the unwanted eigenvalues, or less
        rate = shift / max(values[-count] - shift, TINY)  # at best
        values, turn = values[-count:], turn[:, -count:]
        errors = images @ turn - basis @ turn * values
        residual = np.linalg.norm(errors, axis=0).max()
        # Until the random vectors have been multiplied, they cannot show a larger eigenvalue.
        if not step:
            first = residual if near.size else 0.0
        elif residual <= ROUNDING * values[-1]:
            return values, basis @ turn
        elif residual <= min(RESOLUTION * values[0], first / _GAIN):
            return values, basis @ turn + errors / (values - shift)  # one more step, at no cost
        if step > 1 and residual * rate ** (most_steps - step) > ROUNDING * values[-1]:
            break
        images -= shift * basis
    return None


def count_below(matrix: Array, bound: float) -> int:
    """The number of eigenvalues below the bound. A Cholesky factor shows at once that there are none."""
    shifted = matrix.copy()
    shifted.flat[:: len(matrix) + 1] -= bound
    with suppress(np.linalg.LinAlgError):
        np.linalg.cholesky(shifted)
        return 0
    return int((np.linalg.eigvalsh(matrix) < bound).sum())
