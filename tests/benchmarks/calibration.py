"""Do the resampling methods keep their promises? python tests/benchmarks/calibration.py"""

import argparse
import os
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import product
from multiprocessing import get_context

import numpy as np
import pandas as pd
from scipy import stats
from tables import CUTS, loadings, survey, timed

import aspects
import gifi
from aspects._stability.statistics import Statistics

ROWS, ITEMS = 1000, 8
WANTED = {
    "princals": ["loadings", "eigenvalues", "quantifications"],
    "morals": ["coefficients"],
    "custom": ["value"],
}
warnings.simplefilter("ignore")


def sample(design, rows, seed):
    """With "tied", two answers of each item mean the same. With "clustered", ten rows are alike."""
    random, weights = np.random.default_rng(seed), loadings(ITEMS)
    factors = random.normal(size=(rows, 2))
    if design == "clustered":
        factors = 0.8 * factors + 0.6 * random.normal(size=(rows // 10, 2)).repeat(10, axis=0)
    noise = random.normal(size=(rows, ITEMS)) * np.sqrt(1 - (weights**2).sum(axis=0))
    answers = np.searchsorted(CUTS, factors @ weights + noise)
    if design == "tied":
        answers = np.where(np.isin(answers, (1, 2)), random.integers(1, 3, answers.shape), answers)
    return pd.DataFrame(answers).add_prefix("q")


def fourth_powers(r):
    return (r**4).sum()


def analyses(table, weights=None):
    return {
        "princals": gifi.princals(table, weights=weights),
        "morals": gifi.morals(table[["q2", "q4", "q6"]], "q6", weights=weights),
        "custom": aspects.maximize(table, fourth_powers, weights=weights),
    }


@cache
def population(design):
    """The solutions for so many rows that their own error is a fiftieth of a sample's."""
    return analyses(sample(design, 2_500_000, 10**6))


def covered(case):
    design, method, seed = case
    weights = (
        aspects.SampleDesign(clusters=np.arange(ROWS) // 10) if design == "clustered" else None
    )
    results, hits = analyses(sample(design, ROWS, seed), weights), {}
    for name, statistics in WANTED.items() if method == "delta" else [*WANTED.items()][:1]:
        result, truth = results[name], population(design)[name]
        found = (
            aspects.delta_method(result) if method == "delta" else aspects.bootstrap(result, 400)
        )
        # Resamples are rotated to the sample's axes, so that is where the truth is read too.
        truths = Statistics(result, None).at(getattr(truth, "fit", truth))
        for statistic in statistics:
            table, true = found.intervals(statistic), truths[statistic].ravel()
            inside = (table["lower"] <= true) & (true <= table["upper"])
            hits[f"{name} {statistic}"] = inside[: 2 if statistic == "eigenvalues" else None].mean()
    return hits


def rejects(case):
    """Of a predictor that follows another, and adds nothing to it."""
    level, response, design, seed = case
    table, random = sample(design, 300, seed)[["q2", "q4", "q6"]], np.random.default_rng([seed, 1])
    size = 10 if design == "clustered" else 1
    table["null"] = table["q4"] // 2 + random.integers(4, size=300 // size).repeat(size)
    weights = aspects.SampleDesign(clusters=np.arange(300) // 10) if design == "clustered" else None
    levels = {"null": level, "q6": response}
    result = gifi.morals(table, "q6", levels=levels, weights=weights, n_starts=1)
    return result.predictor_tests["p_value"] < 0.05


def independent(seed, rows, columns):
    values = np.random.default_rng(seed).integers(1, 6, (rows, columns))
    return pd.DataFrame(values, columns=[f"q{j}" for j in range(columns)])


def p_value(seed):
    result = gifi.princals(independent(seed, 200, 4), 1, levels="ordinal", n_starts=1)
    return aspects.permutation_test(result, 99, seed=seed).p_value


def r_squared(seed):
    result = gifi.morals(independent(seed, 500, 9), "q8", levels={"q8": "numeric"}, n_starts=1)
    outcome = aspects.cross_validate(result, 10, seed=seed)
    return outcome.in_sample["r_squared"], outcome.held_out["r_squared"]


def times():
    pca = gifi.princals(aspects.datasets.anes96())
    [(delta, _)] = timed(lambda: aspects.delta_method(pca), rounds=3)
    print(f"the delta method on ANES: {delta:.2f} s")
    results = {f"{n:,} rows": gifi.princals(survey(n)) for n in (1000, 10**6)}
    for name, result in {"ANES": pca, **results}.items():
        start = time.perf_counter()
        failed = aspects.bootstrap(result, 1000).n_failed
        print(f"1,000 resamples of {name}: {time.perf_counter() - start:.1f} s, {failed} failed")


def coverage(pool, seeds, method, designs):
    for design in designs:
        hits = pd.DataFrame(pool.map(covered, product([design], [method], seeds), chunksize=10))
        print(f"95% intervals by {method}, {design}:", hits.mean().round(3).to_dict(), flush=True)


def tests(pool, seeds):
    levels = ("numeric", "spline", "ordinal", "nominal")
    for case in product(levels, ("numeric", "ordinal", "nominal"), ("simple", "clustered")):
        found = pd.DataFrame(pool.map(rejects, [(*case, seed) for seed in seeds], chunksize=50))
        print("rejected, by predictor, response and design:", case, found.mean().round(3).to_dict())


def shuffles(pool, seeds):
    p = np.array(list(pool.map(p_value, seeds)))
    tenths = np.bincount(np.ceil(p * 10 - 1e-9).astype(int) - 1, minlength=10)
    print(
        f"permutation p-values by tenth: {tenths.tolist()}, "
        f"χ² test of uniformity p = {stats.chisquare(tenths).pvalue:.2f}; "
        f"{np.mean(p <= 0.05):.1%} at or below 0.05"
    )
    inside, outside = np.mean(list(pool.map(r_squared, seeds)), axis=0)
    print(f"R² on noise: {inside:.3f} in sample, {outside:.3f} held out")


if __name__ == "__main__":
    parts = {
        "times": lambda *_: times(),
        "delta": lambda *given: coverage(*given, "delta", ["simple", "clustered", "tied"]),
        "bootstrap": lambda *given: coverage(*given, "bootstrap", ["simple"]),
        "tests": tests,
        "shuffles": shuffles,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=200)
    parser.add_argument("--only", choices=parts)
    options = parser.parse_args()
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # for the workers, which have a core each
    with ProcessPoolExecutor(mp_context=get_context("spawn")) as pool:
        for name in [options.only] if options.only else parts:
            parts[name](pool, range(options.samples))
