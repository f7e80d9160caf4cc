"""The coding of one variable: its scale, extended for missing values and fixed for a fit."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from operator import or_
from typing import Any

import numpy as np
import scipy

from aspects._base.conflicts import require_compatible
from aspects._base.errors import DataError
from aspects._base.messages import shown
from aspects._base.tolerances import LAST_DIGIT, RESOLUTION, ROUNDING, TINY
from aspects._base.types import Array, Name
from aspects._coding.bases import Basis, cached_if_narrow, differences
from aspects._coding.copies import Copies
from aspects._coding.level import Chosen, Distributions, Level, Scale, ShapedLevel
from aspects._coding.levels import Auto, Nominal, Ordinal, Tick, is_tick
from aspects._coding.transformation import RowValues, Transformation
from aspects._data.labels import HASH_VERSION, MISSING_LABEL
from aspects._data.table import MemoryTable
from aspects._geometry.basis_matrix import BasisMatrix, Crisp, with_missing_averaged
from aspects._geometry.block import Block
from aspects._geometry.cones import Cone, Embedded
from aspects._geometry.hulls import HullBlock, Hulls
from aspects._geometry.penalty import Penalty
from aspects._geometry.space import Space

# A basis whose columns overlap, or that carries a penalty, needs a square matrix and its eigenvectors.
MOST_DENSE_COLUMNS = 2000


@dataclass(frozen=True, eq=False)
class RowCells:
    """Rows that get a parameter of their own. Rows equal in `columns` share it.

    Equal rows have equal targets, so sharing loses no fit, and it lets a row be recognized later.
    """

    columns: tuple[Name, ...]
    observed: Array  # sorted keys
    missing: Array
    observed_matrix: BasisMatrix | None


@dataclass(frozen=True, eq=False)
class Coding:
    """A variable's level and basis. The columns for observed values come first, then those for missing."""

    name: Name
    level: Level
    scale: Scale
    has_missing: bool
    inferred: bool  # the user left the level to us
    cells: RowCells | None = None
    by_default: bool = False  # cross-validation chooses the smoothness by default, not on request
    # the inferred monotone coding, if cross-validation rejected its order
    ordered: Coding | None = None

    @property
    def basis(self) -> Basis:
        return self.scale.basis

    @property
    def _cell_matrix(self) -> BasisMatrix | None:
        return None if self.cells is None else self.cells.observed_matrix

    @cached_property
    def n_observed(self) -> int:
        return len(self.cells.observed) if self.cells and self._cell_matrix else self.basis.width

    @cached_property
    def width(self) -> int:
        if not self.has_missing or self.level.missing == "average":
            return self.n_observed
        own = self.cells is not None and self.level.missing == "multiple"
        return self.n_observed + (len(self.cells.missing) if self.cells and own else 1)

    @property
    def smoothness(self) -> float:
        weight = getattr(self.level, "smoothness", 0.0)
        return 0.0 if isinstance(weight, str) else weight

    @property
    def chooses_smoothness(self) -> bool:
        weight = getattr(self.level, "smoothness", 0.0)
        return weight == "auto" or isinstance(weight, Chosen)

    @property
    def can_bend(self) -> bool:
        return self.n_observed > 2

    @property
    def is_ours(self) -> bool:
        """Whether the level was inferred and the smoothness is chosen by cross-validation."""
        return self.inferred and self.chooses_smoothness

    @property
    def may_extrapolate(self) -> bool:
        return self.is_ours and getattr(self.level, "monotone", False)

    def smoothed(self, smoothness: float | str) -> Coding:
        """The coding with this smoothness, if its smoothness is chosen automatically. Otherwise unchanged."""
        if not (self.chooses_smoothness and isinstance(self.level, ShapedLevel)):
            return self
        return replace(self, level=replace(self.level, smoothness=smoothness))

    @property
    def leaves_missing_out(self) -> bool:
        return self.has_missing and self.level.missing == "passive"

    @property
    def blank_is_an_answer(self) -> bool:
        """Whether the variable has one observed category, so that a blank is the other answer."""
        return self.basis.width == 1

    def matrix(self, table: MemoryTable) -> BasisMatrix:
        """The basis matrix on rows that take part in the fit."""
        matrix, columns = self.basis.encode(table, "error"), None
        if self.cells is not None:
            keys, missing = table.row_keys(self.cells.columns), matrix.missing
            if self._cell_matrix is not None:
                places = np.searchsorted(self.cells.observed, keys)
                matrix = Crisp(np.where(missing, self.n_observed, places), self.n_observed)
            if self.level.missing == "multiple":
                columns = np.searchsorted(self.cells.missing, keys[missing])
        if not self.has_missing:
            return matrix
        if self.level.missing == "average":
            return with_missing_averaged(matrix)
        return matrix.with_missing_in(columns, self.width - self.n_observed)

    @property
    def categories(self) -> list[Any] | None:
        """The category of each basis column, or None unless every row belongs to exactly one."""
        labels = self.basis.column_labels
        is_averaged = self.has_missing and self.level.missing == "average"
        if labels is None or self.cells or is_averaged or not self.basis.is_crisp:
            return None
        return [*labels.tolist(), *[MISSING_LABEL] * self.has_missing]

    def missing(self, table: MemoryTable) -> Array:
        return reduce(or_, (table[name].missing() for name in self.basis.sources))

    def space(self, gram: Any) -> Space:
        return Space(gram.diagonal() if gram.ndim > 1 and self._is_crisp else gram, *self._of_space)

    @cached_property
    def _is_crisp(self) -> bool:
        return self.basis.is_crisp and not (self.has_missing and self.level.missing == "average")

    @cached_if_narrow
    def _of_space(self) -> tuple[Array, int, Array | None]:
        constant = np.ones(self.width)
        constant[: self.n_observed] = self._observed_constant
        roughness = self.basis.roughness if self._cell_matrix is None else None
        return constant, self.n_observed if self.leaves_missing_out else self.width, roughness

    @cached_property
    def starts_as_given(self) -> bool:
        """Whether the first start equals the original variable, as it does for consecutive codes."""
        level, basis = self.level, self.basis
        is_plain = isinstance(level, Nominal) or (
            isinstance(level, Ordinal) and not level.curvature
        )
        if not is_plain or self.cells or self.has_missing or basis.width < 2:
            return False
        return bool(
            np.abs(basis.identity / basis.identity[-1] - basis.start / basis.start[-1]).max()
            < ROUNDING
        )

    def coordinates(self, space: Space, coefficients: Array) -> Array:
        """Coefficients on the basis as coordinates, with missing values at the observed mean."""
        if self._cell_matrix is not None:
            coefficients = self._cell_matrix.times(coefficients[None])[0]
        if self.width > self.n_observed:
            mass = space.mass[: self.n_observed]
            mean = coefficients @ mass / max(mass @ self._observed_constant, TINY)
            fill = mean - 1 if self.blank_is_an_answer else mean
            coefficients = np.append(coefficients, np.full(self.width - self.n_observed, fill))
        return space.from_coefficients(coefficients)

    @property
    def _observed_constant(self) -> Array:
        return self.basis.constant if self._cell_matrix is None else np.ones(self.n_observed)

    def blocks(self, space: Space, multiplicity: float = 1.0) -> list[Block]:
        """One block of orthonormal copies, or a block per copy if each is held to the cone.

        The penalty for smoothness counts `multiplicity` times, as the variable does in the aspect.
        """
        if isinstance(self.level, Copies):
            return self._blocks_by_level(space, self.level.levels)
        copies = min(self.level.copies or 1, space.rank)
        block = None
        if copies > 0:
            block = Block.from_guesses(space, self._cone(space), self._guesses(space, copies))
        if block is None:
            raise DataError(
                f"Variable {shown(self.name)} can only be constant at its level ({self.level}). "
                "Leave it out, or choose a freer level."
            )
        if isinstance(block.cone, Hulls):
            return [self._in_hulls(space, block.cone, block.copies)]
        if self.smoothness and self.can_bend:
            to_coefficients = space.coefficients(np.eye(space.size))[:, : self.n_observed]
            present = np.arange(self.n_observed - getattr(self.basis, "n_free", 0))
            if self.basis.is_crisp:
                present = present[space.mass[present] > 0]
            bends = differences(self.basis.identity[present], 2) @ to_coefficients[:, present].T
            block = replace(
                block, penalty=Penalty(multiplicity * self.smoothness * bends.T @ bends)
            )
        if isinstance(self.level, ShapedLevel) and self.level.restrict == "all":
            return _one_block_per_copy(block)
        return [block]

    def _blocks_by_level(self, space: Space, levels: Sequence[Level]) -> list[Block]:
        """A block for each copy, mapped from its own space into the common one.

        The copy with the fewest candidate starts chooses first, so that the starts can be independent.
        """
        gram, blocks, choices = space.gram(self.width), [], []
        pairs = list(zip(levels, self.scale.parts, strict=True))
        for level, (scale, embedding) in pairs[: self.level.copies]:
            level = replace(level, copies=len(pairs), missing=self.level.missing)
            own = replace(self, level=level, scale=scale)
            e = scipy.sparse.block_diag([embedding, np.eye(self.width - self.n_observed)]).toarray()
            products = e.T @ gram @ e
            small = own.space(np.where(np.abs(products) > 10 * LAST_DIGIT, products, 0.0))
            axes = space.isometry(small.coefficients(np.eye(small.size)) @ e.T)
            block, *others = own.blocks(small)
            alike = [block, *others] if others else _one_block_per_copy(block)
            choices.append([each.start @ axes for each in alike])
            blocks.append(Block(space, Embedded(block.cone, axes), choices[-1][0]))
        taken = np.empty((0, space.size))
        for j in np.argsort([len(each) for each in choices], kind="stable"):
            tries = (np.vstack([taken, start]) for start in choices[j])
            taken = next(
                (t for t in tries if np.linalg.matrix_rank(t, RESOLUTION) == len(t)), taken[:0]
            )
            if not len(taken):
                raise DataError(
                    f"The levels of {shown(self.name)} ({self.level}) do not give {len(blocks)} "
                    "independent transformations of its values. List fewer, or freer ones."
                )
            blocks[j] = replace(blocks[j], start=taken[-1:])
        return blocks

    def _in_hulls(self, space: Space, cone: Hulls, copies: int) -> Block:
        """The block of a fuzzy variable with free points. It starts from the memberships as given."""
        q, r = np.linalg.qr(self._guesses(space, min(copies, self.basis.width - 1)).T)
        return HullBlock(space, cone, (q * np.where(r.diagonal() < 0, -1, 1)).T)

    def _cone(self, space: Space) -> Cone:
        if self.scale.row_cone is None or self._cell_matrix is None:
            return self.scale.cone(space)
        return self.scale.row_cone(space, self._cell_matrix.sparse())

    def _guesses(self, space: Space, copies: int) -> Array:
        """Starting values: the ranks or values, and cosines of rising frequency for further copies."""
        guesses = [self.coordinates(space, self.basis.start)]
        for frequency in range(2, copies + 1):
            places = (np.arange(self.basis.width) + 0.5) / self.basis.width
            wave = np.cos(np.pi * frequency * places)
            if self._cell_matrix is not None:
                wave = self._cell_matrix.times(wave[None])[0]
            wave = np.append(wave, np.ones(self.width - self.n_observed))
            guesses.append(space.from_coefficients(wave))
        return np.array(guesses)

    def column_mass(self, space: Space) -> Array:
        """The share of the total weight on each column of the basis."""
        mass = space.mass[: self.n_observed]
        return mass if self._cell_matrix is None else self._cell_matrix.sums(mass[None])[0]

    def transformation(
        self, space: Space, state: Array, shared: Array | None = None
    ) -> Transformation:
        """The fitted transformation. `shared` are coefficients of a shared scale, with all its answers."""
        coefficients = space.coefficients(state) if shared is None else shared
        observed, missing = coefficients[:, : self.n_observed], coefficients[:, self.n_observed :]
        mass = space.mass[self.n_observed :]
        if self.level.missing == "average":
            fill = observed.mean(axis=1)
        elif shared is not None and len(mass):
            fill = missing[:, 0]
        else:
            has_mass = len(mass) and mass.sum() > 0
            fill = missing @ mass / mass.sum() if has_mass else np.zeros(len(state))
        own_values = None
        if self.cells is not None:
            keys = np.concatenate([self.cells.observed, self.cells.missing])
            values = np.hstack(
                [observed[:, : len(self.cells.observed)], missing[:, : len(self.cells.missing)]]
            )
            order = np.argsort(keys)
            own_values = RowValues(self.cells.columns, keys[order], values[:, order], HASH_VERSION)
        if self._cell_matrix is not None:
            # New rows get the regression of the row values on the basis: for categories, their means.
            weights = space.mass[: self.n_observed]
            means = Space(self._cell_matrix.gram(weights), self.basis.constant, self.basis.width)
            observed = means.coefficients(
                means.pull_back(self._cell_matrix.sums(observed * weights))
            )
        rule, bridges = self.level.missing, self._bridges(observed)
        return Transformation(self.name, self.basis, observed, fill, rule, own_values, bridges)

    def _bridges(self, coefficients: Array) -> Array | None:
        held = coefficients if getattr(self.level, "restrict", None) == "all" else coefficients[:1]
        copies = [(self.scale.dips, each) for each in held]
        if self.scale.parts and not self.basis.is_crisp:
            pairs = zip(self.scale.parts, coefficients, strict=False)
            copies = [(scale.dips, np.linalg.lstsq(e, each)[0]) for (scale, e), each in pairs]
        rows = [[k, *dip] for k, (dips, each) in enumerate(copies) if dips for dip in dips(each)]
        return np.array(rows) if rows else None


