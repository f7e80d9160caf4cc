"""The bootstrap and the jackknife, as other case weights on the frozen coding."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from aspects._base.arguments import require_count
from aspects._base.docstrings import inherits_docs
from aspects._base.types import Array
from aspects._fit import Fit
from aspects._results.categories import MISSING_LABEL, matrix_at
from aspects._results.replicates import Replicates, pair_index
from aspects._results.summary import Section, Summary
from aspects._stability.analysis import Analysis, as_analysis
from aspects._stability.resampling import Units, converged, failure_lines, run_all

if TYPE_CHECKING:
    from aspects.plots import StabilityPlots


_MOST_VALUES = 200  # of a continuous variable that get an interval
_MOST_LEFT_OUT = 1000
# Resamples differ far more than this leaves open. The jackknife magnifies tiny differences.
_TOLERANCES = {"bootstrap": 1e-9, "jackknife": 0.0}


def bootstrap(
    result: Any, n_resamples: int = 1000, *, seed: int = 0, progress: bool | None = None
) -> Stability:
    """Standard errors and percentile intervals, from refits to rows drawn with replacement.

    Each refit keeps the categories and knots, and starts from the solution. Signs are matched to
    the original, and dimensions are rotated to it.

    Parameters
    ----------
    result : Fit or result of a technique
        It must hold its data in memory.
    n_resamples : int
        The number of refits.
    seed : int
        Of the random numbers.
    progress : bool, optional
        Show a bar. By default there is one on long runs at a terminal or in a notebook.

    Returns
    -------
    Stability
        Its `intervals(name)` gives a table for each statistic.

    Examples
    --------
    >>> import aspects
    >>> import gifi
    >>> pca = gifi.princals(aspects.datasets.anes96()[["selfLR", "PID", "vote"]], ndim=1)
    >>> aspects.bootstrap(pca, 100).intervals("loadings")["std_error"].round(2).tolist()
    [0.01, 0.01, 0.01]
    """
    require_count("n_resamples", n_resamples, least=2)
    analysis, random = as_analysis(result), np.random.default_rng(seed)
    units = Units(analysis)
    draws = (units.resample(random) for _ in range(n_resamples))
    return _replicate(analysis, "bootstrap", draws, np.ones(n_resamples), progress)


def jackknife(
    result: Any, n_groups: int | None = None, *, seed: int = 0, progress: bool | None = None
) -> Stability:
    """Standard errors and normal intervals, from refits that each leave out some of the rows.

    Parameters
    ----------
    result : Fit or result of a technique
        It must hold its data in memory.
    n_groups : int, optional
        Leave out each of so many random groups in turn. By default each case is left out, and
        beyond 1,000 rows each of 100 groups.
    seed : int
        Of the random numbers.
    progress : bool, optional
        Show a bar. By default there is one on long runs at a terminal or in a notebook.

    Returns
    -------
    Stability
        Its `intervals(name)` gives a table for each statistic.

    Examples
    --------
    >>> import aspects
    >>> import gifi
    >>> pca = gifi.princals(aspects.datasets.anes96()[["selfLR", "PID", "vote"]], ndim=1)
    >>> aspects.jackknife(pca, 20).intervals("eigenvalues").round(2)
       estimate  std_error  lower  upper   n
    1      2.39       0.03   2.33   2.45  20
    2      0.43       0.03   0.37   0.49  20
    3      0.18       0.01   0.15   0.21  20
    """
    analysis = as_analysis(result)
    units = Units(analysis)
    size = len(units.counts)
    if n_groups is None and size <= _MOST_LEFT_OUT:
        left_out: Iterable[Array] = (np.arange(size) == unit for unit in range(size))
        repeats = units.counts
    else:
        left_out = list(units.folds(n_groups or 100, np.random.default_rng(seed)))
        repeats = np.ones(n_groups or 100)
    draws = (units.weights(units.counts - each) for each in left_out)
    return _replicate(analysis, "jackknife", draws, repeats, progress)


def _replicate(
    analysis: Analysis, method: str, draws: Iterable[Array], repeats: Array, progress: bool | None
) -> Stability:
    curves, estimates = _Quantifications(analysis.fit), analysis.estimates(analysis)

    def attempt(weights: Array) -> dict[str, Array]:
        resampled = converged(
            analysis.with_fit(analysis.fit.reweight(weights, tol=_TOLERANCES[method]))
        )
        values = resampled.estimates(analysis)
        arrays = {name: _shaped_like(values[name], estimates[name]) for name in estimates}
        return {**arrays, "quantifications": curves.values(resampled.fit)}

    outcomes, failures = run_all(attempt, draws, len(repeats), method, progress)
    estimates = {**estimates, "quantifications": curves.table()}
    replicates = {name: np.array([each[name] for each in outcomes.values()]) for name in estimates}
    return Stability(
        method, analysis.fit, failures, estimates, replicates, repeats[list(outcomes)], analysis
    )


def _shaped_like(value: Any, estimate: Any) -> Array:
    """NaN marks what a resample lacks: a category, or a copy for which too few are left."""
    if np.shape(value) == np.shape(estimate):
        return np.asarray(value, dtype=float)
    if isinstance(estimate, pd.DataFrame | pd.Series):
        return value.reindex_like(estimate).to_numpy(dtype=float)
    return np.append(value, np.full(len(estimate) - len(value), np.nan))


class _Quantifications:
    """All variables' quantifications as one vector, at the categories of the original fit."""

    def __init__(self, fit: Fit) -> None:
        self.fit, self.copies = fit, fit.variables
        self.labels, self.matrices = {}, {}
        for variable in fit._solution.variables:
            name, basis = variable.coding.name, variable.coding.basis
            labels = basis.column_labels
            if labels is None:
                marginal = fit._coded.tally.marginals[basis.sources[0]].thinned(_MOST_VALUES)
                labels, self.matrices[name] = marginal.labels, matrix_at(basis, marginal)
            self.labels[name] = labels.tolist() + [MISSING_LABEL] * variable.coding.has_missing

    def values(self, fit: Fit) -> Array:
        parts = []
        for coding, space, _, _ in fit._solution.variables:
            transformation = fit._solution.scaling.transformations[coding.name]
            if coding.name in self.matrices:
                values = self.matrices[coding.name].times(transformation.coefficients)
            else:
                values = np.where(
                    coding.column_mass(space) > 0, transformation.coefficients, np.nan
                )
            if coding.has_missing:
                absent = (
                    coding.width > coding.n_observed and not space.mass[coding.n_observed :].any()
                )
                values = np.column_stack([values, np.where(absent, np.nan, transformation.fill)])
            lost = len(self.copies[coding.name]) - len(values)
            parts += [values.ravel(), np.full(lost * values.shape[1], np.nan)]
        return np.concatenate(parts)

    def table(self) -> pd.Series:
        pairs = [
            (copy, label)
            for name, copies in self.copies.items()
            for copy in copies
            for label in self.labels[name]
        ]
        return pd.Series(
            self.values(self.fit), pair_index(*zip(*pairs, strict=True), "variable", "category")
        )


