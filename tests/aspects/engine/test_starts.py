"""Starts, and the signs and rotations with which a fit ends."""

import numpy as np
import pytest
from support import close, ignoring, standardized, survey

import aspects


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


@pytest.mark.parametrize("passive", [[], ["q4"]])
def test_the_rotation_of_free_copies_does_not_depend_on_the_path(passive):
    levels = dict.fromkeys(["q0", "q4"], aspects.Nominal(copies=2))
    aspect = aspects.meet_loss(2, [["q0"], ["q1", "q2", "q3"], ["q4"]])
    usual, other = (
        aspects.minimize(survey(), aspect, levels=levels, passive=passive, tol=1e-15, **keywords)
        for keywords in ({"n_starts": 1}, {"accelerate": False})
    )
    close(usual.value, other.value, 1e-12)
    close(usual.transformed, other.transformed, 1e-5)
