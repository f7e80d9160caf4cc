"""Trust-region steps, whose radius adapts to how well the quadratic model predicts the gain."""

from __future__ import annotations

from math import sqrt

import numpy as np

from aspects._base.tolerances import TINY
from aspects._base.types import Array
from aspects._geometry.nonnegative import by_exchanges

_FLAT, _BENT = 1e-11, 1e-6  # curvatures, relative to the largest
FIRST_RADIUS = 0.3
_SHORTEST, _LONGEST = 1e-5, 2.0


class TrustRegion:
    """A quadratic model `gradient` @ s + s @ `hessian` @ s / 2, with optional `limits` (A, b): As + b ≥ 0."""

    def __init__(
        self, gradient: Array, hessian: Array, limits: tuple[Array, Array] | None = None
    ) -> None:
        self.values, self.vectors = np.linalg.eigh(-hessian)
        self.slopes = gradient @ self.vectors
        self.limits = limits and (limits[0] @ self.vectors, limits[1])

    def step(self, radius: float) -> tuple[Array, float]:
        """A step of at most about this length, and the gain that the quadratic model predicts for it."""
        slopes, slope = self.slopes.copy(), sqrt(self.slopes @ self.slopes)
        largest = np.abs(self.values).max()
        if -self.values[0] > _BENT * largest + 10 * slope:  # a saddle point
            slopes[0] += np.copysign(0.1 * radius * self.values[0], slopes[0])
        # A direction that changes nothing, such as a rotation, has a spurious curvature of the gradient's
        # order.
        least = max(-self.values[0], 0) + _FLAT * largest + 0.01 * slope / radius + TINY
        roots = np.sqrt(_shifted(self.values + least, slopes, radius))
        step = slopes / roots
        if self.limits is not None:
            step = _nearest_within(self.limits[0] / roots, self.limits[1], step)
        step /= roots
        return self.vectors @ step, float(step @ (self.slopes - self.values * step / 2))


def next_radius(radius: float, step: Array, promised: float, gain: float) -> float:
    length = sqrt(step @ step)
    if not gain > promised / 4:
        return max(min(radius, length) / 3, _SHORTEST)
    return min(max(radius, 2 * length), _LONGEST) if gain > 0.6 * promised else radius


def _shifted(values: Array, slopes: Array, radius: float) -> Array:
    """Positive curvatures, plus the least shift that keeps the step inside the radius.

    The inverse of the step's length is concave in the shift, so Newton's method rises to it.
    """
    for _ in range(50):
        step = slopes / values
        length = sqrt(step @ step)
        if length < 1.05 * radius:
            break
        values = values + (length / radius - 1) * length**2 / (step @ (step / values))
    return values


def _nearest_within(limits: Array, room: Array, free: Array) -> Array:
    """The point nearest to `free` with limits @ x + room ≥ 0 (Lawson and Hanson, chapter 23)."""
    slack = limits @ free + room
    if not (slack < 0).any():
        return free
    lengths, scale = np.maximum(np.linalg.norm(limits, axis=1), TINY), sqrt(free @ free)
    slack = slack / (lengths * scale)
    near = slack < 1  # zero is feasible, so the answer is no farther than that
    system = np.vstack([limits[near].T / lengths[near], -slack[near]])
    residual = system @ by_exchanges(system, np.eye(1, len(system), len(free))[0])
    return free + scale * residual[:-1] / (1 - residual[-1])
