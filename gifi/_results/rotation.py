"""Rotation of loadings towards simple structure."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

import numpy as np
import scipy

from aspects.toolkit import Array, dimension_signs, listed

# A criterion gives its value and its gradient in the rotated loadings.
Criterion = Callable[[Array], tuple[float, Array]]
OBLIQUE = ("promax", "oblimin")
METHODS = ("varimax", "quartimax", "equamax", *OBLIQUE)
_PROMAX_POWER = 4
_STARTS = 8


def rotation_matrix(loadings: Array, method: str, normalize: bool | None) -> Array:
    """T, with the rotated dimensions in order of their variance, and signed as all dimensions are."""
    if method not in METHODS:
        raise ValueError(f"The rotation must be one of {listed(METHODS)}; got {method!r}.")
    if loadings.shape[1] == 1:
        return np.ones((1, 1))
    scaled = loadings
    if method in ("varimax", "promax") if normalize is None else normalize:
        scaled = loadings / np.maximum(np.linalg.norm(loadings, axis=1, keepdims=True), 1e-12)
    if method == "oblimin":
        matrix = _oblique(scaled, _quartimin)
    else:
        matrix = _orthogonal(
            scaled,
            partial(_orthomax, {"quartimax": 0, "equamax": scaled.shape[1] / 2}.get(method, 1)),
        )
    if method == "promax":
        matrix = matrix @ _promax(loadings @ matrix)
    pattern = loadings @ np.linalg.pinv(matrix).T
    order = np.argsort(-(pattern**2).sum(axis=0), kind="stable")
    return (matrix * dimension_signs(pattern))[:, order]


def _orthomax(gamma: float, loadings: Array) -> tuple[float, Array]:
    """Quartimax has γ = 0, varimax 1, and equamax half the number of dimensions."""
    spread = loadings**2 - gamma * (loadings**2).mean(axis=0)
    return -(loadings**2 * spread).sum() / 4, -loadings * spread


def _quartimin(loadings: Array) -> tuple[float, Array]:
    others = (loadings**2).sum(axis=1, keepdims=True) - loadings**2
    return (loadings**2 * others).sum() / 4, loadings * others


def _orthogonal(loadings: Array, criterion: Criterion) -> Array:
    """T is a start times the Cayley transform (I − S)⁻¹(I + S) of a skew matrix S."""
    identity = np.eye(loadings.shape[1])

    def evaluate(free: Array, start: Array) -> tuple[float, Array, Array]:
        skew = (free - free.T) / 4
        inverse = np.linalg.inv(identity - skew)
        turn = inverse @ (identity + skew)
        value, slope = criterion(loadings @ start @ turn)
        gradient = inverse.T @ (loadings @ start).T @ slope @ (identity + turn).T
        return value, (gradient - gradient.T) / 4, start @ turn

    return _best_of_starts(evaluate, len(identity))


def _oblique(loadings: Array, criterion: Criterion) -> Array:
    """T is any matrix with its columns scaled to length one, and the pattern is A T⁻ᵀ."""

    def evaluate(free: Array, start: Array) -> tuple[float, Array, Array]:
        lengths = np.linalg.norm(start + free, axis=0)
        turn = (start + free) / lengths
        inverse = np.linalg.pinv(turn)
        pattern = loadings @ inverse.T
        value, slope = criterion(pattern)
        gradient = -(pattern.T @ slope @ inverse).T
        return value, (gradient - turn * (turn * gradient).sum(axis=0)) / lengths, turn

    return _best_of_starts(evaluate, loadings.shape[1])


def _best_of_starts(
    evaluate: Callable[[Array, Array], tuple[float, Array, Array]], size: int
) -> Array:
    def objective(flat: Array, start: Array) -> tuple[float, Array]:
        value, gradient, _ = evaluate(flat.reshape(size, size), start)
        return value, gradient.ravel()

    random = np.random.default_rng(0)
    starts = [np.eye(size), *np.linalg.qr(random.normal(size=(_STARTS - 1, size, size)))[0]]
    ends = []
    for start in starts:
        found = scipy.optimize.minimize(
            objective, np.zeros(size**2), (start,), "BFGS", True, options={"gtol": 1e-10}
        )
        ends.append(evaluate(found.x.reshape(size, size), start))
    return min(ends, key=lambda end: round(end[0], 10))[2]


def _promax(loadings: Array) -> Array:
    """Regress a sharpened copy of the varimax loadings on them (Hendrickson and White)."""
    target = loadings * np.abs(loadings) ** (_PROMAX_POWER - 1)
    turn = np.linalg.pinv(np.linalg.lstsq(loadings, target)[0]).T
    return turn / np.maximum(np.linalg.norm(turn, axis=0), 1e-300)
