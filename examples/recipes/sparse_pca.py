"""A sparse principal component, with optimal scaling."""

import numpy as np
import pandas as pd

import aspects


def sparse_component(data, n_nonzero, **keywords):
    def step(r, vector):
        vector = r @ vector
        kept = np.argsort(-np.abs(vector))[:n_nonzero]
        vector = np.zeros(len(r))
        vector[kept] = np.linalg.eigh(r[np.ix_(kept, kept)])[1][:, -1]
        return vector * np.sign(vector.sum())

    def solve(r, previous):
        starts = np.eye(len(r)) if previous is None else [previous]
        return max((step(r, step(r, start)) for start in starts), key=lambda v: v @ r @ v)

    fit = aspects.maximize(data, aspects.with_parameters(lambda r, v: v @ r @ v, solve), **keywords)
    return pd.Series(fit.parameters, fit.correlations.index, name=round(fit.value, 8))


print(sparse_component(aspects.datasets.anes96().drop(columns="DoleLR"), 3).round(2))
