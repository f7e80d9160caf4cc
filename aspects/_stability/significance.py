"""Tests of whether a predictor adds to the others, under any transformation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from aspects._base.errors import DataError
from aspects._base.names import label_index
from aspects._base.slices import block_diagonal, consecutive_slices
from aspects._base.tolerances import LAST_DIGIT, TINY
from aspects._base.types import Array, Name
from aspects._coding.levels import Ordinal, Spline
from aspects._data.table import MemoryTable
from aspects._fit import Fit
from aspects._fitting.representation import represent
from aspects._geometry.moments import CrossProducts
from aspects._stability.ranked import Linked, ranked, whitened
from aspects._stability.variance import Features, row_coordinates, sampling_variance

_MOST_COLUMNS, _MOST_PAIRS = 600, 5000
_ERROR, _RELATIVE_ERROR = 0.05, 0.01


class _Residuals(NamedTuple):
    """The whitened residuals of a predictor's basis and of the response, given the other bases."""

    x: Array  # weights on all coordinates
    y: Array
    correlations: Array
    left: float  # degrees of freedom


def predictor_tests(fit: Fit, response: Name, predictors: Sequence[Name]) -> pd.DataFrame:
    """An F test of each predictor's whole basis, given the whole bases of the others.

    The response is not transformed to suit the predictor that is tested. A numeric one is taken as it
    is, and a nominal one with all its categories. An ordered one is replaced by its normal scores.
    """
    coded = fit._coded
    if sum(c.width for c in coded.codings) > _MOST_COLUMNS or any(c.cells for c in coded.codings):
        raise DataError(f"The predictors are not tested beyond {_MOST_COLUMNS} categories in all.")
    coded.warn_of_plain_counts()
    coordinates, c, bases, axes = _bases(fit)
    variable = fit._solution.variables[list(bases).index(response)]
    given = {n: np.vstack([c[:0], *(bases[o] for o in predictors if o != n)]) for n in predictors}
    given, y = {name: whitened(each, c) for name, each in given.items()}, bases[response]
    coding, in_space = variable.coding, axes[response].T @ y
    if not variable.is_free and isinstance(coding.level, Ordinal | Spline):
        whole = whitened(np.vstack([bases[name] for name in predictors]), c)
        for linked in ranked(fit, variable, coordinates, c, in_space, [*given.values()], whole):
            coordinates, tests = linked.features, _with_links(fit, linked, bases, given)
            if all(_is_precise(test, linked.doubt) for test in tests):
                break
    else:
        if not variable.is_free:
            y = coding.coordinates(variable.space, coding.basis.start)[None] @ in_space
        tests = [_residuals(fit, c, bases[name], y, others) for name, others in given.items()]
    if min(test.left - len(test.y) for test in tests) < 1:
        raise DataError(
            f"The predictors cannot be tested: {fit.n_cases:,.0f} cases are too few for their categories."
        )
    rows = [*map(_by_rao, tests)] if coded.tally.size.whole else _by_design(fit, coordinates, tests)
    table = pd.DataFrame(rows, label_index(predictors), ["F", "df", "df_error"])
    chances = scipy.special.fdtrc(table["df"].clip(1), table["df_error"], table["F"])
    return table.assign(p_value=chances)


def _residuals(fit: Fit, c: Array, x: Array, y: Array, others: Array) -> _Residuals:
    x, y = (whitened(each - each @ c @ others.T @ others, c) for each in (x, y))
    return _Residuals(x, y, x @ c @ y.T, fit.n_cases - 1 - len(others) - len(x))


def _with_links(
    fit: Fit, linked: Linked, bases: Mapping[Name, Array], given: Mapping[Name, Array]
) -> list[_Residuals]:
    features, c, _ = linked
    size, tests = features.predictions.shape[1], []
    padding, score = np.eye(size, len(c)), np.eye(1, len(c), size)
    for test, (name, others) in enumerate(given.items()):
        others = whitened(np.vstack([others @ padding, features.links(test)]), c)
        tests.append(_residuals(fit, c, bases[name] @ padding, score, others))
    return tests


