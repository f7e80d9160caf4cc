"""Correspondence analysis, plain (corals) and canonical (coranals), on a table's weighted cells."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self, Unpack

import numpy as np
import pandas as pd

import aspects
from aspects import DataError
from aspects.toolkit import (
    Array,
    Keywords,
    Name,
    as_frame,
    is_lazy,
    label_index,
    listed,
    require_count,
    warn,
)
from gifi._canonical import TwoSets
from gifi._inputs import Inputs
from gifi._margins import margin_rows
from gifi._result import by_dimension, ratio, rows_of


def corals(data: Any, ndim: int = 2, table: bool = True, **keywords: Unpack[Keywords]) -> Corals:
    """Correspondence analysis: meet-loss of two variables, each with `ndim` copies.

    data: a non-negative table, whose variables are named after its axes or else "row" and "column";
        or with `table=False`, two columns. Takes the keywords of `aspects.maximize`.
    """
    counts = None
    default: Any = aspects.Auto(ordered=False)
    if table:
        counts, default = _Counts.to_fit(data, keywords), aspects.Nominal()
        data, keywords = counts.cells(), {**keywords, "weights": counts.weights}
    inputs = Inputs(keywords, data=data)
    names = inputs.assign("data", default, copies=require_count("ndim", ndim))
    if len(names) != 2:
        raise DataError(
            f"With table=False, corals takes two active columns; got {listed(names)}. "
            "For more, use homals."
        )
    inputs.refuse_passive_missing("corals")
    return Corals(inputs.minimize(aspects.meet_loss(ndim, canonical=True)), counts)


def coranals(table: Any, covariates: Any, ndim: int = 2, **keywords: Unpack[Keywords]) -> Coranals:
    """Canonical correspondence analysis: meet-loss of the rows' covariates and the table's columns.

    A single level applies to the covariates alone. Takes the keywords of `aspects.maximize`.
    """
    counts = _Counts.to_fit(table, keywords)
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


class _Counts(NamedTuple):
    """A table, and the row and the column of each of its positive cells."""

    table: pd.DataFrame
    rows: Array
    columns: Array
    margins: tuple[Sequence[Name], Sequence[Name]] = ((), ())  # labels; their cells are now zero

    @classmethod
    def to_fit(cls, data: Any, keywords: Keywords) -> _Counts:
        if keywords.get("weights") is not None:
            raise DataError(
                "The cells of a table are its weights. Leave out weights=, or scale the table."
            )
        counts = cls.of(data)
        table, values = counts.table, counts.table.to_numpy()
        margins = list(table.index[margin_rows(values)]), list(table.columns[margin_rows(values.T)])
        found = [
            f"{kind} {listed(each)}"
            for kind, each in zip(("row", "column"), margins, strict=True)
            if each
        ]
        if found:
            warn(
                f"Left out for being the sum of others: {' and '.join(found)}. Delete totals from "
                "the table. If that is a real category, give a row per cell to corals, with "
                "table=False and weights=.",
                UserWarning,
            )
        return counts.without(margins)

    @classmethod
    def of(cls, data: Any) -> _Counts:
        if is_lazy(data):
            raise DataError(
                "A table is needed all at once. Call .compute() on it, or use table=False."
            )
        frame = as_frame(data)
        if not hasattr(data, "columns") and not isinstance(data, dict):
            frame = frame.set_axis(frame.index + 1).set_axis(frame.columns + 1, axis=1)
        for kind, labels in (("row", frame.index), ("column", frame.columns)):
            if not labels.is_unique or label_index(labels).hasnans:
                raise DataError(
                    f"The table has repeated or missing {kind} labels: "
                    f"{listed(labels[labels.duplicated()]) or 'NaN'}. Give each {kind} its own."
                )
        values = np.empty(frame.shape)
        for place, (name, column) in enumerate(frame.items()):
            values[:, place] = pd.to_numeric(column, errors="coerce").to_numpy(
                float, na_value=np.nan
            )
            invalid = ~(np.isfinite(values[:, place]) & (values[:, place] >= 0))
            if invalid.any():
                raise DataError(
                    f"Column {name!r} of the table has {listed(column[invalid], 1)} in row "
                    f"{listed(frame.index[invalid], 1)}, where a non-negative number is needed. Correct "
                    "it, or pass table=False if the data has a row per case."
                )
        rows, columns = np.nonzero(values)
        return cls(pd.DataFrame(values, frame.index, frame.columns), rows, columns)

    def without(self, margins: tuple[Sequence[Name], Sequence[Name]]) -> _Counts:
        rows, columns = (
            ~label_index(axis).isin(label_index(labels))
            for axis, labels in zip(self.table.axes, margins, strict=True)
        )
        table = self.table * np.outer(rows, columns)
        rows, columns = np.nonzero(table.to_numpy())
        return _Counts(table, rows, columns, margins)

    def aligned(self, covariates: Any, *, by_label: bool) -> pd.DataFrame:
        """A row of covariates for each row of the table. A total need not have one."""
        described, index = as_frame(covariates), self.table.index
        needed = ~label_index(index).isin(label_index(self.margins[0]))
        kept = np.arange(len(index)) if len(described) == len(index) else np.flatnonzero(needed)
        labelled = by_label and isinstance(covariates, pd.DataFrame | pd.Series)
        if len(described) != len(kept) or (labelled and list(described.index) != list(index[kept])):
            raise DataError(
                "table and covariates have different indexes. Give the covariates a row for each row "
                "of the table, in the same order."
            )
        return described.iloc[kept.searchsorted(np.arange(len(index))).clip(0, len(kept) - 1)]

    @property
    def weights(self) -> Array:
        return self.table.to_numpy()[self.rows, self.columns]

    def cells(self) -> pd.DataFrame:
        axes, codes = [label_index(axis) for axis in self.table.axes], [self.rows, self.columns]
        names = [axis.name for axis in self.table.axes]
        if None in names or names[0] == names[1]:
            names = ["row", "column"]
        variables = [pd.Categorical.from_codes(*pair) for pair in zip(codes, axes, strict=True)]
        index = pd.MultiIndex(axes, codes)
        return pd.DataFrame(dict(zip(names, variables, strict=True)), index)

    @property
    def total_inertia(self) -> float:
        """Pearson's χ² over the total."""
        shares = self.table.to_numpy() / self.weights.sum()
        expected = shares.sum(axis=1)[self.rows] * shares.sum(axis=0)[self.columns]
        return float((shares[self.rows, self.columns] ** 2 / expected).sum() - 1)

    def empty_labels(self) -> list[Name]:
        return [
            label
            for axis, margins in enumerate(self.margins)
            for label in self.table.axes[axis][~self.table.any(axis=1 - axis)]
            if label not in margins
        ]


