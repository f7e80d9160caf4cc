"""Correspondence analysis."""

from __future__ import annotations

from typing import Any, ClassVar, Unpack

import pandas as pd

import aspects
from aspects import DataError
from aspects.toolkit import (
    Array,
    Keywords,
    Name,
    as_frame,
    inherits_docs,
    label_index,
    listed,
    require_count,
    takes_keywords,
)
from gifi._inputs.cross_table import CrossTable
from gifi._inputs.variables import Inputs
from gifi._results.correspondence import Correspondence


@takes_keywords
def corals(data: Any, ndim: int = 2, table: bool = True, **keywords: Unpack[Keywords]) -> Corals:
    """Correspondence analysis of a cross table.

    Gives numbers to rows and columns so that their correlation over the table's cases is as large
    as it can be, in `ndim` uncorrelated ways. That is meet-loss of two variables with `ndim`
    copies. Empty rows and columns are left out, and so are totals, with a warning.

    Parameters
    ----------
    data : DataFrame or array_like
        A table of non-negative numbers. Its two variables are named after its axes, or else "row"
        and "column".
    ndim : int
        The number of dimensions.
    table : bool
        If False, `data` has a row per case and two columns.

    Returns
    -------
    Corals
        Row and column scores, and inertias.

    References
    ----------
    De Leeuw, J. (2021). Gifi Analysis of Multivariate Data, section 4.2.

    Examples
    --------
    >>> import pandas as pd
    >>> import aspects
    >>> import gifi
    >>> survey = aspects.datasets.anes96()
    >>> gifi.corals(pd.crosstab(survey["selfLR"], survey["PID"])).dimensions.round(2)
        correlation  inertia  percent
    D1         0.65     0.43    76.63
    D2         0.31     0.09    16.83
    """
    counts = None
    default: Any = aspects.Auto(ordered=False)
    if table:
        counts, default = CrossTable.to_fit(data, keywords), aspects.Nominal()
        data, keywords = counts.cells(), {**keywords, "weights": counts.weighting}
    inputs = Inputs(keywords, data=data)
    names = inputs.assign("data", default, copies=require_count("ndim", ndim))
    if len(names) != 2:
        raise DataError(
            f"With table=False, corals takes two active columns; got {listed(names)}. "
            "For more, use homals."
        )
    inputs.refuse_passive_missing("corals")
    return Corals(inputs.minimize(aspects.meet_loss(ndim, canonical=True)), counts)


@inherits_docs
class Corals(Correspondence):
    """The result of `gifi.corals`.

    Its objects are the cells of the table, weighted by their counts.

    Examples
    --------
    >>> import gifi
    >>> gifi.corals([[30, 10, 5], [10, 20, 10], [2, 8, 25]], ndim=1).row_scores.round(2)
           D1
    row
    1   -1.10
    2    0.04
    3    1.37
    """

    title = "Correspondence analysis (corals)"
    reported: ClassVar = {
        "dimensions": "Dimensions",
        "row_scores": "Row scores",
        "column_scores": "Column scores",
    }
    resampled = ("canonical_correlations", "row_scores", "column_scores")

    @property
    def row_scores(self) -> pd.DataFrame:
        """Rows × dimensions, in standard coordinates: weighted mean 0 and variance 1."""
        return self._standard_points(next(iter(self.sets)), 0)

    def project(self, new: Any, y: Any = None, *, unknown: str = "error") -> pd.DataFrame:
        """The object scores of pairs of known categories.

        Parameters
        ----------
        new : DataFrame
            Two columns with a row per pair, or a table, whose non-empty cells are scored.
        y : Series or array_like, optional
            The second column, if `new` has only the first.
        unknown : {"error", "missing", "interpolate"}
            What becomes of a category that the fit has not seen. "interpolate" places it between
            its neighbours if the level is ordinal, and else takes it as missing.

        Returns
        -------
        DataFrame
            A row per pair or cell.
        """
        if (
            self._counts is not None
            and y is None
            and not set(self.sets) <= set(as_frame(new).columns)
        ):
            new = CrossTable.of(new).without(self._counts.margins).cells()
            new = new.set_axis(label_index(self.sets), axis=1)
            self._require_known(new, unknown)
        return super().project(new, y, unknown=unknown)

    def _require_known(self, cells: pd.DataFrame, unknown: str) -> None:
        """A cell's score comes from its two labels. For a new label, no rule can stand in."""
        remedies = (
            ("row", "table.div(table.sum(axis=1), axis=0) @ result.column_scores"),
            ("column", "(table / table.sum()).T @ result.row_scores"),
        )
        for (name, labels), (kind, profiles) in zip(cells.items(), remedies, strict=True):
            level, known = self.fit.levels[name], self.fit.quantifications[name].index
            interpolated = isinstance(level, aspects.Ordinal) and unknown == "interpolate"
            strangers = [label for label in labels.unique() if label not in known]
            if strangers and not interpolated and name not in self.fit.knots:
                raise DataError(
                    f"The fit has not seen the {kind} {listed(strangers)}, and project scores the "
                    f"cells of known rows and columns. Place new {kind}s by their profiles: "
                    f"{profiles} / result.canonical_correlations"
                )

    def _scree(self) -> Array:
        """R has the eigenvalues 1 ± ρ."""
        count = min(self.fit.degrees_of_freedom[name] for name in self.sets)
        return self._continued(self.inertias, list(self.sets), lambda r: (r[:count] - 1) ** 2)

    def clusters(self) -> None:
        self._require_cases()

    def exchangeable_sets(self) -> list[list[Name]]:
        self._require_cases()
        return super().exchangeable_sets()

    def _require_cases(self) -> None:
        if self._counts is not None and (self._counts.weights % 1).any():
            raise DataError(
                "Resampling a table draws its cases, so its cells must be whole numbers. Use counts."
            )
