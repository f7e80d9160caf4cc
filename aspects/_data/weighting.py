"""What the weights of the rows stand for, as the user states it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from numbers import Integral
from typing import Any

from aspects._base.types import Name


@dataclass(frozen=True, eq=False)
class Frequencies:
    """Weights that say how many cases each row stands for.

    Parameters
    ----------
    w : array_like or hashable
        Whole numbers, or the name of the column that holds them, which is then not analysed.

    Examples
    --------
    >>> import aspects
    >>> import gifi
    >>> cells = aspects.datasets.anes96().value_counts(["PID", "vote"]).reset_index()
    >>> gifi.princals(cells, 1, weights=aspects.Frequencies("count")).fit.n_cases
    944.0
    """

    w: Any


@dataclass(frozen=True, eq=False)
class SampleDesign:
    """How the rows were sampled. Each is one case, whatever its weight.

    Each argument but `scale` is an array, or the name of a column, which is then not analysed.

    Parameters
    ----------
    w : array_like or hashable, optional
        Sampling weights. Only their ratios matter.
    strata : array_like or hashable, optional
        The stratum of each row.
    clusters : array_like or hashable, optional
        Its primary sampling unit, drawn with replacement. The labels may repeat between strata.
    replicates : array_like or list, optional
        Replicate weights, on the scale of `w`: rows × replicates, or the names of their columns.
    scale : float or array_like, optional
        Needed with `replicates`. A variance is this times the sum of the replicates' squared
        deviations from the estimate. An array has a factor for each replicate.

    Examples
    --------
    >>> import aspects
    >>> import gifi
    >>> survey = aspects.datasets.anes96()[["selfLR", "PID", "vote", "popul"]]
    >>> pca = gifi.princals(survey, 1, weights=aspects.SampleDesign(clusters="popul"))
    >>> aspects.delta_method(pca).intervals("eigenvalues")["std_error"].round(2).tolist()
    [0.03, 0.03, 0.02]
    """

    w: Any = None
    _: KW_ONLY
    strata: Any = None
    clusters: Any = None
    replicates: Any = None
    scale: Any = None

    def __post_init__(self) -> None:
        if (self.replicates is None) != (self.scale is None):
            raise ValueError(
                "Give replicates= together with their scale=, which the survey's documentation "
                "states. For R replicates it is (R − 1) / R for the jackknife, 1 / R for BRR, "
                "1 / (R (1 − ρ)²) for Fay's method, and 4 / R for successive differences."
            )


def with_each_column(weights: Any, change: Callable[[Any], Any]) -> Any:
    """The weights, with each of their names and arrays changed. Named replicates stay a list."""
    if not isinstance(weights, Frequencies | SampleDesign):
        return weights if weights is None else change(weights)
    given = {k: v for k, v in vars(weights).items() if v is not None and k != "scale"}
    changed = {key: change(value) for key, value in given.items() if key != "replicates"}
    if "replicates" in given:
        columns = given["replicates"]
        are_listed = getattr(columns, "ndim", 1) == 1 and not isinstance(columns, str)
        are_listed = are_listed and not any(isinstance(row, list) for row in columns)
        changed["replicates"] = [*map(change, columns)] if are_listed else change(columns)
    return replace(weights, **changed)


def is_name(column: Any) -> bool:
    return isinstance(column, str | Integral)


def weight_columns(weights: Any) -> list[Name]:
    """The columns that a value of `weights=` names."""
    if not isinstance(weights, Frequencies | SampleDesign):
        return [weights] if isinstance(weights, str) else []
    columns: list[Any] = []

    def note(column: Any) -> Any:
        columns.append(column)
        return column

    with_each_column(weights, note)
    return list(dict.fromkeys(filter(is_name, columns)))
