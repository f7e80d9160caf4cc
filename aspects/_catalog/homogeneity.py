"""The inner step of meet-loss: the object scores X that best fit several sets of variables.

With U the whitened sets side by side and U'U = VΛV', the best X is UVΛ^-½, and its regression on
set k is U_k V_k Λ^½ (book 4.3).
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from aspects._base.slices import consecutive_slices, pairs_within
from aspects._base.types import Array
from aspects._catalog.latent import RANK_TOLERANCE, inverse_root, inverse_roots
from aspects._catalog.observed import Products
from aspects._geometry.spectrum import leading_eigenpairs, leading_of_product

Filters = Mapping[int, Array]


class Scores(NamedTuple):
    eigenvalues: Array  # of the average projector
    score_weights: Array  # variables × dimensions
    set_weights: Array  # the members of each set in turn × dimensions, times the set's importance
    set_intercepts: Array  # sets × dimensions
    whitened: Array  # V Λ^½, whose cross products by set are the discrimination matrices
    whitened_spans: Sequence[slice]
    loadings: Array
    r: Array | None  # for the spectrum of weighted sets. It is None if it was never formed.
    filters: Filters

    def __deepcopy__(self, memo: object) -> "Scores":
        return self  # nothing writes into it


class Sets:
    """The sets of variables. `members` are each set's rows of R; only `correlated` sets need whitening.

    `importance` holds the sets' weights, with mean one. A set's part of U is scaled by the root of its
    weight.
    `filters` take the place of a set's whitener, if some of its directions are not to count.
    """

    def __init__(
        self, members: Sequence[Array], correlated: Sequence[int], ndim: int, importance: Array
    ) -> None:
        self.members, self.correlated, self.ndim = members, correlated, ndim
        self.stacked, self.importance = np.concatenate(members), importance
        self.numbers = np.repeat(np.arange(len(members)), [len(each) for each in members])
        self.spans = consecutive_slices(len(each) for each in members)
        self.in_order = np.array_equal(self.stacked, np.arange(len(self.stacked)))
        self.roots = None if (importance == 1).all() else np.sqrt(importance)[self.numbers, None]

    def _is_all(self, size: int) -> bool:
        """Whether the sets hold each variable once, in the order of R."""
        return self.in_order and size == len(self.stacked)

    def _by_variable(self, rows: Array, size: int) -> Array:
        """Rows for the members of each set in turn, summed to a row for each variable."""
        if self._is_all(size):
            return rows
        sums = np.zeros((size, rows.shape[1]))
        np.add.at(sums, self.stacked, rows)
        return sums

    def _whitened(self, r: Array, filters: Filters) -> tuple[dict[int, Array], Array]:
        """The whitener of each correlated set, and U'U."""
        whiteners = {k: inverse_root(r[np.ix_(*[self.members[k]] * 2)]) for k in self.correlated}
        whiteners |= filters
        products = r if self._is_all(len(r)) else r.take(self.stacked, 0).take(self.stacked, 1)
        for _ in range(2):
            products = self._by_set(whiteners, products).T
        return whiteners, products

    def spectrum(self, r: Array, filters: Filters) -> Array:
        """All eigenvalues of the average projector, descending."""
        return np.linalg.eigvalsh(self._whitened(r, filters)[1])[::-1].clip(0) / len(self.members)

    def curvature(self, r: Array, changes: Array) -> Array:
        """Second derivatives of the sum of the largest λ in Rx = λDx, with D the sets' own blocks.

        With d = x_i' dD x_k and e = x_i' dR x_k − λ_i d, each leading i adds 2e² / (λ_i − λ_k) for
        each lesser k, and −2de for each leading k.
        """
        whiteners, products = self._whitened(r, {})
        values, vectors = np.linalg.eigh(products)
        x, lesser = self._by_set(whiteners, vectors), len(values) - self.ndim
        changes = changes.take(self.stacked, 1).take(self.stacked, 2)
        e = x[:, lesser:].T @ changes @ x
        d = np.zeros_like(e)
        if whiteners:
            own = (self.numbers[:, None] == self.numbers) / self.importance[self.numbers]
            d = x[:, lesser:].T @ (changes * own) @ x
        e -= values[lesser:, None] * d
        gaps = np.maximum(values[lesser:, None] - values[:lesser], RANK_TOLERANCE)
        apart = (e[..., :lesser] / np.sqrt(gaps)).reshape(len(e), -1)
        among = d[..., lesser:].reshape(len(e), -1) @ e[..., lesser:].reshape(len(e), -1).T
        return 2 * apart @ apart.T - among - among.T

    def scores(self, r: Array, filters: Filters) -> Scores:
        whiteners, products = self._whitened(r, filters)
        values, vectors = leading_eigenpairs(products, self.ndim)
        whitened = vectors * np.sqrt(values)
        set_weights = self._by_set(whiteners, whitened)
        return self._scores(values, set_weights, whitened, r, filters)

    def scores_without_r(self, h: Array, previous: Scores | None) -> Scores | None:
        """The scores from the variables' values H, if U is H and that is quicker than through R = HH'."""
        if self.correlated or self.roots is not None or not self._is_all(len(h)):
            return None
        found = leading_of_product(h, self.ndim, previous.whitened if previous else h[:, :0])
        if found is None or found[0][-1] <= RANK_TOLERANCE:
            return None
        values, loadings = found[0], found[1] * np.sqrt(found[0])
        return self._scores(values, loadings, loadings, None, {})

    def _scores(
        self, values: Array, set_weights: Array, whitened: Array, r: Array | None, filters: Filters
    ) -> Scores:
        """Without R, no set needed whitening, so the set weights are the loadings."""
        weights = self._score_weights(set_weights, values, len(set_weights if r is None else r))
        return Scores(
            values / len(self.members),
            weights,
            set_weights,
            np.zeros((len(self.members), self.ndim)),
            whitened,
            self.spans,
            set_weights if r is None else r @ weights,
            r,
            filters,
        )

    def scores_where_observed(
        self, r: Array, products: Products
    ) -> tuple[Scores, Array, list[Array]]:
        """The object scores when each set has an intercept and counts only in the rows where it is observed.

        X is then normalized against each row's share of observed sets. Also returns the weights on
        T of X, and of each set's scores.
        """
        n_sets, pairs = len(self.members), zip(products.own, self.importance, strict=True)
        whiteners = [inverse_root(own / importance) for own, importance in pairs]
        spans = consecutive_slices(len(own) for own in products.own)

        def by_set(matrix: Array) -> Array:
            return np.concatenate([w.dot(matrix[s]) for w, s in zip(whiteners, spans, strict=True)])

        trivial = by_set(products.trivial)  # the constant fits perfectly, and is not wanted
        white = by_set(by_set(products.shared).T)
        white -= np.outer(trivial, trivial * (n_sets / (trivial @ trivial)))
        values, vectors = leading_eigenpairs(white, self.ndim)
        whitened = vectors * np.sqrt(values)
        fitted, constants = by_set(whitened), [span.stop - 1 for span in spans]
        set_weights = np.delete(fitted, constants, axis=0)
        weights = self._score_weights(set_weights, values, len(r))
        scores = Scores(
            values / n_sets,
            weights,
            set_weights,
            fitted[constants],
            whitened,
            spans,
            r @ weights,
            r,
            {},
        )
        return scores, fitted * inverse_roots(values, 1.0) ** 2, [fitted[span] for span in spans]

    def slopes(self, set_weights: Array, size: int) -> tuple[Array, Array]:
        """Σ w_k A_k A_k' and Σ w_k A_k, with each set's weights A_k in the rows of its variables."""
        first, second = self._pairs
        places = self.stacked[first] * size + self.stacked[second]
        own = set_weights if self.roots is None else set_weights / self.roots
        pairs = (own, own) if len(first) == len(own) else (own[first], own[second])
        products = np.bincount(places, np.vecdot(*pairs), size**2)
        return products.reshape(size, size), self._by_variable(set_weights, size)

    @cached_property
    def _pairs(self) -> tuple[Array, Array]:
        return pairs_within([len(each) for each in self.members])

    def _score_weights(self, set_weights: Array, values: Array, size: int) -> Array:
        kept = values > RANK_TOLERANCE
        return self._by_variable(set_weights * (kept / (values + ~kept)), size)

    def _by_set(self, whiteners: Mapping[int, Array], matrix: Array) -> Array:
        result = matrix.copy() if whiteners else matrix
        for k, whitener in whiteners.items():
            result[self.spans[k]] = whitener @ matrix[self.spans[k]]
        return result if self.roots is None else result * self.roots
