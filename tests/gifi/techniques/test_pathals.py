"""pathals against closed forms and other programs."""

import numpy as np
import pytest
from closed_forms import DATA, NUMERIC, X, Y
from sklearn.linear_model import LinearRegression
from support import close, from_r, standardized

import aspects
import gifi


def test_pathals_is_least_squares_per_equation():
    equations = {"q3": ["q0", "q1"], "q4": ["q3", "q1"]}
    result = gifi.pathals(DATA, equations, **NUMERIC)
    for y, xs in equations.items():
        ols = LinearRegression().fit(DATA[xs], DATA[y])
        close(result.coefficients.loc[xs, y], ols.coef_ * DATA[xs].std() / DATA[y].std())
        close(result.r_squared[y], ols.score(DATA[xs], DATA[y]))
        close(result.predict(DATA)[y], ols.predict(DATA[xs]))
    assert result.coefficients.loc["q0", "q4"] == 0


def test_mimic_is_an_eigenproblem():
    x, y = standardized(X) / 300**0.5, standardized(Y) / 300**0.5
    values, vectors = np.linalg.eigh(x @ np.linalg.pinv(x) + y @ y.T)
    result = gifi.pathals(
        DATA, {"f": list(X), **{name: ["f"] for name in Y}}, latent=["f"], **NUMERIC
    )
    close(result.loss, 4 - values[-1])
    close(result.coefficients.loc["f", Y.columns], np.abs(y.T @ vectors[:, -1]), 1e-6)


def test_a_path_model_with_nothing_to_predict_from_is_summarized_and_saved(tmp_path):
    result = gifi.pathals(DATA, {name: ["f"] for name in Y}, latent=["f"], **NUMERIC)
    close(result.loss, 3 - np.linalg.eigvalsh(Y.corr())[-1])
    assert "Path coefficients" in str(result.summary())
    result.save(tmp_path / "model.gifi")
    close(aspects.load(tmp_path / "model.gifi").transform(DATA), standardized(Y))
    with pytest.raises(TypeError, match="no observed response"):
        result.predict()


def test_pathals_equals_lavaan(anes):
    equations = {"PID": ["income", "selfLR"], "vote": ["PID", "selfLR"]}
    close(gifi.pathals(anes, equations, levels="numeric").paths, from_r("pathals"), 1e-6)
