"""The interface between an aspect and the engine: the layout of the variables, and the tangent."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple, Protocol

import numpy as np

from aspects._base.errors import ConvergenceWarning, DataError, warn
from aspects._base.messages import shown
from aspects._base.names import require_known
from aspects._base.tolerances import LAST_DIGIT, NEGLIGIBLE, TINY
from aspects._base.types import Array, Name
from aspects._data.table import MemoryTable
from aspects._geometry.basis_matrix import BasisMatrix
from aspects._geometry.block import Block
from aspects._geometry.moments import Moments

_STEP = 1e-7  # in a correlation
_MOST_SOLVER_STEPS = 5000
_AT_ONCE = 32  # changed correlation matrices held in memory
# A sum over rows. It uses the table's weights unnormalized, so that the sums of partitions add up.
RowSum = Callable[[MemoryTable], Array]


class Coded(Protocol):
    """The part of a variable's coding that a sum over rows needs."""

    @property
    def width(self) -> int: ...

    @property
    def leaves_missing_out(self) -> bool: ...

    def matrix(self, table: MemoryTable) -> BasisMatrix: ...

    def missing(self, table: MemoryTable) -> Array: ...


@dataclass(frozen=True, eq=False)
class Layout:
    """Which rows of R belong to which variable, and what else is known before iterating."""

    columns: dict[Name, Array]
    labels: Sequence[Name]
    passive: Sequence[Name] = ()
    # Absent when an aspect is only evaluated:
    blocks: Sequence[Block] = ()
    owners: Sequence[Name] = ()  # the variable of each block
    moments: Moments | None = None
    sums: Mapping[Hashable, Array] = field(default_factory=dict)  # the aspect's `sums`, as means
    # Present when the aspect works on the rows:
    roots: Array | None = None  # of the weights
    left_out: dict[Name, Array] = field(default_factory=dict)  # rows with missing="passive"
    sign: float = 1  # positive if the aspect is maximized
    table: MemoryTable | None = None  # the rows of an image that is only evaluated
    # What each column of a variable's basis stands for, if they are categories:
    categories: Callable[[Name], list[Any] | None] = field(
        default_factory=lambda: dict[Name, list[Any]]().get
    )

    @property
    def size(self) -> int:
        return len(self.labels)

    @property
    def key(self) -> Hashable:
        """A key that is equal for layouts with the same variables in the same rows of R."""
        places = tuple((name, *rows.tolist()) for name, rows in self.columns.items())
        return places, tuple(self.passive)

    def names_only(self) -> Layout:
        """The layout without its references to the data, so that the data can be freed."""
        return Layout(self.columns, self.labels, self.passive)

    def positions(self, names: Iterable[Name]) -> Array:
        """The rows of R that hold all copies of these variables."""
        names = list(names)
        for name in names:
            if name in self.passive:
                raise DataError(
                    f"The aspect refers to {shown(name)}, which is passive. Make it active."
                )
        require_known(names, list(self.columns), "The aspect refers to")
        return np.concatenate([np.empty(0, np.intp), *(self.columns[name] for name in names)])


def plain_layout(labels: Sequence[Name]) -> Layout:
    return Layout({label: np.array([place]) for place, label in enumerate(labels)}, labels)


class Current(NamedTuple):
    """The transformed variables, for an aspect that needs more of them than R."""

    states: Sequence[Array]
    image: Array


class Pull(NamedTuple):
    """Latent variables, held fixed, that add `toward @ latent` to the variables' targets.

    Each row of `latent` holds a latent variable's weights on the current variables. If such a weighted sum
    is not enough for the targets, the latent variables are given as an `image`, and the weights only
    approximate them.
    """

    toward: Array
    latent: Array
    image: Array | None = None


class Tangent(NamedTuple):
    """The aspect's value at the current transformations, and its linear bound in the next ones, H.

    Up to a constant the bound is tr(gradient H'H) + 2 tr(H'L), with L the sum of the pulls.
    """

    value: float
    gradient: Array
    parameters: Any = None
    pulls: Sequence[Pull] = ()

    @property
    def rests_on_r(self) -> bool:
        """Whether the aspect is a function of R alone."""
        return all(pull.image is None for pull in self.pulls)

    def derivative(self) -> Array:
        """The whole gradient in R, which is exact if the aspect `rests_on_r`."""
        return sum((pull.toward @ pull.latent for pull in self.pulls), self.gradient)


