"""The delta method against closed forms, and against refitting under slightly other weights."""

import dask.dataframe as dd
import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from support import close, ignoring, measurements, standardized, survey

import aspects
import gifi
from aspects import DataError, Ordinal, Spline
from aspects._stability.slopes import one_sided_slopes
from aspects._stability.statistics import Statistics

ITEMS = survey(250, 6, 5, seed=1, missing=0.02)
FULL = survey(250, 6, 5, seed=1)
NUMBERS = measurements(250)
X, Y = ["q0", "q1", "q2"], ["q3", "q4", "q5"]
ANALYSES = {
    "passive": lambda **k: aspects.maximize(FULL, aspects.maxcor(2), passive=["q0"], **k),
    "splines": lambda **k: gifi.morals(NUMBERS, "q0", levels={"q1": Spline(3)}, **k),
    "copies": lambda **k: gifi.princals(
        FULL, levels={"q0": Ordinal(copies=2, smoothness=1e-3)}, **k
    ),
    "ridge": lambda **k: gifi.morals(FULL, "q1", penalty="ridge", alpha=0.2, **k),
    "custom": lambda **k: aspects.maximize(ITEMS, lambda r: jnp.sum(r**4), missing="drop", **k),
}


def derivative_by_refitting(result, statistics, change):
    fit = getattr(result, "fit", result)
    ahead, behind = (statistics.at(fit.reweight(fit.weights + s * change)) for s in (1, -1))
    return {name: (ahead[name] - behind[name]).ravel() / 2 for name in ahead}


@pytest.mark.parametrize("name", ANALYSES)
def test_influence_is_the_derivative_that_refitting_finds(name):
    random = np.random.default_rng(0)
    with ignoring():
        result = ANALYSES[name](weights=random.uniform(0.5, 1.5, 250), n_starts=1, tol=0)
        delta = aspects.delta_method(result)
    change = 3e-3 * random.normal(size=250) * getattr(result, "fit", result).weights
    for statistic, expected in derivative_by_refitting(
        result, Statistics(result, None), change
    ).items():
        close(change @ delta.influence(statistic), expected, 5e-3 * np.abs(expected).max() + 1e-9)


def test_a_correlation_has_the_variance_of_its_closed_form():
    x, y = standardized(NUMBERS[["q0", "q1"]]).T
    influence = (x * y - (x @ y / 250) * (x**2 + y**2) / 2) / 250
    delta = aspects.delta_method(aspects.maximize(NUMBERS, aspects.maxeig(1), levels="numeric"))
    close(delta.influence("correlations")["q0", "q1"], influence, 1e-10)
    row = delta.intervals("correlations").loc["q0", "q1"]
    close(row["std_error"], np.sqrt(influence @ influence * 250 / 249), 1e-10)
    close(row["upper"] - row["estimate"], 1.959964 * row["std_error"], 1e-7)
    close(
        np.diag(delta.covariance("eigenvalues")), delta.intervals("eigenvalues")["std_error"] ** 2
    )


def test_a_share_has_the_binomial_variance():
    share = {"share": lambda fit: fit.counts["q0"].iloc[0] / fit.counts["q0"].sum()}
    delta = aspects.delta_method(gifi.princals(FULL).fit, statistics=share)
    p = (FULL["q0"] == 1).mean()
    close(delta.intervals("share")["std_error"], np.sqrt(p * (1 - p) / 249))


@pytest.mark.parametrize(
    "statistic",
    [
        lambda fit: fit.original_correlations.iloc[0, 1],
        lambda fit: (
            np.cov(fit.data.T, aweights=fit.weights)[0, 1]
            / np.sqrt(np.cov(fit.data.T, aweights=fit.weights).diagonal()[:2].prod())
        ),
    ],
)
def test_a_statistic_that_reads_the_rows_is_not_taken_for_a_constant(statistic):
    data = FULL[X][:120]
    delta = aspects.delta_method(gifi.princals(data, 1).fit, statistics={"r": statistic})
    plain = aspects.delta_method(gifi.princals(data, 1, levels="numeric"))
    close(delta.influence("r")["r"], plain.influence("correlations")["q0", "q1"], 2e-5)


@pytest.mark.parametrize(
    "analysis",
    [
        lambda: aspects.lineals(survey(200, 3, 3), levels="nominal", n_starts=1),
        lambda: gifi.princals(survey(200, 3, 3, missing=0.05), 1, missing="passive"),
    ],
)
def test_aspects_that_see_more_than_r_agree_with_the_jackknife(analysis):
    result = analysis()
    errors = [
        each.intervals("correlations")["std_error"]
        for each in (aspects.delta_method(result), aspects.jackknife(result))
    ]
    close(*errors, 0.05 * errors[0].max())


def test_dask_equals_memory():
    own = {"ratio": lambda result: result.eigenvalues[0] / result.eigenvalues[1]}
    expected, lazy = (
        aspects.delta_method(gifi.princals(data), statistics=own)
        for data in (ITEMS, dd.from_pandas(ITEMS, 3))
    )
    for name in expected.statistics:
        close(lazy.intervals(name), expected.intervals(name), 1e-6)
    close(lazy.influence("loadings").compute(), expected.influence("loadings"), 1e-7)


def two_equal_pairs():
    pair = survey(20, 2)
    return pair.merge(pair, how="cross")


def test_equal_eigenvalues_get_no_standard_error():
    fit = aspects.maximize(two_equal_pairs(), aspects.maxcor(2), levels="numeric")
    with pytest.warns(aspects.DegeneracyWarning, match=r"kink.*eigenvalues \(1, 2"):
        delta = aspects.delta_method(fit)
    assert np.isinf(delta.intervals("eigenvalues")["std_error"]).all()
    assert np.isfinite(delta.intervals("value")["std_error"]).all()


