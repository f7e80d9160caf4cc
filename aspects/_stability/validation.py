"""Cross-validation, with categories, knots and transformations found anew in every fold."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from aspects._base.types import Array, Name
from aspects._coding.levels import as_level
from aspects._data.column import Kind
from aspects._results.summary import Summary
from aspects._stability.analysis import Analysis, as_analysis
from aspects._stability.resampling import Units, failure_lines, run_all


@dataclass(frozen=True, eq=False, repr=False)
class CrossValidation:
    """`in_sample` and `held_out` have an entry per measure, and `folds` a row per fold."""

    in_sample: pd.Series
    held_out: pd.Series
    folds: pd.DataFrame
    failures: dict[str, int]
    n_unconverged: int  # folds whose fit ended early; they are scored all the same

    @property
    def n_failed(self) -> int:
        return sum(self.failures.values())

    def summary(self) -> Summary:
        table = pd.DataFrame({"in sample": self.in_sample, "held out": self.held_out})
        table["std error"] = self.folds.sem()
        return Summary(
            f"Cross-validation, {len(self.folds) + self.n_failed} folds",
            [
                ("", f"{self.n_unconverged} fits did not converge." * (self.n_unconverged > 0)),
                ("Failures", failure_lines(self.failures)),
                ("", table),
            ],
        )

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()


def cross_validate(
    result: Any, n_folds: int = 5, *, seed: int = 0, progress: bool | None = None
) -> CrossValidation:
    """Fit on all folds but one and score that one: by prediction error, or else by the aspect.

    A category that a fold's fit has not seen counts as missing, or at an ordinal level is
    interpolated.
    """
    analysis = as_analysis(result)
    units, data = Units(analysis), analysis.fit.data

    def performance(fitted: Analysis, weights: Array) -> dict[str, float]:
        return fitted.performance(data[weights > 0], weights[weights > 0])

    def attempt(fold: Array) -> tuple[dict[str, float], float, bool]:
        fit = analysis.fit.refit(data, weights=units.weights(units.counts - fold))
        weights = units.weights(fold)
        return performance(analysis.with_fit(fit), weights), weights.sum(), fit.converged

    draws = list(units.folds(n_folds, np.random.default_rng(seed)))
    outcomes, failures = run_all(attempt, draws, n_folds, "cross-validation", progress)
    scores, sizes, converged = zip(*outcomes.values(), strict=True)
    folds = pd.DataFrame(list(scores), pd.Index(list(outcomes), name="fold"))
    in_sample = pd.Series(performance(analysis, analysis.fit.weights))
    held_out = folds.mul(list(sizes), axis=0).sum() / sum(sizes)
    return CrossValidation(in_sample, held_out, folds, failures, converged.count(False))


def compare_levels(
    result: Any,
    levels: Any = ("numeric", "spline", "ordinal", "nominal"),
    *,
    n_folds: int = 5,
    seed: int = 0,
    progress: bool | None = None,
) -> pd.DataFrame:
    """In-sample beside held-out performance, a row per choice of levels, on the same folds.

    levels: a list of levels, or a dict from a label to a level or to a dict by column. A single
        level goes to every variable that has an order, but not to a response.
    """
    analysis = as_analysis(result)
    choices = levels if isinstance(levels, Mapping) else {str(level): level for level in levels}
    rows = {}
    for label, choice in choices.items():
        if not isinstance(choice, Mapping):
            choice = dict.fromkeys(_ordered_variables(analysis), as_level(choice))
        refitted = analysis.with_fit(analysis.fit.refit(levels=choice))
        outcome = cross_validate(refitted, n_folds, seed=seed, progress=progress)
        rows[label] = {
            f"{measure}_{side}": figures[measure]
            for measure in outcome.folds
            for side, figures in (("in_sample", outcome.in_sample), ("held_out", outcome.held_out))
        } | {"troubled_folds": outcome.n_failed + outcome.n_unconverged}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("levels")


def _ordered_variables(analysis: Analysis) -> list[Name]:
    columns = analysis.fit._table("Comparing levels").columns
    ordered = {
        name for name, column in columns.items() if column.kind in (Kind.NUMBER, Kind.ORDERED)
    }
    return [name for name in analysis.scalable() if name in ordered]
