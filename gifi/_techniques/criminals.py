"""Discriminant analysis."""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, ClassVar, Unpack

import numpy as np
import pandas as pd
import scipy

import aspects
from aspects.toolkit import (
    RESOLUTION,
    Keywords,
    Name,
    Predictor,
    Projection,
    Response,
    confusion_table,
    is_lazy,
    label_index,
    require_count,
    takes_keywords,
)
from gifi._inputs.variables import Inputs
from gifi._results.arithmetic import by_dimension
from gifi._results.prediction import Predicting, observed_categories
from gifi._results.two_sets import TwoSets

if TYPE_CHECKING:
    from gifi._plots.special import DiscriminantPlots


@takes_keywords
def criminals(x: Any, y: Any, ndim: int | None = None, **keywords: Unpack[Keywords]) -> Criminals:
    """Discriminant analysis with optimal scaling.

    Transforms the predictors so that `ndim` weighted sums of them separate the classes as well as
    they can. That is meet-loss of the set x and `ndim` nominal copies of y.

    Parameters
    ----------
    x : DataFrame or array_like
        The predictors. A single level applies to these alone.
    y : Series, array_like or str
        The classes, or the name of the column of `x` that holds them.
    ndim : int, optional
        The number of discriminant functions: at most one less than there are classes. By default
        it is 2, or 1 if there are two classes or one predictor.

    Returns
    -------
    Criminals
        Discriminant functions, predictions and probabilities.

    References
    ----------
    De Leeuw, J. (2021). Gifi Analysis of Multivariate Data, chapter 7.

    Examples
    --------
    >>> import aspects
    >>> import gifi
    >>> gifi.criminals(aspects.datasets.iris(), "species", levels="numeric").confusion
    predicted   setosa  versicolor  virginica
    actual
    setosa          50           0          0
    versicolor       0          48          2
    virginica        0           1         49
    """
    inputs = Inputs(keywords, x=x, y=y)
    predictors = inputs.assign("x")
    if ndim is None:
        width = sum(inputs.levels[name].copies or 1 for name in predictors)
        ndim = 2 if width > 1 and _has_three_classes(inputs) else 1
    classes = inputs.assign_one("y", "nominal", copies=require_count("ndim", ndim), shared=False)
    inputs.predicts([classes])
    inputs.needs_all_cells("criminals")
    aspect = aspects.meet_loss(ndim, {"x": predictors, "y": [classes]}, canonical=True)
    return Criminals(inputs.minimize(aspect))


def _has_three_classes(inputs: Inputs) -> bool:
    """Whether y has three or more classes. If it has several columns, each is one class's membership."""
    frame, (name, *others) = inputs.frame, inputs.columns["y"]
    if others:
        return len(others) > 1
    if isinstance(frame, aspects.BurtTable):
        return bool((np.diag(frame.frame.loc[name, name]) > 0).sum() > 2)
    count = frame[name].nunique()
    return int(count.compute() if is_lazy(frame) else count) > 2


class Criminals(Predicting, TwoSets):
    """The result of `gifi.criminals`.

    Attributes
    ----------
    eigenvalues : ndarray
        Each discriminant function's ratio of between-group to total variance, from 0 to 1.

    Examples
    --------
    >>> import aspects
    >>> import gifi
    >>> result = gifi.criminals(aspects.datasets.iris(), "species", levels="numeric")
    >>> result.eigenvalues.round(3)
    array([0.97 , 0.222])
    """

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
        """The weights that combine the transformed predictors into the discriminant scores."""
        return self._variate(0).weights

    def discriminant_scores(self, new: Any = None, *, unknown: str = "error") -> pd.DataFrame:
        """Scores from the predictors alone, with variance 1 in the fitted rows.

        Parameters
        ----------
        new : DataFrame or array_like, optional
            The rows, by default the fitted ones. Columns are matched by name.

        Returns
        -------
        DataFrame
            Rows × dimensions.
        """
        return self.fit.apply(Predictor(self._variate(0)), new, unknown=unknown)

    def probabilities(self, new: Any = None, *, unknown: str = "error") -> pd.DataFrame:
        """The posterior probability of each class.

        It takes the discriminant scores to be normal within classes, and the class frequencies as
        priors.

        Parameters
        ----------
        new : DataFrame or array_like, optional
            The rows, by default the fitted ones. Columns are matched by name.

        Returns
        -------
        DataFrame
            Rows × classes.
        """
        scores = self.fit.apply(Predictor(self._predictor.projection), new, unknown=unknown)
        posteriors = partial(_posteriors, self._predictor.responses[0])
        if is_lazy(scores):
            return scores.map_partitions(posteriors, meta=posteriors(scores._meta))
        return posteriors(scores)

    @property
    def group_means(self) -> pd.DataFrame:
        """Classes × dimensions: the means of the discriminant scores, whose total variance is 1."""
        return self._rescaled(self._standard_points(self._classes, 1), self.canonical_correlations)

    @property
    def confusion(self) -> pd.DataFrame:
        """The weight of the fitted rows by actual class (rows) and predicted class (columns)."""
        return self._confusion.copy()

    @property
    def dimensions(self) -> pd.DataFrame:
        """Each function's between/total ratio, its root, and Wilks' lambda from that function on."""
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
        with suppress(aspects.DataError):
            if len(self._confusion):
                return {**self.reported, "confusion": "Confusion table"}
        return dict(self.reported)

    @cached_property
    def _confusion(self) -> pd.DataFrame:
        return confusion_table(self.fit, self._predictor)

    @property
    def _classes(self) -> Name:
        return self.sets["y"][0]

    @cached_property
    def _predictor(self) -> Predictor:
        """Linear discriminant analysis of the scores, with the class frequencies as priors."""
        labels, _, counts = observed_categories(self.fit, self._classes)
        cases = max(self.fit.n_cases, len(labels) + 1)
        within = np.sqrt((1 - self.eigenvalues).clip(RESOLUTION) * cases / (cases - len(labels)))
        means = self._rescaled(self.group_means, 1 / within).to_numpy()[: len(labels)]
        rule = Response(
            self._classes, list(range(self.ndim)), "nearest", means, labels, 2 * np.log(counts)
        )
        return Predictor(Projection(self._rescaled(self.coefficients, 1 / within)), [rule])


def _posteriors(rule: Response, scores: pd.DataFrame) -> pd.DataFrame:
    logits = scores.to_numpy() @ rule.points.T + (rule.bonus - (rule.points**2).sum(axis=1)) / 2
    return pd.DataFrame(
        scipy.special.softmax(logits, axis=1), scores.index, label_index(rule.values)
    )
