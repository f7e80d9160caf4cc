"""The warnings about a solution: non-convergence, degeneracy, and levels that are too strict."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from aspects._base.errors import ConvergenceWarning, DegeneracyWarning, LevelWarning
from aspects._base.messages import listed
from aspects._base.tolerances import RESOLUTION
from aspects._diagnostics.carriers import carriers
from aspects._diagnostics.evidence import Evidence
from aspects._diagnostics.levels import dropped_orders, hidden_signal
from aspects._engine.aspect import Aspect
from aspects._engine.run import Status
from aspects._fitting.coded_data import CodedData
from aspects._fitting.options import Options
from aspects._fitting.solution import Solution, Variable
from aspects._geometry.hulls import Hulls
from aspects._geometry.spectrum import count_below

# With this many categories per observed row, a free variable can match almost anything.
NEARLY_UNIQUE = 0.8
_FEWEST_ROWS = 8  # with fewer rows, every column is nearly unique


class Finding(NamedTuple):
    message: str
    category: type[Warning]


def findings(
    coded: CodedData, solution: Solution, aspect: Aspect, sign: int, options: Options
) -> list[Finding]:
    evidence = Evidence.of(coded, solution)
    degeneracies = _degeneracies(coded, solution, evidence)
    first = solution.displaced
    if degeneracies and first and not _degeneracies(coded, first, Evidence.of(coded, first)):
        degeneracies[0] += (
            f" That optimum, {solution.history[-1]:.8g}, was found by the search. The first start "
            f"ended at {first.history[-1]:.8g} without such a fault: n_starts=1 gives that one."
        )
    # The targets of a degenerate or unconverged solution say nothing about a variable's level.
    sound = solution.status is Status.CONVERGED and not degeneracies
    hidden = [
        *dropped_orders(coded),
        *(hidden_signal(evidence, aspect, sign, options) if sound else ()),
    ]
    return [
        *(Finding(message, ConvergenceWarning) for message in _convergence(solution)),
        *(Finding(message, DegeneracyWarning) for message in degeneracies),
        *(Finding(message, LevelWarning) for message in hidden),
        *(Finding(message, UserWarning) for message in _fewer_copies(solution)),
    ]


def sounder(coded: CodedData, solution: Solution) -> Solution:
    """Return to the first start's optimum if it is sound and the search found a degenerate one.

    This applies only if some variable has an inferred level and an automatic smoothness.
    """
    first = solution.displaced
    if (
        first is None
        or first.status is not Status.CONVERGED
        or not any(c.is_ours for c in coded.codings)
    ):
        return solution
    found, before = (_degeneracies(coded, s, Evidence.of(coded, s)) for s in (solution, first))
    if before or not found:
        return solution
    return replace(first, starts=solution.starts, declined=(float(solution.history[-1]), found[0]))


def _degeneracies(coded: CodedData, solution: Solution, evidence: Evidence) -> list[str]:
    return [
        *_singular(solution),
        *_nearly_unique(coded, solution),
        *_perfect(coded, solution),
        *_unbound(coded),
        *_weakened(solution),
        *solution.doubts,
        *carriers(evidence),
    ]


def _fewer_copies(solution: Solution) -> Iterator[str]:
    short = [v for v in solution.variables if len(v.state) < v.coding.level.stated_copies]
    if short:
        coding, _, state, _ = short[0]
        yield (
            f"There are fewer copies than were asked for of {listed(v.coding.name for v in short)}: "
            f"{listed([coding.name])} gets {len(state)}, not {coding.level.copies}, since its level "
            f"({coding.level}) has no more independent transformations. Ask for fewer."
        )


def _convergence(solution: Solution) -> Iterator[str]:
    residual = f"(stationarity {solution.stationarity:.1e})"
    if solution.constraints and solution.constraints.shortfall:
        yield (
            f"The fit {solution.status.value} before it met the constraints: "
            f"{solution.constraints.shortfall}. Continue with init=fit, or loosen the bounds."
        )
    elif solution.status is Status.MAX_ITER:
        yield (
            f"The fit did not converge within max_iter={len(solution.history) - 1} iterations "
            f"{residual}. Raise max_iter, or continue with init=fit."
        )
    elif solution.status is Status.MISLED:
        yield (
            "This fit is no optimum: the aspect's gradient, with its inner parameters held fixed, "
            "disagrees with its values. So the solver does not optimize the objective that it was "
            "given with. If it optimizes another criterion, declare that with aspects.min_over or "
            "max_over, and write the aspect as a function of its solution(r)."
        )
    elif solution.status is Status.STALLED:
        yield (
            f"The fit stalled: no step, however short, improves the value {residual}. The aspect "
            f"may be not convex and have a kink here{', or a constraint may' * bool(solution.constraints)}. "
            "Try a smooth version, or more starts."
        )
    elif solution.damped:
        yield (
            "A plain step made the value worse, so the aspect is not convex here (not concave, if "
            "minimized), and steps were damped. Local optima are then more likely: check "
            "with a large n_starts."
        )


def _singular(solution: Solution) -> Iterator[str]:
    if solution.status is not Status.DEGENERATE:
        return
    values, vectors = np.linalg.eigh(solution.active_correlations)
    involvement = np.linalg.norm(vectors[:, values <= max(10 * values[0], RESOLUTION / 10)], axis=1)
    labels = [solution.scaling.labels[copy] for copy in solution.active[involvement > 0.02]]
    yield (
        f"The transformations of {listed(solution.scaling.owners(labels), 12)} are linearly "
        "dependent, and the aspect is unbounded or undefined at such a singular correlation matrix. "
        "The fit stopped there. Leave one of them out, merge rare categories, or use stricter levels."
    )


def _unbound(coded: CodedData) -> Iterator[str]:
    if names := [coding.name for coding in coded.active if coding.scale.row_cone is Hulls]:
        yield (
            f"In {listed(names)}, rows lie anywhere between points that have no order. Points that zigzag "
            "let them take almost any value, so a good fit says little, and it may be a local optimum. "
            "Compare it with monotone=True, and with process='discrete'."
        )


def _weakened(solution: Solution) -> Iterator[str]:
    if solution.weakening:
        yield (
            f"The transformations removed {solution.weakening:.0%} of the variables' squared "
            "correlations. Unrelated variables would fit this model perfectly, so its loss rewards "
            "weakening them, as by merging categories. Use numeric levels, or an aspect that "
            'rewards correlation, such as the likelihood: method="ml" in factals.'
            + " The constraints may be the cause instead."
            * (solution.constraint_multipliers is not None)
        )


def _active(coded: CodedData, solution: Solution) -> list[Variable]:
    return [each for each in solution.variables if each.coding.name not in coded.passive]


def _cases(coded: CodedData) -> float:
    return max(coded.tally.size.cases, coded.tally.size.rows)


def _nearly_unique(coded: CodedData, solution: Solution) -> Iterator[str]:
    loose = []
    for coding, space, _, is_free in _active(coded, solution):
        if not is_free:
            continue
        # Missing values are left out, so that a half-answered column of free text is caught.
        answered = _cases(coded) * min(space.mass[: coding.n_observed].sum(), 1.0)
        if answered > _FEWEST_ROWS - 0.5 and coding.n_observed >= NEARLY_UNIQUE * answered:
            loose.append((coding.name, f"{coding.n_observed:,} in {answered:,.0f} rows"))
    if loose:
        yield (
            f"Nearly every row has a category of its own in {listed(name for name, _ in loose)} "
            f"({loose[0][1]}), and a nominal variable like that can match anything. Leave it out, "
            "merge its categories, or give it an ordinal or spline level."
        )


def _perfect(coded: CodedData, solution: Solution) -> Iterator[str]:
    def freedom(variable: Variable) -> int:
        """The number of parameters. Row values count by case, as sharing them restricts nothing."""
        return round(_cases(coded)) - 1 if variable.coding.scale.row_cone else variable.space.rank

    active = sorted(_active(coded, solution), key=freedom, reverse=True)
    parameters = sum(map(freedom, active))
    # One ordered variable cannot force a perfect fit, however many values it has.
    widest_ordered = max((freedom(each) for each in active if not each.is_free), default=1)
    if parameters - widest_ordered < _cases(coded) - 1:
        return
    ideal = solution.ideal is not None and abs(solution.history[-1] - solution.ideal) <= RESOLUTION
    explained = solution.status is Status.DEGENERATE or any(_nearly_unique(coded, solution))
    if ideal or (not explained and _lost_rank(coded, solution)):
        yield (
            f"The fit is perfect by construction{'' if ideal else ', wholly or in part'}: the "
            f"transformations have {parameters} parameters for {_cases(coded):g} rows, most of them "
            f"in {listed(each.coding.name for each in active[:3])}. "
            "Use fewer variables or categories, or stricter levels."
        )


def _lost_rank(coded: CodedData, solution: Solution) -> bool:
    """Whether scaling created linear dependence beyond what the original data and the row count imply."""
    after = count_below(solution.active_correlations, RESOLUTION)
    if after <= max(0, len(solution.active) - coded.tally.size.rows + 1):
        return False
    copies = max(len(each.state) for each in _active(coded, solution))
    return after > copies * count_below(solution.original_correlations, RESOLUTION)