class Objective:
    """An aspect that has been given its layout. Only `tangent` is required."""

    ideal: float | None = None  # the value of a perfect fit
    work = 200.0  # the rough time of one tangent, in microseconds
    knows_curvature = False  # the curvature has a closed form, which costs only a few tangents
    is_live = False  # each tangent runs the user's Python code, as it is at that moment
    solves_by_steps = False  # a tangent only improves on the previous inner parameters
    noise = 0.0  # the relative error of its value, if that is more than float64's

    def tangent(self, correlations: Array, previous: Any, current: Current | None) -> Tangent:
        """The tangent at these correlations. `previous` are the inner parameters of an earlier call."""
        raise NotImplementedError

    def tangent_without_r(self, previous: Any, current: Current) -> Tangent | None:
        """The same tangent from the variables alone, if that is quicker than forming R."""
        return None

    def best_tangent(self, correlations: Array, previous: Any, current: Current | None) -> Tangent:
        """The tangent at the best inner parameters, however many steps their solver takes."""
        tangent, first = self.tangent(correlations, deepcopy(previous), current), 0.0
        if not self.solves_by_steps:
            return tangent
        for _ in range(_MOST_SOLVER_STEPS):
            before, tangent = tangent, self.tangent(correlations, tangent.parameters, current)
            change = tangent.value - before.value
            first = first or change
            # A solver improves in one direction, so a change in the other is noise.
            if not change * np.sign(first) > LAST_DIGIT * abs(tangent.value):
                return tangent
        if abs(change) > NEGLIGIBLE * abs(tangent.value):
            warn(
                f"The solver of the inner parameters still gained {abs(change):.1e} after "
                f"{_MOST_SOLVER_STEPS:,} calls. Let it do more in each call.",
                ConvergenceWarning,
            )
        return tangent

    def curvature(self, correlations: Array, tangent: Tangent, changes: Array) -> Array:
        """The second derivatives along each pair of some symmetric changes of R.

        Without a closed form they come from differences of the gradient.
        """
        upper = np.triu_indices(len(correlations), 1)
        entries = changes[:, *upper]
        # Single entries may be fewer, but changing one can make a singular R indefinite.
        singly = len(entries.T) < len(entries) and np.linalg.eigvalsh(correlations)[0] > 100 * _STEP
        probes = np.eye(len(entries.T)) if singly else entries
        steps = _STEP / np.abs(probes).max(axis=1, keepdims=True, initial=TINY)
        slopes, before = np.empty(probes.shape), tangent.derivative()
        for first in range(0, len(probes), _AT_ONCE):
            some = slice(first, first + _AT_ONCE)
            shifted = correlations[upper] + steps[some] * probes[some]
            moved = np.repeat(correlations[None], len(shifted), axis=0)
            moved[:, *upper] = moved.mT[:, *upper] = shifted
            change = self.derivatives(moved, tangent.parameters) - before
            slopes[some] = (change + change.mT)[:, *upper] / steps[some]
        curvature = (entries @ slopes if singly else slopes) @ entries.T
        return (curvature + curvature.T) / 2

    def derivatives(self, matrices: Array, previous: Any) -> Array:
        """The derivative at each of a stack of correlation matrices."""
        return np.array([self.tangent(r, deepcopy(previous), None).derivative() for r in matrices])

    def start(self) -> Sequence[Array | None] | None:
        """For each block, what its copies span at the optimum without cones, if that is known."""
        return None

    def spectrum(self) -> Array | None:
        """The eigenvalues of all dimensions, if every variable were unrestricted and had all its copies."""
        return None

    def quadratic_terms(self) -> Sequence[Array] | None:
        """For each block, the matrix of a part of the aspect that is quadratic in its state."""
        return None

    def dimensions(self, parameters: Any) -> Array | None:
        """Weights that combine the variables into the dimensions of the solution."""
        return None

    def coefficients(self, parameters: Any) -> Array | None:
        """Weights on the variables that predict the response, if they are not those of least squares."""
        return None

    def doubts(self, parameters: Any) -> list[str]:
        """Warnings about degeneracy that only the aspect can detect, each with a remedy."""
        return []

    def report(self, parameters: Any, image: Array) -> Callable[[], Any]:
        """A picklable function that makes a fresh `fit.parameters` whenever it is asked for."""
        return partial(deepcopy, parameters)
