"""Additive conjoint analysis."""

from __future__ import annotations

from typing import Any, ClassVar, Unpack

import numpy as np
import pandas as pd

import aspects
from aspects.toolkit import Keywords, Name, has_order, label_index
from gifi._inputs.variables import Inputs, single_response
from gifi._results.arithmetic import ratio, rows_of
from gifi._results.regression import Regression


def addals(x: Any, y: Any, **keywords: Unpack[Keywords]) -> Addals:
    """Additive conjoint analysis: morals with nominal factors and a monotone response.

    Takes the keywords of `aspects.maximize`.
    """
    inputs = Inputs(keywords, x=x, y=y)
    factors = inputs.assign("x", "nominal")
    ordered = all(has_order(inputs.frame[column].dtype) for column in inputs.columns["y"])
    response = single_response(inputs, None if ordered else "ordinal")
    aspect = aspects.meet_loss(1, {"x": factors, "y": [response]})
    return Addals(inputs.minimize(aspect), tuple(factors), response)


class Addals(Regression):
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
