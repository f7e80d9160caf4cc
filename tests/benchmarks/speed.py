"""Our time beside a peer's or a baseline's, in one run: python tests/benchmarks/speed.py"""

import argparse
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import peers
from tables import continuous, survey, timed

import aspects
import gifi

EPI = Path(__file__).resolve().parents[3] / "shared" / "data" / "epi.csv"
FIRST_CUSTOM_FIT = """
import aspects, jax.numpy as jnp
aspects.maximize(aspects.datasets.anes96(), lambda r: jnp.sum(r**4))
"""
FIRST_GRADIENT = """
import jax, jax.numpy as jnp, scipy.optimize, pandas, numpy
jax.jit(jax.grad(lambda r: jnp.sum(r**4)))(numpy.eye(10)).block_until_ready()
"""


def ordinal_princals(table):
    return gifi.princals(table, levels="ordinal", n_starts=1).loss


def ordinal_maxeig(table):
    return aspects.maximize(table, aspects.maxeig(2), levels="ordinal", n_starts=1).value


def row(*cells):
    print("|", " | ".join(cells), "|", flush=True)


def verdict(met):
    return "met" if met else "MISSED"


def beside_corrcoef(work, table, fit, most=None):
    array = table.to_numpy(dtype="int8" if table.dtypes.iloc[0] == "category" else None)
    (baseline, _), (seconds, loss) = timed(
        lambda: np.corrcoef(array, rowvar=False), lambda: fit(table)
    )
    ratio = seconds / baseline
    target = "none" if most is None else f"within {most}: {verdict(ratio <= most)}"
    row(
        work,
        f"{seconds:.3f} s",
        f"{loss:.7f}",
        f"np.corrcoef {baseline:.3f} s",
        "",
        f"{ratio:.1f} times as long",
        target,
    )


def beside_peers(work, table, fit, rivals, least):
    for name, rival in rivals.items():
        # A peer cannot take turns with us, so we are timed on both sides of it.
        [before] = timed(lambda: fit(table), rounds=50)
        outcome = rival(table)
        seconds, loss = min(before, *timed(lambda: fit(table), rounds=50))
        if outcome is None:
            row(
                work,
                f"{seconds:.3f} s",
                f"{loss:.7f}",
                f"{name} is not installed",
                "",
                "",
                f"{least} times faster: not measured",
            )
            continue
        ratio = outcome[0] / seconds
        target = f"{least} times faster: {verdict(ratio >= least)}"
        row(
            work,
            f"{seconds:.3f} s",
            f"{loss:.7f}",
            f"{name} {outcome[0]:.2f} s",
            f"{outcome[1]:.7f}",
            f"{ratio:,.0f} times faster",
            target,
        )


def in_new_process(code):
    return lambda: subprocess.run([sys.executable, "-c", code], check=True)


