"""The main loop: majorization from one start, with safeguarded extrapolation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from aspects._base.types import Array
from aspects._engine.problem import Problem
from aspects._engine.run import Observer, Run, Status, Stopping
from aspects._engine.saddles import off_a_saddle
from aspects._engine.singularity import at_a_pole, first_to_judge_by, judged, unstarted
from aspects._engine.steps import Steps

# The first steps decide which local optimum is reached, and extrapolating them could change that.
_PLAIN_STEPS = 3


def ascend(
    problem: Problem,
    states: Sequence[Array],
    parameters: Any,
    stopping: Stopping,
    observe: Observer | None = None,
) -> Run:
    """Improve the aspect's tangent, take the new tangent, and repeat until the objective stops rising."""
    point = problem.at(problem.tied(states), parameters)
    if not point.is_finite or at_a_pole(point):
        return unstarted(problem, point, parameters)
    steps, heights, first = Steps(problem), [point.height], first_to_judge_by(problem, point)
    status, settling, escape = Status.MAX_ITER, False, None
    for iteration in range(1, stopping.max_iter + 1):
        accelerate = stopping.accelerate and iteration > _PLAIN_STEPS and not settling
        following = (
            escape
            or (accelerate and steps.accelerated(point, heights, stopping))
            or steps.plain(point)
        )
        if isinstance(following, Status):  # no step goes up
            status = following
            break
        threshold = stopping.threshold(point)
        settling = following.height - point.height <= threshold
        point, escape = following, None
        heights.append(max(point.height, heights[-1]))  # ignore a decrease within rounding

        if observe is not None and observe(iteration, point):
            status = Status.STOPPED
            break
        if at_a_pole(point):
            status = Status.DEGENERATE
            break
        # An extrapolation can gain little by bad luck, so the plain sweep decides.
        if settling and steps.sweep_gain <= threshold:
            escape = off_a_saddle(problem, point)
            if escape is None:
                status = Status.CONVERGED
                break
    run = Run(point, heights, status, steps.sweeps, steps.damped, steps.work)
    return judged(problem, first, run, stopping)
