"""Discriminant analysis."""

from __future__ import annotations

from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, ClassVar, Unpack

import numpy as np
import pandas as pd
from scipy.special import softmax

import aspects
from aspects.toolkit import (
    Keywords,
    Name,
    Predictor,
    Projection,
    Response,
    is_lazy,
    label_index,
    require_count,
)
from gifi._inputs.variables import Inputs
from gifi._results.arithmetic import by_dimension
from gifi._results.prediction import Predicting, observed_categories
from gifi._results.two_sets import TwoSets

if TYPE_CHECKING:
    from gifi._plots.special import DiscriminantPlots


def criminals(x: Any, y: Any, ndim: int = 2, **keywords: Unpack[Keywords]) -> Criminals:
    """Discriminant analysis: meet-loss of the set x and `ndim` nominal copies of the classes y.

    A single level applies to x alone. Takes the keywords of `aspects.maximize`.
    """
    inputs = Inputs(keywords, x=x, y=y)
    predictors = inputs.assign("x")
    classes = inputs.assign_one("y", "nominal", copies=require_count("ndim", ndim), shared=False)
    inputs.refuse_passive_missing("criminals")
    aspect = aspects.meet_loss(ndim, {"x": predictors, "y": [classes]}, canonical=True)
    return Criminals(inputs.minimize(aspect))


class Criminals(Predicting, TwoSets):
    """`eigenvalues` are the ratios of between-group to total variance."""

    title = "Discriminant analysis (criminals)"
    reported: ClassVar = {
        "dimensions": "Discriminant functions",
        "coefficients": "Coefficients",
        "loadings": "Loadings",
        "group_means": "Group means",
    }
    resampled = ("loadings", "coefficients", "group_means")

    @property
    def coefficients(self) -> pd.DataFrame:
        """The transformed predictors, times these, are the discriminant scores."""
        return self._variate(0).weights

    def discriminant_scores(self, new: Any = None, *, unknown: str = "error") -> pd.DataFrame:
        """Scores from the predictors alone, with variance one in the fitted rows."""
        return self.fit.apply(self._variate(0), new, unknown=unknown)

    def probabilities(self, new: Any = None, *, unknown: str = "error") -> pd.DataFrame:
        """The posterior of each class, if the discriminant scores are normal within classes."""
        scores = self.fit.apply(self._predictor.projection, new, unknown=unknown)
        posteriors = partial(_posteriors, self._predictor.responses[0])
        if is_lazy(scores):
            return scores.map_partitions(posteriors, meta=posteriors(scores._meta))
        return posteriors(scores)

    @property
    def group_means(self) -> pd.DataFrame:
        """Of the discriminant scores."""
        return self._standard_points(self._classes, 1) * self.canonical_correlations

    @property
    def confusion(self) -> pd.DataFrame:
        """The weight of the fitted rows by actual class (rows) and predicted class (columns)."""
        weights = self.fit.weights
        data, weights = self.fit.data[weights > 0], weights[weights > 0]
        classes = label_index(self._predictor.responses[0].values)
        blank = len(classes) - 1 if classes.hasnans else -1
        actual, predicted = (
            np.where(cells.isna(), blank, classes.get_indexer(label_index(cells)))
            for cells in (data[self._classes], self.predict(data))
        )
        table = np.zeros((len(classes) + 1, len(classes)))  # the last row takes missing classes
        np.add.at(table, (actual, predicted), weights)
        table = table[:-1].astype(int if (weights == weights.round()).all() else float)
        return pd.DataFrame(table, classes.set_names(["actual"]), classes.set_names(["predicted"]))

    @property
    def dimensions(self) -> pd.DataFrame:
        return by_dimension(
            between_over_total=self.eigenvalues,
            correlation=self.canonical_correlations,
            Wilks_lambda=np.cumprod(1 - self.eigenvalues[::-1])[::-1],
        )

    @property
    def plot(self) -> DiscriminantPlots:
        from gifi._plots.special import DiscriminantPlots

        return DiscriminantPlots(self)

    def scalable(self) -> list[Name]:
        return self.sets["x"]

    def _reported(self) -> dict[str, str]:
        countable = self.fit.in_memory and self.fit.levels[self._classes].sources(
            self._classes
        ) == (self._classes,)
        return {**self.reported, **({"confusion": "Confusion table"} if countable else {})}

    @property
    def _classes(self) -> Name:
        return self.sets["y"][0]

    @cached_property
    def _predictor(self) -> Predictor:
        """Linear discriminant analysis of the scores, with the class frequencies as priors."""
        labels, _, counts = observed_categories(self.fit, self._classes)
        cases = max(self.fit.n_cases, len(labels) + 1)
        within = np.sqrt((1 - self.eigenvalues).clip(1e-6) * cases / (cases - len(labels)))
        means = self.group_means.to_numpy()[: len(labels)] / within
        rule = Response(
            self._classes, list(range(self.ndim)), "nearest", means, labels, 2 * np.log(counts)
        )
        return Predictor(Projection(self.coefficients / within), [rule])


def _posteriors(rule: Response, scores: pd.DataFrame) -> pd.DataFrame:
    logits = scores.to_numpy() @ rule.points.T + (rule.bonus - (rule.points**2).sum(axis=1)) / 2
    return pd.DataFrame(softmax(logits, axis=1), scores.index, label_index(rule.values))
