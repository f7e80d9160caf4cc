"""partals against closed forms and other programs."""

import numpy as np
import pytest
from closed_forms import NUMERIC, X, Y, Z
from scipy.optimize import minimize
from support import close, from_r, standardized

import gifi


@pytest.mark.parametrize("alpha", [0.2, 1])
def test_partals_equals_a_general_optimizer(alpha):
    x, y, z = map(standardized, (X, Y, Z))

    def loss(theta):
        left = x - z @ theta[:6].reshape(2, 3)
        return (((y - left @ theta[6:].reshape(3, 3)) ** 2).sum() + alpha * (left**2).sum()) / 300

    best, result = minimize(loss, np.zeros(15), tol=1e-12), gifi.partals(X, Y, Z, alpha, **NUMERIC)
    close(result.loss, best.fun, 1e-9)
    close(
        np.r_[
            result.partial_coefficients.to_numpy().ravel(), result.coefficients.to_numpy().ravel()
        ],
        best.x,
        1e-4,
    )


def test_partals_equals_optim_in_r(anes):
    result = gifi.partals(anes[["selfLR"]], anes["vote"], anes["educ"], alpha=2, levels="numeric")
    close(
        [result.partial_coefficients.iloc[0, 0], result.coefficients.iloc[0, 0], result.loss],
        from_r("partals"),
        1e-6,
    )
