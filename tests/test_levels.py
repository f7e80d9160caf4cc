"""Bases, knots, inference and transform."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import isotonic_regression, lsq_linear, minimize
from support import close, close_up_to_sign, ignoring, measurements, standardized, survey

import aspects
import gifi
from aspects import Custom, DataError, Fuzzy, Interaction, Nominal, Numeric, Ordinal, Spline


def projected(x, y, level, **keywords):
    """With y numeric, maximizing their correlation projects y on the cone of x."""
    data = pd.DataFrame({"x": x, "y": y})
    return aspects.maximize(data, aspects.maxcor(), levels={"x": level, "y": "numeric"}, **keywords)


def cone_regression(basis, y, constraints):
    """The same by a general-purpose optimizer: least squares with constraints @ fitted ≥ 0."""
    q = np.linalg.svd(basis, full_matrices=False)[0][:, : np.linalg.matrix_rank(basis)]
    target, rows = q.T @ standardized(y), constraints @ q
    rows = rows[np.linalg.norm(rows, axis=1) > 1e-9]
    rows /= np.linalg.norm(rows, axis=1, keepdims=True)
    found = minimize(
        lambda u: (((u - target) ** 2).sum() / 2, u - target),
        0 * target,
        jac=True,
        method="SLSQP",
        constraints={"type": "ineq", "fun": lambda u: rows @ u, "jac": lambda u: rows},
        options={"ftol": 1e-15, "maxiter": 1000},
    )
    return standardized(q @ found.x)


def truncated_powers(x, degree, knots):
    return np.column_stack(
        [x**p for p in range(degree + 1)] + [(x - k).clip(0) ** degree for k in knots]
    )


@pytest.mark.parametrize("n", [40, 700])
@pytest.mark.parametrize("degree", [1, 2, 3, 4])
@pytest.mark.parametrize(
    ("monotone", "curvature"), [(True, None), (False, "convex"), (True, "concave")]
)
def test_splines_are_projected_exactly(degree, n, monotone, curvature):
    random = np.random.default_rng(degree)
    x = np.sort(random.choice(4000, n, replace=False)) / 4000
    y = np.sin(9 * x) + 2 * x + 0.3 * random.normal(size=n)
    fit = projected(x, y, Spline(degree, 3, monotone, curvature=curvature))
    slopes = np.diff(np.eye(n), axis=0) / np.diff(x)[:, None]
    bends = np.diff(slopes, axis=0) * {None: 0, "convex": 1, "concave": -1}[curvature]
    basis = truncated_powers(x, degree, np.quantile(x, [0.25, 0.5, 0.75]))
    expected = cone_regression(basis, y, np.vstack([slopes * monotone, bends * 1e-2]))
    close(fit.transformed["x"], expected, 2e-5)


def test_values_that_differ_by_rounding_do_not_distort_the_cone():
    x = np.repeat(np.arange(20) / 10, 5)
    y = np.sin(4 * x) + x
    noisy = x + np.tile([0, 1, 2, 3, 4], 20) * np.spacing(x)
    level = Spline(2, [0.55, 1.25], monotone=True)
    fine = np.linspace(0, 1.9, 400)
    fit = projected(noisy, y, level)
    assert np.diff(fit.transform(pd.DataFrame({"x": fine, "y": 0.0}))["x"]).min() > -1e-3
    close(fit.value, projected(x, y, level).value, 0.02)


def test_ordinal_is_isotonic_regression():
    from sklearn.isotonic import IsotonicRegression

    data = measurements().round(1)
    expected = IsotonicRegression().fit_transform(data["q1"], data["q2"])
    close(projected(data["q1"], data["q2"], "ordinal").transformed["x"], standardized(expected))


@pytest.mark.parametrize("ties", ["primary", "tertiary"])
def test_ties_are_projected_exactly(ties):
    random = np.random.default_rng(1)
    x = np.repeat([1, 2, 3, 4], 6)
    y = np.array([0, 2, 1, 3])[x - 1] + random.normal(size=24)
    rows = np.eye(24)
    pairs = [rows[j] - rows[i] for i in range(24) for j in range(24) if x[j] == x[i] + 1]
    constraints = (
        np.array(pairs)
        if ties == "primary"
        else np.diff(rows.reshape(4, 6, 24).mean(axis=1), axis=0)
    )
    fit = projected(x, y, Ordinal(ties=ties))
    close(fit.transformed["x"], cone_regression(rows, y, constraints), 1e-6)
    means = fit.transformed["x"].groupby(x).mean()
    close(fit.quantifications["x"]["x"], means)
    close(fit.transform(pd.DataFrame({"x": [1, 2, 3, 4], "y": 99.0}))["x"], means)


@pytest.mark.parametrize("seed", range(3))
def test_primary_ties_never_fit_worse_than_the_secondary_they_start_from(seed):
    data = survey(80, seed=seed)
    secondary = gifi.princals(data, levels="ordinal")
    with ignoring(), ignoring(aspects.ConvergenceWarning):
        primary = gifi.princals(data, levels=Ordinal(ties="primary"), init=secondary, max_iter=50)
    close(primary.fit.history[0], secondary.loss, 1e-10)
    assert primary.loss < secondary.loss


def test_a_target_in_the_polar_cone_gives_the_best_single_step():
    x = np.repeat([1, 2, 3, 4], [5, 9, 3, 7])
    y = -np.array([0.0, 1, 1.2, 4])[x - 1]
    best = max((standardized(x > cut) for cut in (1, 2, 3)), key=lambda step: step @ y)
    close(projected(x, y, "ordinal").transformed["x"], best)
    spline = projected(x, y, Spline(2, 0, monotone=True)).transformed["x"]
    close(spline.std(ddof=0), 1.0)
    assert np.diff(spline).min() > -1e-10
    assert spline @ y > standardized(x) @ y


@pytest.mark.parametrize(
    "level",
    [Spline(1, 3, True), Spline(2, 2, True), Spline(3, 0, True), Ordinal(curvature="convex")],
    ids=str,
)
@pytest.mark.parametrize("seed", range(6))
def test_a_target_in_the_polar_cone_gives_the_best_of_all_extreme_rays(level, seed):
    random = np.random.default_rng(seed)
    values = np.cumsum(random.uniform(0.5, 2, 9))
    codes = np.repeat(np.arange(9), random.integers(1, 9, 9))
    y = -np.cumsum(random.exponential(size=9))[codes]
    fit, slopes = (
        projected(values[codes], y, level),
        np.diff(np.eye(9), axis=0) / np.diff(values)[:, None],
    )
    if isinstance(level, Ordinal):
        basis, constraints = np.eye(9)[:, 1:], np.vstack([slopes[0], np.diff(slopes, axis=0)])
    else:
        basis, constraints = truncated_powers(values, level.degree, fit.knots["x"])[:, 1:], slopes
    rows = constraints @ basis
    edges = [np.linalg.svd(tight)[2][-1] for tight in combinations(rows, basis.shape[1] - 1)]
    rays = [ray for edge in edges for ray in (edge, -edge) if (rows @ ray).min() > -1e-9]
    best = max(np.corrcoef((basis @ ray)[codes], y)[0, 1] for ray in rays)
    close(fit.correlations.iloc[0, 1], best, 1e-7)


@pytest.mark.filterwarnings("ignore::aspects.LevelWarning")
def test_inference_from_dtypes():
    n = np.arange(60)
    data = pd.DataFrame(
        {
            "text": np.array(["a", "b", "c"])[n % 3],
            "bool": n % 2 == 0,
            "category": pd.Categorical(n % 4),
            "ordered": pd.Categorical(
                np.array(["lo", "hi"])[n % 5 % 2], ["lo", "unused", "hi"], True
            ),
            "twelve": n % 12 / 2 - 3,
            "nullable": pd.array(n % 7, "Int64"),
            "objects": pd.Series(n % 11, dtype=object),
            "thirteen": n % 13,
        }
    )
    fit = aspects.maximize(data, aspects.maxcor())
    assert list(fit.levels.values()) == [Nominal()] * 3 + [Ordinal()] * 4 + [Spline(2, 3, True)]
    assert list(fit.quantifications["ordered"].index) == ["lo", "hi"]
    unordered = gifi.homals(data).fit.levels
    assert (unordered["ordered"], unordered["thirteen"]) == (
        Nominal(copies=2),
        Spline(2, 3, copies=2),
    )


@pytest.mark.parametrize(
    ("knots", "expected"),
    [
        (0, []),
        (1, [8.0]),
        (3, [2.0, 8.0, 32.0]),
        ([40, 5, 5, 1000], [5, 40]),
        ("data", [1, 2, 4, 8, 16, 32, 64]),
        (aspects.equally_spaced(3), [32, 64, 96]),
    ],
)
def test_kinds_of_knots(knots, expected):
    x = np.array([0.0, 1, 2, 4, 8, 16, 32, 64, 128])
    with ignoring():
        close(projected(x, np.sqrt(x), Spline(1, knots)).knots["x"], expected)


@pytest.mark.parametrize("seed", range(5))
def test_weighted_knots_are_numpy_quantiles_of_the_repeated_rows(seed):
    data, weights = measurements(30, seed=seed), np.random.default_rng(seed).integers(0, 5, 30)
    fit = projected(data["q0"], data["q1"], Spline(1, 4), weights=weights)
    close(
        fit.knots["x"],
        np.unique(np.quantile(np.repeat(data["q0"], weights), [0.2, 0.4, 0.6, 0.8])),
        1e-12,
    )


def test_steps_are_closed_on_the_left():
    x = np.tile(np.arange(1, 7), 3)
    close(
        projected(x, x, Spline(0, [3, 6])).quantifications["x"]["x"].rank(method="dense"),
        [1, 1, 2, 2, 2, 3],
    )


def test_beyond_the_range_a_spline_is_level_and_a_line_goes_on():
    data = measurements()
    fit = aspects.maximize(data, aspects.maxeig(1), levels={"q1": "numeric"})
    far = fit.transform(pd.DataFrame([data.min() - 50, data.max() + 50]))
    close(far["q0"], fit.transformed["q0"].agg(["min", "max"]))
    close(
        far["q1"],
        (data["q1"].agg(["min", "max"]) + np.array([-50, 50]) - data["q1"].mean())
        / data["q1"].std(ddof=0),
    )


def test_more_coefficients_than_values_are_filled_in_smoothly():
    x = np.repeat([0.0, 1.0, 10.0], 4)
    fit = projected(x, x, Spline(3, [2, 4, 6]))
    between = fit.transform(pd.DataFrame({"x": np.arange(11.0), "y": 0.0}))["x"]
    close(between, (np.arange(11) - x.mean()) / x.std())


def test_knots_twelve_orders_of_magnitude_apart():
    x = np.repeat([4.8e-4, 2.96e-2, 1.05, 7.68e5, 9.41e9], 3)
    with ignoring():
        values = projected(x, np.minimum(x, 1), Spline(3, 2, monotone=True)).transformed["x"]
    close([values.mean(), values.var(ddof=0)], [0, 1], 1e-7)


def test_long_spline_bases_equal_scipy():
    data = measurements(5000)
    for degree in (1, 2, 3):
        fit = aspects.maximize(data, aspects.maxeig(1), levels=Spline(degree, 4))
        basis = fit._solution.scaling.transformations["q0"].basis
        points = np.r_[basis.breaks, np.random.default_rng(0).random(3000)]
        plain = basis._spline(np.eye(basis.width))(points)
        close(basis.matrix(points), plain, 1e-12)
        assert not basis.matrix(points)[plain == 0].any()


def test_unseen_categories():
    data = survey(missing=0.05).assign(q0=lambda d: d["q0"].fillna(1))
    fit = aspects.maximize(data, aspects.maxeig(1))
    new = pd.DataFrame([[2.5, 9, 1, 1, 1]], columns=data.columns)
    with pytest.raises(DataError, match=r"'q0' has 2.5.*unknown='missing'"):
        fit.transform(new)
    tables = fit.quantifications
    close(fit.transform(new, "missing").iloc[0, :2], [0, tables["q1"].loc["(missing)", "q1"]])
    close(
        fit.transform(new, "interpolate").iloc[0, :2],
        [tables["q0"].loc[[2, 3], "q0"].mean(), tables["q1"].loc[4, "q1"]],
    )


def test_an_ordered_categorical_tells_where_its_unseen_categories_belong():
    data = aspects.datasets.anes96()[["PID", "educ"]]
    fit = aspects.maximize(data[~data["educ"].isin(["some college", "PhD"])], aspects.maxeig(1))
    known = fit.quantifications["educ"]["educ"]
    values = fit.transform(data, "interpolate")["educ"].groupby(data["educ"]).mean()
    close(values["some college"], known[["high school", "college degree"]].mean())
    close(values["PhD"], known["master's degree"])


def test_transform_matches_by_name_and_value_not_by_position_or_dtype():
    data = aspects.datasets.anes96()
    fit = aspects.maximize(data, aspects.maxeig(2))
    new = (
        data.iloc[::-7, ::-1].astype({"PID": str, "TVnews": float, "age": "Int64"}).assign(unused=1)
    )
    new["educ"] = new["educ"].cat.reorder_categories(new["educ"].cat.categories[::-1])
    pd.testing.assert_frame_equal(fit.transform(new), fit.transformed.iloc[::-7])
    assert fit.transform(data[:0]).shape == (0, 10)


def test_missing_single_is_one_more_category_and_drop_is_dropna():
    data = survey(missing=0.1)
    single = aspects.maximize(data, aspects.maxeig(1), levels="nominal")
    close(single.value, aspects.maximize(data.fillna(9), aspects.maxeig(1), levels="nominal").value)
    dropped = aspects.maximize(data, aspects.maxeig(1), levels=Ordinal(missing="drop"))
    pd.testing.assert_frame_equal(
        dropped.transformed, aspects.maximize(data.dropna(), aspects.maxeig(1)).transformed
    )
    assert f"{len(data) - len(data.dropna())} more were dropped" in dropped.summary()


def test_missing_average_is_the_mean_of_the_categories():
    table = aspects.maximize(
        survey(missing=0.1), aspects.maxeig(1), levels=Ordinal(missing="average")
    ).quantifications["q0"]
    close(table.iloc[-1], table.iloc[:-1].mean())


@pytest.mark.parametrize("smoothness", [1e-3, 0.3, 1e4])
@pytest.mark.parametrize("monotone", [False, True])
def test_smoothness_equals_a_general_optimizer(smoothness, monotone):
    x = np.repeat(np.arange(9), 7)
    y = standardized(np.array([0, 3, 1, 2, 5, 4, 4, 8, 6.0])[x])

    def cost(free):
        z = standardized(np.cumsum(np.r_[0, free]))
        return smoothness * (np.diff(z, 2) ** 2).sum() - 2 - 2 * z[x] @ y / len(x)

    best = minimize(
        cost, np.ones(8), bounds=[(0 if monotone else None, None)] * 8, method="SLSQP", tol=1e-15
    )
    fit = projected(x, y, Spline(1, "data", monotone, smoothness=smoothness))
    close(fit.value, -best.fun, 1e-7)
    close(fit.penalty, smoothness * (np.diff(fit.quantifications["x"]["x"], 2) ** 2).sum())
    assert fit.n_iter < 40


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


@pytest.mark.parametrize("bandwidth", [1, 2, 3])
@pytest.mark.parametrize("seed", range(4))
def test_the_continuous_process_is_projected_exactly(bandwidth, seed):
    random = np.random.default_rng(seed)
    first = np.repeat(np.arange(4), 5)
    y = np.array([0, 2, 0.5, 2])[first] + random.normal(size=20)
    size = 3 + bandwidth
    masses = sum(np.eye(size)[first + shift] for shift in range(bandwidth)) / bandwidth
    data = pd.DataFrame(masses).assign(y=y)
    level = Fuzzy(range(size), monotone=True, process="continuous")
    fit = aspects.maximize(data, aspects.maxcor(), levels={"x": level, "y": "numeric"})
    # The unknowns are the rows' values, followed by the categories' points.
    rows, points = np.eye(20 + size)[:20], np.eye(20 + size)[20:]
    constraints = np.vstack(
        [rows - points[first], points[first + bandwidth - 1] - rows, np.diff(points, axis=0)]
    )
    found = minimize(
        lambda v: ((v[:20] - y) ** 2).sum(),
        np.zeros(20 + size),
        method="SLSQP",
        tol=1e-13,
        constraints={"type": "ineq", "fun": lambda v: constraints @ v},
    )
    close(fit.transformed["x"], standardized(found.x[:20]), 1e-5)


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


@pytest.mark.parametrize(
    "make",
    [
        lambda: Nominal(copies=0),
        lambda: Numeric(missing="zero"),
        lambda: Ordinal(ties="first"),
        lambda: Ordinal(order="aba"),
        lambda: Spline(-1),
        lambda: Spline(2, 1.5),
        lambda: Spline(2, "quartiles"),
        lambda: Spline(2, [np.nan]),
        lambda: Ordinal(ties="primary", smoothness=1),
        lambda: Fuzzy(["a"]),
        lambda: Fuzzy(["a", "b"], process="continuous"),
        lambda: Interaction(["a"]),
    ],
)
def test_impossible_levels_are_refused(make):
    with pytest.raises(ValueError, match=r"must|needs?|twice"):
        make()


@pytest.mark.parametrize(("seed", "knots"), [(1, 3), (6, 3), (9, 3), (9, 6), (10, 6)])
def test_cubic_splines_reach_the_optimum_of_a_bounded_solver(seed, knots, monkeypatch):
    random = np.random.default_rng(seed)
    x = random.normal(size=(250, 1)) + 0.7 * random.normal(size=(250, 4))
    x[:, 0], x[:, 1], x[:, 2] = np.exp(2 * x[:, 0]), np.sin(2 * x[:, 1]), x[:, 2].round(1)
    ours = gifi.princals(x, levels=Spline(3, knots, monotone=True))
    monkeypatch.setattr(
        "aspects._geometry.cones.nonnegative_least_squares",
        lambda a, b: lsq_linear(a, b, (0, np.inf), method="bvls", tol=1e-14).x,
    )
    close(ours.loss, gifi.princals(x, levels=Spline(3, knots, monotone=True)).loss, 1e-9)


@pytest.mark.parametrize(
    "analysis",
    [
        lambda d: gifi.princals(d, levels=Spline(2, 3, monotone=True, curvature="convex")),
        lambda d: gifi.princals(d, levels=Spline(2, 3, monotone=True, smoothness=1e3)),
        lambda d: gifi.morals(d, "q1", penalty="lasso", alpha=0.05),
    ],
)
@pytest.mark.filterwarnings("ignore:.*of the rows .such as")
def test_a_wrong_answer_of_scipys_nnls_is_never_used(analysis, monkeypatch):
    data = measurements().assign(q2=lambda d: d["q2"].sub(1).abs())
    expected = analysis(data).fit.value
    monkeypatch.setattr(
        "aspects._geometry.nonnegative.nnls", lambda a, b, maxiter: (np.ones(a.shape[1]), 0.0)
    )
    close(analysis(data).fit.value, expected, 1e-9)


@pytest.mark.parametrize(
    "analysis",
    [
        lambda d, **k: aspects.maximize(d, aspects.maxeig(2), **k),
        lambda d, **k: aspects.lineals(d, **k),
        lambda d, **k: gifi.homals(d, **k).fit,
        lambda d, **k: gifi.morals(d, "q0", **k).fit,
        lambda d, **k: gifi.criminals(d, "q0", **k).fit,
        lambda d, **k: gifi.pathals(d, {"q0": ["q1", "q2", "q3", "q4"]}, **k).fit,
    ],
)
def test_missing_drop_on_the_call_equals_dropping_the_rows(analysis):
    data = survey(missing=0.05)
    close(analysis(data, missing="drop").value, analysis(data.dropna()).value, 1e-10)


def test_a_level_that_states_its_rule_keeps_it():
    levels = {"q0": Nominal(missing="single"), "q1": Nominal(), "q2": Ordinal(missing="average")}
    fit = gifi.princals(survey(missing=0.05), levels=levels, missing="passive").fit
    rules = ["single", "passive", "average", "passive", "passive"]
    assert [level.missing for level in fit.levels.values()] == rules
    again = fit.refit(levels={"q3": Nominal(missing="single"), "q4": "nominal"})
    assert [again.levels[name].missing for name in ("q3", "q4")] == ["single", "passive"]
    with pytest.raises(DataError, match="missing='passive'"):
        gifi.canals(survey()[["q0", "q1"]], survey()[["q2", "q3"]], missing="passive")
    with pytest.raises(ValueError, match="missing must be one of"):
        gifi.princals(survey(), missing="omit")


@pytest.mark.parametrize("tick", ["x", 1.0, True])
@pytest.mark.parametrize("level", [None, "nominal", "ordinal", "numeric", "spline"])
def test_ticks_and_blanks_equal_booleans(tick, level):
    ticked = survey() > 2
    data = ticked.map(lambda cell: tick if cell else None)
    result = gifi.princals(data, levels=level)
    close(result.transformed, standardized(ticked))
    close(result.transform(data[:1]), standardized(ticked)[:1])


def test_a_blank_can_be_predicted():
    data = survey().assign(q0=lambda d: d["q0"] > 2)
    ticks = data.assign(q0=data["q0"].map({True: "x", False: None}))
    for technique in (gifi.morals, lambda x, y: gifi.criminals(x, y, 1)):
        ours, expected = technique(ticks, "q0"), technique(data, "q0")
        assert ours.predict().notna().equals(expected.predict())
        close(*(aspects.cross_validate(each).held_out for each in (ours, expected)))
    close(ours.confusion, expected.confusion.to_numpy()[::-1, ::-1])


@pytest.mark.parametrize("level", ["auto", "spline"])
@pytest.mark.parametrize(("share", "sign"), [(0.8, 1), (0.55, 1), (0.8, -1)])
def test_a_common_value_does_not_swallow_the_default_knots(share, sign, level):
    random = np.random.default_rng(0)
    x = sign * np.where(random.random(1000) < share, 0, random.lognormal(3, 1, 1000))
    y = sign * np.log1p(np.abs(x)) + 0.3 * random.normal(size=1000)
    fit = projected(x, y, level)
    close(fit.knots["x"], np.quantile(x[x != 0], [0.25, 0.5, 0.75]))
    close(fit.correlations.iloc[0, 1], abs(np.corrcoef(np.log1p(np.abs(x)), y)[0, 1]), 0.003)


def test_the_summary_counts_the_knots_that_were_used():
    x = np.r_[np.zeros(60), 1:41]
    assert "degree 2, 1 knot " in projected(x, np.sqrt(x), Spline(2, 3)).summary()


@pytest.mark.parametrize("level", ["numeric", "ordinal", Spline(1, [6], monotone=True)])
def test_factor_labels_that_are_numerals_count_as_their_numbers(level):
    data = survey().assign(q0=lambda d: d["q0"].map({1: -1, 2: 2, 3: 5, 4: 10}))
    factor = data["q0"].astype(str).astype("category").cat.add_categories("refused")
    result, expected = (
        gifi.princals(d, levels={"q0": level}) for d in (data.assign(q0=factor), data)
    )
    close(result.transformed, expected.transformed, 1e-6)
    close(result.transform(data.assign(q0=factor)[:4]), expected.transformed[:4], 1e-6)


@pytest.mark.parametrize("degree", [1, 2, 3, 4])
@pytest.mark.parametrize("n", [15, 200, 2000])
def test_a_monotone_transformation_never_falls_and_keeps_its_fitted_values(degree, n, tmp_path):
    for seed in range(8):
        random = np.random.default_rng(seed)
        x = random.lognormal(0, 1.2, n)
        y = np.log(x).round() + 0.5 * random.normal(size=n)
        fit = projected(x, y, Spline(degree, 4, monotone=True))
        close(fit.transformed.corr(), fit.correlations, 1e-9)
        fit.save(tmp_path / "model")
        grid = pd.DataFrame({"x": np.geomspace(x.min() / 2, 2 * x.max(), 20_000), "y": 0.0})
        curve = aspects.load(tmp_path / "model").transform(grid)["x"]
        assert (curve.cummax() - curve).max() < 1e-9
