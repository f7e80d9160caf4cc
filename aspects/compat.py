"""The R package aspect, call for call: its argument names, conventions and result fields."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import jax
import numpy as np
import pandas as pd

from aspects import _optimize
from aspects._base.arguments import require_choice
from aspects._base.errors import ConvergenceWarning, DataError, warn
from aspects._base.messages import listed, shown
from aspects._base.names import label_index
from aspects._base.types import Array, Name
from aspects._catalog import classic
from aspects._coding.levels import Nominal, Ordinal
from aspects._data.column import Kind, read_column
from aspects._data.frames import as_frame, check_names
from aspects._engine.aspect import Aspect, Formula
from aspects._engine.differences import heading_is_wrong
from aspects._engine.objective import Layout, Objective, Tangent
from aspects._fit import Fit
from aspects._results.summary import Printout

__all__ = ["corAspect", "lineals"]

_SIGNS = " _-,;:!?.'\"()[]{}@*/\\&#%`^+<=>|~$"


def corAspect(
    data: Any,
    aspect: Any = "aspectSum",
    level: str | Sequence[str] = "nominal",
    itmax: int = 100,
    eps: float = 1e-6,
    **args: Any,
) -> AspectResult:
    """Maximize an aspect as R's `corAspect` does.

    aspect: "aspectSum" or "aspectAbs" (with `pow`), "aspectEigen" (`p`), "aspectSMC" (`targvar`,
        counted from 1), "aspectSumSMC", "aspectDeterminant", or a function of R and `args` that
        returns either `(value, gradient)`, or the value alone in jax.numpy.
    """
    frame, levels = _as_factors(data, level)
    objective = _choose(aspect, list(frame.columns), args)
    fit = _optimize.maximize(frame, objective, levels=levels, max_iter=itmax, tol=eps)
    name = aspect if isinstance(aspect, str) else getattr(aspect, "__name__", repr(aspect))
    arguments = "".join(f", {key} = {value!r}" for key, value in args.items())
    call = f'corAspect(data, aspect = "{name}", level = {_r_strings(level)}{arguments})'
    return AspectResult(fit, frame, call)


def lineals(
    data: Any, level: str | Sequence[str] = "nominal", itmax: int = 100, eps: float = 1e-6
) -> AspectResult:
    """Linearize the regressions as R's `lineals` does, with scores whose squares sum to one."""
    frame, levels = _as_factors(data, level)
    fit = _optimize.lineals(frame, levels=levels, max_iter=itmax, tol=eps)
    call = f"lineals(data, level = {_r_strings(level)})"
    return AspectResult(fit, frame, call, fit.correlation_ratios, len(frame) ** -0.5)


@dataclass(frozen=True, repr=False, eq=False)
class AspectResult:
    """R's result list, with `cor_rat` for `cor.rat`. `fit` is the Fit behind it."""

    fit: Fit
    data: pd.DataFrame
    call: str
    cor_rat: pd.DataFrame | None = None
    _unit: float = 1.0

    @property
    def loss(self) -> float:
        return self.fit.value

    @property
    def niter(self) -> int:
        return self.fit.n_iter

    @property
    def cormat(self) -> pd.DataFrame:
        return self.fit.correlations

    @property
    def eigencor(self) -> Array:
        return self.fit.eigenvalues

    @property
    def scoremat(self) -> pd.DataFrame:
        return self.fit.transformed * self._unit

    @property
    def catscores(self) -> dict[Name, pd.DataFrame]:
        return {
            name: table.set_axis(["score"], axis=1).rename_axis(None) * self._unit
            for name, table in self.fit.quantifications.items()
        }

    @cached_property
    def indmat(self) -> pd.DataFrame:
        return pd.get_dummies(self.data, columns=list(self.data.columns), dtype=float)

    @property
    def burtmat(self) -> pd.DataFrame:
        labels = label_index(c for _, column in self.data.items() for c in column.cat.categories)
        indicators = self.indmat.to_numpy()
        return pd.DataFrame(indicators.T @ indicators, labels, labels)

    def __repr__(self) -> str:
        return (
            f"\nCall:\n{self.call}\n\nValue target function: {self.loss:.3f}\n\n"
            f"Correlation matrix of the transformed data:\n{_table(self.cormat, 3)}\n"
        )

    def summary(self) -> Printout:
        if self.cor_rat is None:
            values = " ".join(f"{value:.7f}" for value in self.eigencor)
            second = ("Eigenvalues of the correlation matrix:", f"[1] {values}")
        else:
            second = ("Correlation ratios:", _table(self.cor_rat, 7))
        scores = [f"{name}:\n{_table(table, 7)}" for name, table in self.catscores.items()]
        sections = [
            ("Correlation matrix of the scaled data:", _table(self.cormat, 7)),
            second,
            ("Category scores:", "\n\n".join(scores)),
        ]
        return Printout("".join(f"\n{heading}\n{body}\n" for heading, body in sections))


