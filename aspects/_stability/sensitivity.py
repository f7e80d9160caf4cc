"""The sensitivity of a solution to the weight of a row, from differentiating its stationary equations.

Along each direction e of the faces, Σ_c cov(e_c, (Mh)_c) equals the slope of the penalty, where M has the
aspect's gradient between variables, and minus the multipliers within them. A row enters those equations
and R only through a few products of its values: its *features*. All else is linear in these. With
constraints, the gradient is that of the Lagrangian, and each binding constraint is one more equation.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from aspects._base.errors import DataError
from aspects._base.slices import block_diagonal, consecutive_slices
from aspects._base.tolerances import NEGLIGIBLE, RESOLUTION, ROUNDING, TINY
from aspects._base.types import Array
from aspects._data.table import MemoryTable
from aspects._engine.curvature import Expansion
from aspects._engine.objective import Current, Tangent
from aspects._engine.problem import Point, Problem
from aspects._fit import Fit
from aspects._fitting.solver import Solver
from aspects._stability.slopes import one_sided_slopes
from aspects._stability.variance import Features, row_coordinates

STEP, _LEAST_STEP = 1e-4, 1e-7  # of a difference
_SHARE_OF_LEAST = 1e-3  # of the least eigenvalue of R, which a step must not make negative
_REMEMBERED = 2e6  # cells of correlation matrices
_WEAKEST = 1e-7  # the scale of an equation, relative to the aspect's gradient
KINKED = 0.05  # the disagreement of the slopes on both sides, as a share of the slope
_FLAT, _ABSENT = 1e-5, 1e-11  # relative singular values, of the equations and of a covariance


class NotByCorrelations(Exception):
    """The aspect depends on more of the data than R."""


@dataclass(frozen=True, eq=False)
class RowFeatures:
    """A row's features: its terms in the equations, in the correlations, within blocks, and coordinates."""

    coordinates: Features
    states: Array  # copies × the coordinates of all variables, as `parts` has for the directions
    parts: Array
    part_weights: Array  # the row of M for each part
    adds: Array  # the first part of each direction
    pairs: tuple[Array, Array]  # between blocks, and then within them
    means: Array

    def __call__(self, table: MemoryTable, rows: Array) -> Array:
        x = self.coordinates(table, rows)
        h = self.states @ x
        slopes = (self.parts @ x) * (self.part_weights @ h)
        if len(slopes) > len(self.adds):
            slopes = np.add.reduceat(slopes, self.adds)
        features = np.empty((len(self.means) + len(x), len(rows)))
        own, products = features[: len(slopes)], features[len(slopes) : len(self.means)]
        own[:], features[len(self.means) :] = slopes, x
        for first, seconds, places in self._runs:
            np.multiply(h[first], h[seconds], out=products[places])
        features[: len(self.means)] -= self.means[:, None]
        return features

    @cached_property
    def _runs(self) -> list[tuple[int, slice, slice]]:
        """The pairs in runs of one first variable and consecutive second ones, which need no copies."""
        first, second = self.pairs
        is_new = (np.diff(first, prepend=-1) != 0) | (np.diff(second, prepend=-1) != 1)
        edges = pairwise([*np.flatnonzero(is_new).tolist(), len(first)])
        return [(first[a], slice(second[a], second[a] + b - a), slice(a, b)) for a, b in edges]


class Movement(NamedTuple):
    """A quantity that changes by `effects` @ features, within the span of the rows of `directions`."""

    effects: Array
    directions: Array
    step: float


