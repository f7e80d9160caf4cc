"""Adjusted R² and the tests of predictors, against least squares on dummies."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from support import close, ignoring, measurements, survey

import aspects
import gifi
from aspects._fitting import representation
from aspects._stability import ranked

DATA = survey(200, 3).assign(y=measurements(200)["q1"])


def residuals(y, columns):
    x = np.column_stack([np.ones(200), pd.get_dummies(DATA[columns].astype(str))]).astype(float)
    return y - x @ np.linalg.lstsq(x, y)[0]


def test_nominal_predictors_get_the_analysis_of_variance():
    with ignoring():
        result = gifi.morals(
            DATA, "y", levels={"y": "numeric", "q0": "nominal", "q1": "nominal", "q2": "nominal"}
        )
    full, without = (
        (residuals(DATA["y"], c) ** 2).sum() for c in (["q0", "q1", "q2"], ["q1", "q2"])
    )
    f = (without - full) / 3 / (full / 190)
    close(result.predictor_tests.loc["q0"], [f, 3, 190, stats.f.sf(f, 3, 190)])
    close(result.adjusted_r_squared, 1 - full / 190 / DATA["y"].var())
    table = result.coefficient_table
    close(table["p_value"], result.predictor_tests["p_value"])
    close(table["std_error"], result.standard_errors)
    precision = np.linalg.inv(result.transformed.corr())
    close(
        table["partial_correlation"],
        -precision[3, :3] / np.sqrt(precision[3, 3] * precision.diagonal()[:3]),
    )
    assert all(name in result.summary() for name in table)


def test_a_nominal_response_with_two_groups_gets_hotellings_test():
    y, group = pd.get_dummies(DATA["q0"]).to_numpy(float)[:, 1:], DATA["q1"] > 2
    inside = y - pd.DataFrame(y).groupby(group).transform("mean").to_numpy()
    wilks = np.linalg.det(inside.T @ inside) / np.linalg.det(np.cov(y.T) * 199)
    tests = gifi.morals(group, DATA["q0"], levels="nominal").predictor_tests
    close(tests.iloc[0, :3], [(1 / wilks - 1) * 196 / 3, 3, 196])


@pytest.mark.parametrize("weights", [None, aspects.SampleDesign(np.linspace(1, 5, 200))])
def test_a_predictor_of_noise_is_seldom_found_and_a_real_one_is(weights):
    p = []
    for seed in range(40):
        data = survey(200, 2, seed=seed).assign(
            noise=np.random.default_rng(seed).integers(6, size=200)
        )
        with ignoring():
            result = gifi.morals(
                data, "q0", levels={"noise": "nominal"}, weights=weights, n_starts=1, smoothness=0
            )
        p.append(result.predictor_tests["p_value"])
    real, noise = (np.array(p) < 0.05).mean(axis=0)
    assert real > 0.9
    assert noise <= 0.1


def test_the_summary_says_why_it_leaves_them_out():
    with ignoring():
        crowded, lasso = (
            gifi.morals(survey(12, 8, 5), "q0"),
            gifi.morals(DATA, "y", penalty="lasso", alpha=0.1),
        )
    assert "too few" in crowded.summary()
    assert "The penalty biases" in lasso.summary()


def test_one_missing_response_changes_no_conclusion():
    data = survey(600, 3)
    gap = data.assign(q0=data["q0"].mask(data.index == 0))
    whole, broken = (gifi.morals(each, "q0", n_starts=1).predictor_tests for each in (data, gap))
    close(broken["df"], whole["df"])
    close(broken["F"] / whole["F"], 1, 0.05)


def test_a_summary_does_not_refit_for_each_row():
    assert "many refits" in gifi.morals(survey(300, 3), "q0", shared=[["q1", "q2"]]).summary()


@pytest.mark.parametrize(
    ("response", "strength"),
    [(np.exp, 1.0), (lambda z: np.digitize(z, [-0.5, 1, 2.5, 4]), 2.5), (lambda z: z**3, 2.5)],
)
def test_a_null_predictor_that_correlates_with_real_ones_keeps_the_size(response, strength):
    """A test on the response's ranks alone rejects in over a third of the strong cases."""
    p = []
    for seed in range(50):
        a, b, u, e = np.random.default_rng(seed).normal(size=(4, 600))
        x = pd.DataFrame({"a": a, "b": b, "null": (a + b) / 2 + 0.7 * u})
        with ignoring(UserWarning):
            result = gifi.morals(
                x, response(strength * (a + b) / 1.4 + e), smoothness=0, max_iter=0
            )
        p.append(result.predictor_tests["p_value"])
    *real, null = np.transpose(p)
    assert np.max(real) < 1e-6
    assert stats.kstest(null, "uniform").pvalue > 0.005
    assert (null < 0.05).sum() <= 6


def long_table(fault=None, n=40_000):
    a, b, u, v, e = np.random.default_rng(0).normal(size=(5, n))
    columns = {"a": a, "b": b, "c": (a + b) / 2 + 0.7 * u, "v": v, "y": (a + b + v / 8) / 3 + e}
    table = pd.DataFrame({k: np.digitize(x, [-1.2, -0.4, 0.4, 1.2]) for k, x in columns.items()})
    if fault == "rare category":
        table.loc[:1, "v"] = [5, 6]
    if fault == "strong link":
        table["y"] = np.digitize(3 * (a + b) + e / 3, [3, 4, 5, 6])
    return table


@pytest.mark.parametrize(
    ("fault", "weights", "suffices"),
    [
        (None, None, True),
        (None, 1 + (np.arange(40_000) % 9 == 0), True),
        ("rare category", None, False),
        ("strong link", None, False),
    ],
)
def test_a_sample_stands_in_for_a_long_table_only_where_it_is_precise(
    fault, weights, suffices, monkeypatch
):
    def tests():
        with ignoring(UserWarning):
            own = {"levels": "ordinal", "smoothness": 0, "n_starts": 1}
            return gifi.morals(long_table(fault), "y", weights=weights, **own).predictor_tests

    exact, widths, on_all_rows = tests(), [], ranked._on_all_rows
    monkeypatch.setattr(ranked, "_LONG", 10_000)
    monkeypatch.setattr(ranked, "_SAMPLED", 8000)
    monkeypatch.setattr(
        ranked, "_on_all_rows", lambda *a: widths.append(len(a[1].predictions)) or on_all_rows(*a)
    )
    sampled = tests()
    assert widths == ([1] if suffices else [1, 4])
    close(sampled.filter(like="df"), exact.filter(like="df"))
    np.testing.assert_allclose(sampled["F"] ** 0.5, exact["F"] ** 0.5, 0.01, 0.05 * suffices)


def test_errors_and_tests_use_the_cross_products_of_the_fit(monkeypatch):
    table, lengths, counted = long_table(), [], representation.cross_products
    monkeypatch.setattr(
        representation, "cross_products", lambda *a: lengths.append(len(a[2])) or counted(*a)
    )
    gifi.morals(table, "y", levels="ordinal", smoothness=0).summary()
    assert lengths.count(len(table)) == 1
