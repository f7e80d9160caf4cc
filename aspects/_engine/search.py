"""Run the main loop from several starts: a given number, or as long as better optima seem likely."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from aspects._base.tolerances import NEGLIGIBLE
from aspects._base.types import Array
from aspects._engine.guesses import PROBES, Guess, Guesses
from aspects._engine.lagrangian import ascend_within
from aspects._engine.optima import Rival, agreement, is_better, objective_scale, rival, weakening
from aspects._engine.problem import Point, Problem
from aspects._engine.run import Observer, Run, Status, Stopping
from aspects._engine.singularity import UnstartableError

# A random start that joins the best optimum within this many iterations shows an easy problem.
_QUICK = 5
_REVERSIBLE = 0.02
_PATIENCE, _MORE_PATIENCE, _MOST_STARTS = 8, 45, 150
_BUDGET = 2e6  # in the units of Problem.work
_SAME_SHAPE = 0.99
_VACUOUS = 0.5  # of the first optimum's squared correlations
# Gaps between values of the objective, in units of `objective_scale`.
_SAME, _NEAR = 1e-8, 0.02
# A run is dropped if its gain per iteration is below this share of its gap to the best.
_HOPELESS = 0.02


class Start(NamedTuple):
    kind: str
    value: float
    n_iter: int
    status: Status


class Starts:
    """The runs so far. `observers` gives the observer of each, by its number."""

    def __init__(
        self,
        problem: Problem,
        stopping: Stopping,
        first: Guess,
        parameters: Any,
        observers: Callable[[int], Observer | None] = lambda number: None,
        multipliers: Array | None = None,
    ) -> None:
        self.problem, self.stopping, self.observers = problem, stopping, observers
        self.first = self.best = ascend_within(
            problem, first[1], parameters, stopping, observers(0), multipliers
        )
        self.table: list[Start] = []
        self.rival: Rival | None = None
        self._note(first[0], self.first)

    def repeat(self, n_starts: int, seed: int) -> None:
        """Run each start to its end, and keep the best."""
        guesses = Guesses(self.problem, seed).every(self.first.point, lambda: self.best.point)
        while len(self.table) < n_starts and not self._is_stopped:
            kind, states = next(guesses)
            run = self._run(states, self.observers(len(self.table)))
            self._note(kind, run)
            if is_better(run, self.best):
                self.best = run

    def search(self, seed: int, effort: float = 1.0) -> None:
        """Go on until many starts in a row have found nothing better, or a share of the budget is spent."""
        ended = self.first.status in (Status.CONVERGED, Status.STALLED, Status.UNMET)
        if not ended or self._is_proved_best():
            return
        guesses, fruitless = Guesses(self.problem, seed), 0
        self._left = max(effort * _BUDGET, self.first.work)
        self._scale = objective_scale(self.problem, self.best.point)
        self._runners_up: list[Run] = []
        for tried, guess in enumerate(guesses.every(self.first.point, lambda: self.best.point), 1):
            fruitless = 0 if self._improves(guess) else fruitless + 1
            away = sum(start.status is not Status.JOINED for start in self.table[1:])
            patience = _PATIENCE + _MORE_PATIENCE * away / max(len(self.table) - 1, _PATIENCE)
            spent = self._left <= 0 or len(self.table) >= _MOST_STARTS
            if fruitless >= patience or spent or self._is_stopped or self._is_ideal():
                break
            if tried == PROBES and self._is_easy(guesses):
                break
        self._find_rival()

    def _is_easy(self, guesses: Guesses) -> bool:
        """Whether the random probes quickly reached the first optimum, and no reversal looks promising."""
        if not all(s.status is Status.JOINED and s.n_iter <= _QUICK for s in self.table[1:]):
            return False
        return max(guesses.reversibility(self.best.point).values(), default=0) < _REVERSIBLE

    def _improves(self, guess: Guess) -> bool:
        watch = _Watch(
            self.problem, self.best, self._scale, self._left, self.observers(len(self.table))
        )
        try:
            run = self._run(guess[1], watch)
        except UnstartableError:  # the user asked for the first start only
            self._left -= self.problem.work
            return False
        self._left -= run.work
        verdict = self._vacuous(run) or watch.verdict
        self._note(guess[0], run, verdict)
        # A run that ends at a singular R has no value to compare, as it would have kept rising.
        if verdict in (Status.JOINED, Status.VACUOUS) or run.status is Status.DEGENERATE:
            return False
        improves = is_better(run, self.best)
        if improves:
            run, self.best = self.best, run
            self._scale = objective_scale(self.problem, self.best.point)
        self._keep(run)
        return improves

    def _vacuous(self, run: Run) -> Status | None:
        lost = weakening(self.problem, run.point, self.first.point.correlations)
        return Status.VACUOUS if lost > _VACUOUS and not self.first.violation else None

    def _keep(self, run: Run) -> None:
        """Keep the local optima whose correlations differ clearly from the best one's, best first."""
        near = [each for each in (*self._runners_up, run) if self._is_near(each, 2 * _NEAR)]
        self._runners_up = sorted(near, key=lambda each: -each.heights[-1])
        if run in near and rival(self.problem, self.best.point, run.point) is None:
            self._runners_up.remove(run)
        del self._runners_up[2:]

    def _find_rival(self) -> None:
        """Find a clearly different optimum that is nearly as good. Dropped runs are finished first."""
        for run in self._runners_up if self._left > 0 and not self._is_stopped else ():
            if run.status is Status.STOPPED:
                run = self._run(run.point.states, None, run)
            if run.status is not Status.CONVERGED or self._vacuous(run):
                continue
            if is_better(run, self.best):
                self._note("continued", run)
                run, self.best = self.best, run
            if self._is_near(run, _NEAR):
                self.rival = rival(self.problem, self.best.point, run.point)
                if self.rival is not None:
                    return

    def _is_near(self, run: Run, share: float) -> bool:
        return self.best.heights[-1] - run.heights[-1] < share * self._scale

    def _is_proved_best(self) -> bool:
        problem = self.problem
        is_solved = problem.has_closed_form and not self._is_held_back()
        return not problem.movable or self._is_ideal() or is_solved

    def _is_held_back(self) -> bool:
        return self.best.multipliers is not None and bool(self.best.multipliers.any())

    def _is_ideal(self) -> bool:
        ideal = self.problem.objective.ideal
        return (
            ideal is not None
            and not self.best.violation
            and abs(self.problem.sign * ideal - self.best.heights[-1]) < NEGLIGIBLE
        )

    @property
    def _is_stopped(self) -> bool:
        return self.table[-1].status is Status.STOPPED

    def _run(
        self, states: Sequence[Array], observe: Observer | None, after: Run | None = None
    ) -> Run:
        """Run from `states`, with the inner parameters and multipliers of `after` or of the best run."""
        after = after or self.best
        parameters = after.point.tangent.parameters
        multipliers = None if after.violation else after.multipliers
        return ascend_within(self.problem, states, parameters, self.stopping, observe, multipliers)

    def _note(self, kind: str, run: Run, verdict: Status | None = None) -> None:
        height = (self.best if verdict is Status.JOINED else run).heights[-1]
        start = Start(kind, self.problem.sign * height, len(run.heights) - 1, verdict or run.status)
        self.table.append(start)


