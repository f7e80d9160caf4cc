"""The objective of meet-loss for given variables: its tangent, its closed-form start and its report."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy

from aspects._base.dimensions import dimension_labels, dimension_signs
from aspects._base.errors import DataError
from aspects._base.messages import listed, shown
from aspects._base.names import label_index
from aspects._base.tolerances import NEGLIGIBLE
from aspects._base.types import Array, Name
from aspects._catalog.homogeneity import Filters, Scores, Sets
from aspects._catalog.latent import RANK_TOLERANCE, inverse_root, tangent_in_span
from aspects._catalog.observed import Observed, OnRows, OnSums
from aspects._engine.objective import Current, Layout, Objective, Pull, Tangent
from aspects._geometry.moments import CrossProducts
from aspects._geometry.spectrum import count_below


class Settings(NamedTuple):
    ndim: int
    sets: dict[Name, list[Name]]  # their active variables
    weights: Array  # the sets' weights, as the user gave them
    importance: Array  # the same, with mean one
    given: list[Name]
    canonical: bool
    passive_categories: Mapping[Name, Sequence[Any]]
    are_stated: bool  # the user gave the sets; otherwise each variable is a set


class MeetLossObjective(Objective):
    ideal = 0.0

    def __init__(self, aspect: Settings, layout: Layout, sums: Array | None) -> None:
        sets = aspect.sets
        self.aspect, self.ndim, self.names, self.layout = aspect, aspect.ndim, sets, layout
        self.given = layout.positions(aspect.given)
        # The copies of one block are orthonormal already, so a set of one block needs no whitening.
        blocks = Counter(layout.owners)
        self.correlated = [
            k
            for k, names in enumerate(sets.values())
            if sum(blocks[name] for name in names) != 1 or aspect.given
        ]
        self.sets = self._sets_of(layout.columns)
        self.counted = {
            k: _counted(layout, names[0], aspect.passive_categories[names[0]])
            for k, names in enumerate(sets.values())
            if names[0] in aspect.passive_categories and layout.blocks
        }
        self.knows_curvature = not aspect.given
        self.identity = np.eye(self.ndim)
        self.scale = 1 / np.sqrt(len(sets) * self.ndim)
        self.observed: Observed | None = None
        if layout.left_out:
            self.observed = OnRows(layout, list(sets.values()), aspect.importance)
        elif sums is not None:
            self.observed = OnSums(layout, list(sets.values()), aspect.importance, sums)

    def _sets_of(self, columns: Mapping[Name, Array]) -> Sets:
        members = [np.concatenate([columns[n] for n in names]) for names in self.names.values()]
        return Sets(members, self.correlated, self.ndim, self.aspect.importance)

    def _filters(self, states: Sequence[Array]) -> Filters:
        """For each set with passive categories, the root of its copies' products over the active ones."""
        products = {k: states[j] * mask @ states[j].T for k, (j, mask) in self.counted.items()}
        return {k: each @ inverse_root(each) for k, each in products.items()}

    def tangent(self, correlations: Array, previous: Any, current: Current | None) -> Tangent:
        r, partialling = self._partialled(correlations)
        if previous is None:
            self._require_dimensions(r)
        if self.observed is not None and current is not None:
            return self._where_observed(r, self.observed, current)
        if self.aspect.passive_categories:
            return self._specific(r, previous, current)
        scores = self.sets.scores(r, {})
        if partialling is not None:
            return self._with_given(correlations, partialling, scores)
        return self._tangent_at(scores)

    def tangent_without_r(self, previous: Scores | None, current: Current) -> Tangent | None:
        is_special = self.observed or self.aspect.passive_categories or self.aspect.canonical
        if self.layout.roots is None or is_special:
            return None
        scores = self.sets.scores_without_r(current.image, previous)
        return scores and self._tangent_at(scores)

    def _tangent_at(self, scores: Scores) -> Tangent:
        """The tangent. For fixed X and A the loss is Σ tr A_k'R A_k − 2 tr A_k'H'X, up to a constant."""
        gradient, sums = self.sets.slopes(self.scale * scores.set_weights, self.layout.size)
        pull = Pull(-self.scale * sums, scores.score_weights.T)
        return Tangent(
            max(1 - float(scores.eigenvalues.sum()) / len(scores.eigenvalues), 0.0),
            gradient,
            scores,
            [pull],
        )

    def _specific(self, r: Array, previous: Scores | None, current: Current | None) -> Tangent:
        """The tangent with passive categories. Their variables have all copies, so their span is fixed."""
        if current is None or (previous is None and not current.states):
            raise DataError(
                "With passive categories, meet-loss is not a function of R alone. Use fit.score."
            )
        filters = (
            previous.filters if previous and not current.states else self._filters(current.states)
        )
        tangent = self._tangent_at(self.sets.scores(r, filters))
        [pull] = tangent.pulls
        return tangent._replace(pulls=[pull._replace(image=pull.latent @ current.image)])

    def _where_observed(self, r: Array, observed: Observed, current: Current) -> Tangent:
        """For each set, X is completed with the set's own scores in the rows that it lacks."""
        scores, weights, fitted = self.sets.scores_where_observed(r, observed.products(current))
        tangent, factor = self._tangent_at(scores), self.scale**2
        image = observed.residuals(current, weights, fitted)
        image += tangent.gradient @ current.image / factor
        [(toward, latent, _)] = tangent.pulls
        pull = Pull(-factor * np.eye(len(r)), toward @ latent / -factor, image)
        return tangent._replace(pulls=[pull])

    def curvature(self, correlations: Array, tangent: Tangent, changes: Array) -> Array:
        if not self.knows_curvature:
            return super().curvature(correlations, tangent, changes)
        return -(self.scale**2) * self.sets.curvature(correlations, changes)

    def _pattern(self, scores: Scores) -> Array:
        """Equation k is X − H_k A_k."""
        size = self.layout.size
        pattern = np.zeros((size + self.ndim, len(self.names), self.ndim))
        pattern[self.sets.stacked, self.sets.numbers] = -self.scale * scores.set_weights
        pattern[size:] = self.scale * self.identity[:, None]
        return pattern.reshape(len(pattern), -1)

    def _partialled(self, r: Array) -> tuple[Array, Array | None]:
        """The covariances of the residuals on the given variables, and the map to those residuals."""
        if not len(self.given):
            return r, None
        whitener = inverse_root(r[np.ix_(self.given, self.given)])
        partialling = np.eye(len(r))
        partialling[self.given] -= whitener @ whitener @ r[self.given]
        residual = r @ partialling
        # A variable that the given ones explain entirely leaves only rounding error.
        left = residual.diagonal() > RANK_TOLERANCE
        return residual * np.outer(left, left), partialling

    def _with_given(self, r: Array, partialling: Array, scores: Scores) -> Tangent:
        """Add the given variables Z to every set, and their span to X.

        Those dimensions fit without loss. They make the bound hold while Z itself is transformed,
        because X then need not stay orthogonal to the new Z.
        """
        size, n_given, pattern = len(r), len(self.given), self._pattern(scores)
        basis = np.zeros((size, n_given))
        basis[self.given] = inverse_root(r[np.ix_(self.given, self.given)])
        pattern[:size] = partialling @ pattern[:size]
        own = np.vstack([-basis, np.zeros((self.ndim, n_given)), np.eye(n_given)])
        pattern = np.hstack([np.pad(pattern, ((0, n_given), (0, 0))), own / np.sqrt(self.ndim)])
        scores = scores._replace(score_weights=partialling @ scores.score_weights)
        weights = np.hstack([scores.score_weights, basis])
        products = scipy.linalg.block_diag(np.eye(self.ndim), basis.T @ r @ basis)
        return tangent_in_span(r, weights, products, pattern, scores)

    def _require_dimensions(self, r: Array) -> None:
        canonical = self.aspect.canonical
        groups = self.sets.members if canonical else [self.sets.stacked]
        ranks = [_rank(r, group, self.ndim) for group in groups]
        if min(ranks) < self.ndim:
            smallest = list(self.names.values())[int(np.argmin(ranks))]
            raise DataError(
                f"ndim={self.ndim} is impossible: the largest possible ndim is {min(ranks)}, the "
                f"number of dimensions spanned by {listed(smallest) if canonical else 'the data'}."
            )

    def start(self) -> Sequence[Array | None] | None:
        """The optimum over the full span of every basis, or None if the levels and copies are too strict."""
        moments, blocks, owners = self.layout.moments, self.layout.blocks, self.layout.owners
        can_follow = all(
            block.copies >= min(self.ndim, block.space.rank)
            and (block.cone.is_subspace or block.copies > 1 or block.is_fixed)
            and block.penalty is None
            for block in blocks
        )
        plain = len(owners) == len(self.layout.columns) and not len(self.given)
        if not (can_follow and plain and isinstance(moments, CrossProducts)):
            return None
        if self.ndim > self.layout.size:
            return None
        scores = self._unrestrained(moments, self.ndim)
        weights = scores.score_weights * scores.eigenvalues
        return [weights[span].T for span in moments.spans]

    def _unrestrained(self, moments: CrossProducts, ndim: int) -> Scores:
        pairs = zip(self.layout.owners, moments.spans, strict=True)
        sets = self._sets_of({name: np.r_[span] for name, span in pairs})
        sets.ndim = ndim
        whole = [block.space.centred(np.eye(block.space.size)) for block in self.layout.blocks]
        if self.observed is None:
            return sets.scores(moments.matrix, self._filters(whole))
        products = self.observed.products(Current(whole, moments.matrix))
        return sets.scores_where_observed(moments.matrix, products)[0]

    def spectrum(self) -> Array | None:
        moments, owners = self.layout.moments, self.layout.owners
        if (
            len(self.given)
            or len(set(owners)) < len(owners)
            or not isinstance(moments, CrossProducts)
        ):
            return None
        values = self._unrestrained(moments, len(moments.matrix)).eigenvalues
        return values[values > RANK_TOLERANCE]

    def dimensions(self, parameters: Scores) -> Array | None:
        single = all(len(names) == 1 for names in self.names.values())
        return parameters.score_weights if single else None

    def doubts(self, parameters: Scores) -> list[str]:
        """Warn of an empty dimension, on which the sets have nothing in common.

        One of K sets alone gives the eigenvalue 1 / K, so a shared dimension must exceed that. This test is
        skipped unless the user gave the sets, since the lesser components of single variables are
        contrasts.
        """
        parts = np.add.reduceat(
            parameters.whitened**2, [s.start for s in parameters.whitened_spans]
        )
        empty = np.sort(parts, axis=0)[-2] < NEGLIGIBLE
        if self.aspect.are_stated:
            empty |= parts.sum(axis=0) < self.aspect.importance.min() + NEGLIGIBLE
        if not empty.any():
            return []
        first = int(empty.argmax())
        remedy = f"Use ndim={first}" if first else "Look for sets that are related"
        return [
            f"Dimension {first + 1} is empty: the sets have nothing in common on it, and its scores "
            f"are arbitrary. {remedy}, or give a nominal variable more copies."
        ]

    def report(self, parameters: Scores, image: Array) -> Callable[[], dict[str, Any]]:
        return partial(_labelled, parameters, self.aspect, self.layout.labels, self.sets)


