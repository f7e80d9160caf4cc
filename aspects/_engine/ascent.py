"""The one loop: guarded, extrapolated majorization from one start."""

from __future__ import annotations

import enum
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from aspects._base.types import Array
from aspects._engine.anderson import Anderson
from aspects._engine.problem import Point, Problem

_ROUNDING = 64 * sys.float_info.epsilon
_SINGULAR = 1e-6  # an eigenvalue of R
_ILL_CONDITIONED = 1e-4
_IDLE = 1e-7
_STEEP = 1e6  # a gradient, relative to the value
_DAMPINGS = 0.25 * 4.0 ** np.arange(16)
# Plain steps choose the basin; extrapolating from the first of them can leave it.
_PLAIN_STEPS = 3


class Status(enum.Enum):
    """Why the iterations ended."""

    CONVERGED = "converged"
    MAX_ITER = "ran out of iterations"
    DEGENERATE = "stopped at a singular correlation matrix"
    STALLED = "stalled where no step improves the value"
    STOPPED = "stopped by the callback"


@dataclass(frozen=True)
class Stopping:
    tol: float
    max_iter: int
    accelerate: bool

    def threshold(self, point: Point) -> float:
        """Tiny aspects get a tolerance of their own size, and huge ones cannot beat rounding."""
        size = min(1.0, point.slope * len(point.image))
        return self.tol * size + _ROUNDING / 16 * abs(point.height)


@dataclass(frozen=True, eq=False)
class Run:
    point: Point
    heights: list[float]
    status: Status
    sweeps: int = 0
    damped: bool = False  # a plain step went down, so the aspect is not convex


# Called after each iteration with its number; a true result stops the run.
Observer = Callable[[int, Point], Any]


def ascend(
    problem: Problem,
    states: Sequence[Array],
    parameters: Any,
    stopping: Stopping,
    observe: Observer | None = None,
) -> Run:
    point = problem.at(states, parameters)
    if not point.is_finite or _at_a_pole(point):
        return _unstarted(problem, point, parameters)
    climber, heights, first = _Climber(problem), [point.height], point
    status, settling = Status.MAX_ITER, False
    escape: Point | None = None
    for iteration in range(1, stopping.max_iter + 1):
        may_leap = stopping.accelerate and iteration > _PLAIN_STEPS and not settling
        following = (
            escape or (may_leap and problem.movable and climber.leap(point)) or climber.step(point)
        )
        if isinstance(following, Status):
            status = following
            break
        threshold = stopping.threshold(point)
        settling = following.height - point.height <= threshold
        point = following
        heights.append(max(point.height, heights[-1]))  # a fall within rounding is no fall
        escape = None
        if observe is not None and observe(iteration, point):
            status = Status.STOPPED
        elif _at_a_pole(point):
            status = Status.DEGENERATE
        elif settling and climber.sweep_gain <= threshold:  # a leap can gain little by bad luck
            escape = _off_a_saddle(problem, point)
            status = Status.MAX_ITER if escape else Status.CONVERGED
        if status is not Status.MAX_ITER:
            break
    if status is not Status.STOPPED and _driven_to_singularity(problem, first, point):
        status = Status.DEGENERATE
    run = Run(point, heights, status, climber.sweeps, climber.damped)
    return _judged(problem, run, stopping)


