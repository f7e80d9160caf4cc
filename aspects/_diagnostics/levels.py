"""Would a freer level fit a variable much better, beyond chance?"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import fdtrc

from aspects._base.messages import listed, shown
from aspects._base.names import label_index
from aspects._base.types import Array, Name
from aspects._coding.level import Distributions, Level
from aspects._coding.levels import Nominal, Spline
from aspects._coding.splines import MOST_INFERRED_CATEGORIES
from aspects._data.column import Kind
from aspects._diagnostics.evidence import Evidence
from aspects._fitting.solution import Variable
from aspects._geometry.basis_matrix import Soft

# A gain is much if it passes both figures of a pair: as a share of what the freer level leaves
# unexplained (Cohen's f²), and of what it explains.
MUCH = ((0.07, 0.08), (0.02, 0.5))
ALARMS = 0.01  # the chance that a table without hidden signal passes a test of one kind
_FEWEST_PER_CATEGORY = 3


class Gain(NamedTuple):
    """Shares of the variance of a variable's target. The gain is corrected for chance."""

    explained: float
    freer: Level | None = None
    gain: float = 0.0
    p_value: float = 1.0
    by_chance: float = 0.0

    def is_much(self, copies: int) -> bool:
        """On new rows, what was fitted to chance costs as much again."""
        freer, kept = self.explained + self.gain, self.gain - self.by_chance
        return any(
            kept * copies > least * (1 - freer) and kept > share * freer for least, share in MUCH
        )


def gain_table(evidence: Evidence) -> pd.DataFrame:
    gains = _gains(evidence, evidence.solution.variables)
    rows = [(g.explained, str(g.freer or ""), g.gain, g.p_value) for g in gains.values()]
    return pd.DataFrame(rows, label_index(gains), ["explained", "freer level", "gain", "p_value"])


def hidden_signal(evidence: Evidence) -> Iterator[str]:
    suspects = [
        each
        for each in evidence.solution.variables
        if each.coding.inferred and not _is_nominal(each)
    ]
    gains = _gains(evidence, suspects)
    # Tests share their alarms within a kind, so that many items do not drown one column of codes.
    kinds = {each.coding.name: type(each.coding.level) for each in suspects}
    copies = {each.coding.name: len(each.state) for each in suspects}
    tests = Counter(kinds[name] for name, each in gains.items() if each.p_value < 1)
    found = {
        name: each
        for name, each in gains.items()
        if each.is_much(copies[name]) and each.p_value < ALARMS / tests[kinds[name]]
    }
    if not found:
        return
    name, worst = max(found.items(), key=lambda item: item[1].gain)
    line = ", ".join(f"{shown(name)}: {_as_code(each.freer)}" for name, each in found.items())
    yield (
        f"The inferred level hides much of {listed(found)}: {shown(name)} explains "
        f"{worst.explained:.0%} of what it is to fit, and a freer level "
        f"{worst.explained + worst.gain:.0%}. Write levels={{{line}}}. If a code means \"don't "
        'know", make it missing; if the order is meant, state the level.'
    )


def _as_code(level: Level | None) -> str:
    return "'nominal'" if isinstance(level, Nominal) else "aspects.Spline()"


def _gains(evidence: Evidence, variables: Sequence[Variable]) -> dict[Name, Gain]:
    return {variable.coding.name: _gain(evidence, variable) for variable in variables}


def _is_nominal(variable: Variable) -> bool:
    return isinstance(variable.coding.level, Nominal)


