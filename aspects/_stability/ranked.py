"""An ordered response as normal scores, with terms that absorb its unknown link to the predictors.

No fixed transformation makes a response additive, and a predictor that correlates with the real ones
picks up what is left over. So each test is also given a spline of what the other predictors predict,
as in Tukey's test for additivity.

On a very long table, it may be enough to sum the spline of the whole prediction over all rows. Each test's
own spline differs from that only as far as the tested predictor matters, and is regressed on it in a sample.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy

from aspects._base.slices import as_run
from aspects._base.tolerances import NEGLIGIBLE, TINY
from aspects._base.types import Array
from aspects._coding.bases import Basis, matrix_at
from aspects._data.table import MemoryTable, add_up
from aspects._fit import Fit
from aspects._fitting.coded_data import CodedData
from aspects._fitting.dealing import sampled_rows
from aspects._fitting.solution import Variable
from aspects._geometry.basis_matrix import Crisp
from aspects._stability.variance import Features, chunk_sums

_KNOTS, _REACH = np.array([-1.3, -0.5, 0.5, 1.3]), 3.0  # in standard deviations of a prediction
_N_TERMS, _MOST_VALUES = len(_KNOTS) + 1, 5000
_CASES_TO_SPARE = 20  # With fewer, the terms would cost more power than they are worth.
_SAMPLED, _LONG = 25_000, 200_000  # rows


@dataclass(frozen=True, eq=False)
class Ranked:
    """Features of the rows: their coordinates, the normal score, and then each test's link terms."""

    coordinates: Features
    basis: Basis
    scores: tuple[Array, Array]  # the response's values, and the normal score of each
    predictions: Array  # for each test that has link terms, weights on the coordinates
    means: Array | float = 0.0

    @property
    def width(self) -> int:
        return self.predictions.shape[1] + 1 + _N_TERMS * len(self.predictions)

    def __call__(self, table: MemoryTable, rows: Array) -> Array:
        x = self.coordinates(table, rows)
        terms = self.terms(x).reshape(-1, len(rows))
        return np.vstack([x, self.normal_scores(table, rows), terms]) - np.c_[self.means]

    def normal_scores(self, table: MemoryTable, rows: Array) -> Array:
        matrix = self.basis.encode(table.take(as_run(rows)), "error")
        if isinstance(matrix, Crisp):
            return matrix.times(np.interp(self.basis.identity, *self.scores)[None])[0]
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
        count, identity = len(self.predictions), np.eye(self.width)
        return identity[self.predictions.shape[1] + 1 + test :: count] if count else identity[:0]


class Linked(NamedTuple):
    features: Ranked
    covariances: Array  # those between the link terms of different tests are not needed, nor right
    # The covariances of what a sample leaves unknown of the features, times the cases for each row drawn.
    doubt: Array


