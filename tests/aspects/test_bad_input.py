"""Bad data gets a DataError that names the column, before any iteration."""

import numpy as np
import pandas as pd
import pytest
from support import close, ignoring, survey

import aspects
import gifi
from aspects import DataError

GOOD = survey(40, m=3)
WORDS = np.resize(["lo", "mid", "hi"], 40)
BAD = {
    "no rows": (GOOD[:0], {}, "no rows"),
    "one row": (GOOD[:1], {}, "'q0' is constant"),
    "one variable": (GOOD[["q0"]], {}, "only 'q0'"),
    "one active variable": (GOOD, {"passive": ["q0", "q1"]}, "only 'q2'"),
    "constant": (GOOD.assign(c=7), {}, "'c' is constant"),
    "constant where weighted": (
        GOOD.assign(c=np.arange(40) < 5),
        {"weights": np.arange(40) >= 5},
        "'c' is constant",
    ),
    "constant but for missing": (
        GOOD.assign(c=[1, None] * 20),
        {"missing": "average"},
        "'c' is constant.*missing values a category",
    ),
    "all missing": (GOOD.assign(c=np.nan), {}, "'c' has only missing"),
    "all None": (GOOD.assign(c=None), {}, "'c' has only missing"),
    "infinity": (GOOD.assign(c=[-np.inf, *range(39)]), {}, "'c' holds an infinite"),
    "infinite object": (
        GOOD.assign(c=pd.Series([np.inf, *range(39)], dtype=object)),
        {},
        "'c' holds an infinite",
    ),
    "duplicate names": (GOOD.set_axis(["a", "b", "a"], axis=1), {}, "named 'a'"),
    "no name": (GOOD.set_axis(["a", None, "c"], axis=1), {}, "has no name"),
    "unknown level name": (GOOD, {"levels": {"q9": "nominal"}}, "levels= names 'q9'"),
    "unknown passive": (GOOD, {"passive": ["q9"]}, "passive= names 'q9'"),
    "unknown weights": (GOOD, {"weights": "w"}, "weights= names 'w'"),
    "negative weights": (
        GOOD.assign(w=np.arange(40) - 1),
        {"weights": "w"},
        "'w' must be finite and non-negative",
    ),
    "missing weights": (GOOD, {"weights": [np.nan] * 40}, "weights must be finite"),
    "too few weights": (GOOD, {"weights": [1, 2]}, "one weight per row"),
    "zero weights": (GOOD, {"weights": np.zeros(40)}, "no rows with a positive weight"),
    "misaligned weights": (GOOD, {"weights": pd.Series(1.0, range(1, 41))}, "another index"),
    "ordinal text": (GOOD.assign(c=WORDS), {"levels": "ordinal"}, r"'c' is text.*order="),
    "numeric text": (GOOD.assign(c=WORDS), {"levels": "numeric"}, "'c' is text"),
    "incomplete order": (
        GOOD.assign(c=WORDS),
        {"levels": {"c": aspects.Ordinal(["lo", "hi"])}},
        "'c' has 'mid'",
    ),
    "dates": (GOOD.assign(c=pd.date_range("2020", periods=40)), {}, "'c' has dtype"),
    "lists": (GOOD.assign(c=[[k] for k in range(40)]), {}, "'c' holds lists"),
    "all dropped": (
        GOOD.assign(a=[1, 2, None, None] * 10, b=[None, None, 1, 2] * 10),
        {"levels": aspects.Auto(missing="drop")},
        "No rows are left",
    ),
    "passive missing": (GOOD, {"levels": aspects.Auto(missing="passive")}, "'q0'.*only meet-loss"),
    "one step": (GOOD, {"levels": aspects.Spline(0, [99])}, "'q0' fall in one step"),
    "a vector": (np.arange(9), {}, "2-D array"),
    "a path": ("survey.csv", {}, "read_table"),
}


@pytest.mark.parametrize("name", BAD)
def test_refused_before_iterating(name):
    data, keywords, message = BAD[name]
    calls = []
    with pytest.raises(DataError, match=message):
        aspects.maximize(data, lambda r: calls.append(r) or r.sum(), **keywords)
    assert not calls


@pytest.mark.parametrize(
    "dtype",
    [
        "int8",
        "uint64",
        "float32",
        "float16",
        "Int16",
        "Float64",
        "object",
        "category",
        "int64[pyarrow]",
    ],
)
def test_dtypes_do_not_matter(dtype):
    expected = aspects.maximize(GOOD, aspects.maxeig(1), levels="ordinal")
    close(
        aspects.maximize(GOOD.astype(dtype), aspects.maxeig(1), levels="ordinal").transformed,
        expected.transformed,
    )


