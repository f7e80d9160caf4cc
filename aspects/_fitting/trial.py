"""Fits without each fold, and their errors on that fold: the one judge of settings that we choose."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from aspects._base.errors import DataError
from aspects._base.tolerances import RESOLUTION, TINY
from aspects._base.types import Array, Name
from aspects._coding.coding import Coding
from aspects._coding.inverse import continued, mean_curve
from aspects._coding.levels import Nominal, Numeric, Ordinal
from aspects._coding.splines import Splines
from aspects._data.table import MemoryTable
from aspects._engine.aspect import Aspect
from aspects._engine.lagrangian import ascend_within
from aspects._engine.problem import Point, Problem
from aspects._engine.run import Run
from aspects._engine.singularity import UnstartableError
from aspects._fitting.coded_data import CodedData
from aspects._fitting.dealing import N_FOLDS, deal, training_weights, trial_data
from aspects._fitting.options import Options
from aspects._fitting.solver import Solver
from aspects._geometry.basis_matrix import BasisMatrix

_CLEARLY = 2.0  # standard errors
# A gain from a single row is one standard error, and extrapolation concerns few rows.
_ONE_ROW = 0.8
_LITTLE_LEFT = 0.1  # of a response's variance
_MOST_CLASSES = 200
_LOOSELY, _MOST_ITERATIONS = 1e-5, 15


class Errors(NamedTuple):
    """Held-out errors, as sums over the parts of the data. A part whose fit failed has NaN."""

    parts: Array

    def gain_over(self, other: Errors) -> tuple[float, float]:
        """How much smaller these are than the others, and the standard error of that."""
        gains = (other.parts - self.parts)[np.isfinite(other.parts - self.parts)]
        if len(gains) < 2:
            return 0.0, np.inf
        # The folds are fitted loosely, so a smaller gain shows only where their ascents stopped.
        return float(gains.sum()), max(float(gains.std(ddof=1) * len(gains) ** 0.5), _LOOSELY)

    def are_clearly_below(self, other: Errors) -> bool:
        gain, error = self.gain_over(other)
        return gain > _CLEARLY * error


class Trial:
    """Some rows in folds. Every `Course` of one trial uses the same, so their errors can be paired."""

    def __init__(
        self, coded: CodedData, aspect: Aspect, sign: int, options: Options, advance: Any = None
    ) -> None:
        self.coded, self.aspect, self.sign, self.advance = trial_data(coded), aspect, sign, advance
        self.table = self.coded.source.whole("Cross-validation")
        self.share = len(self.table) / coded.tally.size.rows  # of the fit's rows
        self.parts = deal(self.coded, options.seed)
        most = options.max_iter if options.subject_to else _MOST_ITERATIONS
        self.options = replace(options, n_starts=1, tol=_LOOSELY, max_iter=most)


class Course:
    """Fits of some codings in every fold. Each starts where the one before it ended."""

    def __init__(self, trial: Trial, codings: Sequence[Coding]) -> None:
        self.trial, self.codings = trial, codings
        self.coded = replace(trial.coded, codings=[coding.smoothed(1.0) for coding in codings])
        self.matrices = [None if c.cells else c.matrix(trial.table) for c in codings]
        responses = [coding for coding in codings if coding.name in trial.aspect.responses]
        # A transformation can be easy to predict and tell little, so errors are in original units.
        is_classes = (
            len(responses) == 1
            and isinstance(responses[0].level, Nominal)
            and len(responses[0].categories or ()) in range(2, _MOST_CLASSES)
        )
        self.classes = responses[0] if is_classes else None
        responses = responses if all(map(_has_units, responses)) else []
        self.truths = {coding.name: _standardized(coding, trial.table) for coding in responses}
        self.extrapolates = False
        self.folds = [_Fold(self, fold) for fold in range(min(N_FOLDS, trial.parts.shape[1]))]

    @property
    def position(self) -> list[Run | None]:
        """Where the next fits will start."""
        return [fold.run for fold in self.folds]

    @position.setter
    def position(self, runs: Sequence[Run | None]) -> None:
        for fold, run in zip(self.folds, runs, strict=True):
            fold.run = run

    def errors(self, smoothness: Mapping[Name, float], aspect: Aspect | None = None) -> Errors:
        """`smoothness` has the weights of the codings that leave theirs open."""
        parts = np.empty(self.trial.parts.shape[1])
        for number, fold in enumerate(self.folds):
            parts[number::N_FOLDS] = fold.errors(smoothness, aspect)
            if self.trial.advance is not None:
                self.trial.advance("")
        return Errors(parts / self.trial.table.size.weight)

    def extrapolation_helps(self, smoothness: Mapping[Name, float]) -> bool:
        """Whether curves had better go on beyond the range of the fitted rows than stay level."""
        if not (self.truths and any(coding.may_extrapolate for coding in self.codings)):
            return False
        level = self.errors(smoothness)
        self.extrapolates = True
        gain, error = self.errors(smoothness).gain_over(level)
        # Where little is left to chance, a level end is the main error, and any gain counts.
        self.extrapolates = gain > _ONE_ROW * error * (np.nansum(level.parts) > _LITTLE_LEFT)
        return self.extrapolates


class _Fold:
    def __init__(self, course: Course, fold: int) -> None:
        self.course, self.trial = course, course.trial
        self.training = training_weights(self.trial.table, self.trial.parts, fold)
        self.held_out = self.trial.parts[:, fold::N_FOLDS]
        self.solver: Solver | None = None
        self.run: Run | None = None

    def errors(self, smoothness: Mapping[Name, float], aspect: Aspect | None) -> Array | float:
        trial, earlier = self.trial, self.run
        try:
            if self.solver is None:
                coded = self.course.coded.weighted_by(lambda _: self.training)
                self.solver = Solver(coded, trial.aspect, trial.sign, trial.options)
            problem = self.solver.varied(smoothness, aspect)
            self.run = run = ascend_within(
                problem,
                earlier.point.states if earlier else [block.start for block in problem.blocks],
                earlier and earlier.point.tangent.parameters,
                trial.options.stopping,
                multipliers=earlier.multipliers if earlier and not earlier.violation else None,
            )
        except (DataError, UnstartableError):
            return np.nan
        return np.nan if run.violation else self._row_errors(problem, run.point) @ self.held_out

    def _row_errors(self, problem: Problem, point: Point) -> Array:
        """Of the predictions, or else what the aspect's tangent loses, which fits nothing to a row."""
        assert self.solver is not None
        values, r = self._values(point), point.correlations
        weights = problem.target_weights(point) * problem.between
        columns, truths = self.solver.layout.columns, self.course.truths
        # Under constraints, a response's target is no prediction of it.
        if self.course.classes and problem.constraints is None:
            scores = weights[columns[self.course.classes.name]] @ values
            return _brier_scores(
                scores, self.course.classes.matrix(self.trial.table), self.training
            )
        if not truths or problem.constraints is not None:
            covariances = (weights * r).sum(axis=1)
            gains = ((weights @ values - covariances[:, None] * values) * values).sum(axis=0)
            return -gains - problem.sign * point.tangent.value
        errors = np.zeros(len(self.training))
        for name, truth in truths.items():
            [own] = columns[name]
            slopes = problem.objective.coefficients(point.tangent.parameters)
            if slopes is None:
                slopes = (
                    weights[own]
                    * (weights[own] @ r[own])
                    / max(weights[own] @ r @ weights[own], TINY)
                )
            mass = self.training * np.isfinite(truth)
            heights, stretches = np.unique(values[own, mass > 0].round(9), return_inverse=True)
            mass, sums = (np.bincount(stretches, x[mass > 0]) for x in (mass, mass * truth))
            curve = heights, sums / mass
            coding = next(each for each in self.course.codings if each.name == name)
            if coding.chooses_smoothness:
                curve = mean_curve(
                    *curve, mass, slopes @ (2 * r[own] - r @ slopes), self._goes_on(coding)
                )
            elif self._goes_on(coding):
                curve = continued(*curve)
            errors += np.nan_to_num(truth - np.interp(slopes @ values, *curve)) ** 2
        return errors / len(truths)

    def _values(self, point: Point) -> Array:
        """Copies × rows. Rows that have values of their own get those of their answers."""
        assert self.solver is not None
        solver, rows, stays_level = self.solver, [], list[bool]()
        for v, state in zip(solver.owners, point.states, strict=True):
            space, matrix = solver.spaces[v], self.course.matrices[v]
            if matrix is None:
                transformation = solver.coded.codings[v].transformation(space, state)
                rows.append(
                    replace(transformation, own_values=None)(self.trial.table, "missing")[0]
                )
            else:
                rows.append(matrix.times(space.coefficients(state)))
            stays_level += [not self._goes_on(self.course.codings[v])] * len(state)
        values = np.concatenate(rows)
        if self.trial.aspect.responses:
            fitted = values.compress(self.training > 0, axis=1)
            low = np.where(stays_level, fitted.min(axis=1), -np.inf)
            high = np.where(stays_level, fitted.max(axis=1), np.inf)
            values.clip(low[:, None], high[:, None], out=values)
        return values

    def _goes_on(self, coding: Coding) -> bool:
        """The knots are those of all rows here, so a curve's level ends have to be imitated."""
        is_line = isinstance(coding.level, Numeric)
        return is_line or (self.course.extrapolates and coding.may_extrapolate)


