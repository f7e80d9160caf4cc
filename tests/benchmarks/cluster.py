"""A billion survey rows on two local workers of 2 GB: python tests/benchmarks/cluster.py"""

import argparse
import time
from functools import cache
from pathlib import Path
from statistics import NormalDist

import dask.dataframe as dd
import numpy as np
import pandas as pd
from distributed import Client, LocalCluster
from tables import CUTS, loadings

import gifi

ROWS, ITEMS, MISSING = 10**6, 20, 13  # of 256 draws, so 5.1%
ANSWERS = pd.CategoricalDtype(range(1, 6), ordered=True)


def normal_grid(count):
    return np.array([NormalDist().inv_cdf((k + 0.5) / count) for k in range(count)])


@cache
def answer_tables():
    """Each item's code, for 16 × 16 values of the factors and 256 draws. Looking up is quick."""
    factors = np.reshape(np.meshgrid(normal_grid(16), normal_grid(16)), (2, -1))
    noise = normal_grid(256 - MISSING)
    values = [(w @ factors)[:, None] + np.sqrt(1 - w @ w) * noise for w in loadings(ITEMS).T]
    codes = np.pad(
        np.searchsorted(CUTS, values), ((0, 0), (0, 0), (0, MISSING)), constant_values=-1
    )
    return codes.astype(np.int8).reshape(ITEMS, -1)


def partition(number):
    random = np.random.default_rng(number)
    people = 256 * random.integers(256, size=ROWS, dtype=np.uint16)
    codes = (
        table.take(people + np.frombuffer(random.bytes(ROWS), np.uint8))
        for table in answer_tables()
    )
    items = [pd.Categorical.from_codes(each, dtype=ANSWERS, validate=False) for each in codes]
    return pd.DataFrame({f"q{j}": item for j, item in enumerate(items)})


def peak_megabytes():
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--partitions", type=int, default=1000)
    count = parser.parse_args().partitions
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        memory_limit="2GB",
        host="127.0.0.1",
        dashboard_address=None,
    )
    with cluster, Client(cluster) as client:
        frame = dd.from_map(partition, range(count), meta=partition(0)[:0])
        start = time.perf_counter()
        result = gifi.princals(frame, missing="passive")
        seconds = time.perf_counter() - start
        peak = max(client.run(peak_megabytes).values())
    print(f"{result.fit.n_rows:,} rows: {seconds:.0f} s, {result.fit.status.value}")
    print(f"peak memory: {peak:.0f} MB in a worker, {peak_megabytes():.0f} MB in the client")
    first = gifi.princals(partition(0), missing="passive")
    print(f"loss {result.loss:.7f}; of the first partition alone, in memory, {first.loss:.7f}")
