"""Aspects inside formulas, and under JAX's own differentiation."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from support import close, ignoring, survey

import aspects
from aspects.patterns import free, observed, system

DATA = survey(m=4)
R = DATA.corr()
INNER = {
    "maxeig": lambda name: aspects.maxeig(2),
    "maxdet": lambda name: aspects.maxdet(),
    "maxsmc": lambda name: aspects.maxsmc(name(0)),
    "maxfac": lambda name: -aspects.maxfac(1),
    "meet_loss": lambda name: aspects.meet_loss(1, [[name(0), name(1)], [name(2), name(3)]]),
    "elastic_net": lambda name: aspects.elastic_net(name(0), 0.05),
    "multinormal": lambda name: aspects.multinormal(lambda rho: rho + (1 - rho) * jnp.eye(4), 0.1),
    "by_name": lambda name: aspects.by_name(lambda r: r[name(0), name(1)] ** 2),
    "system": lambda name: system(observed([name(0)]) - observed([name(1), name(2)]) @ free("B")),
    "sum": lambda name: aspects.maxcor(2) - aspects.meet_loss(1),
}
LOSSES = ("maxfac", "meet_loss", "elastic_net", "multinormal", "system")


@pytest.mark.parametrize("kind", INNER)
def test_jax_grad_equals_differences_and_a_plain_matrix_gives_a_float(kind):
    aspect, r = INNER[kind](int), R.to_numpy()
    change = np.triu(np.random.default_rng(0).normal(size=(4, 4)), 1) * 1e-4
    change += change.T
    with jax.enable_x64(True):
        value, gradient = map(np.asarray, jax.value_and_grad(aspect)(r))
    assert type(aspect(r)) is type(aspect(jnp.eye(4) * 0.5 + 0.5)) is float
    close(value, aspect(r))
    close(np.vdot(gradient, change), (aspect(r + change) - aspect(r - change)) / 2, 1e-9)


@pytest.mark.parametrize("kind", INNER)
def test_a_rising_function_of_an_aspect_has_its_optimum(kind):
    inner = INNER[kind]("q{}".format)
    optimize = aspects.minimize if kind in LOSSES else aspects.maximize
    with ignoring():
        plain, composed = (
            optimize(DATA, each, n_starts=1, tol=1e-10)
            for each in (inner, lambda r: jnp.log(inner(r)))
        )
    close(composed.value, np.log(plain.value), 1e-7)


def test_a_named_formula_passes_on_its_names_and_blocks():
    outer = aspects.by_name(lambda r: aspects.maxsmc("q0")(r) + aspects.maxeig(1)(r[["q1", "q2"]]))
    expected = 1 - 1 / np.linalg.inv(R)[0, 0] + 1 + abs(R.loc["q1", "q2"])
    close(aspects.maximize(DATA, outer, levels="numeric").value, expected)
