"""Regression with optimal scaling."""

from __future__ import annotations

from typing import Any, ClassVar, Unpack

import numpy as np
import pandas as pd

import aspects
from aspects.toolkit import Keywords
from gifi._inputs.variables import Inputs, single_response
from gifi._results.arithmetic import ratio
from gifi._results.regression import Regression

PENALTIES = {"ridge": 0.0, "lasso": 1.0, "elastic_net": None}


def morals(
    x: Any,
    y: Any,
    *,
    penalty: str | None = None,
    alpha: float | None = None,
    l1_ratio: float = 0.5,
    **keywords: Unpack[Keywords],
) -> Morals:
    """Regression: one-dimensional meet-loss of the sets x and y, which maximizes R².

    penalty: "ridge", "lasso" or "elastic_net", with weight `alpha`, makes the aspect
        `aspects.elastic_net` instead. Takes the keywords of `aspects.maximize`.
    """
    if (penalty is None) != (alpha is None) or (penalty is not None and penalty not in PENALTIES):
        raise ValueError(
            "Give penalty= ('ridge', 'lasso' or 'elastic_net') together with its weight alpha=, or "
            f"neither; got {penalty!r} and {alpha!r}."
        )
    inputs = Inputs(keywords, x=x, y=y)
    predictors, response = inputs.assign("x"), single_response(inputs, None)
    if penalty is None or alpha is None:
        aspect = aspects.meet_loss(1, {"x": predictors, "y": [response]})
    else:
        share = PENALTIES[penalty]
        aspect = aspects.elastic_net(response, alpha, l1_ratio=l1_ratio if share is None else share)
    return Morals(inputs.minimize(aspect), tuple(predictors), response, penalty)


class Morals(Regression):
    title = "Regression with optimal scaling (morals)"
    reported: ClassVar = {"coefficient_table": "Coefficients"}

    @property
    def importance(self) -> pd.Series:
        """Pratt's measure: each predictor's coefficient times its correlation, as a share of the sum."""
        parts = self._slopes * self._cross
        return pd.Series(
            ratio(parts, parts.sum()), self._labels(self.predictors), name="importance"
        )

    @property
    def tolerance(self) -> pd.Series:
        """The share of each transformed predictor's variance that the others do not explain."""
        values, vectors = np.linalg.eigh(self._gram)
        inflation = vectors**2 @ (1 / values.clip(1e-16))
        return pd.Series((1 / inflation).round(12), self._labels(self.predictors), name="tolerance")

    @property
    def coefficient_table(self) -> pd.DataFrame:
        correlations = pd.Series(self._cross, self._labels(self.predictors), name="correlation")
        return pd.concat([self.coefficients, correlations, self.importance, self.tolerance], axis=1)
