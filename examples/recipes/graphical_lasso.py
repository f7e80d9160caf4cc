"""The graphical lasso, with optimal scaling."""

import jax.numpy as jnp
import pandas as pd
from sklearn.covariance import graphical_lasso

import aspects


def sparse_network(data, alpha, **keywords):
    def likelihood(r, precision):
        penalty = alpha * (jnp.abs(precision).sum() - jnp.trace(precision))
        return jnp.linalg.slogdet(precision)[1] - jnp.vdot(r, precision) - penalty

    def solve(r, previous):
        return graphical_lasso(r, alpha, tol=1e-10, enet_tol=1e-12, max_iter=1000)[1]

    fit = aspects.maximize(data, aspects.with_parameters(likelihood, solve), tol=1e-8, **keywords)
    return pd.DataFrame(fit.parameters, fit.correlations.index, fit.correlations.index)


survey = aspects.datasets.anes96()[["selfLR", "ClinLR", "PID", "educ", "vote"]]
print(sparse_network(survey, alpha=0.1).round(2))
