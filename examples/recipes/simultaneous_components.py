"""Simultaneous components across groups, with optimal scaling."""

import jax.numpy as jnp

import aspects


def simultaneous_components(data, group, ndim, **keywords):
    def variance_within(covariances, shares):
        return aspects.maxeig(ndim)(jnp.tensordot(shares, covariances, 1))

    return aspects.maximize(data, aspects.by_group(group, variance_within), **keywords)


survey = aspects.datasets.anes96()[["selfLR", "PID", "educ", "income", "vote"]]
fit = simultaneous_components(survey, "vote", ndim=2)
print(fit.parameters["covariances"]["Dole"].round(2))
