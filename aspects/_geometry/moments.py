"""Two ways to hold the data between iterations, behind one interface.

The *image* of a state has a row per transformed variable. Targets are linear in it, so the engine
can mix its rows without knowing what they are: the variable's values on the rows of the data, or
its covariances with the coordinates of all variables.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, reduce
from operator import iadd
from typing import NamedTuple, Protocol

import numpy as np

from aspects._base.slices import all_cells, consecutive_slices
from aspects._base.types import Array
from aspects._geometry.basis_matrix import BasisMatrix, Crisp
from aspects._geometry.space import Space

WeightedImage = tuple[Array, Array]
_SHORT = 5_000  # rows, beyond which a call for each variable costs little
_WORTH_A_CALL, _LARGE = 10_000, 4_000_000  # cells of the cross products


class Moments(Protocol):
    @property
    def length(self) -> int:
        """The length of a row of the image."""

    def fill(self, block: int, state: Array, rows: Array) -> None:
        """Write the image of the block's state into its `rows`."""

    def image(self, states: Sequence[Array]) -> Array:
        """The image of all blocks."""

    def target(self, block: int, *terms: WeightedImage) -> Array:
        """The regression of the sum of all `weights @ image` on the block's basis, as coordinates."""

    def targets(self, blocks: Sequence[int], *terms: WeightedImage) -> Array:
        """The concatenated targets of blocks with one copy. The weights have a row for each block."""

    def correlations(self, states: Sequence[Array], image: Array) -> Array:
        """The correlation matrix, as a new array that is exactly symmetric."""

    def select(self, blocks: Sequence[int]) -> Moments: ...

    def cells(self, n_copies: int) -> int:
        """About how many multiplications a sweep takes."""


class _Padded(NamedTuple):
    is_real: Array  # blocks × the largest width
    places: Array  # the coordinate in each of those cells
    matrix: Array  # the cross products of each


@dataclass(eq=False)
class CrossProducts:
    """The covariances of all coordinates. Nothing here depends on the number of rows."""

    matrix: Array
    spans: list[slice]
    _places: dict[tuple[int, ...], tuple[Array, Array]] = field(default_factory=dict, init=False)

    @classmethod
    def whitened(cls, raw: Array, spaces: Sequence[Space]) -> CrossProducts:
        spans = consecutive_slices(space.size for space in spaces)
        if all(
            len(space.roots) == space.width and space.constant is space.roots for space in spaces
        ):
            # Indicators are only rescaled and centred.
            roots = np.concatenate([space.roots for space in spaces])
            return cls(raw / np.outer(roots, roots) - np.outer(roots, roots), spans)
        columns = consecutive_slices(space.width for space in spaces)
        for _ in range(2):
            parts = [s.from_moments(raw[:, c]) for s, c in zip(spaces, columns, strict=True)]
            raw = np.hstack(parts).T
        return cls(np.ascontiguousarray(raw), spans)

    @cached_property
    def owners(self) -> Array:
        """The block of each coordinate."""
        return np.repeat(np.arange(len(self.spans)), [s.stop - s.start for s in self.spans])

    @cached_property
    def _padded(self) -> _Padded | None:
        """The blocks at one width, if the padding costs less than a call for each."""
        starts, stops = np.array([[s.start, s.stop] for s in self.spans]).T[..., None]
        places = starts + np.arange((stops - starts).max())
        waste = (places.size - self.length) * self.length
        if waste > _WORTH_A_CALL * len(places) or self.matrix.size > _LARGE:
            return None
        is_real, places = places < stops, np.minimum(places, stops - 1)
        return _Padded(is_real, places, self.matrix[places])

    def _each_times(self, states: Sequence[Array], padded: _Padded, stack: Array) -> Array:
        """Each state times its own matrix of the stack, with the products one below the other."""
        copies = tuple(map(len, states))
        if copies not in self._places:
            rows = np.arange(max(copies)) < np.array(copies)[:, None]
            self._places[copies] = rows.ravel(), rows[:, :, None] & padded.is_real[:, None]
        rows, cells = self._places[copies]
        factors = np.zeros(cells.shape)
        factors[cells] = all_cells(states)
        products = (factors @ stack).reshape(len(rows), -1)
        return products if len(rows) == sum(copies) else products[rows]

    def image(self, states: Sequence[Array]) -> Array:
        padded = self._padded
        return self._each_times(states, padded, padded.matrix) if padded else _filled(self, states)

    def targets(self, blocks: Sequence[int], *terms: WeightedImage) -> Array:
        rows = np.full(len(self.spans), -1)
        rows[blocks] = np.arange(len(blocks))
        rows = rows[self.owners]
        parts = [np.einsum("kc,ck->k", weights[rows], image) for weights, image in terms]
        return reduce(iadd, parts)[rows >= 0]

    @property
    def length(self) -> int:
        return len(self.matrix)

    def fill(self, block: int, state: Array, rows: Array) -> None:
        state.dot(self.matrix[self.spans[block]], rows)

    def target(self, block: int, *terms: WeightedImage) -> Array:
        span = self.spans[block]
        return reduce(iadd, [weights.dot(image[:, span]) for weights, image in terms])

    def correlations(self, states: Sequence[Array], image: Array) -> Array:
        if padded := self._padded:
            products = self._each_times(states, padded, image.T.take(padded.places, 0))
        else:
            pairs = zip(states, self.spans, strict=True)
            products = np.concatenate([image[:, span].dot(u.T) for u, span in pairs], axis=1)
        return (products + products.T) / 2

    def cells(self, n_copies: int) -> int:
        return self.matrix.size + 2 * n_copies**2 * len(self.matrix) // len(self.spans)

    def select(self, blocks: Sequence[int]) -> CrossProducts:
        if list(blocks) == list(range(len(self.spans))):
            return self
        spans = [self.spans[block] for block in blocks]
        kept = np.concatenate([np.arange(span.start, span.stop) for span in spans])
        sizes = (span.stop - span.start for span in spans)
        return CrossProducts(self.matrix[np.ix_(kept, kept)], consecutive_slices(sizes))


