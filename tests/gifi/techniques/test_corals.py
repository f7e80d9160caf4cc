"""corals against closed forms and other programs."""

import numpy as np
import pandas as pd
from scipy.stats import chi2_contingency
from support import close, close_up_to_sign, from_r, survey

import gifi


def test_corals_is_correspondence_analysis():
    pairs = survey(categories=5)[["q0", "q2"]]
    table = pd.crosstab(pairs["q0"], pairs["q2"])
    p = table.to_numpy() / 300
    rows, columns = p.sum(axis=1, keepdims=True), p.sum(axis=0, keepdims=True)
    left, values, right = np.linalg.svd((p - rows * columns) / np.sqrt(rows * columns))
    for result in (
        gifi.corals(table),
        gifi.corals(pairs, table=False),
        gifi.corals(1e9 * p),
        gifi.corals(p),
    ):
        close(result.canonical_correlations, values[:2])
        close(result.inertias, values[:2] ** 2)
        close_up_to_sign(result.row_scores, left[:, :2] / np.sqrt(rows))
        close_up_to_sign(result.column_scores, right[:2].T / np.sqrt(columns.T))
    result = gifi.corals(table)
    close(result.dimensions["percent"], 100 * values[:2] ** 2 / (chi2_contingency(table)[0] / 300))
    assert result.fit.n_rows == np.count_nonzero(table)
    close(result.project(table), result.object_scores)


def test_corals_equals_mass(anes):
    close(
        gifi.corals(pd.crosstab(anes["selfLR"], anes["PID"])).canonical_correlations,
        from_r("corals"),
    )
