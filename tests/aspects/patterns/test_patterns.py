"""Systems of equations, and the multinormal likelihood."""

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from support import close, measurements, r_figures, standardized, survey

import aspects
import gifi
from aspects.patterns import cells, diagonal, free, lag, latent, observed, rank, system

DATA = measurements(m=6)
XS, YS = ["q0", "q1", "q2"], ["q3", "q4", "q5"]
x, y = observed(XS), observed(*YS)
X, Y = standardized(DATA[XS]), standardized(DATA[YS])


def solved(*equations):
    return aspects.minimize(DATA, system(*equations), levels="numeric")


@pytest.mark.parametrize("levels", ["ordinal", aspects.Nominal(copies=2)])
def test_meet_loss_is_one_pattern(levels):
    data, scores = survey(m=6), latent(X=2)
    sets = [XS[:2], ["q2"], YS]
    pattern = system(*(scores - observed(names) @ free(f"A{k}") for k, names in enumerate(sets)))
    fit = aspects.minimize(data, pattern / 6, levels=levels)
    close(fit.value, aspects.minimize(data, aspects.meet_loss(2, sets), levels=levels).value)


def test_principal_components_are_one_pattern():
    fit = solved(observed(DATA.columns) - latent(X=2) @ free("A"))
    close(fit.value, np.linalg.eigvalsh(DATA.corr())[:4].sum())
    scores = fit.transformed @ fit.parameters["X"]
    close(scores.cov(ddof=0), np.eye(2))
    close(scores.T @ fit.transformed / 300, fit.parameters["A"])


def test_fixed_and_diagonal_coefficients():
    fixed = np.arange(9).reshape(3, 3) / 10
    close(solved(y - x @ fixed).value, ((Y - X @ fixed) ** 2).sum() / 300)
    close(solved(y - x @ diagonal("D")).parameters["D"], np.diag((X * Y).mean(axis=0)))


def test_cells_are_free_or_fixed_one_by_one_and_follow_their_labels():
    values = pd.DataFrame([[np.nan, 0, 0.5], [np.nan, np.nan, 0], [0, 0, np.nan]], XS, YS)
    b = solved(y - x @ cells("B", values.iloc[::-1])).parameters["B"]
    close(b["q3"], [*np.linalg.lstsq(X[:, :2], Y[:, 0])[0], 0])
    close(b["q5"], [0.5, 0, (X[:, 2] * (Y[:, 2] - 0.5 * X[:, 0])).mean()])


def test_a_name_used_twice_is_one_matrix_and_equations_have_weights():
    first, second = (observed(YS[k]) - observed(XS[k]) @ free("b") for k in (0, 1))
    fit, r = solved(first, 2 * second), (X * Y).mean(axis=0)
    b = (r[0] + 4 * r[1]) / 5
    close(fit.parameters["b"], [[b]])
    close(fit.parameters["losses"], [1 - 2 * b * r[0] + b * b, 4 * (1 - 2 * b * r[1] + b * b)])


def test_a_product_of_free_matrices_has_limited_rank():
    close(
        solved(y - x @ free("A", columns=1) @ free("B")).value, solved(y - x @ rank("B", 1)).value
    )


def test_two_orthoblocks_equal_a_general_optimizer():
    data = DATA[:12]
    left, right = standardized(data[XS]), standardized(data[YS])
    f, g = latent(F=1), latent(G=1)
    fit = aspects.minimize(
        data, system(x - f @ free("A"), y - g @ free("B"), g - f @ free("c")), levels="numeric"
    )

    def loss(values):
        a, b = standardized(values.reshape(12, 2)).T
        return 7 - (((left.T @ a) ** 2).sum() + ((right.T @ b) ** 2).sum() + (a @ b) ** 2) / 144

    close(
        fit.value,
        minimize(
            loss, np.column_stack([left.sum(axis=1), right.sum(axis=1)]).ravel(), tol=1e-12
        ).fun,
    )


