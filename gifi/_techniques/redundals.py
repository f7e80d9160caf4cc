"""Redundancy analysis: regression of reduced rank."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Unpack

import numpy as np
import pandas as pd

from aspects.patterns import observed, rank, system
from aspects.toolkit import (
    Array,
    Keywords,
    Projection,
    dimension_labels,
    dimension_signs,
    require_count,
)
from gifi._inputs.variables import Inputs, require_ndim
from gifi._results.arithmetic import by_dimension, ratio
from gifi._results.multivariate import Multivariate
from gifi._results.scored import Scored


def redundals(x: Any, y: Any, ndim: int = 2, **keywords: Unpack[Keywords]) -> Redundals:
    """Redundancy analysis: minimize SSQ(Y − XB) with B of rank `ndim` at most.

    Takes the keywords of `aspects.maximize`.
    """
    inputs = Inputs(keywords, x=x, y=y)
    xs, ys = inputs.assign("x"), inputs.assign("y")
    fit = inputs.minimize(
        system(observed(ys) - observed(xs) @ rank("B", require_count("ndim", ndim)))
    )
    result = Redundals(fit, tuple(xs), tuple(ys), ndim)
    ranks = [np.linalg.matrix_rank(result._block(each, each), tol=1e-10) for each in (xs, ys)]
    require_ndim(ndim, min(ranks))
    return result


@dataclass(frozen=True, eq=False, repr=False)
class Redundals(Multivariate, Scored):
    """The object scores are the principal components of the fitted values, so they need only x."""

    rank: int
    title = "Redundancy analysis (redundals)"
    reported: ClassVar = {
        "dimensions": "Dimensions",
        **Multivariate.reported,
        "loadings": "Loadings",
    }
    resampled: ClassVar[Sequence[str]] = ("coefficients", "r_squared", "loadings")

    @property
    def eigenvalues(self) -> Array:
        """The variance of the responses that each dimension explains."""
        return self._components[0].copy()

    @property
    def redundancy(self) -> float:
        """The mean R² of the responses."""
        return float(self.r_squared.mean())

    @property
    def dimensions(self) -> pd.DataFrame:
        shares = 100 * self.eigenvalues / len(self._labels(self.responses))
        return by_dimension(eigenvalue=self.eigenvalues, percent=shares, cumulative=shares.cumsum())

    @cached_property
    def _components(self) -> tuple[Array, Array]:
        b = self.coefficients.to_numpy()
        values, vectors = np.linalg.eigh(b.T @ self._block(self.predictors, self.predictors) @ b)
        values, vectors = values[::-1][: self.rank].clip(0), vectors[:, ::-1][:, : self.rank]
        weights = ratio(b @ vectors, np.sqrt(values * (values > 1e-12)))
        loadings = self._block(self.predictors + self.responses, self.predictors) @ weights
        return values, weights * dimension_signs(loadings)

    @property
    def _projection(self) -> Projection:
        weights = self._components[1]
        return Projection(
            pd.DataFrame(weights, self._labels(self.predictors), dimension_labels(self.rank))
        )