class _Climber:
    """Takes steps that do not go down, and remembers them for extrapolation."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.anderson = problem, Anderson()
        self.sweeps, self.damping, self.damped = 0, 0, False
        self.sweep_gain = np.inf

    def step(self, point: Point) -> Point | Status:
        floor = point.height - _ROUNDING * (abs(point.height) + point.slope * len(point.image))
        # Start one notch below the damping that was last needed.
        for notch in range(max(self.damping - 1, 0), len(_DAMPINGS) + 1):
            following = _inside(self.problem, self._sweep(point, notch), point.tangent.parameters)
            if following.is_finite and following.height >= floor:
                if notch != self.damping:
                    self.anderson = Anderson()
                self.damping = notch
                self._record(point, following)
                return following
            if _is_singular(following) and (not following.is_finite or _is_singular(point)):
                return Status.DEGENERATE
            # Blame the aspect only for a fall that rounding or an ill-conditioned R cannot explain.
            fell = not following.height >= point.height - 1e-10 * (1 + abs(point.height))
            self.damped |= fell and not _is_singular(point, _ILL_CONDITIONED)
        return Status.STALLED

    def leap(self, point: Point) -> Point | None:
        """A step from an extrapolated point, if it ends higher than `point`."""
        guess = self.anderson.propose()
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


def _off_a_saddle(problem: Problem, point: Point) -> Point | None:
    """A higher point, if one is reached by moving a variable that nothing pulls at.

    In a balanced design a variable's ranks can be exactly uncorrelated with what it should fit. Its
    gradient then vanishes at what may be the worst point, not the best.
    """
    for j, target in zip(problem.movable, problem.targets(point, problem.movable), strict=True):
        span = problem.spans[j]
        pulled = np.vdot(target, target) > (_IDLE * max(point.slope, _IDLE)) ** 2
        if pulled and np.count_nonzero(np.abs(point.correlations[span]) > _IDLE) > len(target):
            continue
        mix = np.random.default_rng(0).normal(size=(len(target), len(point.image)))
        generic = problem.moments.target(j, mix * problem.between[span], point.image, None)
        for guess in (generic, -generic) if np.abs(generic).max() > _IDLE else ():
            states = list(point.states)
            states[j] = problem.blocks[j].nearest(guess)
            parameters = point.tangent.parameters
            moved = _inside(problem, problem.at(states, parameters), parameters)
            if moved.is_finite and moved.height > point.height + 1e-10 * abs(moved.height):
                return moved
    return None


def _inside(problem: Problem, point: Point, parameters: Any) -> Point:
    """Where the aspect is infinite at a singular R, take its value just inside the boundary."""
    if point.is_finite or not _is_singular(point):
        return point
    inside = point.correlations + 1e-12 * (np.eye(len(point.image)) - point.correlations)
    return problem.evaluated(point.states, point.image, inside, parameters)


def _is_singular(point: Point, smallest: float = _SINGULAR) -> bool:
    return bool(np.linalg.eigvalsh(point.correlations)[0] < smallest)


def _at_a_pole(point: Point) -> bool:
    """A singular R is harmless in itself, but not if the aspect's gradient explodes there."""
    return point.slope > _STEEP * (1 + abs(point.height)) and _is_singular(point)


def _driven_to_singularity(problem: Problem, first: Point, last: Point) -> bool:
    """The value still rises as R loses rank, so there is no maximum among regular matrices.

    For an aspect with a known ideal value that is no fault: it is what a perfect fit looks like.
    """
    if problem.objective.ideal is not None or not _is_singular(last) or _is_singular(first):
        return False
    null = np.linalg.eigh(last.correlations)[1][:, 0]
    return bool(
        problem.sign * null @ np.nan_to_num(last.tangent.gradient, posinf=0, neginf=0) @ null
        < -0.01 * last.slope
    )


def _unstarted(problem: Problem, point: Point, parameters: Any) -> Run:
    point = _inside(problem, point, parameters)
    if not point.is_finite:
        raise ValueError(
            f"The aspect's {'gradient' if np.isfinite(point.height) else 'value'} is not finite at "
            "the start. Look for a root, power or logarithm of a zero or negative number; "
            "aspects.check(aspect, m) helps to find it."
        )
    return Run(point, [point.height], Status.DEGENERATE)


def _judged(problem: Problem, run: Run, stopping: Stopping) -> Run:
    """Small gains prove nothing where steps were damped or R is ill-conditioned: the residual decides."""
    point = run.point
    steep = point.slope > 10 * (1 + abs(point.height)) and _is_singular(point, _ILL_CONDITIONED)
    if not (
        run.status is Status.STALLED or (run.status is Status.CONVERGED and (run.damped or steep))
    ):
        return run
    scale = 1 + abs(point.height) if steep else max(point.slope, 1.0)
    if problem.stationarity(point) <= max(1e-4, 100 * np.sqrt(stopping.tol)) * scale:
        return replace(run, status=Status.CONVERGED)
    return replace(run, status=Status.DEGENERATE if steep else Status.STALLED)