@dataclass(frozen=True, eq=False, repr=False)
class _Correspondence(TwoSets):
    """The objects are the cells. Row and column scores have variance one (standard coordinates)."""

    _counts: _Counts | None

    @property
    def inertias(self) -> Array:
        return self.eigenvalues

    @property
    def column_scores(self) -> pd.DataFrame:
        return self._standard_points(list(self.sets.values())[1][0], 1)

    @property
    def dimensions(self) -> pd.DataFrame:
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


class Corals(_Correspondence):
    title = "Correspondence analysis (corals)"
    reported: ClassVar = {
        "dimensions": "Dimensions",
        "row_scores": "Row scores",
        "column_scores": "Column scores",
    }
    resampled = ("canonical_correlations", "row_scores", "column_scores")

    @property
    def row_scores(self) -> pd.DataFrame:
        return self._standard_points(next(iter(self.sets)), 0)

    def project(self, new: Any, y: Any = None, *, unknown: str = "error") -> pd.DataFrame:
        """The object scores of pairs of categories: given as two columns, or as a table's cells."""
        if (
            self._counts is not None
            and y is None
            and not set(self.sets) <= set(as_frame(new).columns)
        ):
            new = _Counts.of(new).without(self._counts.margins).cells()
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


@dataclass(frozen=True, eq=False, repr=False)
class Coranals(_Correspondence):
    _counts: _Counts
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
            counts = _Counts.of(new).without(self._counts.margins)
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
