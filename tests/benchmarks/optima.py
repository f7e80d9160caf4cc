"""How often the default reaches the best of 150 starts, and its cost: python tests/benchmarks/optima.py"""

import argparse
import json
import sys
import warnings
from pathlib import Path

import numpy as np
from tables import survey, timed

import gifi

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))
from real_analyses import analysed, random_case
from support import shared_file


def report(name, cases, best_of):
    reached, starts = [], []
    for case in cases:
        best = best_of(case)
        first, searched = analysed(case, n_starts=1), analysed(case)
        reached.append([each.loss <= best + 1e-7 for each in (first, searched)])
        starts.append(len(searched.fit.starts))
    once, by_default = np.sum(reached, axis=0)
    print(f"| {name} | {len(cases)} | {once} | {by_default} | {np.mean(starts):.0f} |", flush=True)


def cost(n_rows):
    table = survey(n_rows)
    (once, _), (searched, _) = timed(
        lambda: gifi.princals(table, n_starts=1), lambda: gifi.princals(table), rounds=20
    )
    print(f"survey of {n_rows:,} rows: the default takes {searched / once:.2f} times one start")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--subsets", type=int, default=200)
    subsets = parser.parse_args().subsets
    warnings.simplefilter("ignore")
    print("| analyses | number | reached by one start | by default | starts, on average |")
    known = json.loads(shared_file("reference/optima.json").read_text())
    report("reference", known, lambda case: case["best_known"])
    report(
        "random subsets",
        [random_case(seed) for seed in range(subsets)],
        lambda case: analysed(case, n_starts=150, tol=1e-11).loss,
    )
    for n_rows in (500, 5000, 10**6):
        cost(n_rows)
