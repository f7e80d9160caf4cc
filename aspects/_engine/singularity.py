"""How a run deals with a correlation matrix that is singular, or nearly so."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from aspects._base.tolerances import NEGLIGIBLE, RESOLUTION, ROUNDING
from aspects._base.types import Array
from aspects._engine.problem import Point, Problem
from aspects._engine.run import Run, Status, Stopping
from aspects._geometry.spectrum import count_below

ILL_CONDITIONED = 1e-4  # an eigenvalue of R
_STEEP = 1e6  # a gradient, relative to the value


class UnstartableError(ValueError):
    """The aspect is not finite at a start."""


def just_inside(problem: Problem, point: Point, parameters: Any) -> Point:
    """Where the aspect is infinite at a singular R, take its value just inside the boundary."""
    if point.is_finite or not is_singular(point):
        return point
    inside = point.correlations + ROUNDING * (np.eye(len(point.image)) - point.correlations)
    return problem.evaluated(point.states, point.image, inside, parameters)


def is_singular(point: Point, smallest: float = RESOLUTION) -> bool:
    return count_below(point.correlations, smallest) > 0


def at_a_pole(point: Point) -> bool:
    """Whether R is singular and the aspect's gradient explodes there. Singularity alone is harmless."""
    return point.slope > _STEEP * (1 + abs(point.height)) and is_singular(point)


def first_to_judge_by(problem: Problem, start: Point) -> Array | None:
    """The first R, against which a loss of rank shows.

    An aspect with a known ideal value needs none, as losing rank is what its perfect fit looks like.
    """
    return start.correlations if problem.objective.ideal is None else None


def _driven_to_singularity(problem: Problem, first: Array | None, last: Point) -> bool:
    """Whether the value still rises as R loses rank, so that no nonsingular matrix is a maximum."""
    if first is None or not is_singular(last) or count_below(first, RESOLUTION):
        return False
    null = np.linalg.eigh(last.correlations)[1][:, 0]
    return bool(
        problem.sign * null @ np.nan_to_num(last.tangent.gradient, posinf=0, neginf=0) @ null
        < -0.01 * last.slope
    )


def unstarted(problem: Problem, point: Point, parameters: Any) -> Run:
    point = just_inside(problem, point, parameters)
    if not point.is_finite:
        part = "gradient" if np.isfinite(point.height) else "value"
        gaps = np.diff(np.linalg.eigvalsh(point.correlations))
        if part == "gradient" and (gaps < NEGLIGIBLE).any():
            raise UnstartableError(
                "The aspect's gradient is not finite at the start, where R has equal eigenvalues, as "
                "in a balanced design. Their eigenvectors have no derivative: use eigvalsh, or init= "
                "another fit. Else look for a root or power of a correlation that is zero."
            )
        raise UnstartableError(
            f"The aspect's {part} is not finite at the start. Look for a root, power or logarithm "
            "of a zero or negative number; aspects.check(aspect, m) helps to find it."
        )
    return Run(point, [point.height], Status.DEGENERATE)


def judged(problem: Problem, first: Array | None, run: Run, stopping: Stopping) -> Run:
    """The run with its final status.

    Small gains do not prove convergence if steps were damped or R is ill-conditioned. In those cases the
    residual of the stationary equations decides.
    """
    point = run.point
    if run.status is not Status.STOPPED and _driven_to_singularity(problem, first, point):
        return replace(run, status=Status.DEGENERATE)
    steep = point.slope > 10 * (1 + abs(point.height)) and is_singular(point, ILL_CONDITIONED)
    if not (
        run.status is Status.STALLED or (run.status is Status.CONVERGED and (run.damped or steep))
    ):
        return run
    scale = 1 + abs(point.height) if steep else max(point.slope, 1.0)
    if problem.stationarity(point) <= max(100 * RESOLUTION, 100 * np.sqrt(stopping.tol)) * scale:
        return replace(run, status=Status.CONVERGED)
    return replace(run, status=Status.DEGENERATE if steep else Status.STALLED)
