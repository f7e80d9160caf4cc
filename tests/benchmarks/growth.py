"""Time and peak memory as the rows grow: python tests/benchmarks/growth.py"""

import tracemalloc
import warnings
from functools import partial

import numpy as np
from tables import continuous, survey, timed

import aspects
import gifi


def measure(name, table, fit):
    [(seconds, _)] = timed(partial(fit, table), rounds=2)
    tracemalloc.start()  # NumPy reports its arrays to it
    fit(table)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    size = table.memory_usage().sum()
    print(
        f"| {name} | {len(table):,} | {seconds:.2f} s | {1e9 * seconds / len(table):,.0f} ns "
        f"| {size / 1e6:,.0f} MB | {peak / size:.2f} |",
        flush=True,
    )


def with_id(table):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", aspects.DegeneracyWarning)
        return gifi.princals(table, levels={"id": "nominal"}, n_starts=1)


if __name__ == "__main__":
    ordinal = partial(gifi.princals, levels="ordinal", n_starts=1)
    print("| princals of | rows | time | per row | input | peak extra memory / input |")
    print("|---|---|---|---|---|---|")
    for n in (10**6, 10**7):
        measure("the survey, int8", survey(n), ordinal)
    for n in (10**6, 10**7):
        measure("20 continuous columns, splines", continuous(n), partial(gifi.princals, n_starts=1))
    for n in (10**5, 4 * 10**5):
        measure("20 continuous columns, ordinal", continuous(n), ordinal)
    measure("the survey and a nominal ID", survey(10**6).assign(id=np.arange(10**6)), with_id)