@inherits_docs
@dataclass(frozen=True, eq=False, repr=False)
class Stability(Replicates):
    """What `bootstrap` and `jackknife` return.

    Attributes
    ----------
    result : result
        What was resampled.

    Examples
    --------
    >>> import aspects
    >>> import gifi
    >>> pca = gifi.princals(aspects.datasets.anes96()[["selfLR", "PID", "vote"]], ndim=1)
    >>> aspects.bootstrap(pca, 20).statistics
    ['value', 'correlations', 'eigenvalues', 'loadings', 'quantifications']
    """

    result: Analysis

    def summary(self) -> Summary:
        """The 95% intervals of all statistics: text at a prompt, HTML in a notebook."""
        sections: list[Section] = [
            ("", f"{self.n_resamples} resamples, of which {self.n_failed} failed. 95% intervals."),
            ("Failures", failure_lines(self.failures)),
        ]
        for name in self.statistics:
            table = self.intervals(name)
            if name == "correlations":
                table = table[np.triu(np.ones(self._estimates[name].shape, dtype=bool), 1).ravel()]
            sections.append((name.replace("_", " ").capitalize(), table))
        return Summary(f"{self.method.capitalize()} of {self.result.name}", sections)

    @property
    def plot(self) -> StabilityPlots:
        """The plots, each a method: `bands` and `ellipses`."""
        from aspects.plots import StabilityPlots

        return StabilityPlots(self)

    def __repr__(self) -> str:
        return (
            f"<{self.method}: {self.n_resamples} resamples, {self.n_failed} failed; "
            f"intervals for {', '.join(self.statistics)}>"
        )

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()
