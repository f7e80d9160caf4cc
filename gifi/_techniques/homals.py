"""Homogeneity analysis, or multiple correspondence analysis."""

from __future__ import annotations

from typing import Any, ClassVar, Unpack

import numpy as np
import pandas as pd

import aspects
from aspects.toolkit import (
    Array,
    Keywords,
    Name,
    dimension_labels,
    inherits_docs,
    label_index,
    require_count,
    takes_keywords,
)
from gifi._inputs.variables import Inputs
from gifi._results.arithmetic import by_dimension
from gifi._results.meet_loss import MeetLossResult


@takes_keywords
def homals(data: Any, ndim: int = 2, **keywords: Unpack[Keywords]) -> Homals:
    """Homogeneity analysis, or multiple correspondence analysis (MCA).

    Places objects and categories in `ndim` dimensions so that each object is close to the
    categories it is in. That is meet-loss with a set per variable, each with `ndim` copies. Levels
    are inferred without their order.

    Parameters
    ----------
    data : DataFrame or array_like
        A row per case and a column per variable: pandas, Polars, Arrow, Dask, or a 2-D array.
    ndim : int
        The number of dimensions.

    Returns
    -------
    Homals
        Category points, object scores and discrimination measures.

    References
    ----------
    De Leeuw, J. (2021). Gifi Analysis of Multivariate Data, chapter 6.

    De Leeuw, J. (2015). Homogeneity Analysis.

    Examples
    --------
    >>> import aspects
    >>> import gifi
    >>> mca = gifi.homals(aspects.datasets.hartigan())
    >>> mca.dimensions.round(2)
        eigenvalue  percent  cumulative
    D1        0.60    27.58       27.58
    D2        0.37    17.12       44.70
    """
    inputs = Inputs(keywords, data=data)
    inputs.assign("data", aspects.Auto(ordered=False), copies=require_count("ndim", ndim))
    return Homals(inputs.minimize(aspects.meet_loss(ndim)))


@inherits_docs
class Homals(MeetLossResult):
    """The result of `gifi.homals`.

    A category lies at the mean of its objects' scores, unless a level constrains it.

    Examples
    --------
    >>> import aspects
    >>> import gifi
    >>> gifi.homals(aspects.datasets.hartigan()).category_quantifications["thread"].round(2)
              D1    D2
    thread
    no     -0.96 -0.17
    yes     0.96  0.17
    """

    title = "Homogeneity analysis (homals)"
    reported: ClassVar = {
        "dimensions": "Dimensions",
        "discrimination_measures": "Discrimination measures",
        "category_points": "Category quantifications",
    }
    resampled = ("loadings", "category_points")

    @property
    def discrimination(self) -> dict[Name, pd.DataFrame]:
        """For each variable, passive ones too, the covariance matrix of its block scores."""
        loadings, labels = self.loadings, dimension_labels(self.ndim)
        parts = np.split(loadings.to_numpy(), np.cumsum([len(x) for x in self._variables.values()]))
        matrices = {name: part.T @ part for name, part in zip(self._variables, parts, strict=False)}
        matrices |= dict(zip(self.sets, self._parameters["discrimination"], strict=True))
        return {
            name: pd.DataFrame(each, labels, labels, copy=True) for name, each in matrices.items()
        }

    @property
    def discrimination_measures(self) -> pd.DataFrame:
        """Variables × dimensions: the share of each dimension's variance that lies between categories."""
        diagonals = [np.diag(matrix) for matrix in self.discrimination.values()]
        return pd.DataFrame(diagonals, label_index(self._variables), dimension_labels(self.ndim))

    @property
    def mean_discrimination(self) -> pd.DataFrame:
        """Over the active variables. It is diagonal, and holds the eigenvalues."""
        labels = dimension_labels(self.ndim)
        return pd.DataFrame(self._parameters["discrimination"].mean(axis=0), labels, labels)

    @property
    def percentages(self) -> np.ndarray:
        """The eigenvalues as percentages of the total inertia: the mean dimension of the bases."""
        ranks = self.fit.degrees_of_freedom
        total = np.mean([ranks[name] for name in self.sets])
        return 100 * self.eigenvalues / total

    @property
    def dimensions(self) -> pd.DataFrame:
        """Each dimension's eigenvalue (0 to 1), and its percentage of the total inertia."""
        shares = self.percentages
        return by_dimension(eigenvalue=self.eigenvalues, percent=shares, cumulative=shares.cumsum())

    def _scree(self) -> Array:
        return self._continued(self.eigenvalues, list(self.sets), lambda r: r / len(self.sets))