def _one_block_per_copy(block: Block) -> list[Block]:
    """Split a block into one per copy, for as many linearly independent starts as are found in the cone."""
    first = block.start[0]
    starts = [first]
    for other in block.start[1:]:
        for guess in (first + other, first - other):
            start = block.best_first(guess, first)
            if np.linalg.matrix_rank(np.array([*starts, start]), tol=RESOLUTION) > len(starts):
                starts.append(start)
                break
    return [replace(block, start=start[None]) for start in starts]


def code_variable(
    name: Name,
    level: Level,
    distributions: Distributions,
    active: Sequence[Name],
    smoothness: float | str | None,
) -> Coding:
    """Build a variable's coding. `active` are the active variables' columns, which identify a row."""
    inferred = isinstance(level, Auto)
    by_default = isinstance(level, Auto) and level.smoothed and smoothness is None
    smoothness = "auto" if by_default else smoothness
    if is_tick(name, level, distributions):
        level = Tick(copies=level.copies, missing=level.missing)
    level = level.resolved(name, distributions).with_smoothness(smoothness)
    scale = level.scale(name, distributions)
    sources = scale.basis.sources
    has_missing = any(map(distributions.has_missing, sources))
    coding = Coding(name, level, scale, has_missing, inferred, by_default=by_default)
    _check_size(coding)
    own_missing = coding.has_missing and level.missing == "multiple"
    if scale.row_cone is None and not own_missing:
        return coding
    if coding.has_missing and level.missing == "average":
        averaged = f"missing='average' for {shown(name)}"
        require_compatible({"average missing": averaged, "row values": f"its level ({level})"})
    option = "missing='multiple'" if own_missing else f"The level '{level}'"
    table = distributions.source.whole(f"{option} of {shown(name)}").fitted(distributions.complete)
    columns = tuple(dict.fromkeys([*active, *sources]))
    keys, matrix = table.row_keys(columns), scale.basis.encode(table, "error")
    missing = np.unique(keys[matrix.missing]) if own_missing else keys[:0]
    if scale.row_cone is None:
        return replace(coding, cells=RowCells(columns, keys[:0], missing, None))
    rows = np.flatnonzero(~matrix.missing)
    observed, firsts = np.unique(keys[rows], return_index=True)
    return replace(coding, cells=RowCells(columns, observed, missing, matrix.take(rows[firsts])))


def _check_size(coding: Coding) -> None:
    averaged = coding.has_missing and coding.level.missing == "average"
    smooth = coding.smoothness or coding.chooses_smoothness
    dense = coding.scale.is_dense or smooth or averaged or not coding.basis.is_crisp
    if dense and coding.basis.width > MOST_DENSE_COLUMNS:
        raise DataError(
            f"Variable {shown(coding.name)} ({coding.level}, missing={coding.level.missing!r}) has "
            f"{coding.basis.width:,} parameters that depend on each other, and the limit is "
            f"{MOST_DENSE_COLUMNS:,}. Use a spline with fewer knots, or a plain ordinal level."
        )
