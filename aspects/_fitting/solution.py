"""The solution of a fit. It is small, because it does not keep the cross products."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from aspects._base.types import Array, Name
from aspects._coding.coding import Coding
from aspects._coding.transformation import Scaling
from aspects._engine.constraints import Outcome
from aspects._engine.run import Status
from aspects._engine.search import Start
from aspects._geometry.space import Space


class Variable(NamedTuple):
    """The coding and the final state of one variable."""

    coding: Coding
    space: Space
    state: Array
    is_free: bool  # its cone is a subspace


@dataclass(frozen=True, eq=False)
class Solution:
    variables: Sequence[Variable]
    scaling: Scaling
    active: Array  # the positions of the active copies among all
    correlations: Array  # of all copies
    original_correlations: Array  # of the active variables before scaling
    history: Array
    penalty: float
    status: Status
    damped: bool
    stationarity: float
    sweeps: int
    starts: Sequence[Start]
    parameters: Any
    report: Callable[[], Any]
    dimensions: Array | None
    ideal: float | None
    target_weights: Array  # each copy's target, as a weighted sum of the other variables
    doubts: Sequence[str]  # the aspect's own warnings about this solution
    weakening: float  # the share of the squared correlations that was given up for a better fit
    on_rows: bool
    constraints: Outcome | None
    gradient: Array | None  # of the aspect in the active R, if it is a function of that alone
    multipliers: Array | None  # of the active copies' variances
    displaced: Solution | None = None  # that of the first start, if the search found a better
    declined: tuple[float, str] | None = None  # a better optimum, and why it is degenerate
    rival: tuple[float, list[Name]] | None = None  # an optimum nearly as good, and what it changes

    @property
    def constraint_multipliers(self) -> Array | None:
        """The multipliers of the constraints, or None if no constraint binds."""
        outcome = self.constraints
        return outcome.multipliers if outcome and outcome.multipliers.any() else None

    @cached_property
    def active_correlations(self) -> Array:
        return self.correlations.take(self.active, 0).take(self.active, 1)