@pytest.mark.parametrize(
    "values",
    [
        [-128, -1, 0, 127],
        [-120, -1, 0, 120],
        [-1.5, -0.0, 0.25, 1e300],
        [2**62, 2**62 + 1, 2**62 + 2, 2**62 + 4],
        [0, 255, 256, 70000],
    ],
)
def test_zero_negative_fractional_and_huge_values_are_ordinary(values):
    data = GOOD.apply(
        lambda column: np.array(values, "int8" if values[0] < -100 else None)[column - 1]
    )
    fit = aspects.maximize(data, aspects.maxeig(1))
    close(fit.transformed, aspects.maximize(GOOD, aspects.maxeig(1)).transformed)
    assert fit.quantifications["q0"].index.tolist() == values


def test_arrays_have_numbered_columns():
    fit = aspects.maximize(GOOD.to_numpy(), aspects.maxsmc(2), levels={0: "nominal"})
    close(
        fit.transform(GOOD.to_numpy()),
        aspects.maximize(GOOD, aspects.maxsmc("q2"), levels={"q0": "nominal"}).transformed,
    )


def test_new_rows_are_checked_too():
    fit = aspects.maximize(GOOD, aspects.maxeig(1), levels={"q1": "numeric"})
    with pytest.raises(DataError, match="needs 'q2'"):
        fit.transform(GOOD[["q0", "q1"]])
    with pytest.raises(DataError, match="'q1' must hold numbers, but holds 'hi'"):
        fit.transform(GOOD.assign(q1=WORDS))
    with pytest.raises(DataError, match="'q1' holds an infinite"):
        fit.transform(GOOD.assign(q1=np.inf))


def test_an_id_column_runs_on_the_rows_or_is_refused_by_name(monkeypatch):
    data = survey(20_000).assign(id=np.arange(20_000))
    with pytest.warns(aspects.DegeneracyWarning, match="category of its own in 'id'"):
        assert gifi.princals(data, levels={"id": "nominal"}).fit.converged
    with pytest.raises(DataError, match=r"'id'.*limit of 8,000"):
        aspects.lineals(data, levels="nominal")
    with pytest.raises(DataError, match=r"'id'.*limit is 2,000"):
        gifi.princals(data, levels={"id": aspects.Spline(2, "data")})
    monkeypatch.setattr("aspects._fitting.representation.memory_limit", lambda: 1e6)
    with pytest.raises(DataError, match=r"half of the machine's memory.*'id'"):
        gifi.princals(data, levels={"id": "nominal"})


def test_more_variables_than_the_memory_of_the_process_holds_are_refused(monkeypatch):
    resource = pytest.importorskip("resource")
    monkeypatch.setattr(resource, "getrlimit", lambda _: (2 * 64 * 30**2, -1))
    wide = np.random.default_rng(0).integers(0, 3, (200, 31))
    with pytest.raises(DataError, match=r"31 variables.*allows 30\."):
        gifi.princals(wide)
    with pytest.raises(DataError, match="32 variables, copies included"):
        gifi.homals(wide[:, :16])


def test_ranks_taken_as_nominal_are_perfect_by_construction():
    with pytest.warns(aspects.DegeneracyWarning) as caught:
        result = gifi.homals(aspects.datasets.cars("ranks"))
    close(result.loss, 0.0)
    messages = " ".join(str(each.message) for each in caught)
    assert "perfect by construction" in messages
    assert "category of its own in 'price', 'gas', 'weight'" in messages
    assert "perfect by construction" in result.summary()


def test_half_answered_free_text_is_nearly_unique():
    comments = [f"remark {k}" if k % 3 == 0 else None for k in range(300)]
    with pytest.warns(aspects.DegeneracyWarning, match=r"'comment' \(100 in 100 rows\)"):
        gifi.morals(survey().assign(comment=comments), "q0")


def test_the_summary_shows_what_was_assumed():
    data = GOOD.assign(c=pd.Categorical(WORDS), q0=GOOD["q0"].mask(GOOD.index < 3))
    summary = gifi.morals(data, "q0", levels="ordinal", missing="single").summary()
    assert "c: hi < lo < mid" in summary
    assert "The response q0 has missing values" in summary


def test_a_misplaced_keyword_is_pointed_to_its_place():
    with pytest.raises(TypeError, match=r"levels=aspects.Auto\(copies=2\)"):
        gifi.princals(GOOD, copies=2)
    with pytest.raises(TypeError, match="no keyword n_components"):
        gifi.princals(GOOD, n_components=2)


def test_a_rare_category_that_carries_a_dimension_is_named():
    data = survey().astype(str)
    data.loc[[7, 8], :] = "refused"
    with pytest.warns(
        aspects.DegeneracyWarning, match=r"rows \([78], [78]\).*category 'refused' of 'q\d'"
    ):
        gifi.homals(data)
    with ignoring():
        assert aspects.maximize(data, aspects.maxeig(1)).warnings


@pytest.mark.parametrize("aspect", [aspects.maxeig(1), lambda r: r.sum()])
def test_swapped_arguments_are_named_as_such(aspect):
    with pytest.raises(TypeError, match="Swap the two arguments"):
        aspects.maximize(aspect, aspects.datasets.anes96())
