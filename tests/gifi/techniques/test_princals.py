"""princals against closed forms and other programs."""

import numpy as np
import pytest
from closed_forms import DATA, NUMERIC
from sklearn.decomposition import PCA
from support import ITEMS, close, close_up_to_sign, from_r, standardized

import gifi


@pytest.mark.parametrize("technique", [gifi.princals, gifi.primals])
def test_principal_components(technique):
    result, pca = technique(DATA, **NUMERIC), PCA().fit(standardized(DATA))
    eigenvalues, scores = (
        8 * pca.explained_variance_ratio_,
        standardized(pca.transform(standardized(DATA))[:, :2]),
    )
    close(result.eigenvalues, eigenvalues)
    close(result.eigenvalues_before, eigenvalues)
    close_up_to_sign(result.object_scores, scores)
    close_up_to_sign(result.loadings, pca.components_[:2].T * np.sqrt(eigenvalues[:2]))
    close(result.variance_accounted_for.sum(), eigenvalues[:2])
    close(result.fit.transformed @ result.score_coefficients, result.object_scores)
    items = standardized(DATA) * pca.components_[0]
    close(result.cronbach_alpha[0], 8 / 7 * (1 - items.var(axis=0).sum() / items.sum(axis=1).var()))


def test_princals_equals_r_gifi(anes):
    close(gifi.princals(anes[ITEMS]).eigenvalues, from_r("princals"), 1e-5)
