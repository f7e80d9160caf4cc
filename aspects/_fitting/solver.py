"""Run the engine on coded data: its starts, and then its passive variables."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from aspects._base.errors import DataError
from aspects._base.messages import listed
from aspects._base.names import label_index
from aspects._base.progress import progress_bar
from aspects._base.slices import consecutive_slices
from aspects._base.tolerances import NEGLIGIBLE, ROUNDING
from aspects._base.types import Array, Name
from aspects._coding.coding import MOST_DENSE_COLUMNS, Coding
from aspects._coding.transformation import Scaling
from aspects._data.burt import BurtSource
from aspects._data.table import MemoryTable, add_up
from aspects._engine.ascent import ascend
from aspects._engine.aspect import Aspect
from aspects._engine.constraints import Constraints, Outcome
from aspects._engine.differences import values_contradict
from aspects._engine.objective import Current, Layout
from aspects._engine.optima import weakening
from aspects._engine.problem import Point, Problem
from aspects._engine.run import Observer, Run, Status
from aspects._engine.search import Start, Starts
from aspects._engine.starts import first_start, oriented
from aspects._fitting.coded_data import CodedData
from aspects._fitting.options import Iteration, Options
from aspects._fitting.passive import Predictability
from aspects._fitting.representation import represent
from aspects._fitting.solution import Solution, Variable
from aspects._geometry.block import Block
from aspects._geometry.moments import Rows
from aspects._geometry.tie import Tie

# If the default smoothness was cross-validated, that tested the first start, so the search gets only this
# share of its usual budget.
_AFTER_VALIDATION = 0.1


class Solver:
    def __init__(self, coded: CodedData, aspect: Aspect, sign: int, options: Options) -> None:
        self.coded, self.sign, self.options = coded, sign, options
        self.spaces, moments, sums, left_out = represent(coded, aspect, options.representation)
        numbered = [
            (v, block)
            for v, (coding, space) in enumerate(zip(coded.codings, self.spaces, strict=True))
            for block in coding.blocks(space, aspect.multiplicity(coding.name))
        ]
        self.owners = [variable for variable, _ in numbered]
        self.blocks: list[Block] = [block for _, block in numbered]
        self.moments = moments.select(self.owners)
        names = [coded.codings[variable].name for variable in self.owners]
        self.active = [j for j, name in enumerate(names) if name not in coded.passive]
        self.passive = [j for j, name in enumerate(names) if name in coded.passive]
        self.spans = consecutive_slices(block.copies for block in self.blocks)
        self.active_copies = self._copies_of(self.active)
        self.labels = Scaling.labels_for(names, [block.copies for block in self.blocks])

        blocks, owners = [self.blocks[j] for j in self.active], [names[j] for j in self.active]
        columns: dict[Name, list[int]] = {}
        for name, span in zip(owners, consecutive_slices(b.copies for b in blocks), strict=True):
            columns.setdefault(name, []).extend(range(span.start, span.stop))
        layout = Layout(
            {name: np.array(places) for name, places in columns.items()},
            [self.labels[copy] for copy in self.active_copies],
            coded.passive,
            blocks,
            owners,
            self.moments.select(self.active),
            sums,
            moments.roots if isinstance(moments, Rows) else None,
            left_out,
            sign,
            None,
            lambda name: next(c for c in coded.codings if c.name == name).categories,
        )
        assert layout.moments is not None
        self.layout = layout
        self.problem = Problem(
            blocks, layout.moments, aspect.bind(layout), sign, ties=[*map(self._tie, coded.shared)]
        )
        if options.subject_to:
            states = [block.start for block in blocks]
            r = self.problem.correlations(states, self.problem.image(states))
            self.problem.constraints = Constraints.of(options.subject_to, layout, r)

    def varied(self, factors: Mapping[Name, float], aspect: Aspect | None = None) -> Problem:
        """The problem with multiples of some variables' smoothness, and perhaps another aspect."""
        old, owners = self.problem, self.layout.owners
        blocks = [
            b.stiffened(factors.get(n, 1)) for b, n in zip(self.layout.blocks, owners, strict=True)
        ]
        ties = [
            replace(tie, common=tie.common.stiffened(factors.get(owners[tie.members[0]], 1)))
            for tie in old.ties
        ]
        objective = old.objective if aspect is None else aspect.bind(self.layout)
        problem = Problem(blocks, old.moments, objective, self.sign, ties=ties)
        problem.constraints = old.constraints
        return problem

    def _tie(self, names: Sequence[Name]) -> Tie:
        members = [self.layout.owners.index(name) for name in names]
        blocks = [self.layout.blocks[j] for j in members]
        coding = next(each for each in self.coded.codings if each.name == names[0])
        if coding.width > MOST_DENSE_COLUMNS:
            raise DataError(
                f"{listed(names)} have too many values to share. Give them a Spline level."
            )
        space = coding.space(np.mean([block.space.gram(coding.width) for block in blocks], axis=0))
        most = replace(coding.level, copies=max(block.copies for block in blocks))
        return Tie(members, blocks, replace(coding, level=most).blocks(space)[0])

    def _copies_of(self, blocks: Sequence[int]) -> Array:
        return np.array([c for j in blocks for c in range(self.spans[j].start, self.spans[j].stop)])

    def states_of(self, earlier: Solution) -> list[Array]:
        """The feasible states of all blocks that are nearest to a solution with the same coding."""
        guesses = {
            old.coding.name: space.from_coefficients(old.space.coefficients(old.state))
            for old, space in zip(earlier.variables, self.spaces, strict=True)
        }
        return self._near(guesses, range(len(self.blocks)))

    def continued(self, earlier: Solution) -> Solution:
        """One run from a solution with the same coding, ending with its signs and rotations.

        Where the optimum has a closed form, the run starts from that.
        """
        like = self.states_of(earlier)
        states = [like[j] for j in self.active]
        is_alike = self.labels == earlier.scaling.labels
        parameters = earlier.parameters if is_alike else None
        multipliers = earlier.constraint_multipliers if is_alike else None
        is_solved = self.problem.constraints is None and self.problem.has_closed_form
        starts = Starts(
            self.problem,
            self.options.stopping,
            ("first", first_start(self.problem)) if is_solved else ("init", states),
            parameters,
            multipliers=multipliers,
        )
        return self._solution(
            oriented(self.problem, starts.best, states, states), starts.table, like
        )

    def solve(
        self,
        guesses: Mapping[Name, Array] | None = None,
        parameters: Any = None,
        callback: Callable[[Iteration], Any] | None = None,
        progress: bool | None = False,
    ) -> Solution:
        """Solve the problem from all starts. `guesses` are coordinates for the first, by variable."""
        problem, options = self.problem, self.options
        first = ("first", first_start(problem))
        if guesses is not None:
            first = ("init", self._near(guesses, self.active))
        with progress_bar(progress, "optimal scaling") as advance:
            observers = partial(self._observer, callback=callback, advance=advance)
            starts = Starts(problem, options.stopping, first, parameters, observers)
            if options.n_starts is None:
                is_validated = any(coding.by_default for coding in self.coded.codings)
                starts.search(options.seed, _AFTER_VALIDATION if is_validated else 1.0)
            else:
                starts.repeat(options.n_starts, options.seed)
        best = self._verified(oriented(problem, starts.best, first[1]))
        solution = self._solution(best, starts.table)
        if (
            options.n_starts is None
            and starts.best is not starts.first
            and not starts.first.violation
        ):
            solution = replace(solution, displaced=self._solution(starts.first, starts.table[:1]))
        if starts.rival is not None:
            names = dict.fromkeys(self.layout.owners[j] for j in starts.rival.blocks)
            solution = replace(solution, rival=(self.sign * starts.rival.height, list(names)))
        return solution

    def _verified(self, run: Run) -> Run:
        """Mark the run as misled if its inner parameters are not optimal, which makes its gradient wrong."""
        problem, point, objective = self.problem, run.point, self.problem.objective
        ended = run.status in (Status.CONVERGED, Status.STALLED)
        if not (
            ended and objective.solves_by_steps and problem.movable and point.tangent.rests_on_r
        ):
            return run
        current = Current(point.states, point.image)
        centre = objective.best_tangent(point.correlations, point.tangent.parameters, current)
        is_wrong = values_contradict(
            lambda r: objective.best_tangent(r, centre.parameters, current).value,
            point.correlations,
            centre.derivative(),
            up_to_a_factor=not problem.quadratics,
        )
        return replace(run, status=Status.MISLED) if is_wrong else run

    def _observer(
        self, start: int, callback: Callable[[Iteration], Any] | None, advance: Any
    ) -> Observer | None:
        def observe(number: int, point: Point) -> Any:
            value = self.sign * point.height
            if advance is not None:
                total = f"/{self.options.n_starts}" if self.options.n_starts else ""
                advance(f"start {start + 1}{total}, value {value:.8g}")
            if callback is None:
                return False
            labels = label_index(self.layout.labels)
            correlations = pd.DataFrame(point.correlations.copy(), labels, labels)
            return callback(Iteration(start, number, value, correlations))

        return observe if callback or advance else None

    def _near(self, guesses: Mapping[Name, Array], blocks: Sequence[int]) -> list[Array]:
        states, used = [], Counter[Name]()
        for j, block in enumerate(self.blocks):
            name = self.coded.codings[self.owners[j]].name
            given = guesses.get(name, block.start[:0])[used[name] : used[name] + block.copies]
            is_whole = len(given) == block.copies
            states.append(given if is_whole else np.vstack([given, block.start[len(given) :]]))
            used[name] += block.copies
        batched = self.problem.batch.nearest([states[j] for j in self.active])
        found = {self.active[place]: state for place, state in batched.items()}
        return [found[j] if j in found else self.blocks[j].nearest(states[j]) for j in blocks]

    def guesses_from(self, earlier: Scaling) -> dict[Name, Array]:
        """Each earlier transformation, regressed on the variable's present basis."""
        shared = [
            (coding, space)
            for coding, space in zip(self.coded.codings, self.spaces, strict=True)
            if coding.name in earlier.transformations
            and earlier.transformations[coding.name].basis.sources == coding.basis.sources
        ]
        source, codings = self.coded.source, [coding for coding, _ in shared]
        if isinstance(source, BurtSource):
            sums = [_moments_of(earlier, [c], source.margin(*c.basis.sources))[0] for c in codings]
        else:
            on_table = partial(_moments_of, earlier, codings)
            sums = source.reduce(on_table, add_up, self.coded.complete)
        return {
            coding.name: space.from_moments(each / self.coded.tally.size.weight)
            for (coding, space), each in zip(shared, sums, strict=True)
        }

    def _solution(
        self, run: Run, starts: Sequence[Start], like: Sequence[Array] | None = None
    ) -> Solution:
        problem, point, outcome = self.problem, run.point, self._outcome(run, len(starts))
        dimensions = problem.objective.dimensions(point.tangent.parameters)
        states, correlations, status = point.states, point.correlations, run.status
        targets = np.zeros((len(self.labels),) * 2)
        targets[np.ix_(self.active_copies, self.active_copies)] = problem.target_weights(point)
        if self.passive:
            passive_run = self._scale_passive(point, dimensions, like)
            copies = self._copies_of(self.passive)
            targets[copies] = passive_run.point.tangent.gradient[copies]
            states, correlations = passive_run.point.states, passive_run.point.correlations
            status = passive_run.status if status is Status.CONVERGED else status
        by_variable: dict[int, list[int]] = {}
        for j, variable in enumerate(self.owners):
            by_variable.setdefault(variable, []).append(j)
        firsts = {j for j, *_ in by_variable.values()}
        original = self._original_correlations([j for j in self.active if j in firsts])
        variables = [
            Variable(
                self.coded.codings[v],
                self.spaces[v],
                np.concatenate([states[j] for j in blocks]) if blocks[1:] else states[blocks[0]],
                self.blocks[blocks[0]].cone.is_subspace,
            )
            for v, blocks in by_variable.items()
        ]
        shared = {
            self.layout.owners[j]: each
            for tie in problem.ties
            for j, each in zip(
                tie.members, tie.coefficients([point.states[j] for j in tie.members]), strict=True
            )
        }
        transformations = [
            v.coding.transformation(v.space, v.state, shared.get(v.coding.name)) for v in variables
        ]
        scaling = Scaling(transformations, self.labels)
        for span in scaling.spans.values():
            targets[span, span] = 0.0
        return Solution(
            variables,
            scaling,
            self.active_copies,
            correlations,
            original,
            self.sign * np.array(run.heights),
            problem.penalty(point.states),
            status,
            run.damped,
            problem.stationarity(point),
            run.sweeps,
            starts,
            point.tangent.parameters,
            problem.objective.report(point.tangent.parameters, point.image),
            dimensions,
            problem.objective.ideal,
            np.nan_to_num(targets, posinf=0.0, neginf=0.0),
            problem.objective.doubts(point.tangent.parameters),
            weakening(problem, point, original),
            isinstance(self.moments, Rows),
            outcome,
            *self._stationary_terms(run),
        )

    def _stationary_terms(self, run: Run) -> tuple[Array | None, Array | None]:
        """The aspect's gradient in R, and the multipliers of the variables' unit variances."""
        problem, point = self.problem, run.point
        if not point.tangent.rests_on_r or problem.objective.quadratic_terms() is not None:
            return None, None
        slope = point.tangent.derivative()
        slope = np.where(problem.between | np.isfinite(slope), slope, 0.0)
        slope = (slope + slope.T) / 2
        multipliers = np.einsum("jl,jl->j", slope, point.correlations)
        if problem.constraints is not None and run.multipliers is not None:
            slope += self.sign * problem.constraints.at(point.correlations).force(run.multipliers)
        return slope, multipliers

    def _outcome(self, run: Run, n_starts: int) -> Outcome | None:
        constraints = self.problem.constraints
        if constraints is None or run.multipliers is None:
            return None
        values = constraints.at(run.point.correlations).values
        shortfall = constraints.shortfall(values) if run.violation else ""
        if shortfall and run.status not in (Status.MAX_ITER, Status.STOPPED):
            if not self.problem.movable:
                raise DataError(
                    f"The constraints cannot be met: {shortfall}, and no variable is free to change. "
                    "Loosen the bounds, or give the variables freer levels."
                )
            raise DataError(
                f"The constraints could not be met from {n_starts} start{'s' * (n_starts > 1)}. At "
                f"the closest, {shortfall}. Loosen the bounds, give the variables freer levels, or "
                "raise n_starts."
            )
        labels, low, high = constraints.labels, constraints.low, constraints.high
        return Outcome(labels, values, low, high, run.multipliers, shortfall)

    def _original_correlations(self, blocks: Sequence[int]) -> Array:
        moments, states = self.moments.select(blocks), []
        for j in blocks:
            coding, block = self.coded.codings[self.owners[j]], self.blocks[j]
            if coding.starts_as_given:
                states.append(block.start[:1])
                continue
            identity = coding.coordinates(block.space, coding.basis.identity)
            length = np.sqrt(identity @ identity)
            states.append(identity[None] / length if length > ROUNDING else block.start[:1])
        return moments.correlations(states, moments.image(states))

    def predictability(self, correlations: Array, dimensions: Array | None) -> Predictability:
        """The objective of passive variables: their fit to the dimensions, or else to the active ones."""
        if dimensions is None:
            values, vectors = np.linalg.eigh(correlations)
            dimensions = vectors * np.where(
                values > NEGLIGIBLE, np.maximum(values, NEGLIGIBLE) ** -0.5, 0.0
            )
        weights = np.zeros((len(self.labels), dimensions.shape[1]))
        weights[self.active_copies] = dimensions
        return Predictability(self._copies_of(self.passive), weights)

    def _scale_passive(
        self, point: Point, dimensions: Array | None, like: Sequence[Array] | None
    ) -> Run:
        """Make each passive variable as predictable as it can be, with the active ones frozen."""
        objective = self.predictability(point.correlations, dimensions)
        problem = Problem(self.blocks, self.moments, objective, 1, frozen=self.active)
        states = [block.start for block in self.blocks]
        for j, state in zip(self.active, point.states, strict=True):
            states[j] = state
        image = problem.image(states)
        for j in set(self.passive) & set(problem.movable):
            if self.owners.count(self.owners[j]) == 1:
                states[j] = self.blocks[j].spanning(
                    self.moments.target(j, (objective.weights.T, image))
                )
        return oriented(problem, ascend(problem, states, None, Options().stopping), states, like)


def _moments_of(earlier: Scaling, codings: Sequence[Coding], table: MemoryTable) -> list[Array]:
    weights = table.row_weights
    return [
        coding.matrix(table).sums(
            earlier.transformations[coding.name](table, "interpolate")[0] * weights
        )
        for coding in codings
    ]
