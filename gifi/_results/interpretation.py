"""Aids to reading a solution in which each variable is a set of its own."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from aspects import DataError, Nominal
from aspects.toolkit import (
    Array,
    Name,
    Section,
    Summary,
    centroids,
    label_index,
    require_count,
    squares_over_distances,
    weighted_squares,
)
from gifi._results.arithmetic import ratio, rows_of
from gifi._results.meet_loss import MeetLossResult
from gifi._results.rotation import OBLIQUE

_NOTABLE = 1.96


@dataclass(frozen=True, eq=False, repr=False)
class Interpretable(MeetLossResult):
    _passive_categories: Mapping[Name, Sequence[Any]] = field(default_factory=dict, kw_only=True)

    @property
    def contributions(self) -> pd.DataFrame:
        """Categories × dimensions: the percentage of each dimension that is theirs, 0 if passive."""
        names = [name for name, _ in self._points.index]
        counts = [
            label not in self._passive_categories.get(name, ())
            for name, label in self._points.index
        ]
        parts = self._shares * counts * [self._variable_weights.get(name, 0.0) for name in names]
        return ratio(100 * self._points**2, self._dimension_totals).mul(parts, axis=0)

    @property
    def cos2(self) -> pd.DataFrame:
        """Categories × dimensions: the share of their squared distance from the centre that shows."""
        self._require_distances("cos2")
        return ratio(self._points**2, self._squared_distances[:, None])

    @property
    def test_values(self) -> pd.DataFrame:
        """Categories × dimensions: their mean score, in standard errors of a random group of that size."""
        factors = ratio(self._shares * (self.fit.n_cases - 1), 1 - self._shares)
        return self._centroids.mul(np.sqrt(factors), axis=0)

    @property
    def object_contributions(self) -> pd.DataFrame:
        """Rows × dimensions: the percentage of each dimension's variance that is theirs."""
        squares = weighted_squares(self.fit, self._projection)
        if not self._leaves_missing_out:
            return 100 * squares
        totals = squares.sum() if self.fit.in_memory else squares.sum().compute()
        return squares * (100 / totals.to_numpy()).tolist()

    @property
    def object_cos2(self) -> pd.DataFrame:
        """Rows × dimensions: the share of their squared distance from the centre that shows."""
        self._require_distances("object_cos2")
        if getattr(self, "_is_rotated", False):
            raise DataError("object_cos2 is defined on the principal axes. Use rotate(None).")
        projection = self._projection
        principal = replace(
            projection, weights=projection.weights * np.sqrt(self._dimension_totals)
        )
        in_full = {name: self._passive_categories.get(name, ()) for name in self._multiple}
        return squares_over_distances(self.fit, principal, self._variable_weights, in_full)

    def describe(self, top: int = 5) -> Summary:
        """What marks each dimension: its strongest variables, and the categories at both ends.

        Parameters
        ----------
        top : int
            How many variables to list, and how many categories at each end. Those are ranked by
            their test values, and left out below 1.96.

        Returns
        -------
        Summary
            Text at a prompt, HTML in a notebook.
        """
        require_count("top", top)
        measures, passive = self.discrimination_measures, self.fit.passive
        index = pd.Index([f"{name}{' (passive)' * (name in passive)}" for name in measures.index])
        points = self._described_points
        aids = {
            "position": points,
            "contribution": self.contributions,
            "test value": self.test_values,
        }
        sections: list[Section] = []
        for number, dimension in enumerate(measures.columns, start=1):
            shares = measures[dimension].set_axis(index).nlargest(top).rename("share of variance")
            table = pd.DataFrame({name: each[dimension].to_numpy() for name, each in aids.items()})
            table.index = pd.Index([f"{name}: {label}" for name, label in points.index])
            table = table.sort_values("test value", ascending=False, kind="stable")
            ends = [
                table[table["test value"] > _NOTABLE][:top],
                table[table["test value"] < -_NOTABLE][-top:],
            ]
            sections += [
                (f"Dimension {number}: variables", shares.to_frame()),
                (f"Dimension {number}: categories", pd.concat(ends)),
            ]
        return Summary("What marks the dimensions", sections)

    def _further_tables(self) -> dict[str, Any]:
        names = ["contributions", "test_values", *["cos2"] * self._has_distances]
        return {name: getattr(self, name) for name in names}

    @property
    def _has_distances(self) -> bool:
        oblique = getattr(getattr(self, "rotation", None), "method", None) in OBLIQUE
        return not (self._leaves_missing_out or oblique)

    def _require_distances(self, subject: str) -> None:
        if not self._has_distances:
            raise DataError(
                f"{subject} needs distances, which missing='passive' and oblique rotations do not "
                "give. Use contributions or test_values."
            )

    @property
    def _described_points(self) -> pd.DataFrame:
        return self._points

    @cached_property
    def _points(self) -> pd.DataFrame:
        return self.category_points

    @cached_property
    def _variable_weights(self) -> dict[Name, float]:
        return dict(zip(self.sets, self._importance, strict=True))

    @cached_property
    def _multiple(self) -> list[Name]:
        """The variables whose categories may lie anywhere, and not on a line through the centre."""
        return [name for name, copies in self._variables.items() if len(copies) > 1]

    @property
    def _dimension_totals(self) -> Array:
        return self._importance @ rows_of(self.discrimination_measures, self.sets).to_numpy()

    def _by_category(self, tables: Mapping[Name, pd.DataFrame]) -> Array:
        """Rows of the variables' own tables, in the order of `category_points`."""
        labels: dict[Name, list[Any]] = {}
        for name, label in self._points.index:
            labels.setdefault(name, []).append(label)
        parts = [
            rows_of(tables[name][~label_index(tables[name].index).duplicated()], own).to_numpy()
            for name, own in labels.items()
        ]
        return np.vstack(parts) if parts else np.empty((0, 1))

    @cached_property
    def _shares(self) -> Array:
        shares = {
            name: (each / each.sum()).to_frame()
            for name, each in self._of_those_shown(self.fit.counts)
        }
        return self._by_category(shares)[:, 0]

    def _of_those_shown(self, tables: Mapping[Name, Any]) -> list[tuple[Name, Any]]:
        return [(name, tables[name]) for name in dict.fromkeys(n for n, _ in self._points.index)]

    @cached_property
    def _squared_distances(self) -> Array:
        """In the space of the rows: of a category's own indicator, or of its value on a line."""
        squares = {
            name: (each**2).sum(axis=1).to_frame()
            for name, each in self._of_those_shown(self.fit.quantifications)
        }
        free = [name in self._multiple for name, _ in self._points.index]
        return np.where(
            free, ratio(1 - self._shares, self._shares), self._by_category(squares)[:, 0]
        )

    @cached_property
    def _centroids(self) -> pd.DataFrame:
        """A spline has no categories, so its curve stands in for their means."""
        levels, tables = self.fit.levels, dict(self._of_those_shown(self.category_quantifications))
        held = [
            name
            for name in tables
            if not isinstance(levels[name], Nominal)
            or len(self._variables[name]) < min(self.ndim, self.fit.degrees_of_freedom[name])
        ]
        for name, means in centroids(self.fit, self._projection, held).items():
            tables[name] = pd.DataFrame(means, self.fit.counts[name].index)
        values = self._by_category(tables).reshape(self._points.shape)
        return pd.DataFrame(values, self._points.index, self._points.columns)
