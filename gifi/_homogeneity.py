"""Homogeneity analysis of single variables (homals) and of sets (overals)."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any, ClassVar, Unpack

import numpy as np
import pandas as pd

import aspects
from aspects.toolkit import (
    Array,
    Keywords,
    Name,
    as_names,
    dimension_labels,
    label_index,
    listed,
    require_count,
)
from gifi._inputs import Inputs
from gifi._result import MeetLossResult, by_dimension


def homals(data: Any, ndim: int = 2, **keywords: Unpack[Keywords]) -> Homals:
    """Multiple correspondence analysis: meet-loss with a set per variable, each with `ndim` copies.

    Levels are inferred without their order. Takes the keywords of `aspects.maximize`.
    """
    inputs = Inputs(keywords, data=data)
    inputs.assign("data", aspects.Auto(ordered=False), copies=require_count("ndim", ndim))
    return Homals(inputs.minimize(aspects.meet_loss(ndim)))


def overals(data: Any, sets: Any, ndim: int = 2, **keywords: Unpack[Keywords]) -> Overals:
    """Canonical analysis of several sets: meet-loss with those sets.

    sets: lists of column names, or a dict of them by set name. Other columns are not used, unless
    they are passive. Takes the keywords of `aspects.maximize`.
    """
    members = [
        n for each in (sets.values() if isinstance(sets, Mapping) else sets) for n in as_names(each)
    ]
    repeated = [name for name, count in Counter(members).items() if count > 1]
    if repeated:
        raise aspects.DataError(
            f"{listed(repeated)} is in the sets more than once. Keep it in one, or copy the column."
        )
    inputs = Inputs(keywords, data=data)
    inputs.keep("data", members, "sets= names")
    inputs.assign("data")
    return Overals(inputs.minimize(aspects.meet_loss(ndim, sets)))


class Homals(MeetLossResult):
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
        shares = self.percentages
        return by_dimension(eigenvalue=self.eigenvalues, percent=shares, cumulative=shares.cumsum())

    def _scree(self) -> Array:
        return self._continued(self.eigenvalues, list(self.sets), lambda r: r / len(self.sets))


class Overals(MeetLossResult):
    title = "Canonical analysis of several sets (overals)"
    reported: ClassVar = {
        "dimensions": "Dimensions",
        "set_losses": "Loss per set and dimension",
        "weights": "Weights",
        "loadings": "Loadings",
    }
    resampled = ("loadings", "weights")

    @property
    def set_scores(self) -> Mapping[Name, pd.DataFrame]:
        return self.block_scores

    @property
    def weights(self) -> pd.DataFrame:
        """What each transformed variable is multiplied by in the scores of its set."""
        return self._parameters["set_weights"].copy()

    @property
    def set_losses(self) -> pd.DataFrame:
        """One minus the variance of each set's scores. Their mean is the loss."""
        fits = np.diagonal(self._parameters["discrimination"], axis1=1, axis2=2)
        return pd.DataFrame(1 - fits, label_index(self.sets), dimension_labels(self.ndim))

    @property
    def dimensions(self) -> pd.DataFrame:
        return by_dimension(eigenvalue=self.eigenvalues, mean_loss=1 - self.eigenvalues)
