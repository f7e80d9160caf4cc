"""Custom aspects, the guard, starts, compilation and the Fit itself."""

import dataclasses
import pickle
import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from support import close, ignoring, measurements, standardized, survey

import aspects
from aspects import ConvergenceWarning, Status


def test_a_custom_aspect_reaches_the_optimum_of_a_general_optimizer():
    data = survey(m=3)
    codes = data.to_numpy() - 1

    def cost(z):
        values = np.take_along_axis(z.reshape(4, 3), codes, axis=0)
        return -(np.corrcoef(values.T) ** 4).sum()

    best = minimize(cost, np.repeat(np.arange(4.0), 3), tol=1e-12)
    close(aspects.maximize(data, lambda r: jnp.sum(r**4), levels="nominal").value, -best.fun, 1e-8)


def test_only_the_symmetric_part_of_a_gradient_counts():
    upper = aspects.maximize(survey(), lambda r: jnp.sum(jnp.triu(r, 1) ** 2))
    close(upper.transformed, aspects.maximize(survey(), aspects.maxcor(2)).transformed, 1e-6)


@pytest.mark.parametrize("factor", [1e-12, 1e9])
def test_the_scale_of_an_aspect_does_not_change_the_solution(factor):
    fit = aspects.maximize(survey(), factor * aspects.maxeig(2))
    close(fit.transformed, aspects.maximize(survey(), aspects.maxeig(2)).transformed, 1e-5)


def test_minimize_mirrors_maximize():
    fit = aspects.minimize(survey(), lambda r: jnp.linalg.slogdet(r)[1])
    close(fit.value, -aspects.maximize(survey(), aspects.maxdet()).value)
    assert (np.diff(fit.history) <= 0).all()


def test_built_in_values():
    r = measurements().corr()
    matrix = r.to_numpy()
    smcs = [r[y].drop(y) @ np.linalg.solve(r.drop(y).drop(columns=y), r[y].drop(y)) for y in r]
    close(aspects.maxeig(2)(r), np.linalg.eigvalsh(r)[-2:].sum())
    close(aspects.maxcor(3)(r), (matrix**3).sum())
    close(aspects.maxdet()(r), -np.log(np.linalg.det(r)))
    close(aspects.maxsmc("q3")(r), smcs[3])
    close(aspects.maxsmc("q3", predictors=["q0"])(r), r.loc["q0", "q3"] ** 2)
    close(aspects.maximage()(r), sum(smcs))
    combined = sum([aspects.maxsmc("q0"), np.float64(0.5) * aspects.maxsmc("q1")]) - jnp.trace
    close(combined(r), smcs[0] + smcs[1] / 2 - 5)


def test_aspects_by_name():
    @aspects.by_name
    def linked(r):
        return r["q3", "q1"] ** 2 + jnp.sum(r[["q0", "q2"], "q4"] ** 2)

    by_place = aspects.maximize(survey(), lambda r: r[3, 1] ** 2 + r[0, 4] ** 2 + r[2, 4] ** 2)
    close(aspects.maximize(survey().iloc[:, ::-1], linked).value, by_place.value)
    with pytest.raises(aspects.DataError, match="'q3'"):
        aspects.maximize(survey().drop(columns="q3"), linked)
    with pytest.raises(TypeError, match="by_name"):
        aspects.maximize(survey(), lambda r: r["q0", "q1"])


def test_inner_parameters_are_held_fixed_and_warm_started():
    seen = []

    def power_step(r, previous):
        seen.append(previous)
        vector = r @ (np.ones(len(r)) if previous is None else previous)
        return vector / np.linalg.norm(vector)

    fit = aspects.maximize(survey(), aspects.with_parameters(lambda r, v: v @ r @ v, power_step))
    close(fit.value, aspects.maximize(survey(), aspects.maxeig(1)).value)
    close(fit.correlations @ fit.parameters, fit.value * fit.parameters, 1e-5)
    assert [each is None for each in seen] == [True] + [False] * (len(seen) - 1)


def test_maxfac_survives_a_heywood_case():
    r = np.array([[1, 0.8, 0.8], [0.8, 1, 0.5], [0.8, 0.5, 1]])
    data = np.random.default_rng(0).multivariate_normal(np.zeros(3), r, 500).round()
    fit = aspects.maximize(data, aspects.maxfac(1))
    assert fit.converged
    close(fit.parameters["uniquenesses"][0], 0.005)


@pytest.mark.parametrize(
    "function",
    [lambda r: np.linalg.eigvalsh(r)[-1], lambda r: np.abs(r).sum(), lambda r: float(r[0, 1])],
)
def test_plain_numpy_is_told_to_use_jax(function):
    with pytest.raises(TypeError, match=r"jax\.numpy"):
        aspects.maximize(survey(), function)


def test_python_branching_still_works():
    fit = aspects.maximize(survey(), lambda r: r[0, 1] if r[0, 1] > 0 else -r[0, 1])
    close(fit.value, aspects.maximize(survey(), lambda r: jnp.abs(r[0, 1])).value)


