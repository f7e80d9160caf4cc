"""Starts, and the signs with which a fit ends."""

import numpy as np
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
