"""Nonlinear principal component analysis: princals and primals."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Unpack

import numpy as np
import pandas as pd

import aspects
from aspects.toolkit import (
    Array,
    Keywords,
    LazyMapping,
    Name,
    Projection,
    dimension_labels,
    dimension_signs,
)
from gifi._inputs import Inputs, require_ndim
from gifi._result import MeetLossResult, by_dimension, ratio, rows_of
from gifi._rotation import Rotatable


def princals(data: Any, ndim: int = 2, **keywords: Unpack[Keywords]) -> Princals:
    """Nonlinear PCA: meet-loss with a set per variable, which maximizes `ndim` eigenvalues of R.

    A level with `copies=ndim` makes its variable multiple. Takes the keywords of `aspects.maximize`.
    """
    inputs = Inputs(keywords, data=data)
    inputs.assign("data")
    return Princals(inputs.minimize(aspects.meet_loss(ndim)))


def primals(data: Any, *, ndim: int | None = None, **keywords: Unpack[Keywords]) -> Primals:
    """Scale the variables for one dimension, then take `ndim` principal components (by default 2).

    Takes the keywords of `aspects.maximize`.
    """
    inputs = Inputs(keywords, data=data)
    inputs.assign("data")
    inputs.refuse_passive_missing("primals")
    fit = inputs.minimize(aspects.meet_loss(1))
    largest = int((fit.eigenvalues > 1e-10).sum())
    if ndim is not None:
        require_ndim(ndim, largest)
    return Primals(fit, ndim or min(2, largest))


class _Components(Rotatable, MeetLossResult):
    reported: ClassVar = {
        "dimensions": "Dimensions",
        "loadings": "Loadings",
        "variance_accounted_for": "Variance accounted for",
    }
    resampled = ("loadings",)

    @property
    def eigenvalues(self) -> Array:
        """All those of R after scaling. With missing="passive", only the first `ndim` exist."""
        if self._leaves_missing_out:
            return len(self.sets) * self._parameters["eigenvalues"]
        return self.fit.eigenvalues

    @property
    def eigenvalues_before(self) -> Array:
        return np.linalg.eigvalsh(self.fit.original_correlations)[::-1].clip(0)

    @property
    def variance_accounted_for(self) -> pd.DataFrame:
        """Per variable and dimension."""
        return self.discrimination_measures

    @property
    def cronbach_alpha(self) -> Array:
        """Of each unrotated dimension."""
        m, values = len(self.sets), self.eigenvalues[: self.ndim]
        return ratio(m * (values - 1), (m - 1) * values)

    @property
    def score_coefficients(self) -> pd.DataFrame:
        """The active transformed variables, times these, are the object scores."""
        return self._projection.weights.copy()

    @property
    def dimensions(self) -> pd.DataFrame:
        values = self.eigenvalues[: self.ndim]
        shares = 100 * values / self._total_variance
        table = by_dimension(
            eigenvalue=values,
            before_scaling=np.pad(self.eigenvalues_before, (0, self.ndim))[: self.ndim],
            percent=shares,
            cumulative=shares.cumsum(),
            Cronbach_alpha=self.cronbach_alpha,
        )
        # Eigenvalues of the observed cells alone cannot be compared with those of a filled-in table.
        return table.drop(columns="before scaling") if self._leaves_missing_out else table


class Princals(_Components):
    title = "Nonlinear principal component analysis (princals)"

    @property
    def _total_variance(self) -> float:
        """A multiple variable counts with all its dimensions, however many of them were asked for."""
        ranks = self.fit.degrees_of_freedom
        return sum(ranks[name] if len(self._variables[name]) > 1 else 1 for name in self.sets)

    def _scree(self) -> Array | None:
        if len(self._r) == len(self.sets) and not self._leaves_missing_out:
            return None
        multiple = [name for name in self.sets if len(self._variables[name]) > 1]
        return self._continued(self.eigenvalues[: self.ndim], multiple, lambda values: values)

    @property
    def _projection(self) -> Projection:
        return self._rotated(super()._projection)

    def _set_projection(self, name: Name) -> Projection:
        return self._rotated(super()._set_projection(name))

    @property
    def category_quantifications(self) -> Mapping[Name, pd.DataFrame]:
        if self.rotation is None:
            return super().category_quantifications
        unrotated = self.rotate(None).category_quantifications
        return LazyMapping(list(unrotated), lambda name: self._turned(unrotated[name]))

    def _rotated(self, projection: Projection) -> Projection:
        intercepts = None if projection.intercepts is None else self._turned(projection.intercepts)
        return Projection(self._turned(projection.weights), projection.sets, intercepts)


@dataclass(frozen=True, eq=False, repr=False)
class Primals(_Components):
    n_components: int
    title = "One-dimensional scaling, then principal components (primals)"

    @cached_property
    def _projection(self) -> Projection:
        values, vectors = np.linalg.eigh(self._r)
        values, vectors = (
            values[::-1][: self.n_components],
            vectors[:, ::-1][:, : self.n_components],
        )
        weights = ratio(
            vectors * dimension_signs(vectors * values.clip(0) ** 0.5), values.clip(0) ** 0.5
        )
        labels = dimension_labels(self.n_components)
        return Projection(self._turned(pd.DataFrame(weights, self._r.index, labels)))

    def _scree(self) -> None:
        return None

    def _set_projection(self, name: Name) -> Projection:
        return Projection(rows_of(self.loadings, self._variables[name]))

    def _category_weights(self) -> pd.DataFrame:
        return self.loadings
