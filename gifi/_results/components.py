"""What princals and primals share."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd

from aspects.toolkit import Array
from gifi._results.arithmetic import by_dimension, ratio
from gifi._results.interpretation import Interpretable
from gifi._results.rotatable import Rotatable


@dataclass(frozen=True, eq=False, repr=False)
class Components(Rotatable, Interpretable):
    reported: ClassVar = {
        "dimensions": "Dimensions",
        "loadings": "Loadings",
        "variance_accounted_for": "Variance accounted for",
    }
    resampled = ("loadings",)

    @property
    def eigenvalues(self) -> Array:
        """Of R after scaling, with any `variable_weights`. With missing="passive", only the first `ndim`."""
        if self._leaves_missing_out:
            return self._importance.sum() * self._parameters["eigenvalues"]
        if self._set_importance:
            spectrum = self._parameters.get(
                "all_eigenvalues", self.fit.eigenvalues / len(self.sets)
            )
            return self._importance.sum() * spectrum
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
        m, values = self._importance.sum(), self.eigenvalues[: self.ndim]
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
        differs = self._leaves_missing_out or self._set_importance
        return table.drop(columns="before scaling") if differs else table

    @property
    def rotated_variances(self) -> pd.DataFrame:
        """The sums of squared loadings. Those of correlated dimensions overlap."""
        if not self._set_importance:
            return super().rotated_variances
        totals = self._dimension_totals
        return by_dimension(variance=totals, percent=100 * totals / self._total_variance)

    def _percentages(self) -> Array | None:
        return super()._percentages() if self._is_rotated else self.dimensions["percent"].to_numpy()
