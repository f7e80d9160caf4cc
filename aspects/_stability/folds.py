"""Fit without each fold, and score it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from aspects._base.types import Array
from aspects._data.table import MemoryTable
from aspects._data.units import Folds
from aspects._fitting.coded_data import CodedData
from aspects._fitting.parts import FoldSums
from aspects._stability.analysis import Analysis
from aspects._stability.plans import Cases, is_simple

Measures = dict[str, float]
Score = tuple[Measures, float, bool]  # with the fold's weight, and whether its fit converged


class FoldsOfRows:
    """Categories and knots are found anew."""

    def __init__(self, analysis: Analysis, coded: CodedData, count: int, seed: int) -> None:
        self.analysis, self.table = analysis, coded.source.whole("Cross-validation")
        self.data, self.weights = analysis.fit.data, analysis.fit.weights
        if is_simple(coded):
            cases = Cases(coded)
            self.folds = [*map(cases.weights, cases.folds(count, np.random.default_rng(seed)))]
        else:
            folds = Folds.of(self.table, coded.complete, count, seed, of_cases=False)
            self.folds = [each * (self.weights > 0) for each in folds.weights(self.table)]

    def score(self, fold: int) -> Score:
        fit, held_out = self.analysis.fit, self.folds[fold]
        fit = fit._anew(fit._coded.repeated(self.table.reweighted(self.weights - held_out), None))
        return self._on(self.analysis.with_fit(fit), held_out), held_out.sum(), fit.converged

    def in_sample(self) -> Measures:
        return self._on(self.analysis, self.weights)

    def _on(self, analysis: Analysis, weights: Array) -> Measures:
        return analysis.performance(self.data[weights > 0], weights[weights > 0])


class FoldsOfSums:
    """One pass gives the sums of all folds. Only errors of prediction take the rows again."""

    def __init__(self, analysis: Analysis, coded: CodedData, count: int, seed: int) -> None:
        self.analysis, self.coded = analysis, coded
        self.sums = FoldSums(coded, analysis.fit.aspect, count, seed)

    def score(self, fold: int) -> Score:
        fit = self.analysis.fit._anew(self.sums.training(fold))
        held_out = self.sums.held_out(fold)
        return (
            self._on(self.analysis.with_fit(fit), held_out),
            held_out.tally.size.weight,
            fit.converged,
        )

    def in_sample(self) -> Measures:
        return self._on(self.analysis, self.coded)

    @cached_property
    def _measures(self) -> list[str]:
        rows = self.coded.tally.rows.sample()
        return list(self.analysis.performance(rows.frame(), rows.row_weights))

    def _on(self, analysis: Analysis, rows: CodedData) -> Measures:
        fit = analysis.fit
        if self._measures in (["value"], ["loss"]):
            still = replace(fit, _options=replace(fit._options, max_iter=0))
            scored = still._continued(replace(rows, codings=fit._coded.codings))
            return {self._measures[0]: scored.value + scored.penalty * (1 if fit.maximized else -1)}
        # Workers get the fit without the frame that they are working on.
        bare = replace(fit._coded, source=self.coded.tally.rows.take(slice(0)), sums=None)
        on_part = partial(_scored, analysis.with_fit(replace(fit, _coded=bare)))
        weights, parts = zip(*rows.source.reduce(on_part, _joined, rows.complete), strict=True)
        return {name: _pooled(name, [each[name] for each in parts], weights) for name in parts[0]}


def _scored(analysis: Analysis, table: MemoryTable) -> list[tuple[float, Measures]]:
    if not len(table):
        return []
    return [(table.size.weight, analysis.performance(table.frame(), table.row_weights))]


def _joined(parts: Sequence[list[Any]]) -> list[Any]:
    return [each for part in parts for each in part]


def _pooled(name: str, values: Sequence[float], weights: Sequence[float]) -> float:
    power = 2 if name.startswith("rmse") else 1
    return float(np.average(np.power(values, power), weights=weights) ** (1 / power))
