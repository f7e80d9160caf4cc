"""dynamals against closed forms and other programs."""

import numpy as np
import pandas as pd
from closed_forms import NUMERIC, canonical_correlations
from scipy.optimize import minimize
from support import close, from_r, standardized

import gifi


def dynamic_system(n, noise):
    random = np.random.default_rng(0)
    transition, inputs = np.array([[0.7, 0.4], [-0.4, 0.7]]), random.normal(size=(n, 2))
    states = np.zeros((n + 1, 2))
    for t in range(n):
        states[t + 1] = transition @ states[t] + inputs[t] + noise * random.normal(size=2)
    outputs = states[1:] @ random.normal(size=(2, 5)) + noise * random.normal(size=(n, 5))
    return pd.DataFrame(inputs).add_prefix("x"), pd.DataFrame(outputs).add_prefix("y"), states[1:]


def test_dynamals_recovers_the_dynamics_through_distorted_outputs():
    x, y, states = dynamic_system(600, 0.1)
    result = gifi.dynamals(x, np.exp(y / y.std() / 2), levels=dict.fromkeys(x, "numeric"))
    close(
        np.abs(np.sort_complex(np.linalg.eigvals(result.transition)) - [0.7 - 0.4j, 0.7 + 0.4j]),
        0,
        0.02,
    )
    assert canonical_correlations(result.object_scores, states).min() > 0.995


def test_dynamals_equals_a_general_optimizer():
    x, y, _ = (standardized(part) for part in dynamic_system(25, 0.5))

    def loss(free):
        z = standardized(free)
        before = np.column_stack([np.r_[0, z[:-1]], x])
        return (
            4 * np.linalg.lstsq(before, z)[1].sum() + np.linalg.lstsq(z[:, None], y)[1].sum()
        ) / 25

    result = gifi.dynamals(x, y, 1, omega=2, **NUMERIC)
    close(result.loss, minimize(loss, y[:, 0], tol=1e-12).fun, 1e-8)
    z = result.object_scores.to_numpy()
    state_error = (
        z
        - np.vstack([[0], z[:-1]]) @ result.transition.T.to_numpy()
        - x @ result.input_weights.T.to_numpy()
    )
    close(
        result.loss,
        (4 * (state_error**2).sum() + ((y - z @ result.output_weights.T.to_numpy()) ** 2).sum())
        / 25,
    )


def test_dynamals_equals_optim_in_r(iris):
    close(
        gifi.dynamals(None, iris.iloc[50:70, :4], 1, levels="numeric").loss,
        from_r("dynamals"),
        1e-7,
    )
