"""Where runs begin, and the signs with which the best one ends."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from aspects._base.types import Array
from aspects._engine.problem import Point, Problem
from aspects._engine.run import Run


def first_start(problem: Problem) -> list[Array]:
    directions = problem.objective.start() or [None] * len(problem.blocks)
    return [
        block.start if wanted is None or block.is_fixed else block.spanning(wanted)
        for block, wanted in zip(problem.blocks, directions, strict=True)
    ]


class Restarts:
    """Further starts: in turn a random one, and the best point so far with variables reversed.

    An ordered variable can help by rising with the others or by falling, and no small step leads
    from one to the other. Reversing it means fitting it to the opposite of its target.
    """

    def __init__(self, problem: Problem, seed: int) -> None:
        self.problem, self.random = problem, np.random.default_rng(seed)
        self.reversals = self._reversals()
        self.count = 0

    def next(self, best: Point) -> tuple[str, list[Array]]:
        self.count += 1
        if self.count % 2 == 0 and best.is_finite:
            chosen = next(self.reversals, None)
            if chosen is not None:
                return "reversed", self._reversed(best, chosen)
        return "random", self._random()

    def _random(self) -> list[Array]:
        states = [block.start for block in self.problem.blocks]
        for j in self.problem.movable:
            block = self.problem.blocks[j]
            states[j] = block.nearest(block.space.centred(self.random.normal(size=states[j].shape)))
        return states

    def _reversed(self, best: Point, chosen: Sequence[int]) -> list[Array]:
        states = list(best.states)
        for j, target in zip(chosen, self.problem.targets(best, chosen), strict=True):
            states[j] = self.problem.blocks[j].nearest(-target)
        return states

    def _reversals(self) -> Iterator[Sequence[int]]:
        """Each ordered variable once, then small random groups."""
        ordered = [j for j in self.problem.movable if not self.problem.blocks[j].cone.is_subspace]
        for j in self.random.permutation(ordered):
            yield [int(j)]
        while len(ordered) > 1:
            size = min(self.random.geometric(0.5), len(ordered))
            yield self.random.choice(ordered, size, replace=False).tolist()


def oriented(problem: Problem, run: Run, like: Sequence[Array] | None = None) -> Run:
    """Flip each free copy to agree with its start, as far as the aspect does not mind.

    Given states to be `like`, agree with those instead, and first try rotating the free copies.
    """
    point, anchors = run.point, like or [block.start for block in problem.blocks]
    firsts = {j: int(not problem.blocks[j].cone.is_subspace) for j in problem.movable}
    free = [(j, c) for j, first in firsts.items() for c in range(first, problem.blocks[j].copies)]

    def equivalent(states: Sequence[Array]) -> Point | None:
        candidate = problem.at(states, point.tangent.parameters)
        same = abs(candidate.height - run.point.height) <= 1e-10 * abs(run.point.height) + 1e-14
        return candidate if same and candidate.is_finite else None

    def opposed() -> list[tuple[int, int]]:
        return [(j, c) for j, c in free if _opposes(point.states[j][c], anchors[j][c])]

    def flipped(copies: Sequence[tuple[int, int]]) -> Point | None:
        states = [state.copy() for state in point.states]
        for j, copy in copies:
            states[j][copy] *= -1
        return equivalent(states)

    if like and any(problem.blocks[j].copies - first > 1 for j, first in firsts.items()):
        states = [state.copy() for state in point.states]
        for j, first in firsts.items():
            left, _, right = np.linalg.svd(like[j][first:] @ states[j][first:].T)
            states[j][first:] = left @ right @ states[j][first:]
        point = equivalent(states) or point
    together = flipped(opposed()) if opposed() else point
    if together is None:
        # Flipping everything never changes R: let the first variable decide.
        if len(free) == len(point.image) and free[0] in opposed():
            point = flipped(free) or point
        for copy in opposed():
            point = flipped([copy]) or point
    return replace(run, point=together or point)


def _opposes(state: Array, start: Array) -> bool:
    agreement = state @ start
    if abs(agreement) > 1e-8:
        return bool(agreement < 0)
    return bool(state[np.abs(state) > 1e-8][0] > 0)
