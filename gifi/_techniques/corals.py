"""Correspondence analysis."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Unpack

import numpy as np
import pandas as pd
import scipy

import aspects
from aspects import DataError
from aspects.toolkit import (
    Array,
    Keywords,
    Name,
    as_frame,
    basis_covariances,
    inherits_docs,
    label_index,
    listed,
    require_count,
    takes_keywords,
)
from gifi._inputs.cross_table import CrossTable, split_off
from gifi._inputs.variables import Inputs
from gifi._results.arithmetic import ratio, rows_of
from gifi._results.correspondence import Correspondence, profiles
from gifi._results.interpretation import Interpretable


@takes_keywords
def corals(
    data: Any,
    ndim: int = 2,
    table: bool = True,
    *,
    passive_rows: Any = (),
    passive_columns: Any = (),
    **keywords: Unpack[Keywords],
) -> Corals:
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
    passive_rows : list
        Labels of supplementary rows of the table, which are placed by their profiles afterwards.
    passive_columns : list
        The same for columns. Where the two cross, cells may be empty.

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
    data, passive = split_off(data, passive_rows, passive_columns)
    if passive and not table:
        raise DataError("Passive rows and columns are those of a table. Make one with pd.crosstab.")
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
    return Corals(
        inputs.minimize(aspects.meet_loss(ndim, canonical=True)), counts, _passive_points=passive
    )


@inherits_docs
@dataclass(frozen=True, eq=False, repr=False)
class Corals(Correspondence, Interpretable):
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
        for (name, labels), (kind, formula) in zip(cells.items(), remedies, strict=True):
            level, known = self.fit.levels[name], self.fit.quantifications[name].index
            interpolated = isinstance(level, aspects.Ordinal) and unknown == "interpolate"
            strangers = [label for label in labels.unique() if label not in known]
            if strangers and not interpolated and name not in self.fit.knots:
                raise DataError(
                    f"The fit has not seen the {kind} {listed(strangers)}, and project scores the "
                    f"cells of known rows and columns. Place new {kind}s by their profiles: "
                    f"{formula} / result.canonical_correlations"
                )

    @property
    def chi_squared(self) -> pd.Series:
        """Pearson's `statistic`, with its `df` and its `p_value` for independent cases."""
        first, second = self.sets
        ranks, total = self.fit.degrees_of_freedom, self.fit.counts[first].sum()
        cases = self.fit.n_cases if self._counts is None else total
        statistic = cases * self._side_distances[first] @ self.fit.counts[first] / total
        df = ranks[first] * ranks[second]
        return pd.Series(
            {"statistic": statistic, "df": df, "p_value": scipy.special.chdtrc(df, statistic)}
        )

    @property
    def contributions(self) -> pd.DataFrame:
        """Rows and columns × dimensions: percentages, which for each side add up to 100."""
        return self._then_passive(
            2 * super().contributions, lambda coordinates, *_: 0 * coordinates
        )

    @property
    def cos2(self) -> pd.DataFrame:
        """Rows and columns × dimensions: the share of a profile's squared χ² distance that shows."""
        distances = {name: each.to_frame() for name, each in self._side_distances.items()}
        # A passive variable is measured against the rows, as in homals.
        for name, _ in self._of_those_shown(self.fit.counts):
            distances.setdefault(
                name,
                (self.fit.counts[name].sum() / self.fit.counts[name].clip(1e-300) - 1).to_frame(),
            )
        active = ratio(self._principal**2, self._by_category(distances))
        return self._then_passive(
            active, lambda coordinates, distances, _: ratio(coordinates**2, distances)
        )

    @property
    def test_values(self) -> pd.DataFrame:
        """Rows and columns × dimensions: their coordinates, in standard errors of a random profile."""
        cases = self.fit.n_cases
        factors = ratio(self._shares * (cases - 1), 1 - self._shares)
        active = self._principal.mul(np.sqrt(factors), axis=0)
        return self._then_passive(
            active, lambda coordinates, _, totals: coordinates * np.sqrt(totals)
        )

    @property
    def _described_points(self) -> pd.DataFrame:
        return self._then_passive(self._principal, lambda coordinates, *_: coordinates)

    @cached_property
    def _principal(self) -> pd.DataFrame:
        sides = dict(zip(self.sets, (self.row_coordinates, self.column_coordinates), strict=True))
        values = self._by_category(
            {**dict(self._of_those_shown(self.category_quantifications)), **sides}
        )
        return pd.DataFrame(values, self._points.index, self._points.columns)

    @cached_property
    def _side_distances(self) -> dict[Any, pd.Series]:
        """The squared χ² distance of each profile from the mean one."""
        distances = {}
        for name, other in (list(self.sets), list(self.sets)[::-1]):
            shares = self.fit.counts[name] / self.fit.counts[name].sum()
            squares = (basis_covariances(self.fit, name, other) ** 2).sum(axis=1)
            distances[name] = ratio(pd.Series(squares, shares.index), shares.to_numpy() ** 2)
        return distances

    @property
    def _has_distances(self) -> bool:
        with suppress(DataError):
            return bool(self._side_distances)
        return False

    def _place_of(self, anchor: Any) -> Array:
        if self._passive_points and anchor in list(self._described_points.index):
            return rows_of(self._described_points, [anchor]).to_numpy()[0]
        return super()._place_of(anchor)

    def _then_passive(self, active: pd.DataFrame, aid: Any) -> pd.DataFrame:
        """`aid` takes the passive points' coordinates, squared distances and totals."""
        parts, names = [active], list(self.sets)
        sides = self.row_coordinates, self.column_coordinates
        for axis, table in enumerate(self._passive_points or ()):
            masses = self.fit.counts[names[1 - axis]]
            mean, own = masses.to_numpy() / masses.sum(), profiles(table, masses.index).to_numpy()
            distances = ratio((own - mean) ** 2, mean).sum(axis=1, keepdims=True)
            coordinates = sides[axis][len(sides[axis]) - len(table) :]
            labels = label_index((names[axis], label) for label in table.index)
            totals = rows_of(table.T, masses.index).sum().to_numpy()[:, None]
            parts += [aid(coordinates, distances, totals).set_axis(labels)] * bool(len(table))
        return pd.concat(parts)

    def _remarks(self) -> list[str]:
        if self._counts is None or (self._counts.weights % 1).any() or not self._has_distances:
            return super()._remarks()
        statistic, df, p = self.chi_squared
        return [
            f"χ² {statistic:,.2f} on {df:,.0f} degrees of freedom, p = {p:.2g}.",
            *super()._remarks(),
        ]

    def _reported(self) -> dict[str, str]:
        own = {
            "row_coordinates": "Rows, in principal coordinates",
            "column_coordinates": "Columns, in principal coordinates",
        }
        return {**self.reported, **own}

    def _scree(self) -> Array:
        count = min(self.fit.degrees_of_freedom[name] for name in self.sets)
        return self._scree_of(self.inertias, lambda values: (2 * values[:count] - 1) ** 2)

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
