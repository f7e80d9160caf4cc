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