def _table(table: pd.DataFrame, digits: int) -> str:
    return table.to_string(float_format=f"{{:.{digits}f}}".format)


def _r_strings(words: str | Sequence[str]) -> str:
    return f'"{words}"' if isinstance(words, str) else f"c({', '.join(map(_r_strings, words))})"


def _as_factors(data: Any, level: str | Sequence[str]) -> tuple[pd.DataFrame, dict[Name, Any]]:
    frame = as_frame(data)
    names = list(frame.columns)
    check_names(frame, names)
    words = [level] if isinstance(level, str) else list(level)
    if len(words) not in (1, len(names)):
        raise DataError(f"level has {len(words)} entries for {len(names)} columns. Give one each.")
    for word in words:
        require_choice("level", word, ("nominal", "ordinal"))
    factors = frame.copy()
    for name in names:
        factors[name] = _factor(name, frame[name])
    levels = [Ordinal() if word == "ordinal" else Nominal() for word in words]
    return factors, dict(zip(names, levels * (len(names) // len(levels)), strict=True))


def _factor(name: Name, series: pd.Series) -> pd.Categorical:
    column = read_column(name, series)
    if column.missing().any():
        raise DataError(
            f"Column {shown(name)} has missing values, for which the R package has no rule. Drop "
            "those rows, or use aspects.maximize. (pandas reads the word None as missing; "
            "aspects.read_table does not.)"
        )
    factor = pd.Categorical(series).remove_unused_categories()
    if column.kind is not Kind.TEXT:
        return factor
    return factor.reorder_categories(sorted(factor.categories, key=_collation_key))


def _collation_key(label: Any) -> Any:
    """R in an English locale: signs, digits, then letters; accents, then case, break ties."""
    text = unicodedata.normalize("NFD", str(label))
    plain = [letter for letter in text.casefold() if not unicodedata.combining(letter)]
    ranks = [(_SIGNS.index(c) if c in _SIGNS else len(_SIGNS), c) for c in plain]
    return ranks, text.casefold(), text.swapcase()


def _choose(aspect: Any, names: Sequence[Name], args: dict[str, Any]) -> Aspect:
    def smc(targvar: int = 1) -> Aspect:
        if not 1 <= targvar <= len(names):
            raise DataError(f"targvar counts the columns from 1 to {len(names)}; got {targvar}.")
        return classic.maxsmc(names[int(targvar) - 1])

    built_in: dict[str, Any] = {
        "aspectSum": lambda pow=1: classic.maxcor(pow),
        "aspectAbs": lambda pow=1: classic.maxabs(pow) / 2,
        "aspectEigen": classic.maxeig,
        "aspectSMC": smc,
        "aspectSumSMC": classic.maximage,
        "aspectDeterminant": classic.maxdet,
    }
    if isinstance(aspect, Aspect):
        return aspect
    if not callable(aspect):
        if aspect not in built_in:
            raise ValueError(
                f"aspect must be a function or one of {listed(built_in)}; got {aspect!r}."
            )
        return built_in[aspect](**args)
    function = partial(aspect, **args)
    probe = np.corrcoef(np.random.default_rng(0).normal(size=(len(names), 5 * len(names))))
    probe = np.atleast_2d(probe + 1) / 2
    if not isinstance(function(probe.copy()), tuple | list | dict):
        return Formula(function)
    by_hand = _WithGradient(function)
    if heading_is_wrong(lambda r: by_hand.tangent(r, None, None), probe):
        warn(
            "The gradient that the aspect returns disagrees with the differences of its values, so "
            "the result is no maximum. Correct it, or return the value alone, in jax.numpy.",
            ConvergenceWarning,
        )
    return by_hand


class _WithGradient(Aspect, Objective):
    """A function that returns its value and its gradient, as R's users write it."""

    runs_user_code = is_live = True

    def __init__(self, function: Callable[[Array], Any]) -> None:
        self.function = function

    def bind(self, layout: Layout) -> Objective:
        return self

    def tangent(self, correlations: Array, previous: Any, rows: Array | None) -> Tangent:
        with jax.enable_x64(True):
            pair = self.function(correlations.copy())
        value, gradient = pair.values() if isinstance(pair, dict) else pair
        gradient = np.asarray(gradient, dtype=float)
        if gradient.shape != correlations.shape:
            raise ValueError(
                f"The gradient must have the shape of R, {correlations.shape}; got {gradient.shape}."
            )
        return Tangent(float(value), (gradient + gradient.T) / 2)

    def __repr__(self) -> str:
        return "custom aspect"
