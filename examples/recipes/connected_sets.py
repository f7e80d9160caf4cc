"""Generalized canonical analysis with a connection matrix, and optimal scaling."""

import jax.numpy as jnp
import numpy as np

import aspects


def connected_sets(data, sets, connections, power=1, **keywords):
    members = np.array([[name in each for each in sets] for name in data])

    def criterion(r, weights):
        products = weights.T @ r @ weights
        scales = jnp.diag(products) ** -0.5
        return jnp.sum(connections * (products * jnp.outer(scales, scales)) ** power)

    def solve(r, previous):
        weights = 1.0 * members if previous is None else previous.copy()
        for k, own in [*enumerate(members.T)] * 30:
            pull = connections[k] * (weights[:, k] @ r @ weights) ** (power - 1)
            weights[own, k] = np.linalg.solve(r[own][:, own], r[own] @ weights @ pull)
            weights[:, k] /= np.sqrt(weights[:, k] @ r @ weights[:, k])
        return weights

    return aspects.maximize(data, aspects.with_parameters(criterion, solve), **keywords)


sets = [["educ", "income"], ["selfLR", "ClinLR"], ["PID", "vote"]]
survey = aspects.datasets.anes96()[[name for each in sets for name in each]]
chain = np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]])
print(connected_sets(survey, sets, chain, power=2, n_starts=1).value)
