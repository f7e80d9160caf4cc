"""Missing values, and blanks that are answers."""

import pandas as pd
import pytest
from support import close, standardized, survey

import aspects
import gifi
from aspects import DataError, Nominal, Ordinal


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
