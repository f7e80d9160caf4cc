"""What princals and mfa share: components that are the dimensions of meet-loss."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from aspects.toolkit import Array, LazyMapping, Name, Projection
from gifi._results.components import Components


class PrincipalComponents(Components):
    @property
    def _total_variance(self) -> float:
        """A multiple variable counts with all its dimensions, however many of them were asked for."""
        ranks = self.fit.degrees_of_freedom
        return float(self._importance @ [ranks[n] if n in self._multiple else 1 for n in self.sets])

    @property
    def _dimension_totals(self) -> Array:
        if not self._leaves_missing_out:
            return super()._dimension_totals
        inertias = np.diag(self._importance.sum() * self._parameters["eigenvalues"])
        return self._turned(self._turned(inertias).T).diagonal()

    def _scree(self) -> Array | None:
        if len(self._r) == len(self.sets) and not self._leaves_missing_out:
            return self.eigenvalues if self._set_importance else None
        return self._scree_of(self.eigenvalues[: self.ndim], lambda x: self._importance.sum() * x)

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
        return replace(projection, weights=self._turned(projection.weights), intercepts=intercepts)
