"""Nonlinear principal component analysis."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Unpack

import pandas as pd

import aspects
from aspects.toolkit import (
    Array,
    Keywords,
    LazyMapping,
    Name,
    Projection,
    inherits_docs,
    takes_keywords,
)
from gifi._inputs.variables import Inputs
from gifi._results.components import Components


@takes_keywords
def princals(data: Any, ndim: int = 2, **keywords: Unpack[Keywords]) -> Princals:
    """Nonlinear principal component analysis (CATPCA).

    Transforms the variables so that the sum of the `ndim` largest eigenvalues of their correlation
    matrix R is as large as it can be. That is meet-loss with a set per variable. A level with
    `copies=ndim` makes its variable multiple, as in homals.

    Parameters
    ----------
    data : DataFrame or array_like
        A row per case and a column per variable: pandas, Polars, Arrow, Dask, or a 2-D array.
    ndim : int
        The number of dimensions.

    Returns
    -------
    Princals
        Loadings, object scores, eigenvalues and the transformations.

    References
    ----------
    De Leeuw, J. (2021). Gifi Analysis of Multivariate Data, sections 3.1 and 4.2.

    Examples
    --------
    >>> import aspects
    >>> import gifi
    >>> pca = gifi.princals(aspects.datasets.anes96(), ndim=2)
    >>> pca.eigenvalues[:2].round(2)
    array([2.93, 1.8 ])
    >>> pca.loadings.loc[["PID", "educ"]].round(2)
            D1    D2
    PID   0.88  0.16
    educ  0.26 -0.67
    """
    inputs = Inputs(keywords, data=data)
    inputs.assign("data")
    return Princals(inputs.minimize(aspects.meet_loss(ndim)))


@inherits_docs
class Princals(Components):
    """The result of `gifi.princals`.

    Its object scores are the principal components of the transformed variables.

    Examples
    --------
    >>> import aspects
    >>> import gifi
    >>> pca = gifi.princals(aspects.datasets.anes96())
    >>> pca.rotate("varimax").rotated_variances.round(1)
        variance  percent
    D1       2.9     28.6
    D2       1.9     18.6
    """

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
