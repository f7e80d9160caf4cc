"""Analyses of the shared tables, as ../shared/reference/optima.json describes them."""

from functools import cache

import numpy as np
from support import shared

import gifi

TABLES = ["anes96", "duncan", "galo", "wurzer", "mammals", "house", "epi", "roskam", "sleeping"]


@cache
def _table(name):
    return shared(name)


def coded(case):
    """Complete rows, with text coded in alphabetical order."""
    table = _table(case["data"])[case["columns"]].dropna()
    if "share" in case:
        table = table.sample(frac=case["share"], random_state=0)
    table = table.apply(lambda column: np.unique(column, return_inverse=True)[1])
    return table.loc[:, table.nunique() > 1]


def analysed(case, **keywords):
    table, keywords = coded(case), {"levels": case["level"], **keywords}
    if case["technique"] == "princals":
        return gifi.princals(table, case["ndim"], **keywords)
    x, y = table.drop(columns=case["y"]), table[case["y"]]
    if case["technique"] == "morals":
        return gifi.morals(x, y, **keywords)
    return gifi.canals(x, y, case["ndim"], **keywords)


def random_case(seed):
    """Some columns of one table, in half of the cases also only some of its rows."""
    random = np.random.default_rng(seed)
    name = random.choice(TABLES)
    table = _table(name)
    count = random.integers(4, min(table.shape[1], 12) + 1)
    case = {"data": name, "columns": list(random.choice(table.columns, count, replace=False))}
    if len(table) > 200 and random.random() < 0.5:
        case["share"] = random.uniform(0.3, 0.8)
    columns = list(coded(case))
    technique = random.choice(["princals", "princals", "morals", "canals"])
    if len(table) < 30:  # any regression would be perfect
        technique = "princals"
    ndim = int(random.integers(1, 4)) if technique == "princals" else 1
    y = columns[: len(columns) // 2 if technique == "canals" else 1]
    level = random.choice(["ordinal", "ordinal", "nominal"])
    return {**case, "technique": technique, "ndim": ndim, "level": str(level), "y": y}
