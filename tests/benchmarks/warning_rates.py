"""How often the warnings speak on faulty surveys, and on clean ones.

Usage: warning_rates.py [tables per cell] [first seed]
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import sys
import warnings
from itertools import product
from multiprocessing import get_context

import numpy as np
import pandas as pd
from faulty_surveys import CLEAN, HIDDEN, TAKEOVERS, Survey

import aspects

SIZES = (100, 300, 1000, 5000)
KINDS = ("princals", "homals", "morals", "maxcor")
POPULATION = 20_000
MATERIAL, LARGE = 0.15, 0.3


def categories_of_warnings(analysis, data):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        analysis(data)
    return {each.category for each in caught}


def change(fault, kind, seed):
    """What the fault does to a large sample, where chance plays no part.

    For break-offs that is the relative change of a leading eigenvalue, and for hidden signal the
    change in the variance of x that is explained. A change in a regression's R² counts threefold.
    """
    survey = Survey(POPULATION, seed)
    faulty, right, levels = fault(survey)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        analysis = survey.analysis(kind)
        wrong, good = analysis(faulty), analysis(right, levels=levels)
    if kind == "morals":
        return 3 * abs(wrong.r_squared - good.r_squared)
    if fault in TAKEOVERS:
        return np.abs(wrong.eigenvalues[:2] / good.eigenvalues[:2] - 1).max()
    if kind == "maxcor":
        wrong, good = (each.correlations["x"].drop("x").pow(2).max() for each in (wrong, good))
        return good - wrong
    return (good.discrimination_measures - wrong.discrimination_measures).loc["x"].sum()


def trial(seed):
    rows = []
    for kind in KINDS:
        changes = {fault: change(fault, kind, seed) for fault in (*TAKEOVERS, *HIDDEN)}
        faults = [fault for fault, size in changes.items() if size > MATERIAL]
        for n, table in product(SIZES, (*CLEAN, *faults)):
            survey = Survey(n, seed)
            data = table(survey) if table in CLEAN else table(survey)[0]
            found = categories_of_warnings(survey.analysis(kind), data)
            if table in CLEAN:
                group, warned = "clean", bool(found)
            elif table in HIDDEN:
                group = f"hidden signal, {'large' if changes[table] > LARGE else 'moderate'}"
                warned = aspects.LevelWarning in found
            else:
                group, warned = "break-offs", aspects.DegeneracyWarning in found
            rows.append((group, table.__name__, kind, n, warned))
    return rows


def rates(trials, by):
    def cell(warned):
        return f"{warned.mean():.1%} of {len(warned):,}"

    table = trials.groupby([*by, "rows"], sort=False)["warned"].apply(cell).unstack()
    return table.assign(all=trials.groupby(by, sort=False)["warned"].apply(cell)).sort_index()


if __name__ == "__main__":
    count, first = (int(each) for each in (*sys.argv[1:], *("100", "1000")[len(sys.argv) - 1 :]))
    with get_context("spawn").Pool(2) as pool:
        rows = [row for part in pool.map(trial, range(first, first + count)) for row in part]
    trials = pd.DataFrame(rows, columns=["group", "table", "analysis", "rows", "warned"])
    for by in (["group"], ["group", "table"], ["group", "analysis"]):
        print(rates(trials, by).to_string(), end="\n\n")
