"""The levels of a single column."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from aspects._base.arguments import as_names, require_choice, require_count
from aspects._base.docstrings import inherits_docs
from aspects._base.errors import DataError, warn
from aspects._base.messages import listed, shown
from aspects._base.types import Array, Name
from aspects._coding.bases import Basis, Categories
from aspects._coding.copies import Copies
from aspects._coding.level import (
    Distributions,
    Level,
    Scale,
    Shape,
    ShapedLevel,
    coefficient_cone,
    free_cone,
)
from aspects._coding.splines import (
    MOST_INFERRED_CATEGORIES,
    EquallySpaced,
    Splines,
    UnstatedCount,
    decided_at_knots,
    interior_knots,
)
from aspects._data.column import Kind
from aspects._data.labels import is_number, numeral_values, object_array, positions_in
from aspects._data.marginal import Marginal
from aspects._geometry.cones import Cone, Isotonic
from aspects._geometry.row_cones import PrimaryTies, TertiaryTies, in_bands
from aspects._geometry.space import Space

_DEFAULT_KNOTS = UnstatedCount(3)
_TIES = {"secondary": None, "primary": in_bands(PrimaryTies), "tertiary": in_bands(TertiaryTies)}


@inherits_docs
@dataclass(frozen=True)
class Nominal(Level):
    """The level at which each category may get any value.

    References
    ----------
    De Leeuw, J. (2021). Gifi Analysis of Multivariate Data, sections 2.4 and 2.5.

    Examples
    --------
    >>> import aspects
    >>> import gifi
    >>> items = aspects.datasets.anes96()[["PID", "selfLR", "vote"]]
    >>> gifi.princals(items, levels={"PID": aspects.Nominal(copies=2)}).fit.variables["PID"]
    ['PID', 'PID#2']
    """

    def scale(self, name: Name, distributions: Distributions) -> Scale:
        return Scale(Categories(name, _categories(distributions.varying(name))), free_cone)


@dataclass(frozen=True)
class Tick(Nominal):
    """A variable with one answer and blanks. With the blanks as a category, all levels are equivalent."""

    def scale(self, name: Name, distributions: Distributions) -> Scale:
        marginal = (
            distributions.marginal(name)
            if is_tick(name, self, distributions)
            else distributions.varying(name)
        )
        return Scale(Categories(name, _categories(marginal)), free_cone)

    def __str__(self) -> str:
        return "tick or blank"


def is_tick(name: Name, level: Level, distributions: Distributions) -> bool:
    if level.missing != "single" or level.sources(name) != (name,):
        return False
    return distributions.has_missing(name) and len(distributions.outline(name).labels) == 1


@inherits_docs
@dataclass(frozen=True)
class Ordinal(ShapedLevel):
    """The level at which values do not decrease from one category to the next.

    Parameters
    ----------
    order : list, optional
        The categories from low to high. Numbers and categorical dtypes bring their own.
    ties : {"secondary", "primary", "tertiary"}
        With "secondary", the rows of one category get one value. With "primary", they may get any values
        between those of the neighbouring categories. With "tertiary", only the categories' means must be in
        order.
    free : list
        Answers that stand outside the order, such as "Don't know". They may get any value.

    References
    ----------
    De Leeuw, J. (2021). Gifi Analysis of Multivariate Data, section 2.7.

    Examples
    --------
    >>> import pandas as pd
    >>> import aspects
    >>> data = pd.DataFrame({"size": ["S", "M", "L", "S", "M", "L"], "price": [1, 5, 4, 2, 6, 5]})
    >>> levels = {"size": aspects.Ordinal(order=["S", "M", "L"]), "price": "numeric"}
    >>> aspects.maximize(data, aspects.maxcor(), levels=levels).pooled
    {'size': [['M', 'L']]}
    """

    order: Sequence[Any] | None = None
    ties: str = "secondary"
    free: Sequence[Any] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "free", tuple(as_names(self.free)))
        require_choice("ties", self.ties, tuple(_TIES))
        if self.ties != "secondary" and (self.curvature or self.smoothness or self.free):
            raise ValueError(
                "curvature, smoothness and free need one value per category: ties='secondary'."
            )
        if self.order is not None:
            object.__setattr__(self, "order", tuple(self.order))
            if len(set(self.order)) < len(self.order):
                raise ValueError(f"order names a category twice: {listed(self.order, 20)}.")

    def scale(self, name: Name, distributions: Distributions) -> Scale:
        marginal = distributions.varying(name)
        free = positions_in(object_array(self.free), marginal.labels) >= 0 if self.free else None
        if free is None:
            basis = Categories(name, self._ordered(marginal), ordered=True)
        elif free.all():
            raise DataError(f"All answers in {shown(name)} are free. Make it nominal.")
        else:
            rest = self._ordered(replace(marginal, labels=marginal.labels[~free]))
            basis = Categories(name, np.append(rest, marginal.labels[free]), True, int(free.sum()))
        cone = partial(_category_cone, basis, self.shape(monotone=True))
        return Scale(basis, cone, _TIES[self.ties], is_dense=self.curvature is not None)

    def _ordered(self, marginal: Marginal) -> Array:
        labels = _categories(marginal)
        if self.order is None:
            _require_order(marginal, "ordinal")
            # Unordered numerals are sorted as text, with "10" before "2", so sort them by value.
            worded = marginal.kind is Kind.CATEGORY and marginal.numbers() is None
            values = numeral_values(labels) if worded else None
            return labels if values is None else labels[np.argsort(values, kind="stable")]
        places = positions_in(object_array(self.order), labels)
        if (places < 0).any():
            raise DataError(
                f"Column {shown(marginal.name)} has {listed(labels[places < 0])}, which its order "
                f"({listed(self.order, 12)}) does not list. Add it to the order, or make it missing."
            )
        return labels[np.argsort(places)]

    def __str__(self) -> str:
        ties = self.ties != "secondary" and f"{self.ties} ties"
        return self.described("ordinal", ties, self.free and f"free {listed(self.free)}")


@inherits_docs
@dataclass(frozen=True)
class Numeric(Level):
    """The level at which a variable is only standardized.

    Categories that are numerals count as those numbers, and any others count from 1.

    Examples
    --------
    >>> import aspects
    >>> import gifi
    >>> flowers = aspects.datasets.iris().iloc[:, :4]
    >>> gifi.princals(flowers, levels=aspects.Numeric()).eigenvalues.round(2)
    array([2.92, 0.91, 0.15, 0.02])
    """

    def scale(self, name: Name, distributions: Distributions) -> Scale:
        values, categories = _numbers(distributions.varying(name, outlined=3), "numeric")
        basis = Splines(name, 1, np.empty(0), values.min(), values.max(), categories, extends=True)
        return Scale(basis, partial(coefficient_cone, basis.start, [(1, 1)]))


@inherits_docs
@dataclass(frozen=True)
class Spline(ShapedLevel):
    """The level of smooth curves: piecewise polynomials, which keep their end values beyond the data.

    Parameters
    ----------
    degree : int
        The degree of the polynomials. 0 gives a step function.
    knots : int, list, "data" or equally_spaced(count)
        A number of interior knots at the quantiles (0 gives a polynomial), the knots themselves, or
        one at every value. By default there are three, and a value so common that knots would
        coincide is left out of the quartiles. A listed knot that is repeated or outside the data is
        dropped, with a warning.
    monotone : bool
        Whether the curve must never decrease. Where the spline would dip between two data points, a
        line joins them.
    multiplicity : int or list
        How many times each interior knot counts, or a number for each of the listed `knots`. Each
        repetition makes one derivative fewer continuous there: `degree` allows a kink, and `degree + 1` a
        jump. A curve that may jump cannot have a curvature or a smoothness.

    References
    ----------
    De Leeuw, J. (2021). Gifi Analysis of Multivariate Data, section 2.4.

    Examples
    --------
    >>> import aspects
    >>> import gifi
    >>> items = aspects.datasets.anes96()[["age", "TVnews"]]
    >>> gifi.morals(items, "TVnews", levels={"age": aspects.Spline(3, knots=2)}).fit.knots
    {'age': array([37., 53.])}
    """

    degree: int = 2
    knots: Any = _DEFAULT_KNOTS
    monotone: bool = False
    multiplicity: Any = field(default=1, kw_only=True)
    _is_checked: bool = field(default=False, kw_only=True, compare=False, repr=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("degree", self.degree, least=0)
        if isinstance(self.knots, str):
            require_choice("knots, as a word,", self.knots, ("data",))
        elif np.ndim(self.knots) == 1:
            object.__setattr__(self, "knots", tuple(float(knot) for knot in self.knots))
            if not np.isfinite(self.knots).all():
                raise ValueError(f"knots must be finite; got {listed(self.knots)}.")
        elif not isinstance(self.knots, EquallySpaced):
            require_count("knots, as a count,", self.knots, least=0)
        if np.ndim(self.multiplicity):
            object.__setattr__(self, "multiplicity", tuple(self.multiplicity))
            if not isinstance(self.knots, tuple) or len({*self.knots}) != len(self.multiplicity):
                raise ValueError("A list for multiplicity needs a list of as many different knots.")
        for each in np.ravel(self.multiplicity).tolist():
            if require_count("multiplicity", each) > self.degree + 1:
                raise ValueError(f"multiplicity is at most degree + 1; got {each}.")
        if self._may_jump and (self.curvature or self.smoothness):
            raise ValueError(
                "A curve that may jump has no curvature or smoothness. Lower the multiplicity."
            )

    @property
    def _may_jump(self) -> bool:
        return 0 < self.degree < np.max(self.multiplicity, initial=1)

    def with_smoothness(self, smoothness: float | str | None) -> Level:
        return self if self._may_jump else super().with_smoothness(smoothness)

    def resolved(self, name: Name, distributions: Distributions) -> Level:
        """Warn of listed knots that are dropped, but not again in each refit and fold."""
        if self._is_checked or not isinstance(self.knots, tuple):
            return self
        used = getattr(self.scale(name, distributions).basis, "knots", ())
        repeated = sorted({knot for knot in used if self.knots.count(knot) > 1})
        for knots, fault, remedy in (
            (sorted({*self.knots} - {*used}), "do not divide its values", "Leave them out"),
            (repeated, "are repeated", "To allow a kink or a jump there, give multiplicity="),
        ):
            if knots:
                text = f"Knots of {shown(name)} that {fault} were dropped: {listed(knots)}."
                warn(f"{text} {remedy}.", UserWarning)
        return replace(self, _is_checked=True)

    def scale(self, name: Name, distributions: Distributions) -> Scale:
        shape = self.shape(self.monotone)
        by_quantiles = isinstance(self.knots, int) and self.degree > 0
        is_local = by_quantiles and decided_at_knots(self.degree, shape)
        marginal = distributions.varying(name, outlined=self.knots if is_local else None)
        if self.knots == "data":
            _categories(marginal)
        values, categories = _numbers(marginal, "a spline")
        size = distributions.tally.size
        counts = marginal.mass if size.whole else marginal.mass * (size.cases / size.weight)
        if marginal.kind is not Kind.NUMBER:
            order = np.argsort(values)
            values, counts = values[order], counts[order]
        knots = interior_knots(name, self.knots, self.degree, values, counts)
        times = self.multiplicity
        if isinstance(times, tuple):
            times = [times[list(dict.fromkeys(self.knots)).index(knot)] for knot in knots]
        knots = np.repeat(knots, np.array(times, int))
        basis = Splines(name, self.degree, knots, values[0], values[-1], categories)
        dips = None
        if self.degree == 0 or not shape:
            cone = partial(coefficient_cone, basis.start, shape)
        else:
            points = basis.checkpoints(values, marginal.exact, shape)
            cone = partial(_spline_cone, basis, points, shape)
            dips = partial(basis.dips, points=points) if self.monotone else None
        return Scale(basis, cone, is_dense=self.curvature is not None, dips=dips)

    def as_used(self, basis: Basis) -> str:
        assert isinstance(basis, Splines)
        asked = self.knots.count if isinstance(self.knots, EquallySpaced) else self.knots
        if isinstance(asked, str) or (asked, self.multiplicity) == (len(basis.knots), 1):
            return str(self)
        knots, counts = np.unique(basis.knots, return_counts=True)
        times = self.multiplicity if np.ndim(self.multiplicity) == 0 else counts.tolist()
        return str(replace(self, knots=knots.tolist(), multiplicity=times))

    def __str__(self) -> str:
        if isinstance(self.knots, EquallySpaced):
            knots = f"{self.knots.count} even knots"
        elif isinstance(self.knots, str):
            knots = "knots at the data"
        else:
            count = len(self.knots) if isinstance(self.knots, tuple) else self.knots
            knots = f"{count} knot{'s' * (count != 1)}"
        if np.max(self.multiplicity, initial=1) > 1:
            knots += f" of multiplicity {listed(np.ravel(self.multiplicity))}"
        return self.described(
            f"{'monotone ' * self.monotone}spline", f"degree {self.degree}", knots
        )


@inherits_docs
@dataclass(frozen=True, kw_only=True)
class Auto(Level):
    """The level that is inferred from the dtype, which is what a column gets by default.

    Text, booleans and unordered categoricals are nominal. Ordered categoricals, and numbers with at
    most 12 distinct values, are ordinal. Other numbers get a monotone quadratic spline with three
    knots.

    Parameters
    ----------
    ordered : bool
        If False, the same categories and splines are used without their order.
    smoothed : bool
        Choose the smoothness by cross-validation, unless the call states one. The techniques that
        predict set this themselves.

    Examples
    --------
    >>> import aspects
    >>> import gifi
    >>> items = aspects.datasets.anes96()[["PID", "vote", "age"]]
    >>> [str(level) for level in gifi.princals(items, levels=aspects.Auto()).fit.levels.values()]
    ['ordinal', 'nominal', 'monotone spline, degree 2, 3 knots']
    """

    ordered: bool = True
    smoothed: bool = False

    def resolved(self, name: Name, distributions: Distributions) -> Level:
        marginal = distributions.varying(name, outlined=3)
        if marginal.kind is Kind.NUMBER and len(marginal.labels) > MOST_INFERRED_CATEGORIES:
            return Spline(monotone=self.ordered, copies=self.copies, missing=self.missing)
        is_ordinal = marginal.kind in (Kind.NUMBER, Kind.ORDERED) and self.ordered
        return (Ordinal if is_ordinal else Nominal)(copies=self.copies, missing=self.missing)


_BY_WORD: Mapping[str, Level] = {
    "nominal": Nominal(),
    "ordinal": Ordinal(),
    "numeric": Numeric(),
    "spline": Spline(monotone=True),
    "auto": Auto(),
}


def as_level(level: Any) -> Level:
    """The Level that a word such as "ordinal" stands for, or a list with one for each copy."""
    if isinstance(level, Level):
        return level
    if isinstance(level, list | tuple) and level:
        return Copies.of([*map(as_level, level)]) if level[1:] else as_level(level[0])
    if isinstance(level, str) and level in _BY_WORD:
        return _BY_WORD[level]
    raise ValueError(
        f"A level is one of {listed(_BY_WORD)}, or an object such as aspects.Spline(2); "
        f"got {level!r}. For a level per column, use a dict by column name."
    )


def _category_cone(basis: Categories, shape: Shape, space: Space) -> Cone:
    return coefficient_cone(basis.identity[: basis.width - basis.n_free], shape, space)


def _spline_cone(basis: Splines, points: Array, shape: Shape, space: Space) -> Cone:
    if list(shape) == [(1, 1)] and not space.n_coupled:
        return Isotonic(space, basis.width)  # every data point is on a knot
    return basis.cone(space, points, shape)


def _categories(marginal: Marginal) -> Array:
    if not marginal.exact:
        raise DataError(
            f"Column {shown(marginal.name)} has too many distinct values to give each its own "
            "parameter in a Dask frame. Use a Spline level, or call .compute() on the frame."
        )
    return marginal.labels


def _require_order(marginal: Marginal, level: str) -> None:
    if marginal.kind is Kind.TEXT:
        words = [label for label in marginal.labels if not is_number(label)]
        raise DataError(
            f"Column {shown(marginal.name)} is text ({listed(words, 4)}), which has no order, so it "
            f"cannot be {level}. Make it nominal, give it an ordered categorical dtype, or use "
            "aspects.Ordinal(order=[...])."
        )


def _numbers(marginal: Marginal, level: str) -> tuple[Array, Categories | None]:
    """The numeric value of each label. If ranks stand in for values, the categories are returned too."""
    values = marginal.numbers() if marginal.kind is Kind.TEXT else numeral_values(marginal.labels)
    if values is None:
        _require_order(marginal, level)
        return np.arange(1.0, len(marginal.labels) + 1), Categories(marginal.name, marginal.labels)
    if marginal.kind is not Kind.NUMBER and not np.isfinite(values).all():
        raise DataError(f"Column {shown(marginal.name)} has an infinite category. Recode it.")
    if values[0] == values[-1] and values.min() == values.max():
        raise DataError(
            f"The values of {shown(marginal.name)} are too large to tell apart as floating-point "
            "numbers. Subtract their minimum first."
        )
    return values, None
