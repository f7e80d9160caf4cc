"""What princals and primals share."""

from __future__ import annotations

from typing import ClassVar

import numpy as np
import pandas as pd

from aspects.toolkit import Array
from gifi._results.arithmetic import by_dimension, ratio
from gifi._results.meet_loss import MeetLossResult
from gifi._results.rotatable import Rotatable


class Components(Rotatable, MeetLossResult):
    reported: ClassVar = {
        "dimensions": "Dimensions",
        "loadings": "Loadings",
        "variance_accounted_for": "Variance accounted for",
    }
    resampled = ("loadings",)

    @property
    def eigenvalues(self) -> Array:
        """Of R after scaling, which add up to its size. With missing="passive", only the first `ndim`."""
        if self._leaves_missing_out:
            return len(self.sets) * self._parameters["eigenvalues"]
        return self.fit.eigenvalues

    @property
    def eigenvalues_before(self) -> Array:
        """Of the correlations of the values as they came, or of the ranks of their categories."""
        return np.linalg.eigvalsh(self.fit.original_correlations)[::-1].clip(0)

    @property
    def variance_accounted_for(self) -> pd.DataFrame:
        """Variables × dimensions: the share of each transformed variable's variance, from 0 to 1."""
        return self.discrimination_measures

    @property
    def cronbach_alpha(self) -> Array:
        """The reliability of each unrotated dimension, at most 1."""
        m, values = len(self.sets), self.eigenvalues[: self.ndim]
        return ratio(m * (values - 1), (m - 1) * values)

    @property
    def score_coefficients(self) -> pd.DataFrame:
        """The active transformed variables, times these, are the object scores."""
        return self._projection.weights.copy()

    @property
    def dimensions(self) -> pd.DataFrame:
        """Each dimension's eigenvalue, after and before scaling, its percentage and its alpha."""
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
