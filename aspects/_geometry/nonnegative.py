"""Non-negative least squares whose answer is known to be the minimum."""

from math import sqrt

import numpy as np
import scipy

from aspects._base.types import Array

# The violation of the optimality conditions that calls for the slower solver, and that solver's goal.
_TOLERANCE, _GOAL = 1e-10, 1e-14
_MOST_EXCHANGES = 8


def nonnegative_least_squares(a: Array, b: Array) -> Array:
    """The x ≥ 0 that minimizes |ax − b|, for columns of length about one.

    SciPy's `nnls` can stop short of it when columns are nearly dependent, and does not say so.
    """
    try:
        x = scipy.optimize.nnls(a, b, maxiter=30 * sum(a.shape))[0]
    except RuntimeError:  # out of iterations
        x = np.zeros(a.shape[1])
    if _violation(a, b, x) <= _TOLERANCE * sqrt(b.dot(b)):
        return x
    other = scipy.optimize.lsq_linear(
        a, b, (0, np.inf), method="bvls", tol=_GOAL, max_iter=30 * sum(a.shape)
    ).x
    return min(x, other.clip(0), key=lambda each: _violation(a, b, each))


def by_exchanges(a: Array, b: Array) -> Array:
    """The same minimum, for a problem that is solved only now and then.

    Freeing or fixing all variables that break a condition at once (block pivoting) nearly always ends in a
    few rounds. That is slower than SciPy's solver, but saves half a second of importing it.
    """
    x, free = np.zeros(a.shape[1]), b.dot(a) > 0
    bound = _TOLERANCE * sqrt(b.dot(b))
    for _ in range(_MOST_EXCHANGES):
        x[:], x[free] = 0.0, np.linalg.lstsq(a[:, free], b)[0]
        if x.min() >= 0 and _violation(a, b, x) <= bound:
            return x
        free = (x > 0) | ((b - a.dot(x)).dot(a) > bound)
    return nonnegative_least_squares(a, b)


def _violation(a: Array, b: Array, x: Array) -> float:
    """The violation of the Kuhn-Tucker conditions: the gradient is non-negative, and zero where x > 0."""
    slopes = (a.dot(x) - b).dot(a)
    return max(-slopes.min(), slopes.max(where=x > 0, initial=0.0))
