"""The plots that only some techniques have."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from aspects.plots import COLORS, GREY, PLAIN, axes_for, legend
from gifi._plots import marks
from gifi._plots.maps import ScorePlots
from gifi._plots.variables import VariablePlots


class DiscriminantPlots(ScorePlots):
    """Object scores depend on the classes, and would show them apart even in noise. These do not."""

    _title = "Discriminant scores"

    def _placed(self, rows: pd.DataFrame | None) -> pd.DataFrame:
        return self._result.discriminant_scores(rows)


class RegressionPlots(ScorePlots):
    def residuals(self, *, ax: Axes | None = None) -> Axes:
        """Residuals against fitted values, on the scale of the transformed response."""
        ax = axes_for(ax)
        values = [np.asarray(self._result.fitted_values), np.asarray(self._result.residuals)]
        marks.cloud(ax, np.column_stack(values), COLORS[0])
        ax.axhline(0, color=GREY, linewidth=0.8)
        ax.set(xlabel="Fitted value", ylabel="Residual")
        ax.set_title(f"Residuals of {self._result.response}", **PLAIN)
        return ax

    def regressions(self, x: Any = None, y: Any = None, **options: Any) -> Any:
        """By default, of the first predictor and the response."""
        return super().regressions(x, self._result.response if y is None else y, **options)


class StatePlots(VariablePlots):
    def states(self, *, ax: Axes | None = None) -> Axes:
        """The states over time."""
        ax, states = axes_for(ax, (8.0, 3.6)), self._result.object_scores
        lines = [
            ax.plot(values, color=COLORS[number % len(COLORS)], linewidth=1)[0]
            for number, values in enumerate(states.to_numpy().T)
        ]
        legend(ax, lines, list(states.columns), beside=True)
        ax.set(xlabel="Row", ylabel="State", title="States")
        return ax
