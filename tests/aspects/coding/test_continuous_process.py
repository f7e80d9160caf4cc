"""Rows anywhere between the points of their categories, against an optimizer on the masses."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from support import close, ignoring, standardized

import aspects
from aspects import Fuzzy

RANDOM = np.random.default_rng(0)
FIRST = np.tile([0, 1, 2, 0, 1], 4)
IS_BAND = np.tile([False, False, False, True, True], 4)  # the others lie on a point
MASSES = (
    np.eye(3)[FIRST] * (1 - IS_BAND / 2)[:, None]
    + np.eye(3)[(FIRST + 1) % 3] * IS_BAND[:, None] / 2
)
Y = MASSES @ np.array([[0, 0], [2, 2], [1.2, -1]]) + 0.6 * RANDOM.normal(size=(20, 2))
DATA = pd.DataFrame(np.hstack([MASSES, Y]), columns=[*"abc", "y", "z"])


def by_definition(points_of, n_points, responses):
    def loss(free):
        points, shares = points_of(free[:n_points]), np.zeros((20, 1))
        shares[IS_BAND, 0] = np.sin(free[n_points:]) ** 2
        values = standardized((1 - shares) * points[FIRST] + shares * points[(FIRST + 1) % 3])
        return -((np.linalg.qr(values)[0].T @ standardized(DATA[responses])) ** 2).sum() / 20

    starts = np.random.default_rng(1).normal(size=(6, n_points + 8))
    return -min(minimize(loss, start).fun for start in starts)


def fitted(responses, **options):
    seen = []
    fit = aspects.maximize(
        DATA[[*"abc", *responses]],
        aspects.by_name(lambda r: (r[["x"], responses] ** 2).sum()),
        levels={
            "x": Fuzzy(list("abc"), process="continuous", **options),
            **dict.fromkeys(responses, "numeric"),
        },
        callback=seen.append,
        n_starts=3,
    )
    assert (np.diff([each.value for each in seen if each.start == 0]) > -1e-12).all()
    return fit


def test_numerical_quantification():
    with ignoring():
        fit = fitted(["y"], curvature="linear")
    close(fit.value, by_definition(lambda _: np.arange(3.0)[:, None], 0, ["y"]), 1e-6)


@pytest.mark.parametrize("responses", [["y"], ["y", "z"]])
def test_free_points_in_one_and_in_two_dimensions(responses):
    with pytest.warns(aspects.DegeneracyWarning, match="zigzag"):
        fit = fitted(responses, copies=len(responses))
    expected = by_definition(lambda free: free.reshape(3, -1), 3 * len(responses), responses)
    close(fit.value, expected, 1e-5)
