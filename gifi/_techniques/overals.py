"""Canonical analysis of several sets."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any, ClassVar, Unpack

import numpy as np
import pandas as pd

import aspects
from aspects.toolkit import Keywords, Name, as_names, dimension_labels, label_index, listed
from gifi._inputs.variables import Inputs
from gifi._results.arithmetic import by_dimension
from gifi._results.meet_loss import MeetLossResult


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