def _rank(r: Array, rows: Array, enough: int) -> int:
    """The rank of some variables, exact only below `enough`. The first few are tried first, for speed."""
    for some in (rows[: 2 * enough], rows):
        rank = len(some) - count_below(r[np.ix_(some, some)], RANK_TOLERANCE)
        if rank >= enough:
            break
    return rank


def _counted(layout: Layout, name: Name, passive: Sequence[Any]) -> tuple[int, Array]:
    """The index of the variable's block, and a mask of the coordinates of its active categories."""
    j, labels = layout.owners.index(name), layout.categories(name)
    block = layout.blocks[j]
    if labels is None or not block.cone.is_subspace or block.copies < block.space.rank:
        raise DataError(
            f"Passive categories need {shown(name)} to be nominal, with all the copies that it can "
            "have, and missing='single' or 'drop'."
        )
    counts = np.array([label not in passive for label in labels])
    return j, counts[block.space.lone]


def _labelled(
    scores: Scores, aspect: Settings, copies: Sequence[Name], sets: Sets
) -> dict[str, Any]:
    signs, importance = dimension_signs(scores.loadings), aspect.importance
    labels, dimensions = label_index(copies), dimension_labels(len(signs))
    members = label_index([copies[k] for k in sets.stacked.tolist()])
    whitened, set_weights = scores.whitened * signs, scores.set_weights * signs
    set_weights /= importance[sets.numbers, None]
    if len(whitened) == len(scores.whitened_spans):
        discrimination = whitened[:, :, None] * whitened[:, None]
    else:
        discrimination = np.array([whitened[s].T.dot(whitened[s]) for s in scores.whitened_spans])
    weighted = {}
    if sets.roots is not None and scores.r is not None:
        weighted["all_eigenvalues"] = sets.spectrum(scores.r, scores.filters)
    return {
        "sets": {name: list(members) for name, members in aspect.sets.items()},
        "importance": aspect.weights.copy(),
        "eigenvalues": scores.eigenvalues.copy(),
        "score_weights": pd.DataFrame(scores.score_weights * signs, labels, dimensions, copy=False),
        "set_weights": pd.DataFrame(set_weights, members, dimensions, copy=False),
        "set_intercepts": scores.set_intercepts * signs / importance[:, None],
        "discrimination": discrimination / importance[:, None, None],
        **weighted,
    }
