"""A result with dimensions, on which objects and categories get scores."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from aspects import DataError
from aspects.toolkit import (
    Array,
    LazyMapping,
    Name,
    Projection,
    dimension_labels,
    is_missing_label,
    label_index,
    listed,
    require_known,
)
from gifi._inputs.parts import joined
from gifi._results.arithmetic import rows_of
from gifi._results.result import Result

if TYPE_CHECKING:
    from gifi._plots.maps import ScorePlots


_MOST_POINTS = 200


class Scored(Result):
    """A result whose objects get scores that are weighted sums of the transformed variables."""

    @property
    def _projection(self) -> Projection:
        raise NotImplementedError

    @property
    def ndim(self) -> int:
        """The number of dimensions."""
        return self._projection.weights.shape[1]

    @property
    def object_scores(self) -> pd.DataFrame:
        """Rows × dimensions, with mean 0 and variance 1; uncorrelated unless rotated obliquely."""
        return self.fit.apply(self._projection)

    @property
    def loadings(self) -> pd.DataFrame:
        """The correlations of the transformed variables, passive ones too, with the dimensions."""
        return self.fit.covariances(self._projection)

    def project(self, new: Any, y: Any = None, *, unknown: str = "error") -> pd.DataFrame:
        """The object scores of new rows.

        Parameters
        ----------
        new : DataFrame or array_like
            The rows, with all variables that the scores depend on.
        y : DataFrame, Series or array_like, optional
            Their responses or second set, if the scores depend on those and `new` lacks them.
        unknown : {"error", "missing", "interpolate"}
            What becomes of a category that the fit has not seen. "interpolate" places it between
            its neighbours if the level is ordinal, and else takes it as missing.

        Returns
        -------
        DataFrame
            Rows × dimensions.
        """
        return self.fit.apply(self._projection, joined(x=new, y=y), unknown=unknown)

    @property
    def category_quantifications(self) -> Mapping[Name, pd.DataFrame]:
        """For each variable, categories × dimensions: their places, on the scale of `object_scores`."""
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
        """Variables × dimensions: squared `loadings`, summed over a variable's copies."""
        squares = self.loadings.to_numpy() ** 2
        starts = np.cumsum([0, *map(len, self._variables.values())])[:-1]
        names = label_index(self._variables)
        return pd.DataFrame(np.add.reduceat(squares, starts), names, dimension_labels(self.ndim))

    @property
    def plot(self) -> ScorePlots:
        from gifi._plots.maps import ScorePlots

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

    def flip(self, *dims: int) -> Self:
        """The same solution with some dimensions reversed. Scores, plots and saved models follow.

        Parameters
        ----------
        *dims : int
            The dimensions, counted from 1.

        Returns
        -------
        result
            A new one, of the same class.
        """
        if not all(dim in range(1, self.ndim + 1) for dim in dims):
            raise ValueError(f"The dimensions are 1 to {self.ndim}; got {dims}.")
        return self._with_signs(np.where(np.isin(np.arange(1, self.ndim + 1), dims), -1.0, 1.0))

    def orient(self, *anchors: Any) -> Self:
        """The same solution, with signs that make each dimension rise with something.

        Parameters
        ----------
        *anchors : hashable, tuple or None
            One for each of the first dimensions: a variable that is to load positively, a pair
            (variable, category) that is to lie on the positive side, or None to leave it.

        Returns
        -------
        result
            A new one, of the same class.
        """
        if len(anchors) > self.ndim:
            raise ValueError(f"There are {self.ndim} dimensions, and {len(anchors)} anchors.")
        given = [(dim, anchor) for dim, anchor in enumerate(anchors) if anchor is not None]
        return self.flip(*(dim + 1 for dim, anchor in given if self._place_of(anchor)[dim] < 0))

    def _place_of(self, anchor: Any) -> Array:
        if anchor in self._variables or not isinstance(anchor, tuple):
            require_known([anchor], list(self._variables), "The dimension is to rise with")
            if len(self._variables[anchor]) == 1:
                return rows_of(self.loadings, [anchor]).to_numpy()[0]
            # Its copies have no direction of their own, but its categories are in some order.
            points, counts = self.category_quantifications[anchor], self.fit.counts[anchor]
            counts = counts.to_numpy()[counts > 0][: len(points)] * ~is_missing_label(points.index)
            ranks = np.arange(len(points))
            return counts * (ranks - np.average(ranks, weights=counts)) @ points.to_numpy()
        require_known(anchor[:1], list(self._variables), "The dimension is to rise with")
        points = self.category_quantifications[anchor[0]]
        if anchor[1] not in points.index:
            raise DataError(
                f"{anchor[0]!r} has no category {anchor[1]!r}: it has {listed(points.index)}."
            )
        return rows_of(points, anchor[1:]).to_numpy()[0]

    def _with_signs(self, signs: Array) -> Self:
        raise TypeError(f"The dimensions of {self.name} take their signs from its responses.")

    def _percentages(self) -> Array | None:
        """What a map says of each axis."""
        return None

    def _scree(self) -> Array | None:
        """The eigenvalues to plot, if they are not those of R."""
        return None

    def _category_weights(self) -> pd.DataFrame:
        return self.loadings

    def _placed(self, name: Name, points: pd.DataFrame) -> pd.DataFrame:
        return points
