"""The questions after a fit, beside the same resampling of a linear PCA: python tests/benchmarks/questions.py

Give a CSV file of items, such as the complete rows of the first 25 columns of psych::bfi in R.
Without one, it simulates a table of that shape.
"""

import argparse
import warnings

import numpy as np
import pandas as pd
from tables import timed

import aspects
import gifi


def simulated(n=2436, m=25, factors=5):
    random = np.random.default_rng(0)
    common = random.normal(size=(n, factors))[:, np.arange(m) % factors]
    items = np.digitize(0.6 * common + 0.8 * random.normal(size=(n, m)), [-1.4, -0.8, -0.3, 0.3, 1])
    return pd.DataFrame(items + 1).add_prefix("q")


def linear(draw, count):
    return lambda: [np.linalg.eigh(np.corrcoef(draw(), rowvar=False)) for _ in range(count)][-1:]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?")
    file = parser.parse_args().file
    warnings.simplefilter("ignore")
    items, random = pd.read_csv(file) if file else simulated(), np.random.default_rng(0)
    x, result = items.to_numpy(float), gifi.princals(items, 5)
    shuffles, permutations, resamples, bootstrap, smoothing, delta = (
        seconds
        for seconds, _ in timed(
            linear(lambda: random.permuted(x, axis=0), 199),
            lambda: aspects.permutation_test(result),
            linear(lambda: x[random.integers(len(x), size=len(x))], 1000),
            lambda: aspects.bootstrap(result),
            lambda: gifi.morals(items[:300], items.columns[15], smoothness="auto"),
            lambda: aspects.delta_method(result),
            rounds=3,
        )
    )
    rows = {
        "199 permutations": (permutations, shuffles),
        "1,000 bootstrap samples": (bootstrap, resamples),
        "morals with cross-validated smoothness, 300 rows": (smoothing, resamples),
        "the delta method": (delta, resamples),
    }
    print("| work | seconds | linear | ratio |\n|---|---|---|---|")
    for work, (ours, baseline) in rows.items():
        print(f"| {work} | {ours:.2f} | {baseline:.2f} | {ours / baseline:.1f} |")
