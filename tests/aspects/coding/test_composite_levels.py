"""Fuzzy variables, interactions and cones of the user's own."""

import numpy as np
import pytest
from projections import projected
from scipy.optimize import isotonic_regression
from support import close, close_up_to_sign, measurements, standardized, survey

import aspects
import gifi
from aspects import Custom, DataError, Fuzzy, Interaction, Spline


def fuzzy_levels(data, **options):
    return {
        name: Fuzzy(list(data.filter(like=name)), **options) for name in ("price", "gas", "weight")
    }


def test_fuzzy_homals_of_table_4_is_an_eigenproblem():
    cars = aspects.datasets.cars("fuzzy")
    bases = [cars.filter(like=name).to_numpy() for name in ("price", "gas", "weight")]
    values = np.linalg.eigvalsh(np.mean([basis @ np.linalg.pinv(basis) for basis in bases], axis=0))
    result = gifi.homals(cars, levels=fuzzy_levels(cars))
    close(result.eigenvalues, values[[-2, -3]])
    close(result.project(cars), result.object_scores)
    assert list(result.category_quantifications["gas"].index) == ["gas_5", "gas_10", "gas_15"]


def test_table_4_is_a_piecewise_linear_spline_of_table_1():
    fuzzy, values = aspects.datasets.cars("fuzzy"), aspects.datasets.cars()
    # The paper's masses for the Mustang's gas are those of 6.7 litres, as are all others'.
    levels = {"price": Spline(1, [10]), "gas": Spline(1, [10]), "weight": Spline(1, [10, 15])}
    close(
        gifi.homals(fuzzy, levels=fuzzy_levels(fuzzy)).loss, gifi.homals(values, levels=levels).loss
    )


def test_the_continuous_process_improves_on_fixed_masses_and_warns():
    cars = aspects.datasets.cars("fuzzy")
    fixed = gifi.princals(cars, 1, levels=fuzzy_levels(cars, monotone=True))
    with pytest.warns(aspects.DegeneracyWarning):
        free = gifi.princals(
            cars, 1, levels=fuzzy_levels(cars, monotone=True, process="continuous"), init=fixed
        )
    close(free.fit.history[0], fixed.loss)
    assert (np.diff(free.fit.history) <= 0).all()
    assert free.loss < fixed.loss / 2


def test_faulty_masses_are_refused():
    cars = aspects.datasets.cars("fuzzy")
    cars.loc["AMC Eagle", "gas_5"] = 0.5
    with pytest.raises(DataError, match=r"'gas_5'.*add up to one.*'AMC Eagle'"):
        gifi.homals(cars, levels=fuzzy_levels(cars))


def test_crisp_interaction_is_a_nominal_variable_of_the_combinations():
    data = survey(categories=3)
    data = data[(data["q0"] != 1) | (data["q1"] != 3)]
    fit = aspects.maximize(data, aspects.maxeig(1), levels={"pair": Interaction(["q0", "q1"])})
    by_hand = data.drop(columns=["q0", "q1"]).assign(pair=(3 * data["q0"] + data["q1"]).astype(str))
    expected = aspects.maximize(by_hand, aspects.maxeig(1))
    close_up_to_sign(fit.transformed["pair"], expected.transformed["pair"], 1e-6)
    assert set(fit.quantifications["pair"].index) == set(zip(data["q0"], data["q1"], strict=True))
    with pytest.raises(DataError, match=r"combination \(1, 3\)"):
        fit.transform(data.assign(q0=1, q1=3))


def test_fuzzy_interaction_is_regression_on_the_products():
    data = measurements(m=3).assign(group=survey(categories=2)["q0"])
    parts = {"q0": Spline(1, 0), "q1": Spline(2, 0), "group": "nominal"}
    result = gifi.morals(data, "q2", levels={"all": Interaction(parts), "q2": "numeric"})
    products = np.column_stack(
        [
            data["q0"] ** a * data["q1"] ** b * data["group"] ** c
            for a in (0, 1)
            for b in (0, 1, 2)
            for c in (0, 1)
        ]
    )
    close(result.predict(data), products @ np.linalg.lstsq(products, data["q2"])[0], 1e-7)


def test_a_users_cone_can_be_the_ordinal_one():
    data = survey(missing=0.05)
    level = Custom(
        lambda values: values[:, None] == np.arange(1, 5),
        lambda target, gram: isotonic_regression(target, weights=np.diag(gram)).x,
    )
    fit = aspects.maximize(data, aspects.maxeig(2), levels=level)
    close(
        fit.transformed,
        aspects.maximize(data, aspects.maxeig(2), levels="ordinal").transformed,
        1e-6,
    )


def test_a_users_basis_need_not_hold_the_constant():
    from scipy.optimize import nnls
    from sklearn.linear_model import LinearRegression

    def non_negative(target, gram):
        root = np.linalg.cholesky(gram).T
        return nnls(root, root @ target)[0]

    def basis(x):
        return np.column_stack([np.log(x), x, x**3])

    x = measurements()["q0"].to_numpy()
    y = np.sqrt(x) + 0.1 * np.sin(40 * x)
    fit = projected(x, y, Custom(basis, non_negative))
    expected = LinearRegression(positive=True).fit(basis(x), y)
    assert (expected.coef_ == 0).any()
    close(fit.transformed["x"], standardized(expected.predict(basis(x))))
    assert (np.diff(fit.history) >= 0).all()
