"""Regression on what one set of variables leaves of another."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Unpack

import pandas as pd

from aspects.patterns import free, observed, system
from aspects.toolkit import Keywords, Name
from gifi._inputs.variables import ALL_COPIES, Inputs, root_of_alpha
from gifi._results.multivariate import Multivariate


def partals(x: Any, y: Any, z: Any, alpha: float = 1, **keywords: Unpack[Keywords]) -> Partals:
    """Regression on what z leaves of x: minimize SSQ(Y − (X − ZA)B) + α SSQ(X − ZA).

    A nominal variable in z enters with all its contrasts. Takes the keywords of `aspects.maximize`.
    """
    inputs = Inputs(keywords, x=x, y=y, z=z)
    xs, ys, zs = inputs.assign("x"), inputs.assign("y"), inputs.assign_in_full("z", ALL_COPIES)
    left = observed(xs) - observed(zs) @ free("A")
    model = system(observed(ys) - left @ free("B"), root_of_alpha(alpha) * left)
    return Partals(inputs.minimize(model), tuple(xs), tuple(ys), tuple(zs))


@dataclass(frozen=True, eq=False, repr=False)
class Partals(Multivariate):
    given: tuple[Name, ...]
    title = "Partial regression (partals)"
    reported: ClassVar = {
        **Multivariate.reported,
        "partial_coefficients": "What is taken out of x",
    }
    resampled: ClassVar[Sequence[str]] = ("coefficients", "r_squared", "partial_coefficients")

    @property
    def partial_coefficients(self) -> pd.DataFrame:
        """A: the variables of z (rows) by the predictors (columns)."""
        return self._parameters["A"].copy()

    def exchangeable_sets(self) -> list[list[Name]]:
        return [list(self.predictors + self.given), list(self.responses)]

    def _prediction_weights(self) -> tuple[tuple[Name, ...], pd.DataFrame]:
        b = self.coefficients
        return self.predictors + self.given, pd.concat([b, -self.partial_coefficients @ b])
