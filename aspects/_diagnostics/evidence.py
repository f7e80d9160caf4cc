"""The input of the diagnostics: a solution, evaluated on the rows or on a sample of them."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from aspects._base.tolerances import NEGLIGIBLE, TINY
from aspects._base.types import Array, Name
from aspects._coding.coding import Coding
from aspects._data.burt import BurtSource
from aspects._fitting.coded_data import CodedData
from aspects._fitting.solution import Solution

_LEAST_GAIN_SHARE = 0.15  # A component with a smaller share of the aspect's gain is not examined.


class Evidence:
    """A solution on a sample of a few thousand rows.

    That is enough to show any large effect, and needs no extra pass over a Dask frame.
    """

    def __init__(self, coded: CodedData, solution: Solution) -> None:
        self.coded, self.solution, self.scaling = coded, solution, solution.scaling
        self.table = coded.tally.rows.sample()
        self.values, self.missing, _ = self.scaling(self.table, "missing")
        self.shares = self.table.row_weights / self.table.size.weight

    @staticmethod
    def of(coded: CodedData, solution: Solution) -> Evidence:
        return (BurtEvidence if isinstance(coded.source, BurtSource) else Evidence)(coded, solution)

    def about(self, coding: Coding) -> Evidence | None:
        """The evidence for regressions on one variable where it is observed, or None if there is none."""
        return self

    def apart(self, name: Name) -> Array:
        """The part of a variable that sets its missing cells apart from the others."""
        return _apart(self.values[self.scaling.spans[name]], self.missing[name], self.shares)

    @cached_property
    def cases(self) -> float:
        """The effective number of independent cases."""
        size = self.coded.tally.size
        if len(self.table) == size.rows and self.coded.counts_cases:
            return size.weight
        return float(1 / (self.shares @ self.shares))

    @cached_property
    def targets(self) -> Array:
        """Each copy's target: the combination of variables that the aspect draws it towards."""
        return self._target_weights @ self.values

    def counterparts(self, span: slice) -> Array:
        """The values to compare a variable with: the object scores without its own part, or else its target.

        Under constraints the target is used, since only it reflects them.
        """
        if self.solution.dimensions is None or self.solution.constraint_multipliers is not None:
            return self.targets[span]
        return self.scores - self.dimensions[span].T @ self.values[span]

    @cached_property
    def scores(self) -> Array:
        return self.dimensions.T @ self.values

    @cached_property
    def gain_shares(self) -> Array:
        """Each copy's share of the aspect's gain: its covariance with its target. Zero if passive."""
        active = self.solution.active
        gain_shares = np.zeros(len(self.values))
        gain_shares[active] = (
            (self._target_weights * self.solution.correlations).sum(axis=1)[active].clip(0)
        )
        return gain_shares / max(gain_shares.sum(), TINY)

    @cached_property
    def dimensions(self) -> Array:
        """Weights on all copies that give uncorrelated scores with variance one.

        For an aspect without dimensions, these are the principal components of the variables, each weighted
        by its share of the aspect's gain.
        """
        solution = self.solution
        weights = solution.dimensions
        if weights is None:
            roots = np.sqrt(self.gain_shares[solution.active])
            values, vectors = np.linalg.eigh(solution.active_correlations * np.outer(roots, roots))
            # A shared dimension holds more than it would without any correlation.
            shared = values > roots**2 @ vectors**2 + NEGLIGIBLE
            kept = np.flatnonzero(shared & (values > _LEAST_GAIN_SHARE))[::-1]
            weights = roots[:, None] * vectors[:, kept] / np.sqrt(values[kept])
        padded = np.zeros((len(self.values), weights.shape[1]))
        padded[solution.active] = weights
        return padded

    @cached_property
    def _target_weights(self) -> Array:
        weights = self.solution.target_weights
        return weights / np.maximum(np.abs(weights[self.solution.active]).max(), TINY)


class BurtEvidence(Evidence):
    """Artificial rows with the means and covariances of a Burt table. Only those moments are meaningful."""

    def __init__(self, coded: CodedData, solution: Solution) -> None:
        assert isinstance(coded.source, BurtSource)
        self.coded, self.solution, self.scaling = coded, solution, solution.scaling
        self.source, self.cases = coded.source, coded.tally.size.cases
        total, functions = self.source.size.weight, self.scaling.on_categories(self.source)
        self.means = self.source.sums(functions) / self.source.counts.diagonal()
        parts = []
        for name, values in functions:
            margin = self.source.margin(name)
            parts.append((name, _apart(values, margin[name].missing(), margin.row_weights / total)))
        points = _points(self.source.products(functions + parts) / total)
        self.values, self._parts = np.split(points, 2)
        self.shares = np.full(points.shape[1], 1 / points.shape[1])

    def apart(self, name: Name) -> Array:
        return self._parts[self.scaling.spans[name]]

    def about(self, coding: Coding) -> Evidence | None:
        """Rows at each category's means, with all variance within categories assigned to the largest one."""
        if coding.has_missing or not self.source.size.whole:
            return None  # the spread among the observed, or the effective size, is not known
        [name] = coding.basis.sources
        margin, means = self.source.margin(name), self.means[:, self.source.spans[name]]
        shares = margin.row_weights / margin.size.weight
        largest, within = shares.argmax(), self.solution.correlations - means * shares @ means.T
        spread = _points(within / shares[largest])
        rows = np.r_[np.delete(np.arange(len(shares)), largest), [largest] * spread.shape[1]]
        own = Evidence.__new__(Evidence)
        own.coded, own.solution, own.scaling = self.coded, self.solution, self.scaling
        own.cases, own.dimensions = self.cases, self.dimensions
        own.shares = shares[rows] / np.bincount(rows)[rows]
        own.values = means[:, rows] + np.pad(spread, ((0, 0), (len(shares) - 1, 0)))
        own.values[self.scaling.spans[coding.name]] = means[self.scaling.spans[coding.name]][
            :, rows
        ]
        own.table = margin.take(rows).reweighted(own.shares * self.cases)
        own.missing = {coding.name: np.zeros(len(rows), dtype=bool)}
        return own


def _apart(values: Array, missing: Array, shares: Array) -> Array:
    observed = shares * ~missing
    part = np.where(missing, values, (values @ observed / max(observed.sum(), TINY))[:, None])
    return part - (part @ shares)[:, None]


def _points(covariances: Array) -> Array:
    """Equally weighted points, as columns, that have mean zero and these covariances."""
    values, vectors = np.linalg.eigh(covariances)
    root = vectors * np.sqrt(values.clip(0) * len(values))
    return np.hstack([root, -root])