class _Watch:
    """An observer that ends a run if it is converging to the best optimum, or is too slow to pass it."""

    def __init__(
        self, problem: Problem, best: Run, unit: float, budget: float, observe: Observer | None
    ) -> None:
        self.problem, self.best, self.unit, self.observe = problem, best, unit, observe
        self.most_iterations = budget / problem.work
        self.heights: list[float] = []
        self.verdict: Status | None = None

    def __call__(self, iteration: int, point: Point) -> bool:
        if self.observe is not None and self.observe(iteration, point):
            return True
        if self.best.violation:  # no feasible value to compare with yet
            return False
        self.heights.append(point.height)
        gap = self.best.heights[-1] - point.height
        if gap < -_SAME * self.unit:
            return False
        if gap < _SAME * self.unit or (gap < _NEAR * self.unit and self._has_its_shapes(point)):
            self.verdict = Status.JOINED
        elif iteration > self.most_iterations or (
            iteration > 3 and point.height - self.heights[-3] < 2 * _HOPELESS * gap
        ):
            self.verdict = Status.DROPPED
        return self.verdict is not None

    def _has_its_shapes(self, point: Point) -> bool:
        problem, best = self.problem, self.best.point
        return all(agreement(problem, j, best, point) > _SAME_SHAPE for j in problem.movable)
