"""Linear dynamic systems, as a system of equations with lags."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Unpack

import numpy as np
import pandas as pd

from aspects import patterns
from aspects.patterns import free, lag, observed, system
from aspects.toolkit import Array, Keywords, dimension_labels, dimension_signs
from gifi._inputs.variables import Inputs, require_ndim
from gifi._results.result import Result

if TYPE_CHECKING:
    from gifi._plots.special import StatePlots


def dynamals(
    x: Any, y: Any, ndim: int = 2, *, omega: float = 1.0, **keywords: Unpack[Keywords]
) -> Dynamals:
    """A linear dynamic system: minimize ω² SSQ(Z − BZF' − XG') + SSQ(Y − ZH') with Z'Z = I.

    The rows are in the order of time, B is the lag operator, and the state before the first row is
    zero. x may be None. Takes the keywords of `aspects.maximize`.
    """
    if not 0 < omega < np.inf:
        raise ValueError(f"omega must be positive; got {omega!r}.")
    inputs = Inputs(keywords, x=x, y=y)
    xs, ys = inputs.assign("x"), inputs.assign("y")
    largest = sum(inputs.levels[name].copies or 1 for name in xs + ys)
    require_ndim(ndim, largest)
    z = patterns.latent(Z=ndim)
    state = z - lag(z) @ free("F")
    if xs:
        state -= observed(xs) @ free("G")
    return Dynamals(inputs.minimize(system(omega * state, observed(ys) - z @ free("H"))))


class Dynamals(Result):
    """z_t ≈ F z_{t−1} + G x_t and y_t ≈ H z_t, with the states on the principal axes of H."""

    title = "Linear dynamic system (dynamals)"
    reported: ClassVar = {
        "transition": "Transition matrix F",
        "input_weights": "Input weights G",
        "output_weights": "Output weights H",
        "loadings": "Loadings",
    }

    @property
    def ndim(self) -> int:
        return len(self._axes)

    @property
    def object_scores(self) -> pd.DataFrame:
        """The states."""
        states = self._parameters["Z"].to_numpy() @ self._axes
        return pd.DataFrame(states, self.fit.data.index, dimension_labels(self.ndim))

    @property
    def transition(self) -> pd.DataFrame:
        labels = dimension_labels(self.ndim)
        return pd.DataFrame(
            self._axes.T @ self._parameters["F"].to_numpy().T @ self._axes, labels, labels
        )

    @property
    def input_weights(self) -> pd.DataFrame:
        weights = self._parameters.get("G", pd.DataFrame(np.empty((0, self.ndim))))
        return pd.DataFrame(
            (weights.to_numpy() @ self._axes).T, dimension_labels(self.ndim), weights.index
        )

    @property
    def output_weights(self) -> pd.DataFrame:
        weights = self._parameters["H"]
        return pd.DataFrame(
            weights.to_numpy().T @ self._axes, weights.columns, dimension_labels(self.ndim)
        )

    @property
    def loadings(self) -> pd.DataFrame:
        transformed, states = self.fit.transformed, self.object_scores
        values = transformed.to_numpy().T @ states.to_numpy() / len(states)
        return pd.DataFrame(values, transformed.columns, states.columns)

    @property
    def eigenvalues(self) -> Array:
        """The variance of the outputs that each state accounts for."""
        return (self.output_weights.to_numpy() ** 2).sum(axis=0)

    @property
    def plot(self) -> StatePlots:
        from gifi._plots.special import StatePlots

        return StatePlots(self)

    @cached_property
    def _axes(self) -> Array:
        h = self._parameters["H"].to_numpy().T
        axes = np.linalg.eigh(h.T @ h)[1][:, ::-1]
        return axes * dimension_signs(h @ axes)
