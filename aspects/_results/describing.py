"""The words and tables of a Fit's summary."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from aspects._base.messages import listed
from aspects._base.names import label_index
from aspects._base.tolerances import RESOLUTION
from aspects._base.types import Name
from aspects._coding.bases import Categories
from aspects._coding.levels import Nominal
from aspects._data.burt import BurtSource
from aspects._data.column import Kind
from aspects._diagnostics.evidence import Evidence
from aspects._diagnostics.levels import all_gains
from aspects._engine.run import Status
from aspects._results.summary import Section, Summary
from aspects._results.tables import FitTables

_MOST_SHOWN = 9
_CASES_PER_PARAMETER = 10


def fit_summary(fit: FitTables) -> Summary:
    eigenvalues = fit.eigenvalues
    return Summary(
        f"{fit.aspect!r}, {'maximized' if fit.maximized else 'minimized'}",
        [
            *fit_sections(fit),
            *fit._parameter_sections(),
            ("Correlations of the transformed variables", fit.correlations),
            ("Eigenvalues", "  ".join(f"{value:.3f}" for value in eigenvalues[:40])),
            ("Quantifications", _quantifications(fit)),
        ],
    )


def fit_sections(fit: FitTables) -> list[Section]:
    levels, passive, incomplete = fit.levels, fit.passive, fit.incomplete
    gains = all_gains(Evidence.of(fit._coded, fit._solution))
    variables = pd.DataFrame(
        {
            "level": [
                coding.level.as_used(coding.basis) + " (passive)" * (coding.name in passive)
                for coding in fit._coded.codings
            ],
            "df": list(fit.degrees_of_freedom.values()),
            "copies": [len(labels) for labels in fit.variables.values()],
            "missing": [
                level.missing
                if name in incomplete or level.missing == "drop" or _lacks(fit, name)
                else "none"
                for name, level in levels.items()
            ],
            "R² gain at a freer level": [each.gain for each in gains.values()],
        },
        label_index(levels),
    )
    pooled = [f"{name}: {_runs(runs)}" for name, runs in fit.pooled.items()]
    return [
        ("", _course(fit)),
        ("Warnings", "\n".join(fit.warnings)),
        ("Constraints", fit.constraints if fit._solution.constraints else ""),
        ("Variables", variables),
        ("Shared scales", "\n".join(listed(names, 12) for names in fit._coded.shared)),
        ("Orders taken from unordered categoricals", _assumed_orders(fit)),
        ("Categories that an ordinal level pooled", "\n".join(pooled)),
    ]


def _assumed_orders(fit: FitTables) -> str:
    """The category orders that were assumed. They are shown because pandas sorts categories by alphabet."""
    lines = []
    for coding in fit._coded.codings:
        basis = getattr(coding.basis, "categories", None) or coding.basis
        stated = isinstance(coding.level, Nominal) or getattr(coding.level, "order", None)
        if stated or not isinstance(basis, Categories) or basis.values is not None:
            continue
        if basis.width > 2 and fit._coded.tally.marginals[basis.source].kind is Kind.CATEGORY:
            shown = [*map(_text, basis.labels[:_MOST_SHOWN]), *["…"] * (basis.width > _MOST_SHOWN)]
            lines.append(f"{coding.name}: {' < '.join(shown)}")
    return "\n".join(lines)


def _course(fit: FitTables) -> str:
    lines = [
        f"{'Value' if fit.maximized else 'Loss'} {fit.value:.8f} "
        f"(at the start {fit.history[0]:.8f}); {fit.status.value} after "
        f"{fit.n_iter} iteration{'s' * (fit.n_iter != 1)}.",
        f"{fit.n_rows:,} rows{_weighting(fit)}"
        + f"; {fit.n_dropped:,} more {_left_out(fit)}" * (fit.n_dropped > 0)
        + ".",
    ]
    if isinstance(fit._coded.source, BurtSource):
        lines[1] = f"A Burt table of {fit.n_cases:,.0f} cases, whose rows could not be checked."
    return "\n".join([*lines, *_search(fit), *_freedom(fit)])


def _lacks(fit: FitTables, name: Name) -> bool:
    return fit.n_dropped > 0 and fit.levels[name].missing == "supplementary"


def _left_out(fit: FitTables) -> str:
    names = [name for name in fit.levels if _lacks(fit, name)]
    if fit._coded.dropping or not names:
        return "were dropped for missing values"
    where = "one of " * (len(names) > 1) + listed(names)
    return f"have a missing value in {where}, so they are scored but not fitted"


def _weighting(fit: FitTables) -> str:
    sampling, size = fit._coded.source.sampling, fit._coded.tally.size
    if fit._coded.has_counts:
        how = "by frequencies" if sampling else "by whole numbers, which count as frequencies"
        return f", weighted to {fit.n_cases:,.0f} cases {how}"
    parts = ["sampling weights"] * (size.weight != size.rows or not (size.whole or sampling))
    if sampling is not None:
        columns = {"strata": sampling.strata, "clusters": sampling.clusters}
        parts += [
            kind + f" ({column.name})" * (column.name != kind)
            for kind, column in columns.items()
            if column is not None
        ]
        parts += ["a finite population"] * (sampling.population is not None)
        parts += [] if sampling.scale is None else [f"{len(sampling.scale)} replicate weights"]
    return f", with {', '.join(parts)}" if parts else ""


def _freedom(fit: FitTables) -> Iterator[str]:
    if fit.smoothness is not None:
        others = {n: each for n, each in fit.chosen_smoothness.items() if each != fit.smoothness}
        yield (
            f"Cross-validation chose the smoothness {fit.smoothness:g}."
            + "".join(
                f" For {listed(name for name in others if others[name] == weight)} it chose {weight:g}."
                for weight in dict.fromkeys(others.values())
            )
            + " Pass smoothness=0 for the unsmoothed fit." * (not fit._coded.asks_for_folds)
        )
    if fit.extrapolated:
        yield f"Beyond the range of these rows, the splines of {listed(fit.extrapolated)} continue linearly."
    count = sum(each for name, each in fit.shape_parameters.items() if name not in fit.passive)
    if count > fit.n_cases / _CASES_PER_PARAMETER:
        remedy = ", and shrink ordered variables with smoothness='auto'" * (
            fit.smoothness is None and not all(v.is_free for v in fit._solution.variables)
        )
        yield (
            f"The transformations use {count:,.0f} parameters for {fit.n_cases:,.0f} cases. That is "
            f"many, so the fit looks better than it would on new rows. Cross-validate it{remedy}."
        )


def _search(fit: FitTables) -> Iterator[str]:
    starts, rival = fit._solution.starts, fit._solution.rival
    gains = np.array([start.value - fit.value for start in starts]) * (1 if fit.maximized else -1)
    margin = RESOLUTION * (1 + abs(fit.value))
    if len(starts) > 1:
        yield f"{(np.abs(gains) <= margin).sum()} of {len(starts)} starts reached this value."
    faults = {
        Status.DEGENERATE: "at a singular correlation matrix",
        Status.VACUOUS: "by making the variables nearly unrelated",
    }
    for status, fault in faults.items():
        if beyond := sum(gains[[start.status is status for start in starts]] > margin):
            yield f"{beyond} reached a better value {fault}, and did not count."
    if (declined := fit._solution.declined) is not None:
        yield (
            f"The search also found the optimum {declined[0]:.8f}, which was passed over because it is "
            f"degenerate. {declined[1].partition('. ')[0]}."
        )
    if rival is not None:
        yield (
            f"Another optimum is nearly as good, at {rival[0]:.8f}, and transforms "
            f"{listed(rival[1])} quite differently. The data hardly distinguish the two."
        )


def _runs(runs: list[list[Any]]) -> str:
    described = [
        " = ".join(map(_text, run)) if len(run) < 4 else f"{_text(run[0])} to {_text(run[-1])}"
        for run in runs[:_MOST_SHOWN]
    ]
    rest = len(runs) - len(described)
    return "; ".join(described) + f"; and {rest:,} more runs" * (rest > 0)


def _quantifications(fit: FitTables) -> str:
    lines = []
    for table in fit.quantifications.values():
        rows = np.unique(np.linspace(0, len(table) - 1, _MOST_SHOWN).round().astype(int))
        note = f" ({len(rows)} of {len(table):,} values)" * (len(rows) < len(table))
        for label, values in table.iloc[rows].items():
            pairs = (f"{_text(category)}: {value:.2f}" for category, value in values.items())
            lines.append(f"{label}{note} | " + ", ".join(pairs))
    return "\n".join(lines)


def _text(label: Any) -> str:
    return f"{label:.6g}" if isinstance(label, float) else str(label)
