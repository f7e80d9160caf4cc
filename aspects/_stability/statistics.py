"""The statistics that get intervals: a result's own, its quantifications, and the user's."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from aspects._base.errors import DataError
from aspects._base.messages import listed, shown
from aspects._base.names import pair_index
from aspects._base.types import Array
from aspects._coding.coding import MISSING_LABEL
from aspects._fit import Fit
from aspects._results.categories import matrix_at
from aspects._results.parameters import numeric_parts, stacked
from aspects._stability.analysis import Analysis, as_analysis

Functions = Mapping[str, Callable[[Any], Any]]
Reading = Callable[[Analysis], dict[str, Any]]
_TABLES = pd.DataFrame, pd.Series
_MOST_VALUES = 200  # of a continuous variable that get an interval


class Statistics:
    """The statistics of a result. Each of the `readings` computes some of them from an aligned refit."""

    def __init__(self, result: Any, own: Functions | None, *, built_in: bool = True) -> None:
        self.analysis = analysis = as_analysis(result)
        self.readings: list[Reading] = []
        self.estimates: dict[str, Any] = {}
        if built_in:
            curves = _Quantifications(analysis.fit)
            self.readings += [
                lambda near: near.estimates(analysis),
                lambda near: {"quantifications": curves.values(near.fit)},
            ]
            self.estimates = {**analysis.estimates(analysis), "quantifications": curves.table()}
        if not isinstance(own or {}, Mapping):
            raise TypeError(
                'Give statistics as a dict, such as {"loss": lambda result: result.loss}.'
            )
        if built_in and isinstance(result, Fit) and "parameters" not in (own or {}):
            own = {"parameters": _parameters, **(own or {})} if _parameters(result) else own
        if taken := [name for name in own or {} if name in self.estimates]:
            raise ValueError(f"There is a statistic {listed(taken)} already. Choose another name.")
        for name, function in (own or {}).items():
            self.estimates[name] = _numbers(name, function(result))
            self.readings.append(partial(_named, name, function, isinstance(result, Fit)))

    def at(self, fit: Fit, readings: Iterable[Reading] | None = None) -> dict[str, Array]:
        near = self.analysis.with_fit(fit).aligned_to(self.analysis)
        return {
            name: _shaped_like(value, self.estimates[name])
            for reading in (self.readings if readings is None else readings)
            for name, value in reading(near).items()
        }


def _parameters(fit: Fit) -> dict[Any, Any]:
    parts = numeric_parts(fit.parameters)
    return {name: each for name, each in parts.items() if np.isfinite(np.asarray(each)).all()}


def _named(name: str, function: Any, takes_fit: bool, near: Analysis) -> dict[str, Any]:
    return {name: function(near.fit if takes_fit else near)}


def _in_one(value: Any) -> Any:
    return stacked(numeric_parts(dict(value))) if isinstance(value, Mapping) else value


def _numbers(name: str, value: Any) -> Any:
    value = _in_one(value)
    try:
        numbers = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        numbers = np.array(np.nan)
    if not (numbers.size and np.isfinite(numbers).all()):
        raise DataError(
            f"The statistic {shown(name)} must give finite numbers: one, or an array, a table or a dict. "
            "Correct its function."
        )
    return value if isinstance(value, _TABLES) else numbers[()]


def _shaped_like(value: Any, estimate: Any) -> Array:
    """The value in the shape of the estimate, with NaN for a category or copy that a resample lacks."""
    value = _in_one(value)
    if isinstance(value, _TABLES):
        axes = zip(value.axes, estimate.axes, strict=True)
        if not all(own.equals(wanted) or own.has_duplicates for own, wanted in axes):
            value = value.reindex_like(estimate)
        value = value.to_numpy(float)
    value = np.asarray(value, dtype=float)
    if value.shape == np.shape(estimate):
        return value
    return np.append(value, np.full(len(estimate) - len(value), np.nan))


class _Quantifications:
    """All variables' quantifications as one vector, at the categories of the original fit."""

    def __init__(self, fit: Fit) -> None:
        self.fit, self.copies = fit, fit.variables
        self.labels, self.matrices = {}, {}
        for variable in fit._solution.variables:
            name, basis = variable.coding.name, variable.coding.basis
            labels = basis.column_labels
            if labels is None:
                marginal = fit._coded.tally.marginals[basis.sources[0]].thinned(_MOST_VALUES)
                labels, self.matrices[name] = marginal.labels, matrix_at(basis, marginal)
            self.labels[name] = labels.tolist() + [MISSING_LABEL] * variable.coding.has_missing
        self.present = ~np.isnan(self._all(fit))  # a shared scale has answers that a member lacks

    def values(self, fit: Fit) -> Array:
        return self._all(fit)[self.present]

    def _all(self, fit: Fit) -> Array:
        parts = []
        for coding, space, _, _ in fit._solution.variables:
            transformation = fit._solution.scaling.transformations[coding.name]
            if coding.name in self.matrices:
                values = self.matrices[coding.name].times(transformation.coefficients)
            elif not (mass := coding.column_mass(space)).min() > 0:
                values = np.where(mass > 0, transformation.coefficients, np.nan)
            else:
                values = transformation.coefficients
            if coding.has_missing:
                absent = (
                    coding.width > coding.n_observed and not space.mass[coding.n_observed :].any()
                )
                values = np.column_stack([values, np.where(absent, np.nan, transformation.fill)])
            parts.append(values)
            if lost := len(self.copies[coding.name]) - len(values):
                parts.append(np.full(lost * values.shape[1], np.nan))
        return np.concatenate(parts, axis=None)

    def table(self) -> pd.Series:
        pairs = [
            (copy, label)
            for name, copies in self.copies.items()
            for copy in copies
            for label in self.labels[name]
        ]
        index = pair_index(*zip(*pairs, strict=True), "variable", "category")
        return pd.Series(self.values(self.fit), index[self.present])