def ranked(
    fit: Fit,
    variable: Variable,
    coordinates: Features,
    c: Array,
    y: Array,
    given: Sequence[Array],
    whole: Array,
) -> Iterator[Linked]:
    """The features and their covariances: perhaps first with the help of a sample, and then exactly.

    `c` has the covariances of all coordinates, `y` maps them to the response's space, and `given` has the
    whitened coordinates of each test's other predictors. `whole` has those of all predictors.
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
    slopes = [others @ covariances for others in (*given, whole)]
    lengths = np.array([max(np.linalg.norm(each), TINY) for each in slopes])
    pairs = zip(slopes, (*given, whole), strict=True)
    predictions = np.array([b @ others for b, others in pairs]) / lengths[:, None]
    features = partial(Ranked, coordinates, basis, (values, normal))
    has_room = fit.n_cases - len(c) - 1 >= _CASES_TO_SPARE
    own, size = features(predictions[: len(given) * has_room]), coded.tally.size
    if size.whole and size.rows >= _LONG:
        yield from _by_regression(coded, own, features(predictions[-1:]), c)
    yield _on_all_rows(coded, own, c)


def _on_all_rows(coded: CodedData, features: Ranked, c: Array) -> Linked:
    sums = coded.source.reduce(partial(_moments, features), add_up, coded.complete)
    products, means = (each / coded.tally.size.weight for each in sums)
    products = np.tril(products) + np.tril(products, -1).T - np.outer(means, means)
    products[: len(c), : len(c)] = c
    return Linked(replace(features, means=means), products, np.zeros_like(products))


def _by_regression(coded: CodedData, own: Ranked, shared: Ranked, c: Array) -> Iterator[Linked]:
    """The covariances of the `own` features, from their regression on the `shared` ones in a sample.

    There are none if the sample misstates the variance in some direction by a factor of two, as when it
    lacks a rare category or an outlier.
    """

    def of_chunk(rows: Array) -> list[Array]:
        x, weights = own.coordinates(sample, rows), shares[rows]
        terms = (each.terms(x).reshape(-1, len(rows)) for each in (shared, own))
        values = np.vstack([x, own.normal_scores(sample, rows), *terms])
        totals = values @ weights
        values *= np.sqrt(weights)
        return [values @ values.T, totals]

    sample = sampled_rows(coded, _SAMPLED)
    known, shares = (
        _on_all_rows(coded, shared, c).covariances,
        sample.row_weights / sample.size.weight,
    )
    squares, means = chunk_sums(of_chunk, np.arange(len(sample)), own.width)
    sampled, size = squares - np.outer(means, means), len(known)
    axes = whitened(np.eye(size), known)
    ratios, turn = np.linalg.eigh(axes @ sampled[:size, :size] @ axes.T)
    if ratios[0] < 0.5 or ratios[-1] > 2:
        return
    crossed = sampled[size:, :size] @ axes.T
    slopes = crossed @ (turn / ratios) @ turn.T
    weights = np.vstack([np.eye(len(c) + 1, size), slopes @ axes])
    left = np.pad(sampled[size:, size:] - slopes @ crossed.T, (len(c) + 1, 0))
    cases_for_each = coded.tally.size.cases * shares @ shares
    yield Linked(own, weights @ known @ weights.T + left, cases_for_each * left)


def whitened(weights: Array, c: Array) -> Array:
    """Weights with the same span, for uncorrelated variables with variance one under the covariances c."""
    values, vectors = np.linalg.eigh(weights @ c @ weights.T)
    return (vectors[:, values > NEGLIGIBLE] / np.sqrt(values[values > NEGLIGIBLE])).T @ weights


def _moments(features: Ranked, table: MemoryTable) -> list[Array]:
    """The products that the tests need: of the later features with the coordinates, and within a test."""

    def of_chunk(rows: Array) -> list[Array]:
        x, products = features.coordinates(table, rows), np.zeros((width, width))
        roots = np.ones(len(rows)) if table.weights is None else np.sqrt(table.weights[rows])
        score, terms = features.normal_scores(table, rows) * roots, features.terms(x)
        if table.weights is not None:
            x, terms = x * roots, terms * roots
        flat, by_test = terms.reshape(-1, len(rows)), terms.swapaxes(0, 1)
        # Unlike @, dot lets other threads run even when the product is small.
        with_score, totals = np.dot([score, roots], flat.T)
        products[size, : size + 1] = np.append(x.dot(score), score.dot(score))
        products[size + 1 :, :size], products[size + 1 :, size] = flat.dot(x.T), with_score
        products[own[:, :, None], own[:, None]] = by_test @ by_test.mT
        return [products, np.r_[np.zeros(size), score @ roots, totals]]

    width, (count, size) = features.width, features.predictions.shape
    own = np.arange(size + 1, width).reshape(_N_TERMS, count).T
    if not len(table):
        return [np.zeros((width, width)), np.zeros(width)]
    return chunk_sums(of_chunk, np.arange(len(table)), width)
