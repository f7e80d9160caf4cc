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
POPULATION = 10_000
MATERIAL = 0.15


def categories_of_warnings(analysis, data):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        analysis(data)
    return {each.category for each in caught}


def explained(result, kind, people):
    """How well a result fitted elsewhere holds for these people: three times R², or x's variance."""
    fit = getattr(result, "fit", result)
    values = fit.transform(people, "interpolate")
    if kind == "morals":
        return 3 * values["q1"].corr(values[result.coefficients.index] @ result.coefficients) ** 2
    if kind == "maxcor":
        return values.corr()["x"].drop("x").pow(2).max()
    scores = np.linalg.qr(
        result.project(people, unknown="interpolate").pipe(lambda x: x - x.mean())
    )[0]
    own = np.linalg.qr(values[fit.variables["x"]].pipe(lambda x: x - x.mean()))[0]
    return ((scores.T @ own) ** 2).sum()


def change(fault, kind, n, seed):
    """What a fault does to the analysis of n people. Chance must not count as a change.

    So hidden signal is judged on new people, and break-offs by the leading eigenvalues of as many.
    """
    survey = Survey(POPULATION if fault in TAKEOVERS else n, seed)
    faulty, right, levels = fault(survey)
    with warnings.catch_warnings(action="ignore"):
        wrong, good = survey.analysis(kind)(faulty), survey.analysis(kind)(right, levels=levels)
    if fault in HIDDEN:
        people = fault(Survey(POPULATION + 1, seed))[0]
        return explained(good, kind, people) - explained(wrong, kind, people)
    if kind == "morals":
        return 3 * abs(wrong.r_squared - good.r_squared)
    return np.abs(wrong.eigenvalues[:2] / good.eigenvalues[:2] - 1).max()


def trial(seed):
    rows = []
    for kind, table in product(KINDS, (*CLEAN, *TAKEOVERS, *HIDDEN)):
        if table not in CLEAN and change(table, kind, POPULATION, seed) < MATERIAL:
            continue
        for n in SIZES:
            survey = Survey(n, seed)
            data = table(survey) if table in CLEAN else table(survey)[0]
            found = categories_of_warnings(survey.analysis(kind), data)
            if table in CLEAN:
                outcomes = {"clean": bool(found)}
            elif table in TAKEOVERS:
                outcomes = {table.__name__: bool(found - {aspects.ConvergenceWarning})}
            else:
                outcomes = {"hidden signal, in the population": aspects.LevelWarning in found}
                if change(table, kind, n, seed) > MATERIAL:
                    outcomes["hidden signal, in this table"] = aspects.LevelWarning in found
            rows += [(group, table.__name__, kind, n, warned) for group, warned in outcomes.items()]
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