def compare():
    row("work", "ours", "our loss", "beside", "its loss", "ratio", "target")
    row(*["---"] * 7)
    million = survey(10**6)
    for dtype, most in {"int8": 2, "category": 2, "int64": 3, "float64": 3}.items():
        work = f"ordinal princals, survey, 1,000,000 rows, {dtype}"
        beside_corrcoef(work, million.astype(dtype), ordinal_princals, most)
    beside_corrcoef("ordinal maxeig(2), survey, 1,000,000 rows", million, ordinal_maxeig, 6)
    beside_corrcoef(
        "princals, 1,000,000 × 20 continuous, default splines",
        continuous(10**6),
        lambda t: gifi.princals(t, n_starts=1).loss,
        12,
    )
    beside_corrcoef(
        "princals, survey, 1,000,000 rows, 5% left out",
        million.astype(float).mask(np.random.default_rng(1).random(million.shape) < 0.05),
        lambda t: gifi.princals(t, missing="passive", n_starts=1).loss,
        8,
    )
    work = "ordinal princals, 100,000 × 20, all values distinct"
    beside_corrcoef(work, continuous(10**5), ordinal_princals, 150)
    work = "ordinal princals, 2,000 rows × 1,000 items"
    beside_corrcoef(work, survey(2000, 1000), ordinal_princals, 20)
    beside_corrcoef(
        "ordinal princals, 20,000 rows × 500 items", survey(20_000, 500), ordinal_princals, 30
    )
    rivals = {"pyGifi": peers.pygifi, "R Gifi": peers.r_gifi_ordinal}
    beside_peers("ordinal princals, survey, 5,000 rows", survey(5000), ordinal_princals, rivals, 30)
    rivals = {"R corAspect": peers.r_aspect}
    beside_peers(
        "ordinal maxeig(2), survey, 100,000 rows", survey(10**5), ordinal_maxeig, rivals, 150
    )
    if EPI.exists():
        level, rivals = aspects.Spline(2, monotone=True), {"R Gifi": peers.r_gifi_splines}
        work = "princals, epi, monotone quadratic splines"
        beside_peers(
            work,
            pd.read_csv(EPI),
            lambda t: gifi.princals(t, levels=level, n_starts=1).loss,
            rivals,
            2000,
        )
    else:
        row("princals, epi", "", "", "../shared/data/epi.csv is absent", "", "", "not measured")
    beside_peers(
        "homals, survey, 1,000,000 rows",
        million,
        lambda t: gifi.homals(t).loss,
        {"prince MCA": peers.prince},
        100,
    )
    (baseline, _), (seconds, _) = timed(*map(in_new_process, (FIRST_GRADIENT, FIRST_CUSTOM_FIT)))
    ratio = seconds / baseline
    row(
        "new process: import and first custom aspect",
        f"{seconds:.2f} s",
        "",
        f"imports and one gradient {baseline:.2f} s",
        "",
        f"{ratio:.2f} times as long",
        f"within 1.5: {verdict(ratio <= 1.5)}",
    )


def extrapolation():
    anes = aspects.datasets.anes96(labels=False).drop(columns=["popul", "age"])
    sets = [["selfLR", "ClinLR", "DoleLR"], ["educ", "income", "TVnews"], ["PID", "vote"]]
    items = survey(2000, 12)
    cases = {
        "maxsmc, ANES, nominal": lambda **k: aspects.maximize(
            anes, aspects.maxsmc("DoleLR"), levels="nominal", **k
        ),
        "maxsmc, survey, nominal": lambda **k: aspects.maximize(
            items, aspects.maxsmc("q0"), levels="nominal", **k
        ),
        "overals, ANES, ordinal": lambda **k: gifi.overals(anes, sets, levels="ordinal", **k).fit,
        "homals, ANES, two ordinal copies": lambda **k: (
            gifi.homals(anes, levels="ordinal", **k).fit
        ),
    }
    if EPI.exists():
        epi, duncan = pd.read_csv(EPI), pd.read_csv(EPI.with_name("duncan.csv"))
        groups, cubic = (
            np.split(epi.columns.to_numpy(), [5, 10, 11, 12]),
            aspects.Spline(3, monotone=True),
        )
        cases["maxsmc, duncan, nominal"] = lambda **k: aspects.maximize(
            duncan, aspects.maxsmc("POT_T2"), levels="nominal", **k
        )
        cases["overals, epi, cubic splines"] = lambda **k: (
            gifi.overals(epi, groups, levels=cubic, **k).fit
        )
    row("case", "plain sweeps", "accelerated", "ratio", "difference in value")
    row(*["---"] * 5)
    for name, fit in cases.items():
        plain, fast = fit(accelerate=False, max_iter=10**5, n_starts=1), fit(n_starts=1)
        row(
            name,
            str(plain.n_sweeps),
            str(fast.n_sweeps),
            f"{plain.n_sweeps / fast.n_sweeps:.1f}",
            f"{abs(plain.value - fast.value):.0e}",
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=["peers", "extrapolation"])
    warnings.simplefilter("ignore")
    only = parser.parse_args().only
    if only != "extrapolation":
        compare()
        print()
    if only != "peers":
        extrapolation()