class Sensitivity:
    def __init__(self, fit: Fit) -> None:
        options = replace(fit._options, representation="cross_products")
        self.solver = solver = Solver(fit._coded, fit.aspect, 1 if fit.maximized else -1, options)
        self.solution, self.objective = fit._solution, solver.problem.objective
        self.active = np.ix_(*[solver.active_copies] * 2) if solver.passive else np.s_[:, :]
        self.tangents: dict[bytes, Tangent] = {}
        self.states = solver.states_of(fit._solution)
        if self.objective.quadratic_terms() is not None or solver.problem.ties:
            raise NotByCorrelations
        self.problem = problem = Problem(solver.blocks, solver.moments, self.objective, 1)
        image = problem.image(self.states)
        self.r = problem.correlations(self.states, image)
        active = [self.states[j] for j in solver.active]
        self.current = Current(active, solver.problem.image(active))
        self.constraints, outcome = solver.problem.constraints, fit._solution.constraints
        self.held = np.zeros(0, bool)  # the entries of the constraints that count as equations
        if outcome is not None:
            self.multipliers = outcome.multipliers
            self.held = (outcome.multipliers != 0) | (outcome.low == outcome.high)
        tangent = self.tangent(self.r)
        if not tangent.rests_on_r:
            raise NotByCorrelations
        point = Point(self.states, image, lambda: self.r, tangent, 0.0, 0.0)
        self.expansion = Expansion(problem, point, self._target_weights(self.r, tangent))
        self.covariances = self.expansion.parts @ image.T  # of the parts with the copies
        self.between = np.nonzero(np.triu(problem.between))
        # Copies are made orthonormal again by dU = −LU, with L = `shares` times the change in UU'.
        self.shares = ~problem.between / 2
        for span in problem.spans:
            self.shares[span.start, span.start + 1 : span.stop] = 0.0
            self.shares[span.start + 1 : span.stop, span.start] = 1.0
        self.within = np.nonzero(self.shares)
        self.m = self.expansion.weights.copy()
        for j in self.expansion.faces:
            self.m[problem.spans[j], problem.spans[j]] = -self.expansion.multipliers(j)
        sizes = self.expansion.size, len(self.between[0]), len(self.within[0])
        self.spans = consecutive_slices([*sizes, sum(space.size for space in solver.spaces)])
        self.width = self.spans[-1].stop

    def tangent(self, r: Array) -> Tangent:
        """The tangent at R. Those for small matrices are cached, as equations and statistics share points."""
        if (key := r.tobytes()) in self.tangents:
            return self.tangents[key]
        tangent = self.objective.best_tangent(
            r[self.active], self.solution.parameters, self.current
        )
        if len(self.tangents) * r.size < _REMEMBERED:
            self.tangents[key] = tangent
        return tangent

    def moved(self, change: Array) -> Array:
        r = self.r.copy()
        r[self.between] = r.T[self.between] = r[self.between] + change
        return r

    def _target_weights(self, r: Array, tangent: Tangent) -> Array:
        solver, slope = self.solver, tangent.derivative()
        weights, active = np.zeros_like(r), self.active
        if solver.passive:
            wish = solver.predictability(r[active], self.objective.dimensions(tangent.parameters))
            weights[wish.copies] = wish.tangent(r, None, None).gradient[wish.copies]
        weights[active] = solver.sign * (slope + slope.T) / 2
        if self.constraints is not None and self.held.any():
            weights[active] -= self.constraints.at(r[active]).force(self.multipliers)
        return weights * self.problem.between

    def constraint_slopes(self) -> Array:
        """For each entry of the constraints, its derivatives in the correlations."""
        if self.constraints is None:
            return np.zeros((0, len(self.between[0])))
        rows, columns = np.ix_(*[self.solver.active_copies] * 2)
        gradients = np.zeros((len(self.held), *self.r.shape))
        gradients[:, rows, columns] = self.constraints.at(self.r[rows, columns]).gradients
        return 2 * gradients[:, self.between[0], self.between[1]]

    def features(self) -> RowFeatures:
        solver, expansion = self.solver, self.expansion
        spans = consecutive_slices(space.size for space in solver.spaces)
        merge = np.eye(spans[-1].stop)[np.concatenate([np.r_[spans[v]] for v in solver.owners])]
        pairs = np.r_[self.between[0], self.within[0]], np.r_[self.between[1], self.within[1]]
        part_weights = self.m[expansion.copies]
        slopes = expansion.by_direction((part_weights * self.covariances).sum(axis=1))
        return RowFeatures(
            row_coordinates(solver.coded.codings, solver.spaces),
            block_diagonal(self.states) @ merge,
            expansion.parts @ merge,
            part_weights,
            np.searchsorted(expansion.owners, np.arange(expansion.size)),
            pairs,
            np.r_[slopes, self.r[pairs]],
        )

    def solve(self, spread: Array) -> Movement:
        """The movement of R, given the covariances of the rows' features. It also sets `steps`."""
        expansion, (equations, between, within, _) = self.expansion, self.spans
        self.direct = direct = np.zeros((len(self.between[0]), self.width))
        direct[:, between] = np.eye(len(direct))
        for column, (b, a) in enumerate(zip(*self.within, strict=True), start=within.start):
            change = np.zeros_like(self.r)
            change[b] = -self.shares[b, a] * self.r[a]
            direct[:, column] = (change + change.T)[self.between]
        changes = expansion.changes[:, self.between[0], self.between[1]]
        reach = direct @ spread @ direct.T
        directions = span_of(reach / max(reach.trace(), TINY) + changes.T @ changes)
        values = np.linalg.eigvalsh(self.r)
        step = float(
            np.clip(_SHARE_OF_LEAST * values[values > NEGLIGIBLE].min(), _LEAST_STEP, STEP)
        )
        bends = self._bends(directions, step) @ directions
        known = bends @ direct
        known[:, equations] += np.eye(expansion.size)
        known[:, within] += self._normal_terms()
        slopes = self.constraint_slopes()[self.held]
        slopes /= np.maximum(np.linalg.norm(slopes, axis=1, keepdims=True), TINY)
        matrix = expansion.at_fixed_weights + bends @ changes.T
        self.steps = self._solved(matrix, known, spread, (slopes @ changes.T, slopes @ direct))
        return Movement(direct + changes.T @ self.steps, directions, step)

    def _bends(self, directions: Array, step: float) -> Array:
        """How the equations change as the aspect's gradient follows R in each direction."""
        expansion = self.expansion
        if not (expansion.size and len(directions)):
            return np.zeros((expansion.size, len(directions)))

        def weights(change: Array) -> dict[str, Array]:
            r = self.moved(change)
            return {"weights": self._target_weights(r, self.tangent(r))}

        [(ahead, behind)] = one_sided_slopes(weights, directions, step).values()
        kinks, slopes = (np.abs(each).max(axis=0) for each in (ahead - behind, ahead + behind))
        size = np.abs(expansion.weights).max()
        if not (np.maximum(kinks - KINKED * slopes, slopes - KINKED * size / step) <= size).all():
            raise no_answer(
                "the aspect has a kink at this solution, as where eigenvalues are equal"
            )
        changes = ((ahead + behind) / 2).reshape(*self.r.shape, -1)
        parts = np.zeros((len(expansion.copies), len(directions)))
        for copy in np.unique(expansion.copies):
            own = expansion.copies == copy
            parts[own] = self.covariances[own] @ changes[copy]
        return expansion.by_direction(parts)

    def _normal_terms(self) -> Array:
        """How the equations change as the copies are made orthonormal again."""
        expansion, (b, a) = self.expansion, self.within
        terms = -self.m[expansion.copies][:, b] * self.covariances[:, a]
        if self.problem.penalties:
            pulls = np.zeros((len(self.r), expansion.parts.shape[1]))
            for j, penalty in self.problem.penalties:
                own = self.problem.spans[j], expansion.moments.spans[j]
                pulls[own] = self.states[j] @ penalty.matrix
            terms += (expansion.copies[:, None] == b) * (expansion.parts @ pulls[a].T)
        return expansion.by_direction(terms * self.shares[b, a])

    def _solved(
        self, matrix: Array, known: Array, spread: Array, held: tuple[Array, Array]
    ) -> Array:
        """Solve the differentiated equations, ignoring directions without effect, such as rotations.

        With `held` = (A, B), binding constraints add the equations A @ steps + B = 0. Their
        multipliers are further unknowns, which enter the stationary equations through A'.
        """
        self.flat, size = np.zeros(len(matrix)), len(matrix)
        if len(held[0]):
            left, values, _ = np.linalg.svd(held[0], full_matrices=False)
            movable = left[:, values > _FLAT]
            rest = held[1] - movable @ (movable.T @ held[1])
            if (
                np.vdot(rest @ spread, rest)
                > RESOLUTION * np.vdot(held[1] @ spread, held[1]) + ROUNDING
            ):
                raise no_answer("the transformations cannot follow a constraint as the data change")
            held = movable.T @ held[0], movable.T @ held[1]
        if not len(matrix):
            return known
        scales = np.abs(matrix.diagonal())
        for j, own in self.expansion.steps.items():  # a weak variable is not an undetermined one
            # Copies that span their space can only rotate, so their own diagonal is rounding error.
            scales[own] = scales[own].max(initial=np.abs(self.expansion.multipliers(j)).max())
        scales = np.maximum(scales, max(_WEAKEST * np.abs(self.m).max(), TINY)) ** -0.5
        if len(held[0]):
            border = held[0]
            matrix = np.block([[matrix, border.T], [border, np.zeros((len(border),) * 2)]])
            known = np.vstack([known, held[1]])
            scales = np.r_[scales, 1 / np.linalg.norm(border * scales, axis=1)]
        left, values, right = np.linalg.svd(matrix * np.outer(scales, scales))
        kept, known = values > _FLAT, left.T @ (known * scales[:, None])
        pushes = (known @ spread * known).sum(axis=1)
        if pushes[~kept].sum() > RESOLUTION * pushes.sum() + NEGLIGIBLE**2:
            raise no_answer("the solution is not unique, as where eigenvalues are equal")
        self.flat = (right[~kept, :size] ** 2).sum(axis=0)
        return -(right[kept].T * scales[:, None] / values[kept])[:size] @ known[kept]

    def state_movement(self) -> Movement:
        """The movement of all states, stacked. They also move along the constant, as the means change."""
        solver, expansion, effects = self.solver, self.expansion, []
        coordinates = consecutive_slices(space.size for space in solver.spaces)
        for j, (state, span) in enumerate(zip(self.states, self.problem.spans, strict=True)):
            effect = np.zeros((*state.shape, self.width))
            if j in expansion.faces:
                along = expansion.faces[j].directions.transpose(1, 2, 0)
                effect += along @ self.steps[expansion.steps[j]]
            for place in np.flatnonzero(
                (span.start <= self.within[0]) & (self.within[0] < span.stop)
            ):
                b, a = self.within[0][place], self.within[1][place]
                column = self.spans[2].start + place
                effect[b - span.start, :, column] -= self.shares[b, a] * state[a - span.start]
            own = effect[..., self.spans[3]][..., coordinates[solver.owners[j]]]
            own -= state[:, None] * solver.blocks[j].space.constant[:, None]
            effects.append(effect.reshape(-1, self.width))
        return _by_block(effects, STEP)

    def mass_movement(self) -> Movement:
        """The movement of the share of the weight on each column of each basis."""
        spaces, effects = self.solver.spaces, []
        for space, span in zip(spaces, consecutive_slices(s.size for s in spaces), strict=True):
            effects.append(np.zeros((space.width, self.width)))
            effects[-1][:, self.spans[3]][:, span] = space.from_coefficients(np.eye(space.width))
        least = min(space.mass[space.mass > ROUNDING].min() for space in spaces)
        return _by_block(effects, min(STEP, least / 100))


def _by_block(effects: Sequence[Array], step: float) -> Movement:
    spans = [span_of(each @ each.T) for each in effects]
    return Movement(np.concatenate(effects), block_diagonal(spans), step)


def span_of(products: Array) -> Array:
    """Orthonormal rows that span the column space of a matrix of cross products."""
    values, vectors = np.linalg.eigh(products)
    return vectors.T[values > _ABSENT * values[-1]]


def no_answer(reason: str) -> DataError:
    return DataError(f"The delta method has no answer here: {reason}. Use aspects.bootstrap.")