def test_a_dimension_that_is_nearly_a_tie_is_warned_of():
    with pytest.warns(aspects.DegeneracyWarning, match="nearly equal.*loadings"):
        aspects.delta_method(gifi.princals(two_equal_pairs()[7:], 1, levels="numeric"))


def test_caveats_name_what_is_pooled_and_what_is_loose():
    data = survey(2000, 3).assign(noise=np.random.default_rng(0).integers(5, size=2000))
    assert aspects.delta_method(gifi.princals(data[["q0", "q1"]], 1)).caveats == []
    with ignoring():
        nominal, ordinal = (
            str(aspects.delta_method(gifi.morals(data, "q0", levels={"noise": level})).summary())
            for level in ("nominal", "ordinal")
        )
    assert "hardly determine the transformation of 'noise'" in nominal
    assert "'noise', categories are pooled" in ordinal


@pytest.mark.parametrize(
    ("analysis", "reason"),
    [
        (lambda: gifi.princals(FULL, max_iter=1), "ran out of iterations"),
        (lambda: gifi.princals(FULL, levels=Ordinal(ties="primary"), tol=1e-3), "of their own"),
        (lambda: aspects.maximize(two_equal_pairs(), aspects.maxabs(1)), "kink"),
        (lambda: gifi.dynamals(None, NUMBERS, 1, levels="numeric"), "series"),
    ],
)
def test_it_refuses_where_it_has_no_answer(analysis, reason):
    with ignoring(UserWarning):
        result = analysis()
    with pytest.raises(DataError, match=reason):
        aspects.delta_method(result)


def test_the_plot_names_the_row_that_moves_most():
    data = NUMBERS.set_axis([f"${k}$" for k in range(250)])
    data.loc["$7$"] = [6, -3, 0, 0, 0]
    delta = aspects.delta_method(gifi.princals(data, 1, levels="numeric"))
    ax = delta.plot.influence("loadings")
    assert next(text.get_text() for text in ax.texts if text.get_text()) == "$7$"
    assert isinstance(delta.influence("value"), pd.DataFrame)


@pytest.mark.parametrize("smoothness", [1, 1e4])
def test_a_stiff_penalty_is_no_kink(smoothness):
    smooth, line = (
        aspects.delta_method(gifi.princals(FULL, 1, **keywords)).intervals("value")["std_error"]
        for keywords in ({"smoothness": smoothness}, {"levels": "numeric"})
    )
    close(smooth, line, 1e-4)


def test_copies_that_span_their_space_are_not_taken_for_undetermined():
    result = gifi.corals(
        survey(400, 3, 3, seed=2)[["q0", "q2"]].value_counts().unstack(fill_value=0)
    )
    delta, jackknife = (
        method(result).intervals("canonical_correlations")["std_error"]
        for method in (aspects.delta_method, aspects.jackknife)
    )
    close(delta / jackknife, 1, 0.05)


@pytest.mark.parametrize("kind", ["weighted", "items", "outlier"])
def test_a_coefficient_on_many_rows_has_the_error_of_its_closed_form(kind):
    """Large tables take short cuts through a sample, which must not overlook one extreme row."""
    n = 30_000 if kind == "weighted" else 200_000
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(n, 2)) @ [[1, 0.5], [0, 1]])
    data = (data if kind == "outlier" else data.round().clip(-2, 2)).add_prefix("q")
    weights = 1 + np.arange(n) % 2 if kind == "weighted" else None
    data.loc[1, "q0"] += 60 * (kind == "outlier")
    counts = None if weights is None else aspects.Frequencies(weights)
    with ignoring():
        errors = gifi.morals(data, "q1", levels="numeric", weights=counts).standard_errors
    x, y = standardized(data if weights is None else data.loc[data.index.repeat(weights)]).T
    influence = (x * y - (x @ y / len(x)) * (x**2 + y**2) / 2) / len(x)
    share = errors["q0"] / np.linalg.norm(influence)
    close(share, 1, 0.02 if kind == "items" else 1e-4)


def test_slopes_in_many_directions_are_exact_and_show_a_kink():
    directions = np.linalg.qr(np.random.default_rng(0).normal(size=(60, 60)))[0]
    smooth = one_sided_slopes(lambda x: {"f": np.exp(x[:3] + 1)}, directions, 1e-4)
    for side in smooth["f"]:
        close(side, np.e * directions.T[:3], 1e-6)
    ahead, behind = one_sided_slopes(lambda x: {"f": np.abs(x[:1])}, directions, 1e-4)["f"]
    close(ahead - behind, 2 * np.abs(directions.T[:1]))


def test_a_check_that_pools_two_categories_does_not_lead_to_a_refit_for_each_row(monkeypatch):
    random, n = np.random.default_rng(18), 1000
    columns = {"ord": random.integers(1, 6, n), "cont": random.normal(size=n)}
    columns |= {"nom": random.choice(list("abcd"), n), "bin": random.choice(list("ab"), n)}
    monkeypatch.delattr("aspects._stability.linearization._by_refitting")
    with ignoring(UserWarning):
        result = gifi.morals(pd.DataFrame(columns), random.normal(size=n), smoothness=0)
        found = aspects.delta_method(result, statistics={"own": lambda near: near.r_squared})
    close(found.covariance("own").to_numpy(), found.covariance("r_squared").to_numpy())
