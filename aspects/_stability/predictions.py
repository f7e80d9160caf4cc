"""How well a fit's predictions match the fitted rows, in the responses' own units or classes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from aspects._base.errors import DataError
from aspects._base.messages import listed, shown
from aspects._base.names import label_index
from aspects._base.slices import as_run
from aspects._base.types import Array
from aspects._coding.transformation import Scaling
from aspects._data.table import MemoryTable, add_up
from aspects._fit import Fit
from aspects._results.scoring import Predictor, Projection, Response
from aspects._stability.variance import chunk_sums

_Sums = Callable[[MemoryTable, Array], Array]  # of some rows and their scores
_LEAST_WIDTH = 32  # so that a chunk is too short to start threads of its own


def prediction_r_squared(fit: Fit, predictor: Predictor) -> pd.Series:
    """For each response that holds numbers, one less its squared errors over its variance."""
    numeric = [r for r in predictor.responses if r.bonus is None and r.values.dtype.kind in "iuf"]
    numeric = [each for each in numeric if each.name in fit._coded.source.names]
    if not numeric:
        raise DataError(
            f"The response {listed(each.name for each in predictor.responses)} holds categories, which "
            "have no R². For the error rate, use aspects.cross_validate."
        )
    weights, totals, squares, errors = _summed(fit, predictor, partial(_error_sums, numeric)).T
    shares = 1 - errors / (squares - totals**2 / weights)
    return pd.Series(shares, label_index(each.name for each in numeric))


def confusion_table(fit: Fit, predictor: Predictor) -> pd.DataFrame:
    """The weight of the fitted rows by the actual and the predicted class of the one response."""
    [response] = predictor.responses
    if fit.levels[response.name].sources(response.name) != (response.name,):
        raise DataError(
            f"The classes of {shown(response.name)} are not one column, so there is no confusion "
            "table. Compare predict() with the columns that you mean."
        )
    counts = _summed(fit, predictor, partial(_class_counts, response))
    classes = label_index(response.values)
    if (counts == counts.round()).all():
        counts = counts.astype(int)
    return pd.DataFrame(counts, classes.set_names(["actual"]), classes.set_names(["predicted"]))


def _summed(fit: Fit, predictor: Predictor, sums: _Sums) -> Array:
    scaling = fit._solution.scaling
    needed = scaling.select(scaling.owners(predictor.labels)).of_answers()
    on_part = partial(_in_chunks, needed, predictor.projection, sums)
    return fit._coded.source.reduce(on_part, add_up, fit._coded.complete)[0]


def _in_chunks(
    scaling: Scaling, projection: Projection, sums: _Sums, table: MemoryTable
) -> list[Array]:
    def of_chunk(rows: Array) -> list[Array]:
        chunk = table.take(as_run(rows))
        return [sums(chunk, projection.scores(scaling, scaling(chunk, "error")))]

    return chunk_sums(of_chunk, np.arange(len(table)), max(len(scaling.labels), _LEAST_WIDTH))


def _error_sums(responses: Sequence[Response], table: MemoryTable, scores: Array) -> Array:
    sums = []
    for response in responses:
        # This origin and unit keep the squares of huge, tiny and distant values in range.
        low, high = response.values.min() / 2, response.values.max() / 2
        truth, guess = (
            (x / 2 - (low + high) / 2) / ((high - low) or 1)
            for x in (table[response.name].numbers(), response(scores))
        )
        known = ~np.isnan(truth)
        weights, truth, guess = table.row_weights[known], truth[known], guess[known]
        sums.append(
            [weights.sum(), *(weights @ x for x in (truth, truth**2, (truth - guess) ** 2))]
        )
    return np.array(sums)


def _class_counts(response: Response, table: MemoryTable, scores: Array) -> Array:
    classes, (codes, labels) = label_index(response.values), table[response.name].coded()
    size = len(classes)
    # With the classes' numbers in place of their labels, the rule predicts a column of the table.
    predicted = replace(response, values=np.arange(size))(scores)
    # A blank is the last class in a column of ticks. Other missing classes go to a spare row.
    places = np.append(classes.get_indexer(label_index(labels)), size - classes.hasnans) % (
        size + 1
    )
    counts = np.bincount(places[codes] * size + predicted, table.row_weights, (size + 1) * size)
    return counts.reshape(-1, size)[:-1]
