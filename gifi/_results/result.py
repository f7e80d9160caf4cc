"""What the results of all techniques share."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, Self, dataclass_transform

import numpy as np
import pandas as pd

from aspects import Fit, Model
from aspects.toolkit import (
    NEGLIGIBLE,
    Analysis,
    Array,
    Name,
    Predictor,
    Projection,
    Section,
    Summary,
    inherits_docs,
    label_index,
)


@inherits_docs
@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(field,))
@dataclass(frozen=True, eq=False, repr=False)
class Result(Analysis):
    """A technique's output: a function of its `fit` and its settings, which are its other fields."""

    _like: Self | None = field(default=None, kw_only=True)  # the original, in a resample
    title: ClassVar[str]
    # Attributes with their headings in the summary, and those that get bootstrap intervals.
    reported: ClassVar[Mapping[str, str]] = {}
    resampled: ClassVar[Sequence[str]] = ()

    def __init_subclass__(cls) -> None:
        inherits_docs(dataclass(frozen=True, eq=False, repr=False)(cls))

    @property
    def name(self) -> str:
        """The name of the technique."""
        return type(self).__name__.lower()

    @property
    def transformed(self) -> pd.DataFrame:
        """Rows × variables: the data after scaling, each column with mean 0 and variance 1."""
        return self.fit.transformed

    @property
    def quantifications(self) -> Mapping[Name, pd.DataFrame]:
        """For each variable, the value in `transformed` of each of its categories."""
        return self.fit.quantifications

    @property
    def loss(self) -> float:
        """The loss that was minimized, or minus the value that was maximized, without a smoothness penalty.

        Meet-loss lies between 0 and 1.
        """
        return (-self.fit.value if self.fit.maximized else self.fit.value) - self.fit.penalty

    def transform(self, new: Any, unknown: str = "error") -> pd.DataFrame:
        """Apply the fitted transformations to other rows.

        Returns
        -------
        DataFrame
            Rows × variables, in the form of `transformed`.
        """
        return self.fit.transform(new, unknown)

    def tables(self) -> dict[str, pd.DataFrame | pd.Series]:
        """The tables of the summary, by attribute name."""
        return {name: getattr(self, name) for name in self._reported()}

    def summary(self) -> Summary:
        """The fit's convergence, warnings and main tables, as text at a prompt and as HTML in a notebook."""
        return self._summary_of(self.tables())

    def model(self) -> Model:
        """A model that scores new rows and holds no data."""
        tables = self.tables()
        figures = {
            name: tables[name] if name in tables else getattr(self, name)
            for name in ("loss", "eigenvalues", *self.resampled)
        }
        return self.fit.model(
            projection=self._projection,
            predictor=self._predictor,
            summary=self._summary_of(tables),
            results={**figures, **tables, **self._further_tables()},
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a model file, which `aspects.load` reads.

        Parameters
        ----------
        path : str or PathLike
            The file. It is written whole or not at all, and replaces one of the same name.
        """
        self.model().save(path)

    @property
    def plot(self) -> Any:
        """The plots, each a method, such as `result.plot.transformations()`."""
        return self.fit.plot

    def with_fit(self, fit: Fit) -> Self:
        return replace(self, fit=fit, _like=None)

    def aligned_to(self, like: Self) -> Self:
        return self if like is self or like is self._like else replace(self, _like=like)

    def estimates(self, like: Self) -> dict[str, Any]:
        aligned = self.aligned_to(like)
        return super().estimates(like) | {name: getattr(aligned, name) for name in self.resampled}

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: loss {self.loss:.8g}, {self.fit.status.value}>"

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def _summary_of(self, tables: Mapping[str, pd.DataFrame | pd.Series]) -> Summary:
        course, *rest = self.fit.sections()
        own = [(self._reported()[name], table) for name, table in tables.items()]
        opening: Section = ("", "\n".join([*self._remarks(), str(course[1])]))
        return Summary(self.title, [opening, *rest, *own])

    def _percentages(self) -> Array | None:
        """The percentage that a map prints on each axis."""
        return None

    def _further_tables(self) -> dict[str, Any]:
        """Tables that are saved and exported, but are too long for the summary."""
        return {}

    def _remarks(self) -> list[str]:
        """The lines that open the summary."""
        name = "Loss without the penalty for roughness:" if self.fit.penalty else "Loss"
        return [f"{name} {self.loss:.8f}."] if abs(self.loss - self.fit.value) > NEGLIGIBLE else []

    def _reported(self) -> Mapping[str, str]:
        return self.reported

    @property
    def _projection(self) -> Projection | None:
        return None

    @property
    def _predictor(self) -> Predictor | None:
        return None

    @cached_property
    def _parameters(self) -> Any:
        return self.fit.parameters

    @cached_property
    def _variables(self) -> dict[Name, list[Name]]:
        return self.fit.variables

    @cached_property
    def _r(self) -> pd.DataFrame:
        return self.fit.correlations

    def _labels(self, names: Sequence[Name]) -> pd.Index:
        return label_index(label for name in names for label in self._variables[name])

    def _block(self, rows: Sequence[Name], columns: Sequence[Name]) -> Array:
        """Correlations between the copies of two lists of variables."""
        places = {label: place for place, label in enumerate(self._r.index.tolist())}
        own = [
            np.array([places[c] for name in names for c in self._variables[name]], np.intp)
            for names in (rows, columns)
        ]
        return self._r.to_numpy()[np.ix_(*own)]
