"""Standard errors and intervals from the replicates of some statistics."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
import pandas as pd

from aspects._base.arguments import require_choice
from aspects._base.names import label_index
from aspects._base.types import Array, Name
from aspects._results.tables import FitTables


@dataclass(frozen=True, eq=False, repr=False)
class Replicates:
    """Statistics of a fit, and their values in each resample.

    Attributes
    ----------
    method : str
        "bootstrap" or "jackknife".
    failures : dict
        The number of resamples that gave no result, by cause.
    """

    method: str
    _fit: FitTables
    failures: dict[str, int]
    _estimates: dict[str, Any]
    _replicates: dict[str, Array]
    _repeats: Array  # how many left-out cases each replicate stands for

    @property
    def statistics(self) -> list[str]:
        """The names of the statistics that have intervals."""
        return list(self._estimates)

    @property
    def n_resamples(self) -> int:
        """The number of resamples, failed ones included."""
        return len(self._repeats) + self.n_failed

    @property
    def n_failed(self) -> int:
        """The number of resamples that gave no result."""
        return sum(self.failures.values())

    def estimate(self, statistic: str) -> Any:
        """The value of a statistic, given by name, in the original fit."""
        require_choice("statistic", statistic, self.statistics)
        value = self._estimates[statistic]
        return value.copy() if hasattr(value, "copy") else value

    def replicates(self, statistic: str) -> np.ma.MaskedArray:
        """Resamples × the shape of the estimate, masked where a category was absent."""
        require_choice("statistic", statistic, self.statistics)
        return np.ma.fix_invalid(self._replicates[statistic], fill_value=0.0)

    def intervals(self, statistic: str, level: float = 0.95) -> pd.DataFrame:
        """Standard errors and intervals: percentile ones for the bootstrap, normal for the jackknife.

        Parameters
        ----------
        statistic : str
            One of `statistics`.
        level : float
            The coverage, between 0 and 1.

        Returns
        -------
        DataFrame
            A row per number in the statistic, with its `estimate`, `std_error`, `lower` and
            `upper`, and `n`, the resamples that had it.
        """
        if not 0 < level < 1:
            raise ValueError(f"level must lie between 0 and 1; got {level}.")
        estimate, replicates = self.estimate(statistic), self.replicates(statistic)
        values, centre = replicates.reshape(len(replicates), -1), np.ravel(estimate).astype(float)
        weights = self._repeats[:, None] * ~np.ma.getmaskarray(values)
        counts = weights.sum(axis=0)
        mean = (weights * values.filled()).sum(axis=0) / np.maximum(counts, 1)
        variance = (weights * (values.filled() - mean) ** 2).sum(axis=0) / np.maximum(counts, 1)
        tails = [(1 - level) / 2, (1 + level) / 2]
        error = np.sqrt(variance * self._inflation(counts))
        if self.method == "jackknife":
            bounds = centre + np.outer([NormalDist().inv_cdf(tail) for tail in tails], error)
        else:
            bounds = np.nanquantile(
                np.where(counts > 0, values.filled(np.nan), centre), tails, axis=0
            )
        # What fewer than two resamples had is not known at all.
        error, bounds = (
            np.where(counts > 1, error, np.inf),
            np.where(counts > 1, bounds, [[-np.inf], [np.inf]]),
        )
        columns = {"estimate": centre, "std_error": error, "lower": bounds[0], "upper": bounds[1]}
        return pd.DataFrame({**columns, "n": counts.astype(int)}, _flat_index(statistic, estimate))

    def _covariance(self, replicates: np.ma.MaskedArray) -> Array:
        """The sampling covariance of some numbers, from the resamples that have them all."""
        present = ~np.ma.getmaskarray(replicates).any(axis=1)
        weights = self._repeats[present]
        if weights.sum() < 2:
            return np.full((replicates.shape[1],) * 2, np.inf)
        spread = np.cov(replicates.filled()[present].T, aweights=weights, bias=True)
        return spread * self._inflation(weights.sum())

    def _inflation(self, count: Any) -> Any:
        """From the variance of `count` replicates to that of the estimate."""
        return (
            np.maximum(count - 1, 0)
            if self.method == "jackknife"
            else count / np.maximum(count - 1, 1)
        )


def _flat_index(statistic: str, estimate: Any) -> pd.Index:
    if isinstance(estimate, pd.DataFrame):
        rows = [row for row in estimate.index for _ in estimate.columns]
        return pair_index(rows, list(estimate.columns) * len(estimate), "row", "column")
    if isinstance(estimate, pd.Series):
        return estimate.index
    return pd.RangeIndex(1, len(estimate) + 1) if np.ndim(estimate) else label_index([statistic])


def pair_index(first: Iterable[Name], second: Iterable[Name], *names: str) -> pd.MultiIndex:
    """Two levels, in the order given and with labels of any mix of types."""
    coded = [
        pd.factorize(pd.Index(list(x), dtype=object, tupleize_cols=False)) for x in (first, second)
    ]
    return pd.MultiIndex(
        [labels for _, labels in coded], [codes for codes, _ in coded], names=names
    )