def _gain(evidence: Evidence, variable: Variable) -> Gain:
    """Regress the target on the variable as it is, and on each freer basis, where it is observed."""
    coding, span = variable.coding, evidence.scaling.spans[variable.coding.name]
    shares = evidence.shares * ~evidence.missing[coding.name]
    target = _Target(evidence.counterparts(span), len(variable.state), shares, evidence.cases)
    now = target.explained_by(evidence.values[span])
    best = Gain(now)
    if not target.rank or _is_nominal(variable) or coding.basis.sources != (coding.name,):
        return best
    if np.vdot(evidence.targets[span], evidence.values[span] * shares) < 0:
        return best  # the aspect gains when this variable fits the others less, as for a control
    column, used = evidence.table[coding.name], _parameters_used(variable)
    codes, labels = column.coded()
    count = int(np.count_nonzero(np.bincount(codes, shares)[: len(labels)]))
    smooth = None
    if count > MOST_INFERRED_CATEGORIES and column.kind is Kind.NUMBER:
        distributions = Distributions(evidence.table, evidence.table.tally(()), ())
        matrix = Spline().scale(coding.name, distributions).basis.encode(evidence.table, "error")
        assert isinstance(matrix, Soft)
        smooth = target.explained_by(matrix.dense().T), matrix.width - 1
        best = Gain(now, Spline(), *target.test((now, used), smooth))
    could_be_codes = smooth is None or bool((labels == np.round(labels)).all())
    if could_be_codes and count <= target.cases / _FEWEST_PER_CATEGORY:
        free = target.explained_by_categories(codes), count - 1
        # A curve is the better advice wherever it does nearly as well.
        beyond, p_value, _ = (1.0, 0.0, 0.0) if smooth is None else target.test(smooth, free)
        if p_value < ALARMS and beyond > best.gain / 2:
            best = Gain(now, Nominal(), *target.test((now, used), free))
    return best if best.gain > 0 else Gain(now, p_value=best.p_value)


def _parameters_used(variable: Variable) -> int:
    """Pooled categories share one. For a shaped spline we count the fewest, which is cautious."""
    coding = variable.coding
    if variable.is_free:
        return coding.n_observed - 1
    if not (coding.basis.is_crisp or coding.cells):
        return 1
    values = np.sort(variable.space.coefficients(variable.state[0])[: coding.n_observed])
    return max(int(np.count_nonzero(np.diff(values) > 1e-7)), 1)


class _Target:
    """What a variable is to fit (directions × rows), on the rows that have a share of the weight.

    A basis explains the mean of its largest squared canonical correlations, one for each copy.
    """

    def __init__(self, values: Array, copies: int, shares: Array, cases: float) -> None:
        total = max(shares.sum(), 1e-300)
        self.shares, self.cases = shares / total, cases * total
        self.weighted = self._whitened(values) * self.shares
        self.rank = len(self.weighted)
        self.copies = min(copies, self.rank)

    def _whitened(self, values: Array) -> Array:
        centred = values - (values @ self.shares)[:, None]
        variances, vectors = np.linalg.eigh(centred * self.shares @ centred.T)
        kept = variances > max(1e-10 * variances[-1], 1e-24)
        return (vectors[:, kept] / np.sqrt(variances[kept])).T @ centred

    def explained_by(self, basis: Array) -> float:
        return self._explained(self.weighted @ self._whitened(basis).T)

    def explained_by_categories(self, codes: Array) -> float:
        roots = np.sqrt(np.maximum(np.bincount(codes, self.shares), 1e-300))
        return self._explained(np.array([np.bincount(codes, row) for row in self.weighted]) / roots)

    def _explained(self, correlations: Array) -> float:
        if not self.rank:
            return 0.0
        return min(
            float(np.linalg.eigvalsh(correlations @ correlations.T)[-self.copies :].mean()), 1.0
        )

    def test(
        self, strict: tuple[float, int], free: tuple[float, int]
    ) -> tuple[float, float, float]:
        """From two pairs of R² and parameters: the gain beyond chance, F's p-value, and the rest."""
        gain, extra, left = free[0] - strict[0], free[1] - strict[1], self.cases - free[1] - 1
        if gain < 1e-9 or extra < 1 or left < 1:
            return 0.0, 1.0, 0.0
        # The choice of a direction is worth about as much as √extra parameters for each one to spare.
        freedom = extra + (self.rank - self.copies) * extra**0.5
        by_chance = freedom * max(1 - free[0], 1e-12) / left
        p_value = fdtrc(freedom * self.copies, left * self.copies, gain / by_chance)
        return gain - by_chance, float(p_value), by_chance
