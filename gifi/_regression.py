"""Regression with optimal scaling (morals), and additive conjoint analysis (addals)."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Unpack

import numpy as np
import pandas as pd

import aspects
from aspects.toolkit import (
    Array,
    Keywords,
    LazyMapping,
    Name,
    Predictor,
    Projection,
    dimension_labels,
    has_order,
    label_index,
)
from gifi._inputs import Inputs
from gifi._prediction import Predicting
from gifi._result import Scored, pseudo_inverse, ratio, rows_of

if TYPE_CHECKING:
    from gifi._plots import RegressionPlots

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
    predictors, response = inputs.assign("x"), _response(inputs, None)
    if penalty is None or alpha is None:
        aspect = aspects.meet_loss(1, {"x": predictors, "y": [response]})
    else:
        share = PENALTIES[penalty]
        aspect = aspects.elastic_net(response, alpha, l1_ratio=l1_ratio if share is None else share)
    return Morals(inputs.minimize(aspect), tuple(predictors), response, penalty)


def addals(x: Any, y: Any, **keywords: Unpack[Keywords]) -> Addals:
    """Additive conjoint analysis: morals with nominal factors and a monotone response.

    Takes the keywords of `aspects.maximize`.
    """
    inputs = Inputs(keywords, x=x, y=y)
    factors = inputs.assign("x", "nominal")
    ordered = all(has_order(inputs.frame[column].dtype) for column in inputs.columns["y"])
    response = _response(inputs, None if ordered else "ordinal")
    aspect = aspects.meet_loss(1, {"x": factors, "y": [response]})
    return Addals(inputs.minimize(aspect), tuple(factors), response)


def _response(inputs: Inputs, default: Any) -> Name:
    response = inputs.assign_one("y", default, copies=1)
    inputs.levels[response] = replace(inputs.levels[response], copies=1)
    inputs.refuse_passive_missing("a regression")
    return response


@dataclass(frozen=True, eq=False, repr=False)
class _Regression(Predicting, Scored):
    predictors: tuple[Name, ...]
    response: Name
    penalty: str | None = None
    resampled = ("r_squared", "coefficients", "loadings")

    @property
    def coefficients(self) -> pd.Series:
        """Of the standardized transformed predictors."""
        return pd.Series(self._slopes, self._labels(self.predictors), name="coefficient", copy=True)

    @property
    def r_squared(self) -> float:
        """The share of the transformed response's variance that the fitted values explain."""
        return float(np.clip(2 * self._slopes @ self._cross - self._fitted_variance, 0, 1))

    @property
    def loss(self) -> float:
        """Meet-loss, which for a regression is (1 − R) / 2."""
        return (1 - self._multiple_correlation) / 2

    @property
    def canonical_correlations(self) -> Array:
        return np.array([self._multiple_correlation])

    @property
    def eigenvalues(self) -> Array:
        return np.array([self.r_squared])

    @property
    def fitted_values(self) -> pd.Series:
        """On the scale of the transformed response. `predict` gives its own units."""
        return self._combined(self._slopes, 0.0, "fitted")

    @property
    def residuals(self) -> pd.Series:
        return self._combined(-self._slopes, 1.0, "residual")

    @property
    def block_scores(self) -> Mapping[Name, pd.DataFrame]:
        """Each side's best approximation of the object scores."""
        weights = self._projection.weights * (1 + self._multiple_correlation)
        sides: dict[Name, pd.DataFrame] = {"x": weights.iloc[:-1], "y": weights.iloc[-1:]}
        return LazyMapping(list(sides), lambda side: self.fit.apply(Projection(sides[side])))

    @property
    def plot(self) -> RegressionPlots:
        from gifi._plots import RegressionPlots

        return RegressionPlots(self)

    def exchangeable_sets(self) -> list[list[Name]]:
        return [list(self.predictors), [self.response]]

    def scalable(self) -> list[Name]:
        return list(self.predictors)

    def _remarks(self) -> list[str]:
        penalty = f", with a {self.penalty.replace('_', ' ')} penalty" if self.penalty else ""
        return [f"R² of {self.response} {self.r_squared:.6f}{penalty}.", *super()._remarks()]

    @cached_property
    def _gram(self) -> Array:
        return self._block(self.predictors, self.predictors)

    @cached_property
    def _cross(self) -> Array:
        return self._block(self.predictors, [self.response])[:, 0]

    @cached_property
    def _slopes(self) -> Array:
        return self._parameters if self.penalty else pseudo_inverse(self._gram) @ self._cross

    @property
    def _fitted_variance(self) -> float:
        return max(float(self._slopes @ self._gram @ self._slopes), 0.0)

    @property
    def _multiple_correlation(self) -> float:
        return float(min(ratio(self._slopes @ self._cross, self._fitted_variance**0.5), 1.0))

    def _weights(self, slopes: Array, of_response: float, columns: Any) -> Projection:
        labels = self._labels([*self.predictors, self.response])
        return Projection(pd.DataFrame(np.append(slopes, of_response), labels, columns))

    def _combined(self, slopes: Array, of_response: float, name: str) -> pd.Series:
        return self.fit.apply(self._weights(slopes, of_response, [name]))[name]

    @cached_property
    def _projection(self) -> Projection:
        """The object scores lie halfway between the response and its standardized prediction."""
        slopes = ratio(self._slopes, self._fitted_variance**0.5)
        length = np.sqrt(1 + slopes.any() + 2 * self._multiple_correlation)
        return self._weights(slopes / length, 1 / length, dimension_labels(1))

    @cached_property
    def _predictor(self) -> Predictor:
        return self._linear_predictor(self.coefficients.to_frame(), [self.response])


class Morals(_Regression):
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


class Addals(_Regression):
    title = "Additive conjoint analysis (addals)"
    reported: ClassVar = {"importances": "Importances", "part_worth_table": "Part-worths"}

    @property
    def part_worths(self) -> dict[Name, pd.Series]:
        """What each category of each factor adds to the transformed response."""
        coefficients = self.coefficients.to_frame("part-worth")
        tables = {name: self.fit.quantifications[name] for name in self.predictors}
        return {n: (t @ rows_of(coefficients, t.columns))["part-worth"] for n, t in tables.items()}

    @property
    def importances(self) -> pd.Series:
        """The range of each factor's part-worths, as a share of the sum of the ranges."""
        ranges = np.array([np.ptp(worths) for worths in self.part_worths.values()])
        return pd.Series(
            ratio(ranges, ranges.sum()), label_index(self.predictors), name="importance"
        )

    @property
    def part_worth_table(self) -> pd.Series:
        worths = self.part_worths
        pairs = label_index((name, label) for name, each in worths.items() for label in each.index)
        return pd.Series(np.concatenate(list(worths.values())), pairs, name="part-worth")
