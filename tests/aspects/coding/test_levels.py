"""Inferred levels, and new rows."""

import numpy as np
import pandas as pd
import pytest
from support import close, survey

import aspects
import gifi
from aspects import DataError, Fuzzy, Interaction, Nominal, Numeric, Ordinal, Spline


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
        lambda: Fuzzy(["a", "b"], process="continuous", smoothness=1),
        lambda: Interaction(["a"]),
    ],
)
def test_impossible_levels_are_refused(make):
    with pytest.raises(ValueError, match=r"must|needs?|twice"):
        make()


@pytest.mark.parametrize("level", ["numeric", "ordinal", Spline(1, [6], monotone=True)])
def test_factor_labels_that_are_numerals_count_as_their_numbers(level):
    data = survey().assign(q0=lambda d: d["q0"].map({1: -1, 2: 2, 3: 5, 4: 10}))
    factor = data["q0"].astype(str).astype("category").cat.add_categories("refused")
    result, expected = (
        gifi.princals(d, levels={"q0": level}) for d in (data.assign(q0=factor), data)
    )
    close(result.transformed, expected.transformed, 1e-6)
    close(result.transform(data.assign(q0=factor)[:4]), expected.transformed[:4], 1e-6)
