"""Trying an aspect on random matrices."""

import jax.numpy as jnp
from support import close

import aspects


def test_check_accepts_convex_aspects():
    for aspect in (
        aspects.maxeig(2),
        aspects.maxdet(),
        aspects.maxabs(),
        aspects.maxcor(),
        aspects.maxfac(1),
    ):
        assert aspects.check(aspect, 5, n_trials=20)
    assert aspects.check(aspects.maxsmc("y"), ["a", "b", "y"])


def test_check_gives_a_counterexample():
    report = aspects.check(aspects.maxcor(3), 4)
    first, second, excess = report.counterexample
    assert not report
    assert (report.finite_value, report.finite_gradient, report.convex, report.concave) == (
        True,
        True,
        False,
        False,
    )
    close((((first + second) / 2) ** 3).sum() - (first**3 + second**3).sum() / 2, excess)
    assert excess > 0
    assert "minimize it" in repr(aspects.check(lambda r: -jnp.sum(r**2), 3))


def test_check_finds_what_is_not_finite():
    assert not aspects.check(lambda r: jnp.sum(jnp.log(r)), 4).finite_value
    report = aspects.check(lambda r: jnp.sum(jnp.sqrt(1 - r**2)), 4)
    assert (report.finite_value, report.finite_gradient) == (True, False)
