"""Resampling. Its calibration by simulation is in benchmarks/calibration.py."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.linear_model import LinearRegression
from support import close, ignoring, measurements, survey

import aspects
import gifi
from aspects import ConvergenceWarning, DataError

DATA = survey(300, 6)
X, Y = DATA.iloc[:, :3], DATA.iloc[:, 3:]
TABLE = pd.crosstab(DATA["q0"], DATA["q2"])


def test_a_resample_is_the_fit_to_the_repeated_rows():
    counts = np.random.default_rng(0).multinomial(300, np.full(300, 1 / 300))
    for fit in (gifi.princals(DATA).fit, gifi.homals(DATA).fit):
        close(fit.reweight(counts).value, fit.refit(DATA.loc[DATA.index.repeat(counts)]).value)
    splines = gifi.princals(measurements()).fit
    close(splines.reweight(counts).knots["q0"], splines.knots["q0"])


def test_resamples_of_many_cases_do_not_stop_before_they_have_moved(monkeypatch):
    distinct = survey(2000, 6).value_counts().rename("n").reset_index()
    result = gifi.princals(
        distinct.drop(columns="n"), weights=aspects.Frequencies(distinct["n"] * 50_000)
    )
    usual = aspects.bootstrap(result, 10).replicates("quantifications").std(axis=0)
    monkeypatch.setattr("aspects._stability.replicates._BOOTSTRAP_TOL", 0.0)
    close(usual / aspects.bootstrap(result, 10).replicates("quantifications").std(axis=0), 1, 0.03)


def test_intervals_of_a_correlation_agree_with_scipy():
    data = measurements(m=2)
    fit = aspects.maximize(data, aspects.maxcor(), levels="numeric")
    theirs = stats.bootstrap(
        data.to_numpy().T,
        lambda x, y, axis: stats.pearsonr(x, y, axis=axis)[0],
        paired=True,
        method="percentile",
        random_state=0,
    )
    ours = aspects.bootstrap(fit, 1000).intervals("correlations", corrected=False).loc["q0", "q1"]
    close(ours[["lower", "upper"]], theirs.confidence_interval, 0.012)
    close(ours["std_error"], theirs.standard_error, 0.003)


@pytest.mark.filterwarnings("ignore:The weights are whole")
def test_the_jackknife_is_the_textbook_one_also_for_counted_rows():
    data = survey(40, 2)
    left_out = np.array([data.drop(k).corr().iloc[0, 1] for k in data.index])
    error = np.sqrt(39 * left_out.var())
    counted = data.value_counts().rename("n").reset_index()
    for fit in (
        aspects.maximize(data, aspects.maxcor(), levels="numeric"),
        aspects.maximize(counted, aspects.maxcor(), levels="numeric", weights="n"),
    ):
        row = aspects.jackknife(fit).intervals("correlations", 0.9).loc["q0", "q1"]
        close(row[["std_error", "upper"]], [error, row["estimate"] + stats.norm.ppf(0.95) * error])
        close(row["bias"], 39 * (left_out.mean() - row["estimate"]))
    assert aspects.jackknife(fit, 8).n_resamples == 8


@pytest.mark.parametrize("rotation", [None, "oblimin"])
def test_resamples_are_aligned_where_the_axes_are_unstable(rotation):
    random = np.random.default_rng(0)
    data = pd.DataFrame(
        np.repeat(random.normal(size=(500, 2)), 3, axis=1) + 0.6 * random.normal(size=(500, 6))
    )
    result = gifi.princals(data.round().clip(-2, 2), levels="nominal").rotate(rotation)
    assert aspects.bootstrap(result, 40).intervals("loadings")["std_error"].max() < 0.06


def test_an_absent_category_is_masked_and_a_constant_column_is_a_counted_failure():
    data = DATA.astype(str).assign(rare=["yes"] * 2 + ["no"] * 298)
    data.loc[5, "q0"] = "once"
    with pytest.warns(ConvergenceWarning, match="of the 60 fits.*'rare'"):
        resamples = aspects.bootstrap(gifi.homals(data), 60)
    draws = np.random.default_rng(0).multinomial(300, np.full(300, 1 / 300), 60)
    usable = draws[:, :2].any(axis=1)
    assert resamples.n_failed == (~usable).sum()
    counts = resamples.intervals("quantifications")["n"]
    assert counts["q0", "once"] == (usable & (draws[:, 5] > 0)).sum()
    assert counts["q0", "1"] == usable.sum()
    assert "'rare'" in resamples.summary()


def test_a_variable_may_lose_a_copy_in_a_resample():
    with ignoring(ConvergenceWarning):
        resamples = aspects.bootstrap(
            gifi.homals(aspects.datasets.hartigan().drop(columns="brass")), 30
        )
    counts = resamples.intervals("loadings")["n"]
    assert resamples.n_failed == 0
    assert 5 < counts["indentation#2", "D1"] < counts["indentation", "D1"] == 30


def test_permutation_p_value_of_a_correlation_agrees_with_scipy():
    data = pd.DataFrame(np.random.default_rng(3).normal(size=(60, 2)))
    fit = aspects.maximize(data, aspects.maxeig(1), levels="numeric")
    close(aspects.permutation_test(fit, 399).p_value, stats.pearsonr(data[0], data[1]).pvalue, 0.06)


def test_permutations_per_variable_find_the_one_that_is_noise():
    result = gifi.princals(X.assign(noise=survey(seed=7)["q0"]), 1, n_starts=1)
    test = aspects.permutation_test(result, 19, per_variable=True)
    close([test.p_value, test.eigenvalues["p_value"][1], *test.variables["p_value"][list(X)]], 0.05)
    assert test.variables["p_value"]["noise"] > 0.1


def test_leave_one_out_equals_that_of_least_squares():
    data = measurements(30, 3)
    x, y = data[["q0", "q1"]], data["q2"]
    errors = [
        y[k] - LinearRegression().fit(x.drop(k), y.drop(k)).predict(x.loc[[k]])[0] for k in x.index
    ]
    validation = aspects.cross_validate(gifi.morals(x, y, levels="numeric"), 30)
    close(np.sort(validation.folds["rmse"]), np.sort(np.abs(errors)))
    close(validation.in_sample["r_squared"], LinearRegression().fit(x, y).score(x, y))


def test_noise_is_fitted_in_sample_but_not_held_out():
    noise = pd.DataFrame(np.random.default_rng(0).integers(0, 8, (400, 9))).add_prefix("q")
    table = aspects.compare_levels(gifi.morals(noise, "q8", levels="numeric", n_starts=1))
    assert list(table.index) == ["numeric", "spline", "ordinal", "nominal"]
    assert table["r_squared_in_sample"]["nominal"] > 0.1 > table["r_squared_in_sample"]["numeric"]
    assert (table["r_squared_held_out"] < 0.01).all()
    classes = aspects.cross_validate(
        gifi.criminals(noise.drop(columns="q8"), noise["q8"] % 2, 1, levels="nominal")
    )
    assert classes.in_sample["error_rate"] < 0.42 < classes.held_out["error_rate"]


def test_the_held_out_aspect_is_that_of_the_transformed_rows():
    fit = aspects.maximize(DATA[:200], aspects.maxeig(2))
    close(fit.score(DATA[200:]), np.linalg.eigvalsh(fit.transform(DATA[200:]).corr())[-2:].sum())
    lineals = aspects.lineals(DATA)
    close(lineals.score(DATA), lineals.value)


def test_resampling_that_makes_no_sense_is_refused():
    with pytest.raises(DataError, match="break the series"):
        aspects.bootstrap(gifi.dynamals(X, Y, 1, levels="numeric"))
    with pytest.raises(DataError, match="whole numbers"):
        aspects.cross_validate(gifi.corals(TABLE / 7))
    with pytest.raises(DataError, match="partial"):
        aspects.permutation_test(gifi.canals(X, Y["q3"], 1, partial=Y["q4"]))


def test_progress(capsys):
    aspects.bootstrap(gifi.princals(X), 3, progress=True)
    assert "3/3" in capsys.readouterr().err
