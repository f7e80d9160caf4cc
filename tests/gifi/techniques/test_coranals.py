"""coranals against closed forms and other programs."""

import numpy as np
import pandas as pd
from support import close, close_up_to_sign, from_r

import gifi


def test_coranals_is_correspondence_analysis_of_the_fitted_table():
    random = np.random.default_rng(0)
    covariates = pd.DataFrame(
        {"wet": random.normal(size=30), "soil": random.choice(list("abc"), 30)}
    )
    table = pd.DataFrame(
        random.poisson(np.exp(np.outer(covariates["wet"], np.linspace(-1, 1, 6)))) + 0.5
    )
    p = table.to_numpy() / table.to_numpy().sum()
    rows, columns = p.sum(axis=1, keepdims=True), p.sum(axis=0, keepdims=True)
    design = pd.get_dummies(covariates).to_numpy(dtype=float) * np.sqrt(rows)
    left, values, _ = np.linalg.svd(
        design @ np.linalg.pinv(design) @ ((p - rows * columns) / np.sqrt(rows * columns))
    )
    result = gifi.coranals(table, covariates, levels={"wet": "numeric"})
    close(result.canonical_correlations, values[:2])
    close_up_to_sign(result.row_scores, left[:, :2] / np.sqrt(rows))
    products = np.cov(covariates["wet"], result.row_scores.T, aweights=rows[:, 0], bias=True)
    close(result.covariate_loadings.loc["wet"], products[0, 1:] / np.sqrt(products[0, 0]))
    close(result.project(table, covariates), result.object_scores)


def test_coranals_of_the_election_survey_equals_vegan(anes):
    table, means = (
        pd.crosstab(anes["income"], anes["PID"]),
        anes.groupby("income")[["age", "TVnews"]].mean(),
    )
    close(gifi.coranals(table, means, levels="numeric").inertias, from_r("coranals"))
