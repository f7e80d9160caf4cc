"""morals against closed forms and other programs."""

import pytest
from closed_forms import DATA, NUMERIC, X, residuals
from sklearn.linear_model import ElasticNet, LinearRegression, Ridge
from support import ITEMS, close, from_r, standardized

import gifi


def test_morals_is_least_squares():
    y = DATA["q3"]
    result, ols = gifi.morals(X, y, **NUMERIC), LinearRegression().fit(X, y)
    close(result.r_squared, ols.score(X, y))
    close(result.coefficients, ols.coef_ * X.std() / y.std())
    close(result.predict(10 * X), ols.predict(10 * X))
    close(result.residuals, residuals(standardized(y), X))
    close(result.fitted_values + result.residuals, standardized(y))
    close(result.importance, result.coefficients * X.corrwith(y) / result.r_squared)
    close(result.tolerance, [residuals(standardized(X[c]), X.drop(columns=c)).var() for c in X])


@pytest.mark.parametrize("alpha", [0.003, 0.1, 5.0])
@pytest.mark.parametrize("penalty", ["ridge", "lasso", "elastic_net"])
@pytest.mark.parametrize("rows", [300, 6])
def test_penalized_morals_equals_scikit_learn(penalty, alpha, rows):
    x, y = DATA[:rows].drop(columns="q0"), DATA["q0"][:rows]
    result = gifi.morals(x, y, penalty=penalty, alpha=alpha, l1_ratio=0.3, **NUMERIC)
    model = Ridge(alpha * rows)
    if penalty != "ridge":
        model = ElasticNet(
            alpha=alpha, l1_ratio=1 if penalty == "lasso" else 0.3, tol=1e-14, max_iter=10**6
        )
    model.fit(standardized(x), standardized(y))
    close(result.coefficients, model.coef_, 1e-7)
    assert ((result.coefficients == 0) == (model.coef_ == 0)).all()
    close(result.r_squared, model.score(standardized(x), standardized(y)), 1e-7)


def test_morals_equals_r_aspect(anes):
    close(gifi.morals(anes[ITEMS], "PID", levels="nominal").r_squared, from_r("morals"))


def test_ridge_equals_mass(anes):
    result = gifi.morals(
        anes[["PID", "selfLR", "educ"]], anes["vote"], levels="numeric", penalty="ridge", alpha=0.5
    )
    close(result.coefficients, from_r("elastic_net"))