class _Stacked(NamedTuple):
    codes: Array  # variables × rows, numbered through all variables
    roots: Array
    sizes: Array


@dataclass(eq=False)
class Rows:
    """The bases themselves, for when their cross products would be larger than the data.

    Images carry the square roots of the weights, so that their plain products are covariances.
    """

    matrices: list[BasisMatrix]
    spaces: list[Space]
    weights: Array  # they sum to one
    roots: Array = field(init=False)
    # If all rows have the same root, it scales a few coefficients rather than every value.
    even_root: float | None = field(init=False)

    def __post_init__(self) -> None:
        self.roots = np.sqrt(self.weights)
        self.even_root = None if np.ptp(self.roots) else float(self.roots[0])

    @property
    def length(self) -> int:
        return len(self.weights)

    def fill(self, block: int, state: Array, rows: Array) -> None:
        matrix, coefficients = self.matrices[block], self.spaces[block].coefficients(state)
        if self.even_root is None:
            np.multiply(matrix.times(coefficients, rows), self.roots, out=rows)
        else:
            coefficients *= self.even_root
            matrix.times(coefficients, rows)

    def target(self, block: int, *terms: WeightedImage) -> Array:
        values = reduce(iadd, (weights.dot(image) for weights, image in terms))
        if self.even_root is None:
            values *= self.roots
        sums = self.matrices[block].sums(values)
        if self.even_root is not None:
            sums *= self.even_root
        return self.spaces[block].from_moments(sums)

    @cached_property
    def _stacked(self) -> _Stacked | None:
        """The codes of all variables in one array, if all are short and categorical. It saves calls."""
        crisp = [
            m for m in self.matrices if isinstance(m, Crisp) and m.width < len(m.codes) <= _SHORT
        ]
        if len(crisp) < len(self.matrices) or any(
            s.constant is not s.roots or s.size < s.width for s in self.spaces
        ):
            return None
        sizes = np.array([space.size for space in self.spaces])
        codes = np.array([matrix.codes for matrix in crisp], np.intp)
        codes += (sizes.cumsum() - sizes)[:, None]
        return _Stacked(codes, np.concatenate([space.roots for space in self.spaces]), sizes)

    def image(self, states: Sequence[Array]) -> Array:
        if (stacked := self._stacked) is None or sum(map(len, states)) > len(states):
            return _filled(self, states)
        coefficients = all_cells(states) / stacked.roots
        if self.even_root is None:
            return coefficients.take(stacked.codes, mode="wrap") * self.roots
        return (coefficients * self.even_root).take(stacked.codes, mode="wrap")

    def targets(self, blocks: Sequence[int], *terms: WeightedImage) -> Array:
        if (stacked := self._stacked) is not None and len(blocks) == len(self.spaces):
            values = reduce(iadd, (weights.dot(image * self.roots) for weights, image in terms))
            sums = np.bincount(stacked.codes.ravel(), values.ravel()) / stacked.roots
            means = np.add.reduceat(sums * stacked.roots, stacked.sizes.cumsum() - stacked.sizes)
            return sums - means.repeat(stacked.sizes) * stacked.roots
        own = ([(w[row : row + 1], image) for w, image in terms] for row in range(len(blocks)))
        return np.concatenate(
            [self.target(j, *each)[0] for j, each in zip(blocks, own, strict=True)]
        )

    def correlations(self, states: Sequence[Array], image: Array) -> Array:
        return image @ image.T

    def cells(self, n_copies: int) -> int:
        return len(self.weights) * n_copies * (n_copies + 50)

    def select(self, blocks: Sequence[int]) -> Rows:
        if list(blocks) == list(range(len(self.spaces))):
            return self
        matrices = [self.matrices[block] for block in blocks]
        return Rows(matrices, [self.spaces[block] for block in blocks], self.weights)


def _filled(moments: Moments, states: Sequence[Array]) -> Array:
    image, top = np.empty((sum(map(len, states)), moments.length)), 0
    for j, state in enumerate(states):
        moments.fill(j, state, image[top : top + len(state)])
        top += len(state)
    return image
