"""A result whose axes can be rotated."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from aspects.toolkit import Array, dimension_labels
from gifi._results.arithmetic import by_dimension, pseudo_inverse
from gifi._results.rotation import OBLIQUE, rotation_matrix
from gifi._results.scored import Scored


class Rotation(NamedTuple):
    method: str | None  # None if only signs were changed
    matrix: Array  # T: the rotated scores are XT, so its columns have length one


@dataclass(frozen=True, eq=False, repr=False)
class Rotatable(Scored):
    """A result whose subclass passes its scores' weights through `_turned`.

    Attributes
    ----------
    rotation : Rotation or None
        The `method` and the `matrix` that the unrotated scores are multiplied by.
    """

    rotation: Rotation | None = field(default=None, kw_only=True)

    def rotate(self, method: str | None = "varimax", *, normalize: bool | None = None) -> Self:
        """The same solution on other axes. Scores, loadings, plots and `project` follow.

        Parameters
        ----------
        method : {"varimax", "quartimax", "equamax", "promax", "oblimin"} or None
            The first three keep the dimensions uncorrelated. None undoes a rotation, and any `flip`.
        normalize : bool, optional
            Scale each variable's loadings to length 1 first (Kaiser). As in R, the default is to do
            so for varimax and promax only.

        Returns
        -------
        result
            A new one, of the same class.
        """
        unrotated = replace(self, rotation=None)
        if method is None:
            return unrotated
        matrix = rotation_matrix(unrotated._active_loadings, method, normalize)
        return replace(self, rotation=Rotation(method, matrix))

    @property
    def factor_correlations(self) -> pd.DataFrame:
        """Between the dimensions. They are zero unless the rotation is oblique."""
        labels = dimension_labels(self.ndim)
        return pd.DataFrame(self._turned(self._turned(np.eye(self.ndim)).T), labels, labels)

    @property
    def pattern(self) -> pd.DataFrame:
        """The variables' regression weights on the dimensions: `loadings`, unless these correlate."""
        loadings = self.loadings
        weights = loadings.to_numpy() @ pseudo_inverse(self.factor_correlations.to_numpy())
        return pd.DataFrame(weights, loadings.index, loadings.columns)

    @property
    def rotated_variances(self) -> pd.DataFrame:
        """The sums of squared loadings. Those of correlated dimensions overlap."""
        variances = (self._active_loadings**2).sum(axis=0)
        return by_dimension(variance=variances, percent=100 * variances / self._total_variance)

    @property
    def _total_variance(self) -> float:
        return len(self._r)

    def estimates(self, like: Self) -> dict[str, Any]:
        if like.rotation is None or like is self:
            return super().estimates(like)
        turn = self.rotate(None)._turn_towards(like.rotate(None)) @ like.rotation.matrix
        aligned = replace(self, rotation=like.rotation._replace(matrix=turn))
        return aligned.estimates(aligned)

    def _with_signs(self, signs: Array) -> Self:
        method, matrix = self.rotation or (None, np.eye(self.ndim))
        return replace(self, rotation=Rotation(method, matrix * signs))

    @property
    def _is_rotated(self) -> bool:
        return self.rotation is not None and self.rotation.method is not None

    def _percentages(self) -> Array | None:
        return self.rotated_variances["percent"].to_numpy()

    def _turned(self, weights: Any) -> Any:
        if self.rotation is None:
            return weights
        turned = np.asarray(weights) @ self.rotation.matrix
        if isinstance(weights, pd.DataFrame):
            return pd.DataFrame(turned, weights.index, weights.columns)
        return turned

    def _reported(self) -> dict[str, str]:
        headings = dict(self.reported)
        if self.rotation is not None and self._is_rotated:
            headings["dimensions"] += ", before rotation"
            headings["rotated_variances"] = "Variance that each rotated dimension accounts for"
            headings["loadings"] += f", after {self.rotation.method} rotation"
            if self.rotation.method in OBLIQUE:
                headings |= {
                    "pattern": "Pattern",
                    "factor_correlations": "Correlations of the dimensions",
                }
        return headings
