"""Projections on the cones, against general optimizers."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from projections import projected
from scipy.optimize import lsq_linear, minimize
from support import close, ignoring, measurements, standardized, survey

import aspects
import gifi
from aspects import Fuzzy, Ordinal, Spline
from aspects._geometry.block import Block
from aspects._geometry.cones import Polyhedral, Subspace
from aspects._geometry.nonnegative import by_exchanges
from aspects._geometry.space import Space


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


@pytest.mark.parametrize(("seed", "knots"), [(1, 3), (6, 3), (9, 3), (9, 6), (10, 6)])
@pytest.mark.filterwarnings("ignore:One row")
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
    monkeypatch.setattr("scipy.optimize.nnls", lambda a, b, maxiter: (np.ones(a.shape[1]), 0.0))
    close(analysis(data).fit.value, expected, 1e-9)


@pytest.mark.parametrize("scale", [1e-14, 1e14])
def test_a_projection_does_not_depend_on_the_size_of_its_target(scale):
    space, y = Space(np.full(4, 0.25), np.ones(4), 4), np.array([1.0, 3.0, 2.0, 4.0])
    cone = Polyhedral(space, np.diff(np.eye(4), axis=0))
    close(space.coefficients(cone.project(scale * y / 2)) / scale, [1, 2.5, 2.5, 4])


def test_one_copy_starts_from_the_principal_axis_of_several_directions():
    space = Space(np.full(5, 0.2), np.ones(5), 5)
    directions = space.centred(np.random.default_rng(0).normal(size=(3, 5)))
    axis = np.linalg.eigh(directions.T @ directions)[1][:, -1]
    block = Block(space, Subspace(), directions[2:] / np.linalg.norm(directions[2]))
    close(abs(block.spanning(directions)[0] @ axis), 1)


@pytest.mark.parametrize("shape", [(12, 5), (8, 8), (5, 14)])
def test_exchanges_find_the_nonnegative_least_squares_fit(shape):
    random = np.random.default_rng(0)
    for _ in range(100):
        a, b = random.normal(size=shape), random.normal(size=shape[0])
        a[:, 1] = a[:, 0] + 1e-3 * random.normal(size=shape[0])
        x = by_exchanges(a, b)
        assert x.min() >= 0
        close(a @ x, a @ lsq_linear(a, b, (0, np.inf), method="bvls", tol=1e-14).x, 1e-7)
