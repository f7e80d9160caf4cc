"""The entry points: maximize, minimize and lineals."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any, TypedDict, TypeVar, Unpack

from aspects._base.types import Name
from aspects._catalog.linearity import Nonlinearity
from aspects._data.source import open_source
from aspects._engine.aspect import as_aspect
from aspects._engine.frozen import frozen
from aspects._fit import Fit, LinealsFit
from aspects._fitting.coded_data import CodedData
from aspects._fitting.options import MAX_ITER, TOL, Iteration, Options

AnyFit = TypeVar("AnyFit", bound=Fit)


class Keywords(TypedDict, total=False):
    """The keywords of `maximize`, for functions that pass them on."""

    levels: Any
    missing: str
    weights: Any
    passive: Sequence[Name]
    n_starts: int
    seed: int
    init: Any
    tol: float
    max_iter: int
    progress: bool | None
    callback: Callable[[Iteration], Any] | None
    accelerate: bool
    representation: str


def maximize(data: Any, aspect: Any, **keywords: Unpack[Keywords]) -> Fit:
    """Transform the variables so that a convex function of their correlation matrix is largest.

    data: a DataFrame (pandas, Dask or Polars), an Arrow table or a 2-D array.
    aspect: a built-in such as `maxeig(2)`, or any function of R in jax.numpy.
    levels: one level for all columns, or a dict by column name with the rest inferred.
    missing: the rule for missing values of each variable whose level does not set one: "single",
        "multiple", "average", "passive" or "drop".
    weights: case weights, or the name of the column that holds them. A whole number equals
        repeating the row, and 0 makes the row supplementary.
    passive: variables that are transformed but do not affect the others.
    n_starts, seed: the first start is deterministic, and the others are random.
    init: an earlier result to start from.
    tol: stop when a plain step gains less than this (scaled down for aspects with tiny gradients).
    max_iter: warn and stop after this many iterations of one start.
    progress: show a bar; by default only on long runs at a terminal or in a notebook.
    callback: called with an `Iteration` after each one. Returning True stops the fit.
    accelerate: try extrapolated steps, and keep those that improve the value.
    representation: "cross_products" or "rows", if the choice by cost is not wanted.
    """
    return _optimize(Fit, data, aspect, True, **keywords)


def minimize(data: Any, aspect: Any, **keywords: Unpack[Keywords]) -> Fit:
    """As `maximize`, for a concave aspect such as `meet_loss`."""
    return _optimize(Fit, data, aspect, False, **keywords)


def lineals(data: Any, **keywords: Unpack[Keywords]) -> LinealsFit:
    """Make all regressions of one variable on another as linear as they can be.

    The value is the sum over ordered pairs of correlation ratio less squared correlation.
    Takes the keywords of `maximize`.
    """
    if keywords.setdefault("representation", "cross_products") != "cross_products":
        raise ValueError("lineals runs on cross products only. Leave out representation=.")
    return _optimize(LinealsFit, data, Nonlinearity(), False, **keywords)


def _optimize(
    result: type[AnyFit],
    data: Any,
    aspect: Any,
    maximized: bool,
    /,
    *,
    levels: Any = None,
    missing: str = "single",
    weights: Any = None,
    passive: Sequence[Name] = (),
    n_starts: int = 1,
    seed: int = 0,
    init: Any = None,
    tol: float = TOL,
    max_iter: int = MAX_ITER,
    progress: bool | None = None,
    callback: Callable[[Iteration], Any] | None = None,
    accelerate: bool = True,
    representation: str = "auto",
    **unknown: Any,
) -> AnyFit:
    for keyword, value in unknown.items():
        if keyword == "copies":
            raise TypeError(
                f"{keyword}= belongs to a level: levels=aspects.Auto({keyword}={value!r})."
            )
        raise TypeError(
            f"There is no keyword {keyword}=. They are {', '.join(Keywords.__annotations__)}."
        )
    aspect = frozen(as_aspect(aspect))
    if maximized and aspect.is_loss:
        raise ValueError(f"{aspect!r} is a loss: use aspects.minimize.")
    init = getattr(init, "fit", init)
    if init is not None and not isinstance(init, Fit):
        raise TypeError(f"init must be an earlier result; got {type(init).__name__}.")
    options = Options(n_starts, seed, tol, max_iter, accelerate, representation)
    coded = CodedData.of(open_source(data, weights), levels, passive, missing)
    return result._solve(coded, aspect, maximized, options, init, callback, progress)._warned()


def _spell_out(function: Any) -> None:
    """Let help() and notebooks show the keywords and their defaults in place of **keywords."""
    own = inspect.signature(function)
    shared = inspect.signature(_optimize).parameters.values()
    parameters = [*own.parameters.values()][:-1] + [p for p in shared if p.kind is p.KEYWORD_ONLY]
    function.__signature__ = own.replace(parameters=parameters)


for _entry_point in (maximize, minimize, lineals):
    _spell_out(_entry_point)
