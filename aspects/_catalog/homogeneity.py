"""The inner step of meet-loss: the object scores X that best fit several sets of variables.

With U the whitened sets side by side and U'U = VΛV', the best X is UVΛ^-½, and its regression on
set k is U_k V_k Λ^½ (book 4.3).
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import scipy

from aspects._base.slices import consecutive_slices
from aspects._base.types import Array
from aspects._catalog.latent import RANK_TOLERANCE, inverse_root, inverse_roots


class Scores(NamedTuple):
    eigenvalues: Array  # of the average projector
    score_weights: Array  # variables × dimensions
    set_weights: Array  # the members of each set in turn × dimensions
    set_intercepts: Array  # sets × dimensions
    whitened: Array  # V Λ^½, whose cross products by set are the discrimination matrices
    whitened_spans: Sequence[slice]
    loadings: Array


class Sets:
    """`members` are the rows of R in each set; only `correlated` sets need whitening."""

    def __init__(self, members: Sequence[Array], correlated: Sequence[int], ndim: int) -> None:
        self.members, self.correlated, self.ndim = members, correlated, ndim
        self.stacked = np.concatenate(members)
        self.numbers = np.repeat(np.arange(len(members)), [len(each) for each in members])
        self.spans = consecutive_slices(len(each) for each in members)

    def _whitened(self, r: Array) -> tuple[dict[int, Array], Array]:
        """The whitener of each correlated set, and U'U."""
        whiteners = {k: inverse_root(r[np.ix_(*[self.members[k]] * 2)]) for k in self.correlated}
        products = r.take(self.stacked, 0).take(self.stacked, 1)
        for _ in range(2 * bool(whiteners)):
            products = self._by_set(whiteners, products).T
        return whiteners, products

    def curvature(self, r: Array, changes: Array) -> Array:
        """Second derivatives of the sum of the largest λ in Rx = λDx, with D the sets' own blocks.

        With d = x_i' dD x_k and e = x_i' dR x_k − λ_i d, each leading i adds 2e² / (λ_i − λ_k) for
        each lesser k, and −2de for each leading k.
        """
        whiteners, products = self._whitened(r)
        values, vectors = np.linalg.eigh(products)
        x, lesser = self._by_set(whiteners, vectors), len(values) - self.ndim
        changes = changes.take(self.stacked, 1).take(self.stacked, 2)
        e = x[:, lesser:].T @ changes @ x
        d = np.zeros_like(e)
        if whiteners:
            d = x[:, lesser:].T @ (changes * (self.numbers[:, None] == self.numbers)) @ x
        e -= values[lesser:, None] * d
        gaps = np.maximum(values[lesser:, None] - values[:lesser], RANK_TOLERANCE)
        apart = (e[..., :lesser] / np.sqrt(gaps)).reshape(len(e), -1)
        among = d[..., lesser:].reshape(len(e), -1) @ e[..., lesser:].reshape(len(e), -1).T
        return 2 * apart @ apart.T - among - among.T

    def scores(self, r: Array) -> Scores:
        whiteners, products = self._whitened(r)
        values, vectors = _leading(products, self.ndim)
        whitened = vectors * np.sqrt(values)
        set_weights = self._by_set(whiteners, whitened)
        weights = self._score_weights(set_weights, values, len(r))
        intercepts = np.zeros((len(self.members), self.ndim))
        eigenvalues = values / len(self.members)
        return Scores(
            eigenvalues, weights, set_weights, intercepts, whitened, self.spans, r @ weights
        )

    def scores_where_observed(
        self, rows: Array, roots: Array, observed: Array
    ) -> tuple[Scores, Array]:
        """The same when set k counts only in the rows `observed[k]`, and each set has an intercept.

        X is then normalized against each row's share of observed sets (Aspects of Gifi, 15).
        Also returns each set's scores, completed with X where the set is observed.
        """
        n_sets = len(self.members)
        bases = [
            np.vstack([rows[m], roots]) * o for m, o in zip(self.members, observed, strict=True)
        ]
        whiteners = [inverse_root(basis @ basis.T) for basis in bases]
        spans = consecutive_slices(len(basis) for basis in bases)
        stack = np.vstack([w @ basis for w, basis in zip(whiteners, bases, strict=True)])
        shared = stack * (n_sets / np.maximum(observed.sum(axis=0), 1))
        trivial = stack @ roots  # the constant fits perfectly, and is not wanted
        products = shared @ stack.T - n_sets * np.outer(trivial, trivial) / (trivial @ trivial)
        values, vectors = _leading(products, self.ndim)
        whitened = vectors * np.sqrt(values)
        x = (vectors * inverse_roots(values, 1.0)).T @ shared
        fitted = [w @ whitened[span] for w, span in zip(whiteners, spans, strict=True)]
        set_weights = np.vstack([each[:-1] for each in fitted])
        intercepts = np.array([each[-1] for each in fitted])
        completed = [
            np.where(seen, x - np.outer(each[-1], roots), each[:-1].T @ rows[members])
            for each, members, seen in zip(fitted, self.members, observed, strict=True)
        ]
        weights = self._score_weights(set_weights, values, len(rows))
        scores = Scores(
            values / n_sets, weights, set_weights, intercepts, whitened, spans, rows @ x.T
        )
        return scores, np.vstack(completed)

    def _score_weights(self, set_weights: Array, values: Array, size: int) -> Array:
        weights, kept = np.zeros((size, self.ndim)), values > RANK_TOLERANCE
        np.add.at(weights, self.stacked, set_weights * (kept / (values + ~kept)))
        return weights

    def _by_set(self, whiteners: Mapping[int, Array], matrix: Array) -> Array:
        result = matrix.copy() if whiteners else matrix
        for k, whitener in whiteners.items():
            result[self.spans[k]] = whitener @ matrix[self.spans[k]]
        return result


def _leading(matrix: Array, count: int) -> tuple[Array, Array]:
    """The largest eigenvalues and their vectors, in descending order."""
    size = len(matrix)
    values = np.empty(0)
    if size > max(600, count):  # below this, waking the threads of SciPy's own BLAS costs more
        values, vectors = scipy.linalg.eigh(matrix, subset_by_index=(size - count, size - 1))
    if len(values) < count:  # LAPACK's search by index can come back short in a cluster
        values, vectors = np.linalg.eigh(matrix)
    return np.maximum(values[: -count - 1 : -1], 0.0), vectors[:, : -count - 1 : -1]
