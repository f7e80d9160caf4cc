"""Reading beside pandas.read_csv, in time and memory. python tests/benchmarks/reading.py"""

import argparse
import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

ANSWERS = np.array(["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"])
# Memory is the rise of the resident size over that after the imports, as Linux records it.
ONE_READ = """
import json, re, sys, time
import pandas, aspects
from concurrent.futures import ThreadPoolExecutor
def with_distinct(file):
    table = pandas.read_csv(file)
    with ThreadPoolExecutor(2) as pool:
        return table, list(pool.map(lambda name: table[name].array.unique(), table))
def size(kind):
    return int(re.search(kind + r":\\s+(\\d+)", open("/proc/self/status").read())[1]) / 1024
read = {"pandas": pandas.read_csv, "ours": aspects.read_table, "distinct": with_distinct}[sys.argv[1]]
open("/proc/self/clear_refs", "w").write("5")
before, start = size("VmRSS"), time.perf_counter()
table = read(sys.argv[2])
print(json.dumps([time.perf_counter() - start, size("VmHWM") - before]))
"""


def table(kind, rows):
    random = np.random.default_rng(0)
    codes = random.integers(1, 6, (rows, 20))
    cells = {
        "codes": lambda: codes,
        "words": lambda: ANSWERS.astype(object)[codes - 1],
        "decimals": lambda: random.normal(50, 10, (rows, 20)).round(4),
    }
    return pd.DataFrame(cells[kind]()).add_prefix("q")


def one_read(reader, file):
    return json.loads(subprocess.check_output([sys.executable, "-c", ONE_READ, reader, file]))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    repeats = parser.parse_args().repeats
    print("| rows | cells | seconds | beside pandas | MB | beside pandas |\n" + "|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "survey.csv")
        for rows in (100_000, 1_000_000):
            for kind in ("codes", "words", "decimals"):
                table(kind, rows).to_csv(file, index=False)
                readers = ["pandas", "ours", *["distinct"] * (kind == "words")]
                runs = [[one_read(each, file) for each in readers] for _ in range(repeats)]
                theirs, *others = np.min(runs, axis=0)
                names = (kind, "words, by pandas and `unique` alone")
                for name, found in zip(names, others, strict=False):
                    (seconds, memory), (slower, larger) = found, found / theirs
                    print(
                        f"| {rows:,} | {name} | {seconds:.2f} | {slower:.2f} | {memory:.0f} | {larger:.2f} |",
                        flush=True,
                    )
