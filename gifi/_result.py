"""What the results of all techniques share, and what those with dimensions add."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pandas as pd

from aspects import Model
from aspects.toolkit import (
    Analysis,
    Array,
    LazyMapping,
    Name,
    Predictor,
    Projection,
    Section,
    Summary,
    dimension_labels,
    label_index,
)
from gifi._inputs import joined

if TYPE_CHECKING:
    from gifi._plots import ScorePlots

_MOST_POINTS = 200
_MOST_IN_SPECTRUM = 2000


class Result(Analysis):
    """A technique's output. All of it is computed from `fit` when it is asked for."""

    title: ClassVar[str]
    # Attributes with their headings in the summary, and those that get bootstrap intervals.
    reported: ClassVar[Mapping[str, str]] = {}
    resampled: ClassVar[Sequence[str]] = ()

    @property
    def name(self) -> str:
        return type(self).__name__.lower()

    @property
    def transformed(self) -> pd.DataFrame:
        return self.fit.transformed

    @property
    def quantifications(self) -> Mapping[Name, pd.DataFrame]:
        return self.fit.quantifications

    @property
    def loss(self) -> float:
        return self.fit.value - self.fit.penalty

    def transform(self, new: Any, unknown: str = "error") -> pd.DataFrame:
        return self.fit.transform(new, unknown)

    def tables(self) -> dict[str, pd.DataFrame | pd.Series]:
        """The tables of the summary, by attribute name."""
        return {name: getattr(self, name) for name in self._reported()}

    def summary(self) -> Summary:
        return self._summary_of(self.tables())

    def model(self) -> Model:
        """What is needed to score new rows, without the data."""
        tables = self.tables()
        figures = {
            name: tables[name] if name in tables else getattr(self, name)
            for name in ("loss", "eigenvalues", *self.resampled)
        }
        return self.fit.model(
            projection=self._projection,
            predictor=self._predictor,
            summary=self._summary_of(tables),
            results={**figures, **tables},
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a file that `aspects.load` reads."""
        self.model().save(path)

    @property
    def plot(self) -> Any:
        return self.fit.plot

    def estimates(self, like: Self) -> dict[str, Any]:
        return {**super().estimates(like), **{name: getattr(self, name) for name in self.resampled}}

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: loss {self.loss:.8g}, {self.fit.status.value}>"

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def _summary_of(self, tables: Mapping[str, pd.DataFrame | pd.Series]) -> Summary:
        course, *rest = self.fit.sections()
        own = [(self._reported()[name], table) for name, table in tables.items()]
        opening: Section = ("", "\n".join([*self._remarks(), str(course[1])]))
        return Summary(self.title, [opening, *rest, *own])

    def _remarks(self) -> list[str]:
        """The lines that open the summary."""
        return [f"Loss {self.loss:.8f}."] if abs(self.loss - self.fit.value) > 1e-9 else []

    def _reported(self) -> Mapping[str, str]:
        return self.reported

    @property
    def _projection(self) -> Projection | None:
        return None

    @property
    def _predictor(self) -> Predictor | None:
        return None

    @cached_property
    def _parameters(self) -> Any:
        return self.fit.parameters

    @cached_property
    def _variables(self) -> dict[Name, list[Name]]:
        return self.fit.variables

    @cached_property
    def _r(self) -> pd.DataFrame:
        return self.fit.correlations

    def _labels(self, names: Sequence[Name]) -> pd.Index:
        return label_index(label for name in names for label in self._variables[name])

    def _block(self, rows: Sequence[Name], columns: Sequence[Name]) -> Array:
        """Correlations between the copies of two lists of variables."""
        places = [self._r.index.get_indexer(self._labels(names)) for names in (rows, columns)]
        return self._r.to_numpy()[np.ix_(*places)]


class Scored(Result):
    """A result whose objects get scores that are weighted sums of the transformed variables."""

    @property
    def _projection(self) -> Projection:
        raise NotImplementedError

    @property
    def ndim(self) -> int:
        return self._projection.weights.shape[1]

    @property
    def object_scores(self) -> pd.DataFrame:
        return self.fit.apply(self._projection)

    @property
    def loadings(self) -> pd.DataFrame:
        """The correlations of the transformed variables, passive ones too, with the dimensions."""
        return self.fit.covariances(self._projection)

    def project(self, new: Any, y: Any = None, *, unknown: str = "error") -> pd.DataFrame:
        """The object scores of new rows, which need all variables that the scores depend on."""
        return self.fit.apply(self._projection, joined(x=new, y=y), unknown=unknown)

    @property
    def category_quantifications(self) -> Mapping[Name, pd.DataFrame]:
        """For each variable, where its categories lie among the objects."""
        weights = self._category_weights()

        def points(name: Name) -> pd.DataFrame:
            table = self.fit.quantifications[name]
            table = table[self.fit.counts[name].to_numpy() > 0]
            return self._placed(name, table @ rows_of(weights, table.columns))

        return LazyMapping(list(self._variables), points)

    @property
    def category_points(self) -> pd.DataFrame:
        """`category_quantifications` in one table, for variables with up to 200 categories."""
        tables = {n: t for n, t in self.category_quantifications.items() if len(t) <= _MOST_POINTS}
        pairs = label_index(
            (name, label) for name, table in tables.items() for label in table.index
        )
        values = np.vstack([np.empty((0, self.ndim)), *tables.values()])
        return pd.DataFrame(values, pairs, dimension_labels(self.ndim))[~pairs.duplicated()]

    @property
    def discrimination_measures(self) -> pd.DataFrame:
        """The variance of each dimension that each variable accounts for, by itself."""
        squares = self.loadings.to_numpy() ** 2
        starts = np.cumsum([0, *map(len, self._variables.values())])[:-1]
        names = label_index(self._variables)
        return pd.DataFrame(np.add.reduceat(squares, starts), names, dimension_labels(self.ndim))

    @property
    def plot(self) -> ScorePlots:
        from gifi._plots import ScorePlots

        return ScorePlots(self)

    def estimates(self, like: Self) -> dict[str, Any]:
        estimates = super().estimates(like)
        if like is self:
            return estimates
        turn, dimensions = self._turn_towards(like), list(dimension_labels(self.ndim))
        for name in self.resampled:
            table = estimates[name]
            if isinstance(table, pd.DataFrame) and list(table.columns) == dimensions:
                estimates[name] = pd.DataFrame(table.to_numpy() @ turn, table.index, table.columns)
        return estimates

    def _turn_towards(self, like: Self) -> Array:
        """The rotation that brings the active variables' loadings closest to those of `like`."""
        goal = like._active_loadings[like._r.index.get_indexer(self._r.index)]
        left, _, right = np.linalg.svd(self._active_loadings.T @ goal)
        return left @ right

    @cached_property
    def _active_loadings(self) -> Array:
        return rows_of(self.loadings, self._r.index).to_numpy()

    def _scree(self) -> Array | None:
        """The eigenvalues to plot, if they are not those of R."""
        return None

    def _category_weights(self) -> pd.DataFrame:
        return self.loadings

    def _placed(self, name: Name, points: pd.DataFrame) -> pd.DataFrame:
        return points


class MeetLossResult(Scored):
    """A result whose fit minimized `aspects.meet_loss`."""

    @property
    def sets(self) -> dict[Name, list[Name]]:
        return {name: list(members) for name, members in self._parameters["sets"].items()}

    @property
    def eigenvalues(self) -> Array:
        return self._parameters["eigenvalues"].copy()

    @property
    def loadings(self) -> pd.DataFrame:
        """The correlations of the transformed variables, passive ones too, with the dimensions."""
        covariances = self.fit.covariances(self._projection)
        if not self._leaves_missing_out:
            return covariances
        weights = self.fit.weights
        scores = self.project(self.fit.data[weights > 0]).to_numpy()
        variances = np.cov(scores.T, aweights=weights[weights > 0], bias=True)
        return ratio(covariances, np.sqrt(np.atleast_2d(variances).diagonal()))

    @property
    def block_scores(self) -> Mapping[Name, pd.DataFrame]:
        """For each set, its best approximation of the object scores."""
        return LazyMapping(list(self.sets), lambda name: self.fit.apply(self._set_projection(name)))

    def exchangeable_sets(self) -> list[list[Name]]:
        return list(self.sets.values())

    def _scree(self) -> Array | None:
        return self.eigenvalues

    def _continued(
        self, fitted: Array, multiple: Sequence[Name], from_r: Callable[[Array], Array]
    ) -> Array:
        """The fitted eigenvalues and, if no constraint shaped them, all that would follow.

        With every copy that its `multiple` variables can have, R holds the whole spectrum.
        """
        levels, ranks = self.fit.levels, self.fit.degrees_of_freedom
        if self._leaves_missing_out or sum(ranks.values()) > _MOST_IN_SPECTRUM:
            return fitted
        full = {name: replace(levels[name], copies=ranks[name]) for name in multiple}
        spectrum = from_r(self.fit.refit(levels=full).eigenvalues)
        return spectrum if np.allclose(spectrum[: len(fitted)], fitted, 0, 1e-6) else fitted

    @cached_property
    def _leaves_missing_out(self) -> bool:
        levels, passive = self.fit.levels, self.fit.passive
        return any(levels[n].missing == "passive" for n in self.fit.incomplete if n not in passive)

    @property
    def _projection(self) -> Projection:
        weights = self._parameters["score_weights"]
        if not self._leaves_missing_out:
            return Projection(weights)
        totals = np.maximum(len(self.sets) * self._parameters["eigenvalues"], 1e-12)
        return Projection(
            weights, list(self.sets.values()), self._parameters["set_intercepts"] / totals
        )

    def _set_projection(self, name: Name) -> Projection:
        members = self.sets[name]
        weights = rows_of(self._parameters["set_weights"], self._labels(members))
        if not self._leaves_missing_out:
            return Projection(weights)
        return Projection(weights, [members], self._intercept(name)[None])

    def _intercept(self, set_name: Name) -> Array:
        return self._parameters["set_intercepts"][list(self.sets).index(set_name)]

    def _category_weights(self) -> pd.DataFrame:
        """An active variable's part in its set's scores, and a passive one's regression weights."""
        weights, in_sets = self.fit.covariances(self._projection), self._parameters["set_weights"]
        weights.iloc[weights.index.get_indexer(in_sets.index)] = in_sets.to_numpy()
        return weights

    def _placed(self, name: Name, points: pd.DataFrame) -> pd.DataFrame:
        alone = [set_name for set_name, members in self.sets.items() if members == [name]]
        if not (self._leaves_missing_out and alone):
            return points
        left_out = name in self.fit.incomplete and self.fit.levels[name].missing == "passive"
        return (points.iloc[:-1] if left_out else points) + self._intercept(alone[0])


def rows_of(table: pd.DataFrame, labels: Any) -> pd.DataFrame:
    """`table.loc[labels]`, also for labels that `.loc` would take as a mask or as levels."""
    return table.iloc[table.index.get_indexer(label_index(labels))]


def by_dimension(**columns: Any) -> pd.DataFrame:
    """A table with a row per dimension."""
    table = pd.DataFrame({name.replace("_", " "): np.asarray(v) for name, v in columns.items()})
    return table.set_axis(dimension_labels(len(table)))


def pseudo_inverse(matrix: Array) -> Array:
    return np.linalg.pinv(matrix, rtol=1e-10, hermitian=True)


def ratio(numerator: Any, denominator: Any) -> Any:
    """Zero where the denominator is: a dimension with no variance has nothing to share out."""
    present = np.asarray(denominator) > 1e-12
    return numerator * (present / np.where(present, denominator, 1.0))
