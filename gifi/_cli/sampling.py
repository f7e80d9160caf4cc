"""The flags that say how the rows were sampled, and those that ask how sure the result is."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Sequence
from typing import Any, NamedTuple

import pandas as pd

import aspects
from aspects import DataError
from aspects.toolkit import Summary


def weighting(options: Namespace, columns: Sequence[Any]) -> Any:
    """The value of `weights=`."""
    if (options.replicates is None) != (options.replicate_scale is None):
        raise DataError(
            "Give --replicates together with --replicate-scale, which the survey's documentation states."
        )
    replicates = options.replicates and [
        name for pattern in options.replicates for name in _matching(pattern, columns)
    ]
    parts = {"strata": options.strata, "clusters": options.clusters, "replicates": replicates}
    if options.sampling_weights is None and not any(parts.values()):
        return aspects.Frequencies(options.frequencies) if options.frequencies else options.weights
    if options.frequencies:
        raise DataError("With strata or clusters, each row is one case. Give --sampling-weights.")
    weights = options.sampling_weights or options.weights
    return aspects.SampleDesign(weights, scale=options.replicate_scale, **parts)


def _matching(pattern: str, columns: Sequence[Any]) -> list[Any]:
    found = [name for name in columns if pattern[-1:] == "*" and str(name).startswith(pattern[:-1])]
    return found or [pattern]


class Uncertainty(NamedTuple):
    intervals: Any
    validation: Any

    @classmethod
    def of(cls, result: Any, options: Namespace) -> Uncertainty:
        seed, intervals, validation = options.seed or 0, None, None
        if options.intervals == "delta":
            intervals = aspects.delta_method(result)
        elif options.intervals:
            intervals = getattr(aspects, options.intervals)(result, seed=seed)
        if options.cross_validate is not None:
            validation = aspects.cross_validate(result, options.cross_validate, seed=seed)
        return cls(intervals, validation)

    def summaries(self) -> list[Summary]:
        return [each.summary() for each in self if each is not None]

    def tables(self) -> dict[str, pd.DataFrame]:
        names = self.intervals.statistics if self.intervals else ()
        tables = {f"intervals_of_{name}": self.intervals.intervals(name) for name in names}
        if self.validation is not None:
            sides = {"in sample": self.validation.in_sample, "held out": self.validation.held_out}
            tables["cross_validation"] = pd.DataFrame(sides)
        return tables
