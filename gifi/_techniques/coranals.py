"""Canonical correspondence analysis."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self, Unpack

import numpy as np
import pandas as pd

import aspects
from aspects.toolkit import Array, Keywords, Name, require_count
from gifi._inputs.cross_table import CrossTable
from gifi._inputs.variables import Inputs
from gifi._results.arithmetic import rows_of
from gifi._results.correspondence import Correspondence


def coranals(table: Any, covariates: Any, ndim: int = 2, **keywords: Unpack[Keywords]) -> Coranals:
    """Canonical correspondence analysis: meet-loss of the rows' covariates and the table's columns.

    A single level applies to the covariates alone. Takes the keywords of `aspects.maximize`.
    """
    counts = CrossTable.to_fit(table, keywords)
    described = counts.aligned(covariates, by_label=isinstance(table, pd.DataFrame))
    cells = counts.cells()
    x = described.iloc[counts.rows].set_axis(cells.index)
    inputs = Inputs({**keywords, "weights": counts.weights}, covariates=x, columns=cells.iloc[:, 1])
    sets = {
        "rows": inputs.assign_in_full("covariates", require_count("ndim", ndim)),
        "columns": [inputs.assign_one("columns", "nominal", copies=ndim, shared=False)],
    }
    inputs.refuse_passive_missing("coranals")
    return Coranals(
        inputs.minimize(aspects.meet_loss(ndim, sets, canonical=True)), counts, described.copy()
    )


@dataclass(frozen=True, eq=False, repr=False)
class Coranals(Correspondence):
    _counts: CrossTable
    _covariates: pd.DataFrame
    title = "Canonical correspondence analysis (coranals)"
    reported: ClassVar = {
        "dimensions": "Dimensions",
        "covariate_loadings": "Correlations of the covariates with the row scores",
        "coefficients": "Coefficients",
        "row_scores": "Row scores",
        "column_scores": "Column scores",
    }
    resampled = ("canonical_correlations", "covariate_loadings", "coefficients", "column_scores")

    @property
    def row_scores(self) -> pd.DataFrame:
        """The weighted sums of the transformed covariates, for the rows that are in the fit."""
        rows = np.unique(self._counts.rows[self.fit.weights > 0])
        scores = self.fit.apply(
            self._variate(0), self._covariates.iloc[rows], unknown="interpolate"
        )
        return scores.set_axis(self._counts.table.index[rows])

    @property
    def coefficients(self) -> pd.DataFrame:
        return self._variate(0).weights

    @property
    def covariate_loadings(self) -> pd.DataFrame:
        covariates = [name for name in self._variables if name not in self.sets["columns"]]
        return rows_of(self.fit.covariances(self._variate(0)), self._labels(covariates))

    def project(self, new: Any, y: Any = None, *, unknown: str = "error") -> pd.DataFrame:
        """The object scores of cells: given as rows of `fit.data`, or as a table and its covariates."""
        if y is not None:
            counts = CrossTable.of(new).without(self._counts.margins)
            cells = counts.cells()
            described = counts.aligned(y, by_label=isinstance(new, pd.DataFrame))
            new = described.iloc[counts.rows].set_axis(cells.index)
            new[self.sets["columns"][0]] = cells.iloc[:, 1]
        return super().project(new, unknown=unknown)

    def clusters(self) -> Array:
        """The rows of the table are the units that were sampled."""
        return self._counts.rows

    def exchangeable_sets(self) -> list[list[Name]]:
        return [self.sets["rows"]]

    def permuted(self, sets: Sequence[Sequence[Name]], random: np.random.Generator) -> Self:
        """Deal the covariates out to the table's rows anew."""
        data, levels = self.fit.data, self.fit.levels
        present, firsts, places = np.unique(
            self._counts.rows, return_index=True, return_inverse=True
        )
        donors = firsts[random.permutation(len(present))][places]
        for column in {c for names in sets for name in names for c in levels[name].sources(name)}:
            data[column] = data[column].array[donors]
        return self.with_fit(self.fit.refit(data))
