"""The two kinds of step, plain and extrapolated, neither of which ever goes down."""

from __future__ import annotations

import numpy as np

from aspects._engine.anderson import Anderson
from aspects._engine.problem import Point, Problem
from aspects._engine.run import ROUNDING, Status
from aspects._engine.singularity import ILL_CONDITIONED, is_singular, just_inside

_DAMPINGS = 0.25 * 4.0 ** np.arange(16)


class Steps:
    """Takes steps that do not go down, and remembers them for extrapolation."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.anderson = problem, Anderson()
        self.sweeps, self.damping, self.damped = 0, 0, False
        self.sweep_gain = np.inf

    def plain(self, point: Point) -> Point | Status:
        """A sweep, damped as much as it takes not to go down; or the reason why none will do."""
        floor = point.height - ROUNDING * (abs(point.height) + point.slope * len(point.image))
        # Start one notch below the damping that was last needed.
        for notch in range(max(self.damping - 1, 0), len(_DAMPINGS) + 1):
            following = just_inside(
                self.problem, self._sweep(point, notch), point.tangent.parameters
            )
            if following.is_finite and following.height >= floor:
                if notch != self.damping:
                    self.anderson = Anderson()
                self.damping = notch
                self._record(point, following)
                return following
            if is_singular(following) and (not following.is_finite or is_singular(point)):
                return Status.DEGENERATE
            # Blame the aspect only for a fall that rounding or an ill-conditioned R cannot explain.
            fell = not following.height >= point.height - 1e-10 * (1 + abs(point.height))
            self.damped |= fell and not is_singular(point, ILL_CONDITIONED)
        return Status.STALLED

    def extrapolated(self, point: Point) -> Point | None:
        """A step from an extrapolated point, if it ends higher than `point`."""
        guess = self.anderson.propose() if self.problem.movable else None
        if guess is None:
            return None
        states = self.problem.unflattened(guess, point)
        origin = states and self.problem.at(states, point.tangent.parameters)
        if origin and origin.is_finite:
            following = self._sweep(origin, self.damping)
            if following.is_finite and following.height >= point.height:
                self._record(origin, following)
                return following
        self.anderson.forget()
        return None

    def _sweep(self, point: Point, notch: int) -> Point:
        self.sweeps += 1
        following = self.problem.step(point, _DAMPINGS[notch - 1] if notch else 0.0)
        self.sweep_gain = following.height - point.height
        return following

    def _record(self, before: Point, after: Point) -> None:
        if self.problem.movable:
            self.anderson.record(self.problem.flattened(before), self.problem.flattened(after))
