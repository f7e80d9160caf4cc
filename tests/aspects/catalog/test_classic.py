"""The built-in aspects."""

import jax.numpy as jnp
import numpy as np
from support import close, measurements

import aspects


def test_built_in_values():
    r = measurements().corr()
    matrix = r.to_numpy()
    smcs = [r[y].drop(y) @ np.linalg.solve(r.drop(y).drop(columns=y), r[y].drop(y)) for y in r]
    close(aspects.maxeig(2)(r), np.linalg.eigvalsh(r)[-2:].sum())
    close(aspects.maxcor(3)(r), (matrix**3).sum())
    close(aspects.maxdet()(r), -np.log(np.linalg.det(r)))
    close(aspects.maxsmc("q3")(r), smcs[3])
    close(aspects.maxsmc("q3", predictors=["q0"])(r), r.loc["q0", "q3"] ** 2)
    close(aspects.maximage()(r), sum(smcs))
    combined = sum([aspects.maxsmc("q0"), np.float64(0.5) * aspects.maxsmc("q1")]) - jnp.trace
    close(combined(r), smcs[0] + smcs[1] / 2 - 5)


def test_maxfac_survives_a_heywood_case():
    r = np.array([[1, 0.8, 0.8], [0.8, 1, 0.5], [0.8, 0.5, 1]])
    data = np.random.default_rng(0).multivariate_normal(np.zeros(3), r, 500).round()
    fit = aspects.maximize(data, aspects.maxfac(1))
    assert fit.converged
    close(fit.parameters["uniquenesses"][0], 0.005)