@pytest.mark.parametrize(
    ("equations", "reason"),
    [
        ([y @ free("A") - x @ free("B")], "Equation 1 has the trivial solution"),
        (
            [y - x @ free("B"), y @ diagonal("D") - x @ rank("C", 1)],
            "Equation 2 has the trivial solution",
        ),
        (
            [y @ cells("A", [[1, 0], [0, np.nan], [0, 0]]) - x @ free("B")],
            "Equation 1 has the trivial solution",
        ),
        ([y - x @ free("B"), x - x @ free("C")], "Equation 2 .* even for random data"),
        ([y - latent(F=3) @ free("A")], "even for random data"),
        ([latent(F=2) - x @ free("A")], "even for random data"),
        ([y - observed("q0")], "different numbers of columns"),
        ([y - x @ np.eye(2)], "different numbers of columns"),
        ([y - x @ np.ones((2, 3))], r"shape \(2, 3\)"),
        ([y - x @ free("A") @ free("B")], "columns="),
        ([y - x @ free("B"), observed("q3") - x @ free("B")], "different shape"),
        ([y - observed("q9") @ free("B")], "'q9'"),
    ],
)
def test_faulty_patterns_are_refused_with_the_reason(equations, reason):
    with pytest.raises(ValueError, match=reason):
        solved(*equations)


def test_only_latent_blocks_have_lags():
    with pytest.raises(ValueError, match="shifted column"):
        lag(x)


def two_factors(theta):
    loadings = theta["loadings"][:, None] * (np.arange(7)[:, None] // 4 == np.arange(2))
    factors = jnp.array([[1, theta["correlation"]], [theta["correlation"], 1]])
    return loadings @ factors @ loadings.T + jnp.diag(theta["uniquenesses"])


START = {"loadings": [0.5] * 7, "uniquenesses": np.ones(7), "correlation": 0}


def test_multinormal_equals_lavaan(anes):
    lavaan = r_figures("lavaan")
    data = anes[lavaan["columns"]]
    fit = aspects.minimize(data, aspects.multinormal(two_factors, START), levels="numeric")
    for name in START:
        close(fit.parameters[name], lavaan[name], 1e-5)
    close(len(data) * (fit.value - np.linalg.slogdet(data.corr())[1] - 7), lavaan["chisq"], 1e-6)


def test_a_faulty_model_is_explained():
    with pytest.raises(aspects.DataError, match="6 active"):
        aspects.minimize(DATA, aspects.multinormal(two_factors, START))
    with pytest.raises(ValueError, match="positive definite"):
        aspects.minimize(DATA, aspects.multinormal(lambda t: jnp.diag(t), -np.ones(6)))


@pytest.mark.parametrize("method", ["multinormal", "ml", "princals"])
def test_scaling_undoes_monotone_distortions_of_a_factor_model(method):
    random = np.random.default_rng(0)
    truth = {"loadings": np.full(7, 0.8), "uniquenesses": np.full(7, 0.36), "correlation": 0.4}
    normal = random.multivariate_normal(np.zeros(7), two_factors(truth), 5000)
    bends = [
        np.exp,
        lambda v: v**3 + v,
        lambda v: np.tanh(v / 2),
        lambda v: -np.exp(-v),
        np.sinh,
        np.arcsinh,
        np.exp,
    ]
    data = pd.DataFrame({j: bend(normal[:, j]) for j, bend in enumerate(bends)})
    level = aspects.Spline(2, 9, monotone=True)
    fit = {
        "multinormal": lambda: aspects.minimize(
            data, aspects.multinormal(two_factors, START), levels=level
        ),
        "ml": lambda: gifi.factals(data, method="ml", levels=level).fit,
        "princals": lambda: gifi.princals(data, levels=level).fit,
    }[method]()
    assert data.corrwith(pd.DataFrame(normal)).min() < 0.85
    assert fit.transformed.corrwith(pd.DataFrame(normal)).min() > 0.99
