"""Draw case weights, run a fit for each, and keep count of those that fail."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

import numpy as np

from aspects._base.arguments import require_count
from aspects._base.errors import ConvergenceWarning, DataError, warn
from aspects._base.progress import progress_bar
from aspects._base.types import Array
from aspects._stability.analysis import Analysis, counts_cases

Draw = TypeVar("Draw")
Outcome = TypeVar("Outcome")
_TOLERATED = 0.05  # the share of failures beyond which there is a warning


class Units:
    """The independent units of the data, each standing for `counts` cases.

    A whole-number weight is that many cases. Any other weight stays with its row, as a sampling
    weight does, and clusters keep their rows together.
    """

    def __init__(self, analysis: Analysis) -> None:
        clusters, self.row_weights = analysis.clusters(), analysis.fit.weights
        used = np.flatnonzero(self.row_weights)
        self.of_row = np.zeros(len(self.row_weights), dtype=np.intp)
        self.of_row[used] = np.unique(
            used if clusters is None else clusters[used], return_inverse=True
        )[1]
        self.counts = np.ones(self.of_row.max() + 1, dtype=np.int64)
        if clusters is None and counts_cases(self.row_weights):
            self.counts = self.row_weights[used].astype(np.int64)
            self.row_weights = np.sign(self.row_weights)
        self.total = int(self.counts.sum())

    def weights(self, counts: Array) -> Array:
        return counts[self.of_row] * self.row_weights

    def resample(self, random: np.random.Generator) -> Array:
        return self.weights(random.multinomial(self.total, self.counts / self.total))

    def folds(self, n_folds: int, random: np.random.Generator) -> Iterator[Array]:
        """The counts in each of `n_folds` random parts of nearly equal size."""
        if require_count("The number of folds or groups", n_folds, least=2) > self.total:
            raise DataError(f"{self.total} cases cannot be split in {n_folds} parts. Use fewer.")
        left = self.counts
        for remaining in range(n_folds, 0, -1):
            fold = random.multivariate_hypergeometric(left, int(left.sum()) // remaining)
            left = left - fold
            yield fold


class Failed(Exception):
    """A resample that gives no usable result."""


def converged(analysis: Analysis) -> Analysis:
    if not analysis.fit.converged:
        raise Failed(f"The fit {analysis.fit.status.value}.")
    return analysis


def run_all(
    attempt: Callable[[Draw], Outcome],
    draws: Iterable[Draw],
    count: int,
    description: str,
    progress: bool | None,
) -> tuple[dict[int, Outcome], dict[str, int]]:
    """The outcomes by number, and how often each kind of failure occurred."""
    outcomes, failures = {}, Counter[str]()
    with progress_bar(progress, description, count) as advance:
        for number, draw in enumerate(draws):
            try:
                outcomes[number] = attempt(draw)
            except (DataError, Failed) as error:
                failures[str(error)] += 1
            if advance is not None:
                advance(f"{failures.total()} failed")
    if failures:
        report = (
            f"{failures.total()} of the {count} fits of the {description} failed, most often with: "
            f"{failures.most_common(1)[0][0]}"
        )
        if len(outcomes) < min(2, count):
            raise DataError(report)
        if failures.total() > _TOLERATED * count:
            warn(f"{report} The results rest on the others.", ConvergenceWarning)
    return outcomes, dict(failures)


def failure_lines(failures: dict[str, int]) -> str:
    return "\n".join(f"{count} × {message}" for message, count in failures.items())