@pytest.mark.parametrize(
    ("aspect", "error", "message"),
    [
        (lambda r: r**2, TypeError, "one number"),
        (aspects.maxdet, TypeError, r"aspects\.maxdet\("),
        ("maxeig", TypeError, "function of the correlation matrix"),
        (lambda r: jnp.log(-r[0, 0]), ValueError, "value is not finite"),
        (lambda r: jnp.sqrt(r[0, 1] - r[1, 0]), ValueError, "gradient is not finite"),
        (aspects.meet_loss(2), ValueError, "use aspects.minimize"),
    ],
)
def test_faulty_aspects_are_explained(aspect, error, message):
    with pytest.raises(error, match=message):
        aspects.maximize(survey(), aspect)


def test_a_non_convex_aspect_is_damped_with_one_warning():
    with pytest.warns(ConvergenceWarning, match="not convex") as caught:
        fit = aspects.maximize(
            survey(), lambda r: -((r[0, 1] - 0.1) ** 2), levels="nominal", n_starts=3
        )
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert fit.converged
    assert (np.diff(fit.history) >= 0).all()
    close(fit.correlations.iloc[0, 1], 0.1, 1e-5)


def test_a_kink_that_stops_the_ascent_is_not_called_convergence():
    with pytest.warns(ConvergenceWarning, match="stalled"):
        fit = aspects.maximize(
            survey(), lambda r: jnp.minimum(r[0, 1], r[2, 3] - r[0, 1]), levels="nominal"
        )
    assert fit.status is Status.STALLED


def test_a_singular_start_is_degenerate_only_for_an_aspect_that_minds():
    data = survey().assign(twin=lambda d: d["q1"])
    with pytest.warns(aspects.DegeneracyWarning, match="'q1', 'twin'"):
        fit = aspects.maximize(data, aspects.maxdet())
    assert fit.status is Status.DEGENERATE
    assert np.isfinite([fit.value, fit.stationarity]).all()
    assert aspects.maximize(data, aspects.maxeig(1)).converged
    close(
        aspects.maximize(data, aspects.maxsmc("q0"), levels="numeric").value,
        aspects.maxsmc("q0")(survey().corr()),
    )


def test_running_out_of_iterations_warns_and_init_continues():
    with pytest.warns(ConvergenceWarning, match="max_iter=2"):
        early = aspects.maximize(survey(), aspects.maxdet(), max_iter=2)
    assert (early.status, early.n_iter, early.converged) == (Status.MAX_ITER, 2, False)
    later = aspects.maximize(survey(), aspects.maxdet(), init=early)
    close(later.history[0], early.value, 1e-12)
    assert later.stationarity < 1e-6 < early.stationarity


def test_stationarity_is_the_residual_of_the_books_equations():
    data = survey()
    with ignoring(ConvergenceWarning):
        fit = aspects.maximize(data, aspects.maxcor(2), levels="nominal", max_iter=1)
    values, residuals = fit.transformed, []
    for name in data:
        target = (
            (values.drop(columns=name) @ (2 * fit.correlations[name].drop(name)))
            .groupby(data[name])
            .transform("mean")
        )
        residuals.append((target - values[name] * (target * values[name]).mean()).std(ddof=0))
    close(fit.stationarity, max(residuals), 1e-12)


def test_starts_are_seeded_listed_and_never_worse():
    data = survey(60, seed=4)
    with ignoring():
        fits = [
            aspects.maximize(data, aspects.maxeig(3), levels="nominal", n_starts=6, seed=s)
            for s in (1, 1, 2)
        ]
    assert fits[0].starts.equals(fits[1].starts)
    assert not fits[0].starts.equals(fits[2].starts)
    assert list(fits[0].starts["kind"][:2]) == ["first", "random"]
    close(fits[0].value, fits[0].starts["value"].max())


def test_free_variables_rise_with_their_categories():
    data = survey(seed=5) * [1, -1, 1, -1, 1]
    fit = aspects.maximize(data, aspects.maxdet(), levels="nominal", n_starts=4)
    assert ((fit.transformed * standardized(data)).mean() > 0).all()
    # Here signs change the value, so the aspect decides all but the first.
    signed = aspects.maximize(data, aspects.maxcor(), levels="nominal")
    assert list(np.sign((signed.transformed * standardized(data)).mean())) == [1, -1, 1, -1, 1]


def test_the_callback_sees_every_iteration_and_can_stop():
    seen = []
    fit = aspects.maximize(survey(), aspects.maxeig(2), callback=seen.append)
    close([each.value for each in seen], fit.history[1:], 1e-13)
    close(seen[-1].correlations, fit.correlations)
    stopped = aspects.maximize(survey(), aspects.maxeig(2), callback=lambda each: each.number == 3)
    assert (stopped.status, stopped.n_iter) == (Status.STOPPED, 3)


def test_progress_shows_only_when_asked_or_interactive(capsys):
    aspects.maximize(survey(), aspects.maxeig(2))
    assert capsys.readouterr() == ("", "")
    aspects.maximize(survey(), aspects.maxeig(2), progress=True)
    assert "optimal scaling" in capsys.readouterr().err


