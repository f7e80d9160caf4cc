"""scikit-learn estimators, thin over the functions. `result_` is what the function returned.

`levels` and `missing` are as in `aspects.maximize`. `unknown` is as in `Fit.transform`;
its default lets a model meet new categories in cross-validation.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd

import aspects
import gifi
from aspects.toolkit import Array, as_frame, import_extra, inherits_docs, is_lazy
from gifi._inputs.variables import LevelChoice

import_extra("sklearn", "sklearn")

from sklearn.base import (  # noqa: E402
    BaseEstimator,
    ClassifierMixin,
    ClassNamePrefixFeaturesOutMixin,
    RegressorMixin,
    TransformerMixin,
)
from sklearn.utils.multiclass import check_classification_targets  # noqa: E402
from sklearn.utils.validation import (  # noqa: E402
    _check_feature_names_in,
    check_array,
    check_consistent_length,
    check_is_fitted,
    column_or_1d,
    validate_data,
)

__all__ = ["Criminals", "Homals", "Morals", "OptimalScaler", "Princals"]


class _Estimator(BaseEstimator):
    """What all estimators share.

    Parameters
    ----------
    levels : str, Level or dict, optional
        As in `aspects.maximize`. By default they are inferred from the dtypes of X.
    missing : {"single", "multiple", "average", "passive"}
        As in `aspects.maximize`. An estimator must return every row, so there is no "drop".
    smoothness : float or "auto", optional
        As in `aspects.maximize`.
    n_starts : int, optional
        How many starts to try. By default, as many as are likely to pay.
    random_state : int or RandomState
        Of the random starts.
    unknown : {"interpolate", "missing", "error"}
        What becomes of a category that the fit has not seen. The default lets a fold meet new ones.

    Attributes
    ----------
    result_ : Fit or result of a technique
        What the function behind the estimator returned.
    """

    _fewest_features = 2

    def __init__(
        self,
        *,
        levels: Any = None,
        n_starts: int | None = None,
        random_state: Any = 0,
        unknown: str = "interpolate",
        missing: str = "single",
        smoothness: float | str | None = None,
    ) -> None:
        self.levels, self.n_starts, self.smoothness = levels, n_starts, smoothness
        self.random_state, self.unknown, self.missing = random_state, unknown, missing

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.string = True
        return tags

    def _frame(self, X: Any, *, reset: bool, lazily: bool = False) -> pd.DataFrame:
        """A DataFrame keeps its dtypes, from which the levels are inferred."""
        if is_lazy(X):
            known = self._frame(X._meta if lazily else X.compute(), reset=reset)
            return X if lazily else known
        if not reset:
            check_is_fitted(self)
        if hasattr(X, "columns"):
            validate_data(self, X, reset=reset, skip_check_array=True)
        else:
            least = (
                {"ensure_min_samples": 2, "ensure_min_features": self._fewest_features}
                if reset
                else {}
            )
            X = validate_data(
                self, X, reset=reset, dtype=None, ensure_all_finite="allow-nan", **least
            )
        frame = as_frame(X)
        if reset:
            self._columns = frame.columns
        return frame.set_axis(self._columns, axis=1)

    def _keywords(self, sample_weight: Any) -> dict[str, Any]:
        levels = self.levels.values() if isinstance(self.levels, Mapping) else [self.levels]
        if "drop" in (self.missing, *(getattr(level, "missing", None) for level in levels)):
            raise ValueError(
                "An estimator returns a row for each row, so it cannot use missing='drop'."
            )
        seed = self.random_state
        if isinstance(seed, np.random.RandomState):
            seed = seed.randint(2**31 - 1)
        weights = None if sample_weight is None else np.asarray(sample_weight)
        if weights is not None and weights.size and not weights.any():
            raise ValueError(
                "Every sample weight is zero. At least two rows need a positive weight."
            )
        return {
            "levels": self.levels,
            "missing": self.missing,
            "smoothness": self.smoothness,
            "n_starts": self.n_starts,
            "seed": seed,
            "weights": weights,
        }

    def _target(self, frame: pd.DataFrame, y: Any) -> pd.Series:
        """y as a column whose name X does not have."""
        if y is None:
            raise ValueError(
                f"{type(self).__name__} requires y to be passed, but the target y is None."
            )
        values = check_array(
            column_or_1d(y.compute() if is_lazy(y) else y, warn=True),
            ensure_2d=False,
            dtype=None,
            input_name="y",
        )
        check_consistent_length(frame, values)
        name = "y"
        while name in frame.columns:
            name += "_"
        return pd.Series(values, frame.index, name=name)


@inherits_docs
class OptimalScaler(TransformerMixin, _Estimator):
    """A transformer that gives the variables, scaled to optimize an aspect.

    Parameters
    ----------
    aspect : Aspect or function of R, optional
        By default `aspects.maxeig(1)`. A loss such as `aspects.meet_loss` is minimized.

    Examples
    --------
    >>> import aspects
    >>> from gifi.sklearn import OptimalScaler
    >>> OptimalScaler().fit_transform(aspects.datasets.anes96()[["PID", "vote"]])[:2].round(2)
    array([[ 1.33,  1.18],
           [-0.88, -0.84]])
    """

    def __init__(
        self,
        aspect: Any = None,
        *,
        levels: Any = None,
        n_starts: int | None = None,
        random_state: Any = 0,
        unknown: str = "interpolate",
        missing: str = "single",
        smoothness: float | str | None = None,
    ) -> None:
        super().__init__(
            levels=levels,
            n_starts=n_starts,
            random_state=random_state,
            unknown=unknown,
            missing=missing,
            smoothness=smoothness,
        )
        self.aspect = aspect

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        aspect = aspects.maxeig(1) if self.aspect is None else self.aspect
        optimize = aspects.minimize if getattr(aspect, "is_loss", False) else aspects.maximize
        frame = self._frame(X, reset=True, lazily=sample_weight is None)
        self.result_ = optimize(frame, aspect, **self._keywords(sample_weight))
        return self

    def transform(self, X: Any) -> Array:
        frame = self._frame(X, reset=False)
        return self.result_.transform(frame, self.unknown).to_numpy(copy=True)

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        check_is_fitted(self)
        given = dict(zip(self._columns, _check_feature_names_in(self, input_features), strict=True))
        names = [
            f"{given.get(name, name)}{f'#{copy + 1}' if copy else ''}"
            for name, labels in self.result_.variables.items()
            for copy in range(len(labels))
        ]
        return np.array(names, dtype=object)


class _Dimensions(ClassNamePrefixFeaturesOutMixin, TransformerMixin, _Estimator):
    _technique: Any

    def __init__(
        self,
        ndim: int = 2,
        *,
        levels: Any = None,
        n_starts: int | None = None,
        random_state: Any = 0,
        unknown: str = "interpolate",
        missing: str = "single",
        smoothness: float | str | None = None,
    ) -> None:
        super().__init__(
            levels=levels,
            n_starts=n_starts,
            random_state=random_state,
            unknown=unknown,
            missing=missing,
            smoothness=smoothness,
        )
        self.ndim = ndim

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        frame = self._frame(X, reset=True, lazily=sample_weight is None)
        self.result_ = type(self)._technique(frame, self.ndim, **self._keywords(sample_weight))
        self._n_features_out = self.ndim
        return self

    def transform(self, X: Any) -> Array:
        frame = self._frame(X, reset=False)
        return self.result_.project(frame, unknown=self.unknown).to_numpy(copy=True)


@inherits_docs
class Princals(_Dimensions):
    """A transformer that gives the object scores of `gifi.princals`.

    Parameters
    ----------
    ndim : int
        The number of dimensions.

    Examples
    --------
    >>> import aspects
    >>> from gifi.sklearn import Princals
    >>> Princals(ndim=2).fit_transform(aspects.datasets.anes96())[:2].round(2)
    array([[ 1.44,  1.3 ],
           [-1.13, -0.49]])
    """

    _technique = gifi.princals


@inherits_docs
class Homals(_Dimensions):
    """A transformer that gives the object scores of `gifi.homals`.

    Parameters
    ----------
    ndim : int
        The number of dimensions.

    Examples
    --------
    >>> import aspects
    >>> from gifi.sklearn import Homals
    >>> Homals(ndim=2).fit_transform(aspects.datasets.hartigan())[:2].round(2)
    array([[-0.78, -0.46],
           [-0.69, -0.45]])
    """

    _technique = gifi.homals


@inherits_docs
class Morals(RegressorMixin, _Estimator):
    """A regressor that predicts by `gifi.morals`.

    Parameters
    ----------
    y_level : str or Level
        The level of y, which `levels` does not apply to. By default y stays as it is.
    penalty : {"ridge", "lasso", "elastic_net"}, optional
        Shrinks the coefficients.
    alpha : float
        The weight of the penalty.
    l1_ratio : float
        The lasso's share of an elastic net.

    Attributes
    ----------
    coef_ : ndarray
        The coefficients of the standardized transformed predictors.

    Examples
    --------
    >>> import aspects
    >>> from gifi.sklearn import Morals
    >>> flowers = aspects.datasets.iris()
    >>> x, y = flowers[["petal_length", "species"]], flowers["petal_width"]
    >>> round(Morals().fit(x, y).score(x, y), 2)
    0.95
    """

    _fewest_features = 1

    def __init__(
        self,
        *,
        levels: Any = None,
        y_level: Any = "numeric",
        penalty: str | None = None,
        alpha: float = 0.01,
        l1_ratio: float = 0.5,
        n_starts: int | None = None,
        random_state: Any = 0,
        unknown: str = "interpolate",
        missing: str = "single",
        smoothness: float | str | None = None,
    ) -> None:
        super().__init__(
            levels=levels,
            n_starts=n_starts,
            random_state=random_state,
            unknown=unknown,
            missing=missing,
            smoothness=smoothness,
        )
        self.y_level, self.penalty, self.alpha, self.l1_ratio = y_level, penalty, alpha, l1_ratio

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        frame = self._frame(X, reset=True)
        target, keywords = self._target(frame, y).astype(float), self._keywords(sample_weight)
        general, by_name = LevelChoice.of(self.levels)
        keywords["levels"] = LevelChoice(general, {**by_name, target.name: self.y_level})
        alpha = None if self.penalty is None else self.alpha
        self.result_ = gifi.morals(
            frame, target, penalty=self.penalty, alpha=alpha, l1_ratio=self.l1_ratio, **keywords
        )
        self.coef_ = self.result_.coefficients.to_numpy()
        return self

    def predict(self, X: Any) -> Array:
        frame = self._frame(X, reset=False)
        return self.result_.predict(frame, unknown=self.unknown).to_numpy(dtype=float, copy=True)


@inherits_docs
class Criminals(ClassNamePrefixFeaturesOutMixin, ClassifierMixin, TransformerMixin, _Estimator):
    """A classifier by `gifi.criminals`, whose `transform` gives the discriminant scores.

    Parameters
    ----------
    ndim : int, optional
        The number of discriminant functions, by default as many as there can be.

    Attributes
    ----------
    classes_ : ndarray
        The classes, in the order of the columns of `predict_proba`.

    Examples
    --------
    >>> import aspects
    >>> from gifi.sklearn import Criminals
    >>> flowers = aspects.datasets.iris()
    >>> x, y = flowers.iloc[:, :4], flowers["species"]
    >>> round(Criminals(levels="numeric").fit(x, y).score(x, y), 2)
    0.98
    """

    _fewest_features = 1

    def __init__(
        self,
        ndim: int | None = None,
        *,
        levels: Any = None,
        n_starts: int | None = None,
        random_state: Any = 0,
        unknown: str = "interpolate",
        missing: str = "single",
        smoothness: float | str | None = None,
    ) -> None:
        super().__init__(
            levels=levels,
            n_starts=n_starts,
            random_state=random_state,
            unknown=unknown,
            missing=missing,
            smoothness=smoothness,
        )
        self.ndim = ndim

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        frame = self._frame(X, reset=True)
        target, keywords = self._target(frame, y), self._keywords(sample_weight)
        check_classification_targets(target)
        self.classes_, codes = np.unique(target.to_numpy(), return_inverse=True)
        present = int(np.count_nonzero(np.bincount(codes, keywords["weights"])))
        if present < 2:
            raise ValueError(
                "Discriminant analysis needs two or more classes, but y has one class."
            )
        ndim = self.ndim or min(present - 1, frame.shape[1])
        self.result_ = gifi.criminals(
            frame, pd.Series(codes, frame.index, name=target.name), ndim, **keywords
        )
        self._n_features_out = ndim
        return self

    def predict(self, X: Any) -> Array:
        frame = self._frame(X, reset=False)
        return self.classes_[self.result_.predict(frame, unknown=self.unknown).to_numpy()]

    def predict_proba(self, X: Any) -> Array:
        frame = self._frame(X, reset=False)
        posteriors = self.result_.probabilities(frame, unknown=self.unknown)
        return posteriors.reindex(columns=range(len(self.classes_)), fill_value=0.0).to_numpy(
            copy=True
        )

    def transform(self, X: Any) -> Array:
        frame = self._frame(X, reset=False)
        return self.result_.discriminant_scores(frame, unknown=self.unknown).to_numpy(copy=True)
