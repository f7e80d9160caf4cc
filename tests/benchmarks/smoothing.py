"""Held-out R² of morals with smoothness="auto", beside other levels: python tests/benchmarks/smoothing.py"""

import argparse
import sys
import warnings
from itertools import product
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
from tables import survey

import aspects
import gifi

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from real_analyses import coded
from support import shared

CHOICES = {
    "numeric": {"levels": "numeric"},
    "ordinal": {"levels": "ordinal"},
    "auto": {"levels": "ordinal", "smoothness": "auto"},
}
SHARED = {"anes96": "PID", "galo": "advice", "epi": "bdi", "duncan": "POT_T2"}


def table_of(name, seed):
    if name in SHARED:
        columns = [each for each in shared(name) if each not in ("School", "popul")]
        return coded({"data": name, "columns": columns}), SHARED[name]
    if name == "24 items":
        return survey(3000, 25, seed=seed), "q24"
    random, items = np.random.default_rng(seed), survey(3000, 6, seed=seed)
    curve = np.exp if name == "curved" else lambda x: 60.0 * (x > 3)
    effects = curve(items.astype(float)) @ np.array([1, 1, 0.5, 0.5, 0, 0])
    return items.assign(y=np.round(effects / effects.std() + 0.8 * random.normal(size=3000))), "y"


def trial(case):
    warnings.simplefilter("ignore")
    name, rows, seed = case
    table, response = table_of(name, seed)
    table = table.sample(frac=1, random_state=seed)
    train, test = table[: min(rows, len(table) * 2 // 3)], table[min(rows, len(table) * 2 // 3) :]
    scores = {}
    for label, keywords in CHOICES.items():
        try:
            fitted = gifi.morals(train, response, **keywords)
        except aspects.DataError:
            return {}
        errors = fitted.predict(test, unknown="interpolate") - test[response]
        scores[label] = 1 - (errors**2).mean() / test[response].var(ddof=0)
    return {"table": name, "rows": rows, **scores}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=5)
    parser.add_argument("--first", type=int, default=100)
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.samples)
    cases = product([*SHARED, "24 items", "curved", "steps"], (100, 300, 600), seeds)
    with get_context("spawn").Pool(2) as pool:
        trials = pd.DataFrame(pool.map(trial, list(cases), 1)).dropna()
    means = trials.groupby(["table", "rows"], sort=False).mean()
    means["shortfall"] = means[["numeric", "ordinal"]].max(axis=1) - means["auto"]
    each = trials[["numeric", "ordinal"]].max(axis=1) - trials["auto"]
    print(means.round(3).to_string(), means.mean().round(3).to_string(), sep="\n")
    print(f"{len(trials)} samples; shortfall from the better of the two in each: {each.mean():.3f}")