def _brier_scores(scores: Array, classes: BasisMatrix, training: Array) -> Array:
    """The squared errors of the classes' probabilities, by linear discriminant analysis of the scores."""
    counts = classes.sums(training[None])[0]
    means = classes.sums(scores * training) / np.maximum(counts, TINY)
    residuals = scores - classes.times(means)
    within = residuals * training @ residuals.T / training.sum()
    slopes = np.linalg.pinv(within + RESOLUTION * (means**2).max() * np.eye(len(within))) @ means
    logits = scores.T @ slopes - (means * slopes).sum(axis=0) / 2 + np.log(counts + TINY)
    chances = np.exp(logits - logits.max(axis=1, keepdims=True))
    chances /= chances.sum(axis=1, keepdims=True)
    own = classes.times(np.arange(len(counts))[None])[0].astype(np.intp)
    return (chances**2).sum(axis=1) - 2 * chances[np.arange(len(own)), own] + 1


def _has_units(coding: Coding) -> bool:
    level = coding.level
    is_rising = isinstance(level, Numeric | Ordinal) or getattr(level, "monotone", False)
    return is_rising and (level.copies or 1) == 1


def _standardized(coding: Coding, table: MemoryTable) -> Array:
    """Its values or ranks, with NaN for a missing one."""
    matrix = coding.basis.encode(table, "missing")
    values, weights = (
        matrix.times(coding.basis.identity[None])[0],
        table.row_weights * ~matrix.missing,
    )
    if isinstance(basis := coding.basis, Splines) and coding.may_extrapolate:
        values = values + basis.low / (basis.high - basis.low)  # so that zero stays zero
    spread = np.cov(values, aweights=weights, bias=True) ** 0.5 if weights.any() else 1.0
    return np.where(matrix.missing, np.nan, values / max(spread, TINY))
