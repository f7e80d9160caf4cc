"""Aspects that are written as functions."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.optimize import minimize
from support import close, survey

import aspects


def test_a_custom_aspect_reaches_the_optimum_of_a_general_optimizer():
    data = survey(m=3)
    codes = data.to_numpy() - 1

    def cost(z):
        values = np.take_along_axis(z.reshape(4, 3), codes, axis=0)
        return -(np.corrcoef(values.T) ** 4).sum()

    best = minimize(cost, np.repeat(np.arange(4.0), 3), tol=1e-12)
    close(aspects.maximize(data, lambda r: jnp.sum(r**4), levels="nominal").value, -best.fun, 1e-8)


def test_only_the_symmetric_part_of_a_gradient_counts():
    upper = aspects.maximize(survey(), lambda r: jnp.sum(jnp.triu(r, 1) ** 2))
    close(upper.transformed, aspects.maximize(survey(), aspects.maxcor(2)).transformed, 1e-6)


def test_aspects_by_name():
    @aspects.by_name
    def linked(r):
        return r["q3", "q1"] ** 2 + jnp.sum(r[["q0", "q2"], "q4"] ** 2)

    by_place = aspects.maximize(survey(), lambda r: r[3, 1] ** 2 + r[0, 4] ** 2 + r[2, 4] ** 2)
    close(aspects.maximize(survey().iloc[:, ::-1], linked).value, by_place.value)
    with pytest.raises(aspects.DataError, match="'q3'"):
        aspects.maximize(survey().drop(columns="q3"), linked)
    with pytest.raises(TypeError, match="by_name"):
        aspects.maximize(survey(), lambda r: r["q0", "q1"])


def test_inner_parameters_are_held_fixed_and_warm_started():
    seen = []

    def power_step(r, previous):
        seen.append(previous)
        vector = r @ (np.ones(len(r)) if previous is None else previous)
        return vector / np.linalg.norm(vector)

    fit = aspects.maximize(survey(), aspects.with_parameters(lambda r, v: v @ r @ v, power_step))
    close(fit.value, aspects.maximize(survey(), aspects.maxeig(1)).value)
    close(fit.correlations @ fit.parameters, fit.value * fit.parameters, 1e-5)
    assert [each is None for each in seen] == [True] + [False] * (len(seen) - 1)


@pytest.mark.parametrize(
    "function",
    [lambda r: np.linalg.eigvalsh(r)[-1], lambda r: np.abs(r).sum(), lambda r: float(r[0, 1])],
)
def test_plain_numpy_is_told_to_use_jax(function):
    with pytest.raises(TypeError, match=r"jax\.numpy"):
        aspects.maximize(survey(), function)


def test_python_branching_still_works():
    fit = aspects.maximize(survey(), lambda r: r[0, 1] if r[0, 1] > 0 else -r[0, 1])
    close(fit.value, aspects.maximize(survey(), lambda r: jnp.abs(r[0, 1])).value)


@pytest.mark.parametrize(
    ("aspect", "error", "message"),
    [
        (lambda r: r**2, TypeError, "one number"),
        (aspects.maxdet, TypeError, r"aspects\.maxdet\("),
        ("maxeig", TypeError, "function of the correlation matrix"),
        (lambda r: jnp.log(-r[0, 0]), ValueError, "value is not finite"),
        (lambda r: jnp.sqrt(r[0, 1] - r[1, 0]), ValueError, "gradient is not finite"),
        (aspects.meet_loss(2), ValueError, "use aspects.minimize"),
    ],
)
def test_faulty_aspects_are_explained(aspect, error, message):
    with pytest.raises(error, match=message):
        aspects.maximize(survey(), aspect)


def test_float64_is_not_switched_on_for_the_process():
    aspects.maximize(survey(), aspects.maxeig(2))
    assert not jax.config.jax_enable_x64
    assert jnp.ones(1).dtype == jnp.float32
