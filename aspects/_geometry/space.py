"""Coordinates in which the variance of a transformed variable is a plain sum of squares."""

from typing import Any

import numpy as np

from aspects._base.tolerances import NEGLIGIBLE, ROUNDING
from aspects._base.types import Array

_NONE, _EMPTY = np.empty(0, np.intp), np.empty((0, 0))


class Space:
    """The span of a basis G with Gram matrix D = G'WG, in coordinates u with z = Tu, T'DT = I.

    Columns of G that share no row with another column are only rescaled, so a variable with a
    million categories costs a vector. The remaining, coupled columns come first in u.

    A diagonal D may be given as a vector.

    `constant` holds the coefficients of the constant function. Columns from `usable` on are left
    out, as are those without weight; their coefficients are zero. Where the data leave some of the
    leading coefficients undetermined, `roughness` picks those that minimize |roughness z|.
    """

    def __init__(
        self, gram: Any, constant: Array, usable: int, roughness: Array | None = None
    ) -> None:
        is_diagonal = gram.ndim == 1
        diagonal = gram if is_diagonal else gram.diagonal()
        self.width = len(diagonal)
        self.mass = gram * constant if is_diagonal else gram @ constant
        live = diagonal > 0
        live[usable:] = False
        self.coupled, self.lone = _NONE, live
        self.whitener = self.unwhitener = _EMPTY
        if roughness is not None or not is_diagonal:
            self._couple(gram, roughness)
        self.roots = np.sqrt(diagonal[self.lone])
        self.n_coupled = self.whitener.shape[1]
        self.size = self.n_coupled + len(self.roots)
        unit = self.isometry(constant)
        self.coverage = unit.dot(unit)  # the share of the weight that is not left out
        is_whole = (
            abs(self.coverage - 1) < ROUNDING
            and len(unit) == len(self.roots)
            and not np.count_nonzero(unit != self.roots)
        )
        self.constant = self.roots if is_whole else unit / self.coverage**0.5

    def _couple(self, gram: Any, roughness: Array | None) -> None:
        coupled = np.zeros(self.width, bool) if gram.ndim == 1 else (gram != 0).sum(axis=1) > 1
        if roughness is not None:
            leading = slice(roughness.shape[1])
            coupled[leading] = coupled[leading].any() or not self.lone[leading].all()
        self.coupled, self.lone = coupled.nonzero()[0], self.lone & ~coupled
        if len(self.coupled):
            self._whiten(gram, roughness)

    def _whiten(self, gram: Any, roughness: Array | None) -> None:
        if not isinstance(gram, np.ndarray):
            block = gram.tocsr()[self.coupled][:, self.coupled].toarray()
        else:
            block = gram[np.ix_(self.coupled, self.coupled)]
        # Equilibrate first: a rare column is not a dependent one.
        scale = np.sqrt(np.where(block.diagonal() > 0, block.diagonal(), 1.0))
        values, vectors = np.linalg.eigh(block / np.outer(scale, scale))
        kept = values > NEGLIGIBLE * values[-1]
        vectors /= scale[:, None]
        self.whitener = vectors[:, kept] / np.sqrt(values[kept])
        self.unwhitener = block @ self.whitener
        if roughness is not None and not kept.all():
            free, leading = vectors[:, ~kept], slice(roughness.shape[1])
            smoothest = np.linalg.lstsq(
                roughness @ free[leading], roughness @ self.whitener[leading]
            )[0]
            # With knots of very different scales the free directions are not quite free.
            filled = self.whitener - free @ smoothest
            if np.abs(filled.T @ block @ filled - np.eye(kept.sum())).max() < 10 * NEGLIGIBLE:
                self.whitener = filled

    @property
    def rank(self) -> int:
        """The dimension once the constant is taken out."""
        return self.size - 1

    def centred(self, coordinates: Array) -> Array:
        means = coordinates.dot(self.constant)[..., None] * self.constant
        return np.subtract(coordinates, means, out=means)

    def coefficients(self, coordinates: Array) -> Array:
        """z = Tu, along the last axis."""
        if len(self.roots) == self.width:
            return coordinates / self.roots
        result = np.zeros((*coordinates.shape[:-1], self.width))
        result[..., self.coupled] = coordinates[..., : self.n_coupled] @ self.whitener.T
        result[..., self.lone] = coordinates[..., self.n_coupled :] / self.roots
        return result

    def from_coefficients(self, coefficients: Array) -> Array:
        """The coordinates of Gz, centred."""
        return self.centred(self.isometry(coefficients))

    def from_moments(self, moments: Array) -> Array:
        """The coordinates of the regression of h on G, centred, from the moments G'Wh."""
        return self.centred(self.pull_back(moments))

    def pull_back(self, forms: Array) -> Array:
        """Linear forms in z as linear forms in u: a ↦ T'a, along the last axis."""
        if len(self.roots) == self.width:
            return forms / self.roots
        parts = (forms[..., self.coupled] @ self.whitener, forms[..., self.lone] / self.roots)
        return np.concatenate(parts, axis=-1)

    def isometry(self, coefficients: Array) -> Array:
        """The coordinates of Gz, without centring."""
        if len(self.roots) == self.width:
            return coefficients * self.roots
        parts = (
            coefficients[..., self.coupled] @ self.unwhitener,
            coefficients[..., self.lone] * self.roots,
        )
        return np.concatenate(parts, axis=-1)

    def gram(self, n_columns: int) -> Array:
        """The Gram matrix of the first `n_columns` columns."""
        columns = self.isometry(np.eye(n_columns, self.width))
        return columns @ columns.T

    def leading(self, n_columns: int) -> int:
        """How many coordinates, from the first on, the first `n_columns` coefficients depend on."""
        return self.n_coupled + int(np.count_nonzero(self.lone[:n_columns]))
