"""The R package aspect, and the other reference figures for single aspects."""

import numpy as np
import pytest
from support import (
    ITEMS,
    close,
    close_up_to_sign,
    from_r,
    ignoring,
    r_figures,
    reference_cases,
    shared,
)

import aspects
from aspects import compat

# In duncan, galo and wurzer, rare categories do carry some of the optima.
pytestmark = pytest.mark.filterwarnings("ignore:.*of the rows .such as")


def solve(case, data=None, **keywords):
    data = (shared(case["data"]) if data is None else data)[case["columns"]]
    level = {"nominal": aspects.Nominal(), "ordinal": aspects.Ordinal()}[case["level"]]
    data = data.astype({name: "category" for name in data if data[name].dtype.kind not in "if"})
    if case["aspect"] == "lineals":
        return aspects.lineals(data, levels=level, **keywords)
    args = case["args"]
    aspect = {
        "aspectSum": lambda: aspects.maxcor(args["pow"]),
        "aspectAbs": lambda: aspects.maxabs(args["pow"]) / 2,
        "aspectEigen": lambda: aspects.maxeig(args["p"]),
        "aspectDeterminant": aspects.maxdet,
        "aspectSMC": lambda: aspects.maxsmc(case["columns"][args["targvar"] - 1]),
        "aspectSumSMC": aspects.maximage,
    }[case["aspect"]]()
    return aspects.maximize(data, aspect, levels=level, **keywords)


@pytest.mark.parametrize("number", range(73))
def test_the_first_start_matches_or_beats_r(number):
    case = reference_cases()[number]
    fit = solve(case, n_starts=1)
    assert fit.converged
    close(fit.value, case["from_linear_start"], 1e-7)
    if case["level"] == "ordinal":
        assert fit.value >= case["value_at_cormat"] - 1e-9
        close(fit.aspect(fit.correlations), fit.value, 1e-10)
        return
    close(fit.value, case["reported_loss"], 1e-7)
    pairs = zip(fit.quantifications.values(), case["catscores"].values(), strict=True)
    signs = np.array([np.sign(ours.iloc[:, 0] @ np.array(theirs)) for ours, theirs in pairs])
    close(fit.correlations * np.outer(signs, signs), case["cormat"], 1e-4)


@pytest.mark.parametrize("number", range(73))
def test_compat_takes_the_calls_of_r(number):
    case = reference_cases()[number]
    data, options = shared(case["data"])[case["columns"]], {"itmax": 1000, "eps": 1e-13}
    if case["aspect"] == "lineals":
        result = compat.lineals(data, case["level"], **options)
        close(result.cor_rat, case["cor_rat"], 1e-4)
        for name, scores in case["catscores"].items():
            close_up_to_sign(result.catscores[name]["score"], scores, 1e-5)
    else:
        result = compat.corAspect(data, case["aspect"], case["level"], **options, **case["args"])
    close(result.loss, case["from_linear_start"], 1e-7)


@pytest.mark.parametrize("n_starts", [None, 50])
def test_more_starts_find_the_better_optima(n_starts):
    cases = [c for c in reference_cases() if abs(c["best_known"] - c["from_linear_start"]) > 1e-7]
    assert len(cases) == 12
    missed = []
    for case in cases:
        with ignoring():
            fit = solve(case, n_starts=n_starts)
        if (1 if fit.maximized else -1) * (fit.value - case["best_known"]) < -1e-7:
            missed.append((case["data"], case["aspect"]))
    # That optimum keeps a fifth of the squared correlations, so the search passes it over.
    assert missed == [("duncan", "lineals")] * (n_starts is None)


@pytest.mark.parametrize(
    ("name", "aspect"),
    [(name, "aspectSum") for name in ("galo", "wurzer", "anes96")]
    + [(name, "lineals") for name in ("galo", "duncan", "wurzer")],
)
def test_ordinal_cases_where_r_fails(name, aspect):
    columns = next(case["columns"] for case in reference_cases() if case["data"] == name)
    fit = solve(
        {"data": name, "columns": columns, "level": "ordinal", "aspect": aspect, "args": {"pow": 1}}
    )
    assert fit.converged
    assert fit.stationarity < 1e-5
    assert all(
        (np.diff(table.iloc[:, 0]) >= -1e-12).all() for table in fit.quantifications.values()
    )
    close(fit.transformed.std(ddof=0), 1.0)
    if aspect == "lineals":
        values = fit.transformed
        ratios = [values.groupby(fit.data[c]).transform("mean").var(ddof=0) for c in values]
        close(fit.correlation_ratios, np.transpose(ratios))
        close(fit.value, (np.transpose(ratios) - values.corr() ** 2).sum().sum())


def test_maxsum_on_galo():
    galo = shared("galo").drop(columns="School")
    close(aspects.maximize(galo, aspects.maxsum(0.01), levels="nominal").value, 8.5949894380, 1e-8)


@pytest.mark.parametrize(("p", "factanal"), [(2, -8.0007648638), (3, -7.3746229616)])
def test_maxfac_on_epi(p, factanal):
    epi = shared("epi").drop(columns="epiE")
    close(aspects.maximize(epi, aspects.maxfac(p), levels="numeric").value, factanal, 1e-8)


def test_maxeig_of_monotone_splines_on_epi():
    fit = aspects.maximize(
        shared("epi"), aspects.maxeig(2), levels=aspects.Spline(2, monotone=True)
    )
    close(fit.value, 6.9394699649, 1e-8)


@pytest.mark.parametrize("level", ["nominal", "ordinal"])
@pytest.mark.parametrize("aspect", [aspects.maxdet(), aspects.maximage()], ids=repr)
def test_a_singular_optimum_is_reported(aspect, level):
    with pytest.warns(aspects.DegeneracyWarning, match="premolars.*linearly dependent"):
        fit = aspects.maximize(shared("mammals"), aspect, levels=level)
    assert fit.status is aspects.Status.DEGENERATE
    assert not fit.converged
    assert np.isfinite([fit.value, fit.stationarity, *fit.transformed.to_numpy().ravel()]).all()


@pytest.mark.parametrize(
    "case", r_figures("aspect")["cases"], ids=lambda c: f"{c['aspect']} {c['level']}"
)
def test_the_shipped_survey_matches_or_beats_r(case, anes):
    fit = solve(case, anes, n_starts=1)
    close(
        fit.value,
        case["reported_loss" if case["level"] == "nominal" else "from_linear_start"],
        1e-7,
    )
    assert case["level"] == "nominal" or fit.value >= case["value_at_cormat"] - 1e-9


def test_maxsum_and_maxfac_on_the_shipped_survey_equal_r(anes):
    close(
        aspects.maximize(anes[ITEMS], aspects.maxsum(0.01), levels="nominal").value,
        from_r("maxsum"),
    )
    close(
        aspects.maximize(anes[ITEMS], aspects.maxfac(1), levels="numeric").value,
        -from_r("maxfac"),
        1e-7,
    )
