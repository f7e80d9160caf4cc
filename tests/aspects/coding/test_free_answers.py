"""Answers outside the order, and multiple choices."""

import numpy as np
import pandas as pd
import pytest
from support import close, survey

import aspects
import gifi
from aspects import Ordinal
from gifi._cli.main import main

ITEMS = survey(400, 3, 5)
GAPS = ITEMS.assign(q0=ITEMS["q0"].mask(np.arange(400) % 9 == 0))
WORDS = {1: "never", 2: "seldom", 3: "sometimes", 4: "often", 5: "always"}
SPOKEN = GAPS.assign(q0=GAPS["q0"].map(WORDS).fillna("Don't know"))


@pytest.mark.parametrize("shape", [{}, {"smoothness": 0.05}, {"curvature": "convex"}])
@pytest.mark.parametrize("code", [-1, 2.5, 9])
def test_a_free_answer_is_scaled_as_a_missing_one(code, shape):
    expected = gifi.princals(GAPS, 1, levels=Ordinal(**shape))
    result = gifi.princals(GAPS.fillna(code), 1, levels=Ordinal(free=[code], **shape))
    close(result.transformed, expected.transformed, 1e-5)


def test_words_need_no_place_in_the_order():
    level = Ordinal(list(WORDS.values()), free=["Don't know"])
    result = gifi.princals(SPOKEN, 1, levels={"q0": level})
    close(result.loss, gifi.princals(GAPS, 1).loss)
    assert list(result.quantifications["q0"].index) == [*WORDS.values(), "Don't know"]
    assert len(result.plot.transformations("q0").axes[0].lines[0].get_xdata()) == 5


def test_new_values_are_not_interpolated_towards_a_free_one(tmp_path):
    result = gifi.princals(GAPS.fillna(9), 1, levels=Ordinal(free=9))
    result.save(tmp_path / "model")
    new = pd.DataFrame({"q0": [4.5, 7, 9], "q1": 1, "q2": 1})
    values = result.quantifications["q0"]["q0"]
    for each in (result, aspects.load(tmp_path / "model")):
        close(
            each.transform(new, "interpolate")["q0"], [values[[4, 5]].mean(), values[5], values[9]]
        )


def test_a_misspelt_answer_is_refused():
    with pytest.raises(aspects.DataError, match="free answer 'dont know'"):
        gifi.princals(ITEMS, levels=Ordinal(free="dont know"))


def test_the_command_takes_them(tmp_path, capsys):
    SPOKEN.to_csv(file := str(tmp_path / "items.csv"), index=False)
    flags = [
        "--ndim",
        "1",
        "--order",
        ",".join(WORDS.values()),
        "--free",
        "Don't know",
        "--orient",
        "q1",
    ]
    assert main(["princals", file, *flags]) == 0
    assert f"Loss {gifi.princals(GAPS, 1).loss:.8f}" in capsys.readouterr().out
    assert (
        main(
            [
                "homals",
                file,
                "--passive-categories",
                "Don't know,q1=2",
                "--variable-weights",
                "q2=2",
            ]
        )
        == 0
    )
    expected = gifi.homals(
        SPOKEN, passive_categories={"q0": "Don't know", "q1": 2}, variable_weights={"q2": 2}
    )
    assert f"Loss {expected.loss:.8f}" in capsys.readouterr().out


def test_choices_become_booleans():
    answers = pd.Series(["2, 10", None, 2.0, "1,10,"], list("abcd"), name="q")
    ticks = {"q: 1": [0, 0, 0, 1], "q: 2": [1, 0, 1, 0], "q: 10": [1, 0, 0, 1]}
    assert aspects.split_choices(answers).equals(pd.DataFrame(ticks, answers.index, dtype=bool))
    assert list(aspects.split_choices(["a,b|c"], sep="|")) == ["a,b", "c"]
