"""totals against closed forms and other programs."""

import numpy as np
import pytest
from closed_forms import NUMERIC, X, Y
from support import close, from_r, standardized

import gifi


@pytest.mark.parametrize("alpha", [1, 4])
def test_totals_is_total_least_squares(alpha):
    y = Y.iloc[:, :2]
    _, values, axes = np.linalg.svd(
        np.hstack([alpha**0.5 * standardized(X), standardized(y)]), False
    )
    result = gifi.totals(X, y, alpha, **NUMERIC)
    close(result.loss, (values[3:] ** 2).sum() / 300)
    close(result.coefficients, -(alpha**0.5) * axes.T[:3, 3:] @ np.linalg.inv(axes.T[3:, 3:]))


def test_totals_equals_the_last_component_of_prcomp(iris):
    result = gifi.totals(
        iris[["petal_length", "sepal_width"]], iris["petal_width"], levels="numeric"
    )
    close(result.coefficients["petal_width"], from_r("totals"))
