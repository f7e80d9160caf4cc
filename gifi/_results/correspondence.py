"""What corals and coranals share."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from aspects.toolkit import Array, listed
from gifi._inputs.cross_table import CrossTable
from gifi._results.arithmetic import by_dimension, ratio
from gifi._results.two_sets import TwoSets


@dataclass(frozen=True, eq=False, repr=False)
class Correspondence(TwoSets):
    """The objects are the cells. Row and column scores have variance one (standard coordinates)."""

    _counts: CrossTable | None

    @property
    def inertias(self) -> Array:
        """The principal inertias, which are the squared canonical correlations."""
        return self.eigenvalues

    @property
    def column_scores(self) -> pd.DataFrame:
        """Columns × dimensions, in standard coordinates: weighted mean 0 and variance 1."""
        return self._standard_points(list(self.sets.values())[1][0], 1)

    @property
    def dimensions(self) -> pd.DataFrame:
        """Each dimension's correlation and inertia, and for a table its percentage of the total inertia."""
        table = by_dimension(correlation=self.canonical_correlations, inertia=self.inertias)
        if self._counts is not None:
            table["percent"] = ratio(100 * self.inertias, self._counts.total_inertia)
        return table

    def _remarks(self) -> list[str]:
        remarks = super()._remarks()
        if self._counts is not None:
            totals = [label for labels in self._counts.margins for label in labels]
            for reason, labels in (("empty", self._counts.empty_labels()), ("totals", totals)):
                remarks += [f"Left out for being {reason}: {listed(labels)}."] * bool(labels)
        return remarks
