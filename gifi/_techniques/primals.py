"""One-dimensional scaling, then principal components."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Unpack

import numpy as np
import pandas as pd

import aspects
from aspects.toolkit import Keywords, Name, Projection, dimension_labels, dimension_signs
from gifi._inputs.variables import Inputs, require_ndim
from gifi._results.arithmetic import ratio, rows_of
from gifi._results.components import Components


def primals(data: Any, *, ndim: int | None = None, **keywords: Unpack[Keywords]) -> Primals:
    """Scale the variables for one dimension, then take `ndim` principal components (by default 2).

    Takes the keywords of `aspects.maximize`.
    """
    inputs = Inputs(keywords, data=data)
    inputs.assign("data")
    inputs.refuse_passive_missing("primals")
    fit = inputs.minimize(aspects.meet_loss(1))
    largest = int((fit.eigenvalues > 1e-10).sum())
    if ndim is not None:
        require_ndim(ndim, largest)
    return Primals(fit, ndim or min(2, largest))


@dataclass(frozen=True, eq=False, repr=False)
class Primals(Components):
    n_components: int
    title = "One-dimensional scaling, then principal components (primals)"

    @cached_property
    def _projection(self) -> Projection:
        values, vectors = np.linalg.eigh(self._r)
        values, vectors = (
            values[::-1][: self.n_components],
            vectors[:, ::-1][:, : self.n_components],
        )
        weights = ratio(
            vectors * dimension_signs(vectors * values.clip(0) ** 0.5), values.clip(0) ** 0.5
        )
        labels = dimension_labels(self.n_components)
        return Projection(self._turned(pd.DataFrame(weights, self._r.index, labels)))

    def _scree(self) -> None:
        return None

    def _set_projection(self, name: Name) -> Projection:
        return Projection(rows_of(self.loadings, self._variables[name]))

    def _category_weights(self) -> pd.DataFrame:
        return self.loadings
