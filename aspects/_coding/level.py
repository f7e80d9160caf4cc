"""The base classes of levels. A level builds a basis and a cone from a variable's distribution."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from aspects._base.arguments import require_choice, require_count
from aspects._base.errors import DataError
from aspects._base.messages import shown
from aspects._base.types import Array, Name
from aspects._coding.bases import Basis, differences
from aspects._data.marginal import Marginal, outline
from aspects._data.table import MemoryTable, RowSource, Tally
from aspects._geometry.cones import Cone, Isotonic, Polyhedral, Subspace
from aspects._geometry.space import Space

MISSING_RULES = ("single", "multiple", "average", "passive", "drop", "supplementary")
# Pairs (order, sign): the divided differences of that order have that sign.
Shape = Sequence[tuple[int, int]]
_BENDS = {None: [], "convex": [(2, 1)], "concave": [(2, -1)], "linear": [(2, 1), (2, -1)]}
_QUICKLY_SORTED, _MOST_QUANTILES = 80_000, 20


class _UnstatedRule(str):
    """The default rule for missing values, which the `missing=` of the call overrides."""


class _UnstatedWeight(float):
    """The default smoothness of zero, which the `smoothness=` of the call overrides."""


class _Offered(int):
    """A number of copies that a technique set. It is an upper limit: a variable may get fewer."""


class Chosen(float):
    """A smoothness that cross-validation chose, and that a refit chooses anew."""


def require_smoothness(value: Any) -> None:
    if not (value == "auto" if isinstance(value, str) else 0 <= value < np.inf):
        raise ValueError(f"smoothness must be zero, positive or 'auto'; got {value!r}.")


@dataclass(frozen=True, eq=False)
class Distributions:
    """The marginal distributions that a level may use, over the rows that take part in the fit."""

    source: RowSource
    tally: Tally
    complete: Sequence[Name]
    pooled: Mapping[Name, Marginal] = field(default_factory=dict)  # of columns that share a scale
    _seen: dict[Hashable, Marginal] = field(default_factory=dict, init=False)

    def marginal(self, name: Name) -> Marginal:
        if name not in self._seen:
            self._seen[name] = self.pooled.get(name) or self.tally.marginals[name]
        return self._seen[name]

    def has_missing(self, name: Name) -> bool:
        if name in self._seen or name in self.pooled or not isinstance(self.source, MemoryTable):
            return bool(self.marginal(name).missing)
        return bool(self.tally.rows[name].missing().any())

    def outline(self, name: Name, n_quantiles: int = 3) -> Marginal:
        """A marginal, exact only at its ends, at `n_quantiles` quantiles and in its first dozen values."""
        rows, key = self.tally.rows, (name, n_quantiles)
        is_plain = isinstance(self.source, MemoryTable) and rows.weights is None
        is_plain = is_plain and name not in self.pooled
        if not is_plain or len(rows) < _QUICKLY_SORTED or rows[name].labels is not None:
            return self.marginal(name)
        if key not in self._seen:
            shares = [k / (n_quantiles + 1) for k in range(1, n_quantiles + 1)]
            found = outline(rows[name], shares) if n_quantiles <= _MOST_QUANTILES else None
            self._seen[key] = found or self.marginal(name)
        return self._seen[key]

    def varying(self, name: Name, *, outlined: int | None = None) -> Marginal:
        marginal = self.marginal(name) if outlined is None else self.outline(name, outlined)
        if not len(marginal.labels):
            raise DataError(f"Column {shown(name)} has only missing values. Leave it out.")
        if len(marginal.labels) == 1:
            remedy = bool(marginal.missing or (name in self.complete and self.tally.n_dropped)) * (
                ", or make its missing values a category, with aspects.Nominal(missing='single')"
            )
            raise DataError(
                f"Column {shown(name)} is constant: every value in the fit is "
                f"{shown(marginal.labels[0])}. Leave it out{remedy}."
            )
        return marginal


@dataclass(frozen=True, eq=False)
class Scale:
    """A basis with the cone on it. A `row_cone` gives each row a value of its own instead."""

    basis: Basis
    cone: Callable[[Space], Cone]
    row_cone: Callable[[Space, Any], Cone] | None = None  # given the rows' sparse basis matrix
    is_dense: bool = False  # the cone needs a matrix as wide as the basis
    dips: Callable[[Array], Array] | None = None  # where a rising function falls between the data
    parts: Sequence[
        tuple[Scale, Any]
    ] = ()  # of single copies, with their bases in terms of this one


@dataclass(frozen=True, kw_only=True)
class Level:
    """The transformations that a variable may take.

    Parameters
    ----------
    copies : int, optional
        How many uncorrelated transformations the variable gets. By default the technique decides.
    missing : {"single", "multiple", "average", "passive", "drop", "supplementary"}
        The rule for its missing values. By default it is the `missing=` of the call.
    """

    copies: int | None = None
    missing: str = _UnstatedRule("single")

    def __post_init__(self) -> None:
        if self.copies is not None:
            require_count("copies", self.copies)
        require_choice("missing", self.missing, MISSING_RULES)

    def with_missing(self, rule: str) -> Level:
        """The level with this rule for missing values, unless it states its own."""
        return self if self.states_missing else replace(self, missing=rule)

    def with_copies(self, most: int) -> Level:
        """The level with as many copies as it can give, up to `most`, unless it states a number."""
        return replace(self, copies=self.copies or _Offered(most))

    @property
    def states_missing(self) -> bool:
        """Whether the rule for missing values was given, and is not just the default."""
        return not isinstance(self.missing, _UnstatedRule)

    @property
    def stated_copies(self) -> int:
        """The copies that the user asked for, which is 1 where a technique decided."""
        return 1 if isinstance(self.copies, _Offered) else self.copies or 1

    def with_smoothness(self, smoothness: float | str | None) -> Level:
        """The level with this smoothness, if it can have one and states none."""
        return self

    def sources(self, name: Name) -> tuple[Name, ...]:
        """The columns that the variable `name` is made from."""
        return (name,)

    def resolved(self, name: Name, distributions: Distributions) -> Level:
        """The level with everything that depends on the data filled in."""
        return self

    def scale(self, name: Name, distributions: Distributions) -> Scale:
        raise NotImplementedError

    def as_used(self, basis: Basis) -> str:
        """A description of the level as it was applied to the data, such as with the knots that remained."""
        return str(self)

    def __str__(self) -> str:
        return type(self).__name__.lower()


@dataclass(frozen=True, kw_only=True)
class ShapedLevel(Level):
    """A level whose basis columns are ordered along a line, so that it can have a curvature.

    Parameters
    ----------
    curvature : {"convex", "concave", "linear"}, optional
        The shape at the data points. "linear" is for a first copy that is to be straight while the
        others are free.
    smoothness : float or "auto"
        The weight of a penalty on the squared second differences of the coefficients. "auto" chooses
        it by cross-validation. By default it is the `smoothness=` of the call.
    restrict : {"first", "all"}
        Which copies are held to the order and the shape. With "all", they may correlate.
    """

    curvature: str | None = None
    smoothness: float | str = _UnstatedWeight(0.0)
    restrict: str = "first"

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("curvature", self.curvature, tuple(_BENDS))
        require_choice("restrict", self.restrict, ("first", "all"))
        require_smoothness(self.smoothness)

    def with_smoothness(self, smoothness: float | str | None) -> Level:
        is_open = isinstance(self.smoothness, _UnstatedWeight)
        has_curve = getattr(self, "ties", "secondary") == "secondary"
        return (
            replace(self, smoothness=smoothness) if smoothness and is_open and has_curve else self
        )

    def shape(self, monotone: bool) -> Shape:
        return [(1, 1)] * monotone + _BENDS[self.curvature]

    def described(self, *parts: Any) -> str:
        weight = self.smoothness
        smoothness = weight and f"smoothness {weight if isinstance(weight, str) else f'{weight:g}'}"
        return ", ".join(part for part in (*parts, self.curvature, smoothness) if part)


def free_cone(space: Space) -> Cone:
    return Subspace()


def coefficient_cone(positions: Array, shape: Shape, space: Space) -> Cone:
    """The cone in which the coefficients, as a function of `positions`, have the given shape."""
    if not shape:
        return Subspace()
    if list(shape) == [(1, 1)] and not space.n_coupled:
        return Isotonic(space, len(positions))
    present = np.flatnonzero(space.mass[: len(positions)] > 0)
    rows = np.vstack([sign * differences(positions[present], o) for o, sign in shape])
    constraints = np.zeros((len(rows), len(positions)))
    constraints[:, present] = rows
    return Polyhedral(space, constraints)
