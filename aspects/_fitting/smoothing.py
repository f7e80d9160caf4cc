"""Choose by cross-validation how far ordered variables are shrunk towards a line."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from aspects._base.errors import DataError
from aspects._base.tolerances import NEGLIGIBLE, TINY
from aspects._base.types import Name
from aspects._coding.coding import Coding
from aspects._coding.level import Chosen
from aspects._coding.levels import Nominal
from aspects._engine.ascent import ascend
from aspects._engine.aspect import Aspect
from aspects._engine.run import Stopping
from aspects._fitting.coded_data import CodedData
from aspects._fitting.options import Options
from aspects._fitting.solver import Solver
from aspects._fitting.trial import Course, Errors, Trial


class _Ladder(NamedTuple):
    """Weights from a line to a free shape, in the unit of `noise_unit`, and the one to prefer."""

    weights: Sequence[float]
    usual: int
    in_full: bool = False  # try every weight, from the roughest on


# On small tables, the best weight by cross-validation is mostly chance. So the usual one stays,
# unless another is better by a standard error. Both were set on 41 real tables.
_PREDICTORS = _Ladder((1e4, 100, 20, 4, 0.8, 0.15, 0.03, 0.003), 2)
_RESPONSES = _Ladder((1e4, 50, 5, 0.5, 0.05), 0)
_STIFF, _PILOT = 1e3, Stopping(1e-9, 50, True)
# The least shares of a variance that count as explained, and as unexplained.
_WEAK, _LEAST_LEFT = 0.05, 1e-3


class Smoothed(NamedTuple):
    coded: CodedData
    weights: dict[Name, float]  # as they are on the rows of the trial
    errors: Errors
    course: Course


def with_chosen_smoothness(coded: CodedData, trial: Trial) -> Smoothed:
    """Ordered predictors share one weight, free curves another, and the responses a third."""
    try:
        unit = noise_unit(replace(trial.coded, codings=coded.active), trial.aspect, trial.sign)
    except DataError:  # the sample may lack a rare answer, and then no fold can be fitted either
        unit = noise_unit(coded, trial.aspect, trial.sign) / trial.share
    course, groups = Course(trial, coded.active), _groups(coded, trial.aspect)
    weights = {n: _rounded(unit * g.weights[g.usual]) for names, g in groups for n in names}
    errors = course.errors(weights)
    for names, ladder in groups:
        if any(c.name in names and c.can_bend for c in coded.active):
            weights, errors = _climbed(course, weights, errors, names, ladder, unit)
    # More rows need less smoothing, but they do not make a response's transformation more useful.
    shares = {name: 1.0 if name in trial.aspect.responses else trial.share for name in weights}
    final = {name: _rounded(weight * shares[name]) for name, weight in weights.items()}
    return Smoothed(_smoothed(coded, final), weights, errors, course)


def with_usual_smoothness(coded: CodedData, aspect: Aspect, sign: int) -> CodedData:
    """Without cross-validation. Free curves get the benefit of the doubt, and a lighter weight."""
    groups, unit = _groups(coded, aspect), noise_unit(coded, aspect, sign)
    rungs = {
        n: g.weights[min(g.usual + 2 * g.in_full, len(g.weights) - 1)]
        for names, g in groups
        for n in names
    }
    return _smoothed(coded, {name: unit * weight for name, weight in rungs.items()})


def _smoothed(coded: CodedData, weights: Mapping[Name, float]) -> CodedData:
    codings = [c.smoothed(Chosen(weights.get(c.name, 0.0))) for c in coded.codings]
    return replace(coded, codings=codings)


def _groups(coded: CodedData, aspect: Aspect) -> list[tuple[list[Name], _Ladder]]:
    def role(coding: Coding) -> int:
        names = next((each for each in coded.shared if coding.name in each), [coding.name])
        if set(names) <= set(aspect.responses):
            return 2
        is_free = bool(aspect.responses) and not getattr(coding.level, "monotone", True)
        return 0 if is_free else 1

    chosen = [coding for coding in coded.codings if coding.chooses_smoothness]
    # Classes tell less about a shape than numbers do, so their predictors start from a line.
    is_classes = any(
        c.name in aspect.responses and isinstance(c.level, Nominal) for c in coded.codings
    )
    ordered = _PREDICTORS._replace(usual=0) if is_classes else _PREDICTORS
    # A wavy effect stays hidden over many of the stiffer weights, where a climb would stop.
    free = _PREDICTORS._replace(in_full=True)
    return [
        ([coding.name for coding in chosen if role(coding) == number], ladder)
        for number, ladder in enumerate((free, ordered, _RESPONSES))
    ]


def _climbed(
    course: Course,
    weights: dict[Name, float],
    errors: Errors,
    names: Sequence[Name],
    ladder: _Ladder,
    unit: float,
) -> tuple[dict[Name, float], Errors]:
    """Go each way from the usual weight while errors fall. Keep the nearest that is nearly the best."""
    tried, start = {ladder.usual: (weights, errors)}, course.position
    positions = {ladder.usual: start}

    def attempt(rung: int) -> Errors:
        own = weights | dict.fromkeys(names, _rounded(unit * ladder.weights[rung]))
        tried[rung], positions[rung] = (own, course.errors(own)), course.position
        return tried[rung][1]

    for rung in reversed(range(len(ladder.weights))) if ladder.in_full else ():
        attempt(rung)
    for direction in () if ladder.in_full else (1, -1):
        course.position, rung = start, ladder.usual + direction
        while (
            0 <= rung < len(ladder.weights)
            and attempt(rung).gain_over(tried[rung - direction][1])[0] > 0
        ):
            rung += direction
        if rung != ladder.usual + direction:  # the errors fell in this direction
            break
    rung = nearest_as_good({rung: each[1] for rung, each in tried.items()}, ladder.usual)
    course.position = positions[rung]
    return tried[rung]


def nearest_as_good(errors: Mapping[int, Errors], usual: int) -> int:
    """The key nearest to the usual one whose errors are within a standard error of the least."""
    best = max(errors.values(), key=lambda each: each.gain_over(errors[usual])[0])
    gains = {key: best.gain_over(each) for key, each in errors.items()}
    return min(
        (k for k, (gain, error) in gains.items() if gain <= error), key=lambda k: abs(k - usual)
    )


def noise_unit(coded: CodedData, aspect: Aspect, sign: int) -> float:
    """What one parameter adds to the aspect by chance, judged by a fit with straight lines.

    It is a variable's covariance with its target, times (1 − R²) / R², over the number of cases.
    """
    stiff = replace(coded, codings=[coding.smoothed(_STIFF) for coding in coded.codings])
    solver = Solver(stiff, aspect, sign, Options())
    problem, columns = solver.problem, solver.layout.columns
    point = ascend(problem, [block.start for block in problem.blocks], None, _PILOT).point
    own = np.concatenate(
        [columns[name] for name in columns if name in (aspect.responses or columns)]
    )
    weights, r = (problem.target_weights(point) * problem.between)[own], point.correlations
    covariances = np.abs((weights * r[own]).sum(axis=1))
    explained = covariances**2 / np.maximum((weights @ r * weights).sum(axis=1), TINY)
    explained = explained.clip(TINY, 1 - _LEAST_LEFT)
    freedom = max(coded.tally.size.cases - len(r), 1)
    # Where lines explain next to nothing, curves may still explain much.
    unit = float(
        np.mean(covariances * (1 - explained) / np.sqrt(explained * explained.clip(_WEAK)))
    )
    return (unit if unit > NEGLIGIBLE**0.5 * point.slope else max(point.slope, TINY)) / freedom


def _rounded(weight: float) -> float:
    return float(f"{weight:.1g}")
