"""An ordered response as normal scores, with terms that absorb its unknown link to the predictors.

No fixed transformation makes a response additive, and a predictor that correlates with the real ones
picks up what is left over. So each test is also given a spline of what the other predictors predict,
as in Tukey's test for additivity.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import scipy

from aspects._base.tolerances import TINY
from aspects._base.types import Array
from aspects._coding.bases import Basis, matrix_at
from aspects._data.table import MemoryTable, add_up
from aspects._fit import Fit
from aspects._fitting.solution import Variable
from aspects._stability.variance import Features, chunk_sums

_KNOTS, _REACH = np.array([-1.3, -0.5, 0.5, 1.3]), 3.0  # in standard deviations of a prediction
_N_TERMS, _MOST_VALUES = len(_KNOTS) + 1, 5000
_CASES_TO_SPARE = 20  # With fewer, the terms would cost more power than they are worth.


@dataclass(frozen=True, eq=False)
class Ranked:
    """Features of the rows: their coordinates, the normal score, and then each test's link terms."""

    coordinates: Features
    basis: Basis
    scores: tuple[Array, Array]  # the response's values, and the normal score of each
    predictions: Array  # for each test that has link terms, weights on the coordinates
    means: Array

    def __call__(self, table: MemoryTable, rows: Array) -> Array:
        x = self.coordinates(table, rows)
        terms = self.terms(x).reshape(-1, len(rows))
        return np.vstack([x, self.normal_scores(table, rows), terms]) - self.means[:, None]

    def normal_scores(self, table: MemoryTable, rows: Array) -> Array:
        matrix = self.basis.encode(table.take(rows), "error")
        values = matrix.times(self.basis.identity[None])[0]
        return np.interp(values, *self.scores) * ~matrix.missing

    def terms(self, x: Array) -> Array:
        """Terms × tests × rows: a square, and the cubed distance from each knot."""
        predictions = self.predictions @ x
        predictions.clip(-_REACH, _REACH, out=predictions)
        terms, distances = np.empty((_N_TERMS, *predictions.shape)), np.empty_like(predictions)
        np.square(predictions, out=terms[0])
        for term, knot in zip(terms[1:], _KNOTS, strict=True):
            np.abs(np.subtract(predictions, knot, out=distances), out=distances)
            np.square(distances, out=term)
            term *= distances
        return terms

    def links(self, test: int) -> Array:
        """Weights that select the link terms of one test."""
        count, identity = len(self.predictions), np.eye(len(self.means))
        return identity[self.predictions.shape[1] + 1 + test :: count] if count else identity[:0]


def ranked(
    fit: Fit,
    variable: Variable,
    coordinates: Features,
    c: Array,
    y: Array,
    given: Sequence[Array],
) -> tuple[Ranked, Array]:
    """The features, and their covariances.

    `c` has the covariances of all coordinates, `y` maps them to the response's space, and `given` has the
    whitened coordinates of each test's other predictors. The covariances between the link terms of
    different tests are not needed, and are not right.
    """
    coded, basis = fit._coded, variable.coding.basis
    marginal = coded.marginals[basis.sources[0]].thinned(_MOST_VALUES)
    matrix = matrix_at(basis, marginal)
    values, places = np.unique(matrix.times(basis.identity[None])[0], return_inverse=True)
    mass = np.bincount(places, marginal.mass)
    normal = scipy.special.ndtri((mass.cumsum() - mass / 2) / mass.sum())
    moments = np.zeros(variable.space.width)
    moments[: basis.width] = matrix.sums((normal[places] * marginal.mass)[None])[0]
    covariances = c @ y.T @ variable.space.from_moments(moments)
    slopes = [others @ covariances for others in given]
    predictions = np.array(
        [b @ o / max(np.linalg.norm(b), TINY) for b, o in zip(slopes, given, strict=True)]
    )
    if fit.n_cases - len(covariances) + len(given) < _CASES_TO_SPARE:
        predictions = predictions[:0]
    width = len(covariances) + 1 + _N_TERMS * len(predictions)
    features = Ranked(coordinates, basis, (values, normal), predictions, np.zeros(width))
    sums = coded.source.reduce(partial(_moments, features), add_up, coded.complete)
    products, means = (each / coded.tally.size.weight for each in sums)
    products = np.tril(products) + np.tril(products, -1).T - np.outer(means, means)
    products[: len(c), : len(c)] = c
    return replace(features, means=means), products


def _moments(features: Ranked, table: MemoryTable) -> list[Array]:
    """The products that the tests need: of the later features with the coordinates, and within a test."""

    def of_chunk(rows: Array) -> list[Array]:
        x, products = features.coordinates(table, rows), np.zeros((width, width))
        roots = np.ones(len(rows)) if table.weights is None else np.sqrt(table.weights[rows])
        score, terms = features.normal_scores(table, rows) * roots, features.terms(x)
        if table.weights is not None:
            x, terms = x * roots, terms * roots
        flat, by_test = terms.reshape(-1, len(rows)), terms.swapaxes(0, 1)
        with_score, totals = np.array([score, roots]) @ flat.T
        products[size, : size + 1] = np.append(x @ score, score @ score)
        products[size + 1 :, :size], products[size + 1 :, size] = flat @ x.T, with_score
        products[own[:, :, None], own[:, None]] = by_test @ by_test.mT
        return [products, np.r_[np.zeros(size), score @ roots, totals]]

    width, (count, size) = len(features.means), features.predictions.shape
    own = np.arange(size + 1, width).reshape(_N_TERMS, count).T
    if not len(table):
        return [np.zeros((width, width)), np.zeros(width)]
    return chunk_sums(of_chunk, np.arange(len(table)), width)
