"""Gifi's meet-loss: the mean over sets k and dimensions of |X − H_k A_k|², with X'X = I."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Collection, Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import scipy

from aspects._base.arguments import as_names, require_count
from aspects._base.dimensions import dimension_labels, dimension_signs
from aspects._base.errors import DataError
from aspects._base.messages import listed
from aspects._base.names import label_index
from aspects._base.types import Array, Name
from aspects._catalog.homogeneity import Scores, Sets
from aspects._catalog.latent import RANK_TOLERANCE, inverse_root, tangent_in_span
from aspects._catalog.observed import Observed, OnRows, OnSums, observed_sums
from aspects._engine.aspect import Aspect
from aspects._engine.objective import Coded, Current, Layout, Objective, Pull, RowSum, Tangent
from aspects._geometry.moments import CrossProducts
from aspects._geometry.spectrum import count_below

_UNSHARED = 1e-9


def meet_loss(
    ndim: int, sets: Any = None, *, given: Sequence[Name] = (), canonical: bool = False
) -> Aspect:
    """Gifi's loss: how badly sets of variables reproduce `ndim` scores that they are to share.

    It is the mean over sets and dimensions of the variance that is not reproduced, from 0 to 1.
    That equals one minus the mean of the `ndim` largest eigenvalues of the sets' average projector.

    Parameters
    ----------
    ndim : int
        The number of dimensions.
    sets : list of lists, or dict of lists, optional
        The variables in each set. By default each variable is a set.
    given : list, optional
        Variables that are partialled out of every set.
    canonical : bool
        Refuse an `ndim` that some set cannot span by itself.

    Returns
    -------
    Aspect
        To be minimized. `fit.parameters` then holds the active "sets"; the "eigenvalues";
        "score_weights", which combine the transformed variables into the object scores;
        "set_weights" and "set_intercepts", which give each set's scores; and the covariance
        matrices of those, "discrimination".

    References
    ----------
    De Leeuw, J. (2021). Gifi Analysis of Multivariate Data, sections 4.2 and 4.3.

    Examples
    --------
    >>> import aspects
    >>> fit = aspects.minimize(aspects.datasets.anes96(), aspects.meet_loss(2))
    >>> fit.parameters["eigenvalues"].round(2)
    array([0.29, 0.18])
    """
    require_count("ndim", ndim)
    if sets is not None:
        named = sets.items() if isinstance(sets, Mapping) else enumerate(sets, start=1)
        sets = {name: as_names(members) for name, members in named}
    return _MeetLoss(ndim, sets, as_names(given), canonical)


class _MeetLoss(Aspect):
    is_loss = True

    def __init__(
        self, ndim: int, sets: dict[Name, list[Name]] | None, given: list[Name], canonical: bool
    ) -> None:
        self.ndim, self.sets, self.given, self.canonical = ndim, sets, given, canonical
        self.leaves_missing_out = not given

    def bind(self, layout: Layout) -> Objective:
        return _MeetLossObjective(self, self._active_sets(layout), layout)

    def sums(self, variables: Mapping[Name, Coded]) -> dict[Hashable, RowSum]:
        if not any(each.leaves_missing_out for each in variables.values()):
            return {}
        sets = [[variables[name] for name in names] for names in self._among(variables).values()]
        return {self: partial(observed_sums, sets)}

    def _among(self, names: Collection[Name]) -> dict[Name, list[Name]]:
        sets = self.sets
        if sets is None:
            sets = {name: [name] for name in names if name not in self.given}
        sets = {
            k: [name for name in dict.fromkeys(own) if name in names] for k, own in sets.items()
        }
        return {k: own for k, own in sets.items() if own}

    def _active_sets(self, layout: Layout) -> dict[Name, list[Name]]:
        named = [name for names in (self.sets or {}).values() for name in names]
        layout.positions([*(name for name in named if name not in layout.passive), *self.given])
        sets = self._among(layout.columns)
        placed = {name for names in (*sets.values(), self.given) for name in names}
        stray = [name for name in layout.columns if name not in placed]
        if stray:
            raise DataError(
                f"No set contains {listed(stray)}. Add it to a set, make it passive, or leave it out."
            )
        if len(sets) < 2:
            raise DataError(
                f"Meet-loss needs two or more sets with an active variable; it has {len(sets)}. "
                "Split the variables into more sets."
            )
        return sets

    def __repr__(self) -> str:
        return f"meet_loss({self.ndim})"


class _MeetLossObjective(Objective):
    ideal = 0.0

    def __init__(self, aspect: _MeetLoss, sets: dict[Name, list[Name]], layout: Layout) -> None:
        self.aspect, self.ndim, self.names, self.layout = aspect, aspect.ndim, sets, layout
        self.given = layout.positions(aspect.given)
        # The copies of one block are orthonormal already, so a set that is one block is white.
        blocks = Counter(layout.owners)
        self.correlated = [
            k
            for k, names in enumerate(sets.values())
            if sum(blocks[name] for name in names) != 1 or aspect.given
        ]
        self.sets = self._sets_of(layout.columns)
        self.knows_curvature = not aspect.given
        self.identity = np.eye(self.ndim)
        self.scale = 1 / np.sqrt(len(sets) * self.ndim)
        self.observed: Observed | None = None
        if layout.left_out:
            self.observed = OnRows(layout, list(sets.values()))
        elif aspect in layout.sums:
            self.observed = OnSums(layout, list(sets.values()), layout.sums[aspect])

    def _sets_of(self, columns: Mapping[Name, Array]) -> Sets:
        members = [np.concatenate([columns[n] for n in names]) for names in self.names.values()]
        return Sets(members, self.correlated, self.ndim)

    def tangent(self, correlations: Array, previous: Any, current: Current | None) -> Tangent:
        r, partialling = self._partialled(correlations)
        if previous is None:
            self._require_dimensions(r)
        if self.observed is not None and current is not None:
            return self._where_observed(r, self.observed, current)
        scores = self.sets.scores(r)
        if partialling is not None:
            return self._with_given(correlations, partialling, scores)
        return self._tangent_at(scores)

    def _tangent_at(self, scores: Scores) -> Tangent:
        """With X and A held fixed, the loss is Σ tr A_k'R A_k − 2 tr A_k'H'X, up to a constant."""
        gradient, sums = self.sets.slopes(self.scale * scores.set_weights, self.layout.size)
        pull = Pull(-self.scale * sums, scores.score_weights.T)
        return Tangent(max(1 - float(scores.eigenvalues.mean()), 0.0), gradient, scores, [pull])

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
        """The optimum over the full span of every basis, where the copies can follow it."""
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
        sets = self._sets_of(
            {name: np.r_[s] for name, s in zip(owners, moments.spans, strict=True)}
        )
        if self.observed is None:
            scores = sets.scores(moments.matrix)
        else:
            whole = [block.space.centred(np.eye(block.space.size)) for block in blocks]
            products = self.observed.products(Current(whole, moments.matrix))
            scores = sets.scores_where_observed(moments.matrix, products)[0]
        weights = scores.score_weights * scores.eigenvalues
        return [weights[span].T for span in moments.spans]

    def dimensions(self, parameters: Scores) -> Array | None:
        single = all(len(names) == 1 for names in self.names.values())
        return parameters.score_weights if single else None

    def doubts(self, parameters: Scores) -> list[str]:
        """One set alone gives a dimension the eigenvalue 1 / K, so sets must add to that to share it.

        Single variables are exempt: their lesser components are contrasts, which is not a fault.
        """
        parts = np.add.reduceat(
            parameters.whitened**2, [s.start for s in parameters.whitened_spans]
        )
        empty = np.sort(parts, axis=0)[-2] < _UNSHARED
        if self.aspect.sets is not None:
            empty |= parts.sum(axis=0) < 1 + _UNSHARED
        if not empty.any():
            return []
        first = int(empty.argmax())
        remedy = f"Use ndim={first}" if first else "Look for sets that are related"
        return [
            f"Dimension {first + 1} is empty: the sets have nothing in common on it, and its scores "
            f"are arbitrary. {remedy}, or give a nominal variable more copies."
        ]

    def report(self, parameters: Scores, image: Array) -> Callable[[], dict[str, Any]]:
        return partial(_labelled, parameters, self.names, self.layout.labels, self.sets.stacked)


def _rank(r: Array, rows: Array, enough: int) -> int:
    """Of some variables, as far as it is below `enough`. The first few mostly show that it is not."""
    for some in (rows[: 2 * enough], rows):
        rank = len(some) - count_below(r[np.ix_(some, some)], RANK_TOLERANCE)
        if rank >= enough:
            break
    return rank


def _labelled(
    scores: Scores, sets: Mapping[Name, list[Name]], copies: Sequence[Name], stacked: Array
) -> dict[str, Any]:
    signs = dimension_signs(scores.loadings)
    labels, dimensions = label_index(copies), dimension_labels(len(signs))
    whitened = scores.whitened * signs
    return {
        "sets": {name: list(members) for name, members in sets.items()},
        "eigenvalues": scores.eigenvalues.copy(),
        "score_weights": pd.DataFrame(scores.score_weights * signs, labels, dimensions),
        "set_weights": pd.DataFrame(scores.set_weights * signs, labels[stacked], dimensions),
        "set_intercepts": scores.set_intercepts * signs,
        "discrimination": np.array([whitened[s].T @ whitened[s] for s in scores.whitened_spans]),
    }