def test_float64_is_not_switched_on_for_the_process():
    aspects.maximize(survey(), aspects.maxeig(2))
    assert not jax.config.jax_enable_x64
    assert jnp.ones(1).dtype == jnp.float32


def test_a_fit_imports_no_more_than_it_needs():
    code = """
import sys, aspects
aspects.maximize(aspects.datasets.hartigan(), aspects.maxeig(1)).summary()
print(*[name for name in ("gifi", "matplotlib", "dask", "sklearn", "tqdm") if name in sys.modules])
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert run.stdout.split() == []


def test_a_fit_is_immutable_and_independent_of_the_callers_frame():
    data = measurements().assign(q4=survey()["q4"]).set_axis(range(1000, 1300))
    original = data.copy()
    fit, expected = (aspects.maximize(data, aspects.maxeig(2)) for _ in range(2))
    assert data.equals(original)
    data.iloc[:, :] = 1
    for table in (fit.transformed, fit.correlations, fit.quantifications["q4"]):
        table.iloc[:, :] = 0.0
    fit.history[:] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.value = 0
    for copy in (fit, pickle.loads(pickle.dumps(fit))):
        assert copy.transformed.equals(expected.transformed)
        assert copy.summary() == expected.summary()
    assert fit.transformed.index.equals(original.index)
    assert fit.data.equals(original)


def test_the_summary_shows_levels_and_pooled_categories():
    summary = aspects.maximize(aspects.datasets.anes96(), aspects.maxeig(2)).summary()
    assert "monotone spline, degree 2, 3 knots" in summary
    assert "TVnews: 0 = 1; 2 = 3; 4 = 5" in summary
    assert repr(summary) == str(summary)


def test_check_accepts_convex_aspects():
    for aspect in (
        aspects.maxeig(2),
        aspects.maxdet(),
        aspects.maxabs(),
        aspects.maxcor(),
        aspects.maxfac(1),
    ):
        assert aspects.check(aspect, 5, n_trials=20)
    assert aspects.check(aspects.maxsmc("y"), ["a", "b", "y"])


def test_check_gives_a_counterexample():
    report = aspects.check(aspects.maxcor(3), 4)
    first, second, excess = report.counterexample
    assert not report
    assert (report.finite_value, report.finite_gradient, report.convex, report.concave) == (
        True,
        True,
        False,
        False,
    )
    close((((first + second) / 2) ** 3).sum() - (first**3 + second**3).sum() / 2, excess)
    assert excess > 0
    assert "minimize it" in repr(aspects.check(lambda r: -jnp.sum(r**2), 3))


def test_check_finds_what_is_not_finite():
    assert not aspects.check(lambda r: jnp.sum(jnp.log(r)), 4).finite_value
    report = aspects.check(lambda r: jnp.sum(jnp.sqrt(1 - r**2)), 4)
    assert (report.finite_value, report.finite_gradient) == (True, False)


def test_a_start_at_a_saddle_of_a_balanced_design_is_left():
    design = pd.MultiIndex.from_product([["hi", "lo", "mid"], list("abc")]).to_frame(index=False)
    dummies = pd.get_dummies(design.astype(str)).to_numpy(dtype=float)
    rankings = [np.random.default_rng(seed).permutation(9) for seed in range(40)]
    for y in ([1, 0, 1, 4, 3, 4, 1, 0, 1], [1, 7, 9, 2, 5, 4, 6, 3, 8], *rankings):
        fit = aspects.maximize(design.assign(y=y), aspects.maxsmc("y"), levels={"y": "numeric"})
        close(fit.value, (dummies @ np.linalg.lstsq(dummies, y)[0]).var() / np.var(y))


@pytest.mark.parametrize(
    "aspect", [aspects.maxeig(1), aspects.maxcor(2), -aspects.meet_loss(1)], ids=repr
)
@pytest.mark.parametrize("order", [["x", "y"], ["y", "x"]])
def test_a_parabola_is_found_from_its_uncorrelated_ranks(aspect, order):
    x = np.tile(np.arange(1, 6), 20)
    data, levels = (
        pd.DataFrame({"x": x, "y": (x - 3) ** 2})[order],
        {"x": "nominal", "y": "numeric"},
    )
    close(abs(aspects.maximize(data, aspect, levels=levels).correlations.iloc[0, 1]), 1.0)
    with pytest.warns(aspects.DegeneracyWarning, match="linearly dependent"):
        close(aspects.maximize(data, aspects.maxdet(), levels=levels).eigenvalues[-1], 0.0)


@pytest.mark.parametrize("seed", range(4))
def test_near_a_singular_r_a_convex_aspect_is_neither_blamed_nor_falsely_converged(seed):
    data = survey(200, categories=5, seed=seed).assign(twin=lambda d: d["q0"])
    with ignoring():
        fit = aspects.maximize(data, aspects.maxeig(1) + 0.5 * aspects.maxsmc("q1"))
    assert fit.status is Status.DEGENERATE or fit.stationarity < 1e-3