def _is_precise(test: _Residuals, doubt: Array) -> bool:
    """Whether the sample's error in the root of F is small, as such or as a share of it."""
    df = max(test.correlations.size, 1)
    variance = np.vdot(test.x @ doubt, test.x) / df + np.vdot(test.y @ doubt, test.y)
    f = test.left * (test.correlations**2).sum() / df
    return bool(variance <= _ERROR**2 + _RELATIVE_ERROR**2 * f)


def design_test(fit: Fit, first: Name, second: Name) -> tuple[float, float, float] | None:
    """Rao and Scott's χ² for the independence of two variables, its degrees of freedom and p-value.

    The result is None if the rows are independent cases, for which Pearson's test needs no correction.
    """
    fit._coded.warn_of_plain_counts()
    if fit._coded.tally.size.whole:
        return None
    coordinates, c, bases, _ = _bases(fit)
    x, y = bases[first], bases[second]
    test = _Residuals(x, y, x @ c @ y.T, fit.n_cases - 1 - len(x))
    [(f, df, df_error)] = _by_design(fit, coordinates, [test])
    return f * df, df, float(scipy.special.fdtrc(df, df_error, f))


class _Bases(NamedTuple):
    """Coordinates of the rows that are uncorrelated within each variable, and have variance one."""

    coordinates: Features
    covariances: Array
    selections: dict[Name, Array]  # of each variable's coordinates among all
    axes: dict[Name, Array]  # of each variable's coordinates in its space


def _bases(fit: Fit) -> _Bases:
    spaces, moments, *_ = represent(fit._coded, fit.aspect, "cross_products")
    assert isinstance(moments, CrossProducts)
    axes = [whitened(np.eye(s.stop - s.start), moments.matrix[s, s]) for s in moments.spans]
    whole, spans = block_diagonal(axes), consecutive_slices(map(len, axes))
    return _Bases(
        row_coordinates(fit._coded.codings, spaces, axes),
        whole @ moments.matrix @ whole.T,
        {name: np.eye(len(whole))[span] for name, span in zip(fit.levels, spans, strict=True)},
        dict(zip(fit.levels, axes, strict=True)),
    )


def _by_rao(test: _Residuals) -> tuple[float, float, float]:
    """Rao's F for Wilks' Λ. With one transformation of the response it is the usual partial F."""
    p, q = test.correlations.shape
    if not p * q:
        return 0.0, 0, test.left
    wilks = np.prod((1 - np.linalg.svd(test.correlations, compute_uv=False) ** 2).clip(LAST_DIGIT))
    root = np.sqrt((p**2 * q**2 - 4) / (p**2 + q**2 - 5)) if p * q > 2 else 1.0
    left = root * (test.left - (q - p + 1) / 2) - (p * q - 2) / 2
    return (wilks ** (-1 / root) - 1) * left / (p * q), p * q, left


def _by_design(
    fit: Fit, coordinates: Features, tests: Sequence[_Residuals]
) -> list[tuple[float, float, float]]:
    """The squared partial correlations over their design variance, with Rao and Scott's correction."""
    spans = consecutive_slices(test.correlations.size for test in tests)
    if spans[-1].stop > _MOST_PAIRS:
        raise DataError(
            f"Under a design, tests take up to {_MOST_PAIRS:,} pairs of categories. Merge some categories."
        )
    features = partial(_products, coordinates, tests)
    variance, rows = sampling_variance(fit._coded, features, max(spans[-1].stop, 1)), []
    for test, span in zip(tests, spans, strict=True):
        own = variance.covariance[span, span] * fit.n_rows / (test.left + len(test.x))
        total = max(own.trace(), TINY)
        df = total**2 / max(np.vdot(own, own), TINY)
        rows.append(((test.correlations**2).sum() / total, df, min(variance.freedom, test.left)))
    return rows


def _products(
    coordinates: Features, tests: Sequence[_Residuals], table: MemoryTable, rows: Array
) -> Array:
    x = coordinates(table, rows)
    parts = [(t.x @ x)[:, None] * (t.y @ x) - t.correlations[..., None] for t in tests]
    return np.concatenate([part.reshape(-1, len(rows)) for part in parts])
