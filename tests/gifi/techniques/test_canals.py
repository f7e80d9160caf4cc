"""canals against closed forms and other programs."""

import numpy as np
import pandas as pd
from closed_forms import NUMERIC, X, Y, Z, canonical_correlations, residuals
from support import close, from_r, standardized, survey

import gifi


def test_canals_is_canonical_correlation():
    result, expected = gifi.canals(X, Y, **NUMERIC), canonical_correlations(X, Y)[:2]
    close(result.canonical_correlations, expected)
    both = pd.concat([result.x_scores, result.y_scores], axis=1).cov(ddof=0)
    close(both, np.eye(4) + np.diag(expected, 2) + np.diag(expected, -2))
    close(standardized(Y) @ result.weights.loc[Y.columns], result.y_scores)
    close(result.canonical_loadings.loc[X.columns], standardized(X).T @ result.x_scores / 300)
    close(result.cross_loadings, result.canonical_loadings * expected)


def test_partial_canonical_correlations_are_those_of_residuals():
    result = gifi.canals(X, Y, partial=Z, **NUMERIC)
    close(
        result.canonical_correlations, canonical_correlations(residuals(X, Z), residuals(Y, Z))[:2]
    )
    close(standardized(Z).T @ result.x_scores, 0.0)
    close(result.x_scores.T @ result.y_scores / 300, np.diag(result.canonical_correlations))
    groups = survey()["q0"].astype(str).rename("group")
    levels = dict.fromkeys([*X, *Y], "numeric")
    within = [part - part.groupby(groups).transform("mean") for part in (X, Y)]
    close(
        gifi.canals(X, Y, partial=groups, levels=levels).canonical_correlations,
        canonical_correlations(*within)[:2],
    )


def test_canals_equals_cancor(anes):
    result = gifi.canals(
        anes[["age", "educ", "income"]], anes[["selfLR", "ClinLR", "DoleLR"]], 3, levels="numeric"
    )
    close(result.canonical_correlations, from_r("canals"))
