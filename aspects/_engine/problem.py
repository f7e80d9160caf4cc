"""The two moves of the engine: evaluate the aspect, and sweep through the variables."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from copy import copy
from dataclasses import replace
from functools import cache, cached_property, partial
from itertools import accumulate, pairwise
from math import isfinite
from typing import Any, NamedTuple

import numpy as np

from aspects._base.slices import all_cells, consecutive_slices, pairs_within
from aspects._base.tolerances import ROUNDING, TINY
from aspects._base.types import Array
from aspects._engine.constraints import Constraints
from aspects._engine.objective import Current, Objective, Tangent
from aspects._geometry.batch import Batch
from aspects._geometry.block import Block
from aspects._geometry.moments import Moments, WeightedImage
from aspects._geometry.penalty import Penalty
from aspects._geometry.tie import Tie

# Relative damping that is always on, so that a variable with no target stays where it is.
_INERTIA = 1e-10
_LARGE = 100_000  # cells of an image


class Point(NamedTuple):
    states: Sequence[Array]
    image: Array
    formed: Callable[[], Array]  # R, which is not computed until it is needed
    tangent: Tangent
    height: float  # the objective: the aspect with its sign, less the penalties
    slope: float  # the largest absolute gradient entry, ignoring those within blocks

    @property
    def correlations(self) -> Array:
        return self.formed()

    @property
    def is_finite(self) -> bool:
        return isfinite(self.height) and isfinite(self.slope)


class Problem:
    """Maximize sign · φ(R) − penalties over the blocks, of which the `frozen` ones stay put."""

    constraints: Constraints | None = None  # only `ascend_within` enforces them

    def __init__(
        self,
        blocks: Sequence[Block],
        moments: Moments,
        objective: Objective,
        sign: int,
        frozen: Sequence[int] = (),
        ties: Sequence[Tie] = (),
    ) -> None:
        self.penalties = [(j, b.penalty) for j, b in enumerate(blocks) if b.penalty is not None]
        matrices = objective.quadratic_terms()
        if matrices is not None:
            blocks = [_penalized(*pair) for pair in zip(blocks, matrices, strict=True)]
        self.blocks, self.moments, self.objective, self.sign = blocks, moments, objective, sign
        self.spans = consecutive_slices(block.copies for block in blocks)
        self.ties = [replace(tie, blocks=[blocks[j] for j in tie.members]) for tie in ties]
        tied = {j for tie in ties for j in tie.members}
        free = (j for j, block in enumerate(blocks) if j in tied or not block.is_fixed)
        self.movable = [j for j in free if j not in frozen]
        self.single = [j for j in self.movable if j not in tied]
        self.quadratics = [(j, b.penalty) for j, b in enumerate(blocks) if b.penalty is not None]
        # Correlations within a block are constant, so their gradient plays no part.
        owners = np.repeat(np.arange(len(blocks)), [block.copies for block in blocks])
        self.between = owners[:, None] != owners
        self.within = pairs_within([block.copies for block in blocks])
        self.diagonal = np.diag_indices(len(owners))

    def with_blocks(self, blocks: Sequence[Block]) -> Problem:
        """The same problem with other cones or penalties on the same spaces."""
        other = copy(self)
        other.blocks = blocks
        other.quadratics = [(j, b.penalty) for j, b in enumerate(blocks) if b.penalty is not None]
        other.batch = Batch(blocks, self.single)
        return other

    @cached_property
    def batch(self) -> Batch:
        return Batch(self.blocks, self.single)

    @cached_property
    def work(self) -> float:
        """The rough time of one sweep in microseconds: function calls, matrix products and the tangent."""
        size = len(self.between)
        calls = sum(25 if self.blocks[j].copies == 1 else 150 for j in self.movable)
        calls += sum(120 * len(tie.members) for tie in self.ties)
        calls += round(self.constraints.work) if self.constraints else 0
        return calls + self.moments.cells(size) / 2000 + size**3 / 5000 + self.objective.work

    @cached_property
    def closed_form(self) -> Sequence[Array | None] | None:
        return None if self.ties else self.objective.start()

    @property
    def has_closed_form(self) -> bool:
        """Whether `closed_form` is the optimum, unless a constraint holds it back."""
        free = all(self.blocks[j].cone.is_subspace for j in self.movable)
        return free and self.closed_form is not None

    def tied(self, states: Sequence[Array]) -> list[Array]:
        """The nearest states in which the members of each tie agree."""
        states = list(states)
        for tie in self.ties:
            for j, state in zip(
                tie.members, tie.nearest([states[j] for j in tie.members]), strict=True
            ):
                states[j] = state
        return states

    def image(self, states: Sequence[Array]) -> Array:
        return self.moments.image(states)

    def correlations(self, states: Sequence[Array], image: Array) -> Array:
        correlations = self.moments.correlations(states, image)
        np.minimum(np.maximum(correlations, -1, out=correlations), 1, out=correlations)
        correlations[self.within] = 0.0
        correlations[self.diagonal] = 1.0
        return correlations

    def at(self, states: Sequence[Array], previous: Any, image: Array | None = None) -> Point:
        image = self.image(states) if image is None else image
        tangent = self.objective.tangent_without_r(previous, Current(states, image))
        if tangent is None:
            return self.evaluated(states, image, self.correlations(states, image), previous)
        return self._point(states, image, cache(partial(self.correlations, states, image)), tangent)

    def evaluated(
        self, states: Sequence[Array], image: Array, correlations: Array, previous: Any
    ) -> Point:
        tangent = self.objective.tangent(correlations, previous, Current(states, image))
        return self._point(states, image, lambda: correlations, tangent)

    def _point(
        self, states: Sequence[Array], image: Array, formed: Callable[[], Array], tangent: Tangent
    ) -> Point:
        height = self.sign * tangent.value - sum(term(states[j]) for j, term in self.quadratics)
        slope = self._largest_between(tangent.gradient)
        for pull in tangent.pulls:
            slope = np.maximum(slope, np.abs(pull.toward).max(initial=0.0))
        return Point(states, image, formed, tangent, height, float(slope))

    def _largest_between(self, gradient: Array) -> float:
        """The largest absolute entry outside the blocks. Often there is none, which counting shows."""
        if np.count_nonzero(gradient != 0) == np.count_nonzero(gradient[self.within]):
            return 0.0
        sizes = np.abs(gradient)
        sizes[self.within] = 0.0
        return sizes.max()

    def penalty(self, states: Sequence[Array]) -> float:
        """The penalty for smoothness, which excludes the aspect's own quadratic terms."""
        return sum(penalty(states[j]) for j, penalty in self.penalties)

    def step(self, point: Point, damping: float = 0.0, overshoot: float = 0.0) -> Point:
        """Raise the aspect's tangent at the point, one variable after the other.

        Damping adds a multiple of each variable to its own target, which shortens the step.
        Overshooting takes away that share of the variable's part in it, which lengthens the step.
        """
        states, hold = list(point.states), (damping + _INERTIA) * max(point.slope, TINY)
        in_turn = not self.moves_at_once(point)
        image = point.image.copy() if in_turn else point.image
        parts, single = self._parts(point, image if in_turn else None), self.single
        if not (in_turn or overshoot) and (members := self.batch.members):
            current, single = [states[j] for j in members], self.batch.others
            together = self._batch_targets(parts) + hold * all_cells(current)
            for j, state in zip(members, self.batch.best(together, current), strict=True):
                states[j] = state
        terms = self._terms(parts if single or self.ties else [])
        for tie in self.ties:
            # The members move at once, so a shift is needed to make their mutual terms convex.
            own = np.ix_(*[np.concatenate([np.r_[self.spans[j]] for j in tie.members])] * 2)
            shift = (
                hold
                - np.linalg.eigvalsh(self.sign * point.tangent.gradient[own] * self.between[own])[0]
            )
            targets = [self.moments.target(j, *terms(j)) + shift * states[j] for j in tie.members]
            moved = tie.improved(targets, [states[j] for j in tie.members])
            for j, state in zip(tie.members, moved, strict=True):
                states[j] = state
                if in_turn:
                    self.moments.fill(j, state, image[self.spans[j]])
        for j in single:
            target = self.moments.target(j, *terms(j))
            target += hold * states[j]
            if overshoot:
                target -= (overshoot * target.dot(states[j].T)).dot(states[j])
            states[j] = self.blocks[j].improved(target, states[j])
            if in_turn:
                self.moments.fill(j, states[j], image[self.spans[j]])
        return self.at(states, point.tangent.parameters, image if in_turn else None)

    def moves_at_once(self, point: Point) -> bool:
        """Whether the targets hold only latent variables, so that all variables can be updated at once."""
        return bool(point.tangent.pulls) and not self._largest_between(point.tangent.gradient)

    def targets(self, point: Point, blocks: Sequence[int]) -> Iterator[Array]:
        terms = self._terms(self._all_parts(point) if blocks else [])
        return (self.moments.target(j, *terms(j)) for j in blocks)

    def target_weights(self, point: Point) -> Array:
        """The targets (rows) as weighted sums of the variables, with their own parts left in."""
        return self.sign * point.tangent.derivative()

    def stationarity(self, point: Point) -> float:
        batch = self.batch
        pairs = zip(batch.others, self.targets(point, batch.others), strict=True)
        residuals = [self.blocks[j].residual(target, point.states[j]) for j, target in pairs]
        if batch.members:
            own = all_cells([point.states[j] for j in batch.members])
            residuals.append(batch.residual(self._batch_targets(self._all_parts(point)), own))
        for tie in self.ties:
            states = [point.states[j] for j in tie.members]
            residuals.append(tie.residual(list(self.targets(point, tie.members)), states))
        return max(residuals, default=0.0)

    def _parts(self, point: Point, image: Array | None) -> list[WeightedImage]:
        """The parts of the targets: the other variables in `image`, if any, and the latent variables."""
        parts = [
            (self.sign * toward, latent @ point.image if given is None else given)
            for toward, latent, given in point.tangent.pulls
        ]
        if image is None:
            return parts
        mix = self.sign * point.tangent.gradient
        mix[self.within] = 0.0
        return [(mix, image), *parts]

    def _all_parts(self, point: Point) -> list[WeightedImage]:
        return self._parts(point, None if self.moves_at_once(point) else point.image)

    def _batch_targets(self, parts: Sequence[WeightedImage]) -> Array:
        rows = np.array([self.spans[j].start for j in self.batch.members])
        return self.moments.targets(self.batch.members, *((w[rows], image) for w, image in parts))

    def _terms(self, parts: Sequence[WeightedImage]) -> Callable[[int], list[WeightedImage]]:
        """A function that gives a block's own rows of the parts."""
        if all(rows.size < _LARGE for _, rows in parts):
            return lambda j: [(weights[self.spans[j]], rows) for weights, rows in parts]
        # A target often involves only neighbouring variables, so the rest of a large image is skipped.
        reaches = [_reaches(weights, self.spans) for weights, _ in parts]
        return lambda j: [
            (weights[self.spans[j], reach[j]], rows[reach[j]])
            for (weights, rows), reach in zip(parts, reaches, strict=True)
        ]

    def flattened(self, point: Point) -> Array:
        return all_cells([point.states[j] for j in self.movable])

    def unflattened(self, vector: Array, like: Point) -> list[Array] | None:
        """Orthonormal states from an extrapolated vector. They may lie outside the cones."""
        states, sizes = list(like.states), [like.states[j].size for j in self.movable]
        starts = [0, *accumulate(sizes)]
        squares = np.add.reduceat(vector * vector, starts[:-1])
        if not ROUNDING < squares.min() <= squares.max() < 1 / ROUNDING:
            return None
        vector = vector / np.sqrt(squares).repeat(sizes)
        for j, (start, end) in zip(self.movable, pairwise(starts), strict=True):
            states[j] = vector[start:end].reshape(states[j].shape)
            if len(states[j]) > 1:
                left, _, right = np.linalg.svd(states[j], full_matrices=False)
                states[j] = left @ right
        return self.tied(states)


def _reaches(weights: Array, spans: Sequence[slice]) -> list[slice]:
    """For each span of rows, the columns from the first to the last that is not zero."""
    used = weights != 0
    if len(spans) < len(used):
        used = np.logical_or.reduceat(used, [span.start for span in spans])
    firsts = used.argmax(axis=1)
    stops = np.where(used.any(axis=1), used.shape[1] - used[:, ::-1].argmax(axis=1), 1)
    return list(map(slice, firsts.tolist(), stops.tolist()))


def _penalized(block: Block, matrix: Array) -> Block:
    if block.penalty is not None:
        matrix = matrix + block.penalty.matrix
    return replace(block, penalty=Penalty(matrix))
