"""redundals against closed forms and other programs."""

import numpy as np
import pytest
from closed_forms import NUMERIC, X, Y
from support import close, from_r, standardized

import gifi


@pytest.mark.parametrize("ndim", [1, 2, 3])
def test_redundals_is_reduced_rank_regression(ndim):
    x, y = standardized(X), standardized(Y)
    ols = np.linalg.lstsq(x, y)[0]
    _, values, axes = np.linalg.svd(x @ ols, full_matrices=False)
    expected = ols @ axes[:ndim].T @ axes[:ndim]
    result = gifi.redundals(X, Y, ndim, **NUMERIC)
    close(result.coefficients, expected, 1e-6)
    close(result.loss, ((y - x @ expected) ** 2).sum() / 300, 1e-12)
    close(result.eigenvalues, values[:ndim] ** 2 / 300, 1e-7)
    close([result.r_squared.sum(), 3 * result.redundancy], 3 - result.loss)
    close(result.predict(X), x @ expected * Y.std(ddof=0).to_numpy() + Y.mean().to_numpy(), 1e-6)


def test_redundals_equals_vegan(anes):
    result = gifi.redundals(
        anes[["age", "educ", "income"]], anes[["selfLR", "ClinLR", "DoleLR"]], levels="numeric"
    )
    close(result.eigenvalues, from_r("redundals")[:2], 1e-7)
