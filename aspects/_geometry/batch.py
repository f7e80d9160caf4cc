"""Many short variables, projected on their cones in a few array operations."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from aspects._base.tolerances import ROUNDING, TINY
from aspects._base.types import Array
from aspects._geometry.block import Block
from aspects._geometry.cones import Isotonic, Subspace

# With fewer variables, or longer ones, it is quicker to take them one by one.
_FEWEST, _LONGEST = 4, 13


class Batch:
    """Blocks that are updated together. The `members` are short, have one copy, and are free or ordinal.

    Each method gives the same results as the blocks' own. It takes the members' vectors concatenated.
    """

    def __init__(self, blocks: Sequence[Block], among: Sequence[int]) -> None:
        members = [j for j in among if _is_short(blocks[j])]
        self.members = members if len(members) >= _FEWEST else []
        self.others = sorted(set(among).difference(self.members))
        self.blocks = [blocks[j] for j in self.members]
        self.sizes = [block.space.size for block in self.blocks]
        width = max(self.sizes, default=0)
        self.is_real = np.arange(width) < np.array(self.sizes)[:, None]
        self.constant, self.roots = np.zeros((2, width, len(self.blocks)))
        for place, block in enumerate(self.blocks):
            self.constant[: block.space.size, place] = block.space.constant
            if isinstance(block.cone, Isotonic):
                self.roots[: len(block.cone.roots), place] = block.cone.roots
        self.is_ordered = self.roots > 0
        self.runs = np.tri(width).T[..., None]  # from a first category to a last one
        masses = (self.runs * self.roots**2).cumsum(axis=1)
        self.inverse_masses = (masses > 0) / np.maximum(masses, TINY)
        self.too_late = np.where(self.runs, 0.0, -np.inf)

    def best(self, targets: Array, current: Sequence[Array]) -> list[Array]:
        """For each member, the state with the largest inner product with its target."""
        padded = self._padded(targets)
        states = self._projected(padded)
        states -= np.einsum("kb,kb->b", states, self.constant) * self.constant
        squares = np.einsum("kb,kb->b", states, states)
        rows = np.ascontiguousarray((states / np.sqrt(squares + TINY)).T)
        best = [rows[place : place + 1, :size] for place, size in enumerate(self.sizes)]
        # A projection that vanishes takes a search among the cone's extreme rays.
        for place in np.flatnonzero(
            ~(squares > ROUNDING * np.einsum("kb,kb->b", padded, padded))
        ).tolist():
            target = padded[: self.sizes[place], place]
            best[place] = self.blocks[place].best_first(target, current[place][0])[None]
        return best

    def nearest(self, guesses: Sequence[Array]) -> dict[int, Array]:
        """For each member, the state nearest to its guess. There is a guess for every block."""
        if not self.members:
            return {}
        targets = np.concatenate([guesses[j][0] for j in self.members])
        states = self.best(targets, [block.start for block in self.blocks])
        return dict(zip(self.members, states, strict=True))

    def residual(self, targets: Array, states: Array) -> float:
        """The largest of the members' residuals."""
        targets, states = self._padded(targets), self._padded(states)
        sizes = np.maximum(np.linalg.norm(targets, axis=0), TINY)
        slopes = targets - (targets * states).sum(axis=0) * states
        moved = self._projected(states + slopes / sizes) - states
        return float((sizes * np.linalg.norm(moved, axis=0)).max())

    def _padded(self, vectors: Array) -> Array:
        """The vectors as a zero-padded array of coordinates × members."""
        padded = np.zeros(self.constant.shape)
        padded.T[self.is_real] = vectors
        return padded

    def _projected(self, targets: Array) -> Array:
        """Isotonic regression at i is the max over a ≤ i of the min over b ≥ i of the mean from a to b."""
        means = (self.runs * (targets * self.roots)).cumsum(axis=1) * self.inverse_masses
        least = np.minimum.accumulate(means[:, ::-1], axis=1)[:, ::-1]
        return np.where(self.is_ordered, (least + self.too_late).max(axis=0) * self.roots, targets)


def _is_short(block: Block) -> bool:
    is_plain = type(block) is Block and type(block.cone) in (Isotonic, Subspace)
    return is_plain and block.penalty is None and block.start.shape <= (1, _LONGEST)
