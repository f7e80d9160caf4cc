"""Nonlinear principal component analysis."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Unpack

import pandas as pd

import aspects
from aspects.toolkit import Array, Keywords, LazyMapping, Name, Projection
from gifi._inputs.variables import Inputs
from gifi._results.components import Components


def princals(data: Any, ndim: int = 2, **keywords: Unpack[Keywords]) -> Princals:
    """Nonlinear PCA: meet-loss with a set per variable, which maximizes `ndim` eigenvalues of R.

    A level with `copies=ndim` makes its variable multiple. Takes the keywords of `aspects.maximize`.
    """
    inputs = Inputs(keywords, data=data)
    inputs.assign("data")
    return Princals(inputs.minimize(aspects.meet_loss(ndim)))


class Princals(Components):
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
