"""criminals against closed forms and other programs."""

import numpy as np
import pandas as pd
import scipy.linalg
from closed_forms import NUMERIC
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from support import close, close_up_to_sign, from_r, standardized

import gifi


def test_criminals_is_linear_discriminant_analysis(iris):
    x, y = iris.iloc[20:, :4], iris["species"][20:]
    result, lda = gifi.criminals(x, y, **NUMERIC), LinearDiscriminantAnalysis().fit(x, y)
    close_up_to_sign(result.discriminant_scores(), standardized(lda.transform(x)))
    close(result.group_means, result.discriminant_scores().groupby(y).mean())
    close(result.confusion, pd.crosstab(y, lda.predict(x)))
    new = x + np.random.default_rng(0).normal(0, 0.5, x.shape)
    assert list(result.predict(new)) == list(lda.predict(new))
    means, within = x.groupby(y).mean(), (x - x.groupby(y).transform("mean")).cov(ddof=3)
    logits = (
        new @ np.linalg.solve(within, means.T)
        - (means @ np.linalg.inv(within) * means.to_numpy()).sum(axis=1).to_numpy() / 2
    )
    close(result.probabilities(new), scipy.special.softmax(logits + np.log([30, 50, 50]), axis=1))


def test_criminals_equals_mass(iris):
    ratios = gifi.criminals(iris, "species", levels="numeric").eigenvalues
    close(np.sqrt(ratios / (1 - ratios) * (150 - 3) / (3 - 1)), from_r("criminals"), 1e-6)
