"""Variables that move at once end where they would one by one."""

import numpy as np
import pytest
from scipy.optimize import isotonic_regression
from support import close, ignoring, survey

import gifi
from aspects._catalog.homogeneity import Sets
from aspects._geometry.batch import Batch
from aspects._geometry.block import Block
from aspects._geometry.cones import Isotonic
from aspects._geometry.moments import Rows
from aspects._geometry.space import Space


@pytest.mark.parametrize("seed", range(5))
def test_the_projections_are_isotonic_regressions(seed):
    random, blocks = np.random.default_rng(seed), []
    for size in random.integers(3, 13, 12):
        mass = random.random(size) ** 6
        space = Space(mass / mass.sum(), np.ones(size), size)
        guess = space.from_coefficients(np.arange(size, dtype=float))
        blocks.append(Block.from_guesses(space, Isotonic(space, size - size % 2), guess[None]))
    targets = [b.space.from_coefficients(random.normal(size=b.space.size)) for b in blocks]
    states = Batch(blocks, range(12)).best(np.concatenate(targets), [b.start for b in blocks])
    for block, target, [state] in zip(blocks, targets, states, strict=True):
        values, ordered = block.space.coefficients(target), block.cone.head
        values[ordered] = isotonic_regression(values[ordered], weights=block.cone.mass).x
        expected = block.space.from_coefficients(values)
        if np.linalg.norm(expected) > 1e-6:
            close(state, expected / np.linalg.norm(expected))
        close(state, block.best_first(target, block.start[0]))


@pytest.mark.parametrize("keywords", [{}, {"representation": "rows"}, {"missing": "passive"}])
def test_a_fit_takes_the_same_steps(keywords, monkeypatch):
    data = survey(m=8, missing=0.05).assign(x=np.linspace(0, 1, 300))
    fits = []
    for fewest in (4, 99):
        monkeypatch.setattr("aspects._geometry.batch._FEWEST", fewest)
        with ignoring(UserWarning):
            own = {"levels": {"q1": "nominal"}, "accelerate": False, "max_iter": 6, "n_starts": 1}
            fits.append(gifi.princals(data, **own, **keywords).fit)
    close(fits[0].history, fits[1].history, 1e-12)
    close(fits[0].stationarity, fits[1].stationarity, 1e-10)


@pytest.mark.parametrize("weights", [None, np.arange(300) % 3 + 1])
@pytest.mark.parametrize("technique", [gifi.princals, gifi.homals])
def test_a_wide_table_takes_the_same_steps_and_seldom_forms_r(technique, weights, monkeypatch):
    def fit():
        own = {"levels": "ordinal", "representation": "rows", "accelerate": False, "max_iter": 6}
        with ignoring(UserWarning):
            return technique(survey(300, 600), weights=weights, n_starts=1, **own)

    formed, correlations = [], Rows.correlations
    monkeypatch.setattr(Rows, "correlations", lambda *a: formed.append(1) or correlations(*a))
    quick, few = fit(), len(formed)
    monkeypatch.setattr(Sets, "scores_without_r", lambda *_: None)
    plain = fit()
    assert len(formed) - 2 * few >= 5
    close(quick.fit.history, plain.fit.history, 1e-11)
    close(quick.object_scores, plain.object_scores, 1e-8)
    top = np.linalg.eigvalsh(np.cov(quick.transformed.T, fweights=weights, ddof=0))[-2:]
    close(quick.loss, 1 - top.mean() / 600)


def test_a_wide_table_of_too_low_a_rank_is_refused():
    with pytest.raises(ValueError, match="dimensions"):
        gifi.princals(
            survey(300, 1)[["q0"] * 300].set_axis(range(300), axis=1),
            levels="numeric",
            representation="rows",
        )
