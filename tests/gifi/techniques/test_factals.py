"""factals against closed forms and other programs."""

import numpy as np
import pytest
from closed_forms import DATA, NUMERIC
from scipy.optimize import minimize
from support import close, close_up_to_sign, from_r, standardized

import aspects
import gifi


@pytest.mark.parametrize("ndim", [1, 2])
def test_least_squares_factals_equals_a_general_optimizer(ndim):
    y = standardized(DATA) / 300**0.5

    def loss(theta):
        pattern = np.vstack([theta[8:].reshape(ndim, 8), np.diag(theta[:8])])
        left, _, right = np.linalg.svd(y @ pattern.T, full_matrices=False)
        return ((y - left @ right @ pattern) ** 2).sum()

    starts = np.random.default_rng(0).uniform(0, 0.8, (12, 8 + 8 * ndim))
    best = min((minimize(loss, start, tol=1e-12) for start in starts), key=lambda end: end.fun)
    result, loadings = gifi.factals(DATA, ndim, **NUMERIC), best.x[8:].reshape(ndim, 8)
    close(result.loss, best.fun, 1e-9)
    close(result.uniquenesses, best.x[:8] ** 2, 1e-3)
    close(result.loadings @ result.loadings.T, loadings.T @ loadings, 1e-3)


def test_ml_factals_equals_scikit_learn():
    from sklearn.decomposition import FactorAnalysis

    model = FactorAnalysis(1, tol=1e-12, max_iter=10**4, svd_method="lapack").fit(
        standardized(DATA)
    )
    result = gifi.factals(DATA, 1, method="ml", **NUMERIC)
    close(result.uniquenesses, model.noise_variance_, 1e-5)
    close_up_to_sign(result.loadings, model.components_.T, 1e-5)


def test_ml_factals_equals_factanal(anes):
    data = anes[["selfLR", "ClinLR", "DoleLR", "PID", "educ", "income", "vote"]]
    close(
        gifi.factals(data, 2, method="ml", levels="numeric").uniquenesses, from_r("factals"), 1e-5
    )


def test_least_squares_warns_when_it_spoils_clean_items():
    random = np.random.default_rng(1)
    values = 0.75 * random.normal(size=(500, 3))[:, np.arange(9) % 3]
    items = np.digitize(values + 0.66 * random.normal(size=(500, 9)), np.linspace(-1.3, 1.3, 4))
    with pytest.warns(aspects.DegeneracyWarning, match='merging categories.*method="ml"'):
        gifi.factals(items, 3, n_starts=1)
    assert gifi.factals(items, 3, levels="numeric").fit.warnings == []
    close(gifi.factals(items, 3, method="ml").communalities, 0.52, 0.15)
