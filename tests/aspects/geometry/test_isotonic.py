"""Pooling beforehand changes no isotonic regression."""

import numpy as np
import pytest
from scipy.optimize import isotonic_regression
from support import close

from aspects._geometry.isotonic import isotonic

N = 20_001
RANDOM = np.random.default_rng(0)
LINE, NOISE = np.linspace(-1, 1, N), RANDOM.normal(size=N)
SEQUENCES = {
    "noisy": LINE + NOISE,
    "nearly in order": LINE + NOISE / 3000,
    "in order": LINE,
    "falling": NOISE / 10 - LINE,
    "a wave": np.sin(9 * LINE) + LINE,
    "ties": (3 * LINE + NOISE).round(),
    "outliers": LINE + RANDOM.standard_cauchy(N),
    "zero": 0 * LINE,
}
MASSES = {"none": None, "counts": RANDOM.integers(1, 9, N) / N, "uneven": np.exp(3 * NOISE[::-1])}


@pytest.mark.parametrize("sequence", SEQUENCES)
@pytest.mark.parametrize("mass", MASSES)
def test_long_sequences_equal_scipys(sequence, mass):
    expected = isotonic_regression(SEQUENCES[sequence], weights=MASSES[mass]).x
    for unit in (1.0, 1e-120, 1e120):
        close(isotonic(unit * SEQUENCES[sequence], MASSES[mass]) / unit, expected, 1e-10)


@pytest.mark.parametrize("size", [1, 2, 5, 32])
def test_short_sequences_equal_scipys(size):
    random = np.random.default_rng(size)
    for _ in range(50):
        values = random.normal(np.arange(size) / 4).round(1)
        for mass in (None, 10 ** random.uniform(-9, 0, size)):
            found = isotonic(values, mass)
            close(found, isotonic_regression(values, weights=mass).x, 1e-14)
            assert (np.diff(found) >= 0).all()
