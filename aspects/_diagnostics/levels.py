"""Would a freer level fit a variable much better, beyond chance?"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy

from aspects._base.errors import DataError
from aspects._base.messages import listed, shown
from aspects._base.names import label_index
from aspects._base.tolerances import NEGLIGIBLE, RESOLUTION, ROUNDING, TINY
from aspects._base.types import Array, Name
from aspects._coding.level import Distributions, Level
from aspects._coding.levels import Nominal, Spline
from aspects._coding.splines import MOST_INFERRED_CATEGORIES
from aspects._data.column import Kind
from aspects._diagnostics.evidence import BurtEvidence, Evidence
from aspects._engine.aspect import Aspect
from aspects._fitting.coded_data import CodedData
from aspects._fitting.options import Options
from aspects._fitting.smoothing import with_chosen_smoothness
from aspects._fitting.solution import Variable
from aspects._fitting.trial import Course, Errors, Trial
from aspects._geometry.basis_matrix import Soft

# A gain is large if it exceeds both figures of a pair: the first as a share of the variance that the freer
# level leaves unexplained (Cohen's f²), the second as a share of what it explains. The limit is higher when
# the best of several directions is chosen.
MUCH = ((0.04, 0.08), (0.02, 0.45))
MUCH_AMONG_SEVERAL = ((0.07, 0.08), (0.02, 0.45))
ALARMS = 0.03  # the false alarm rate, which is divided among the tests of one kind of level
# With fewer cases per category on average, the nominal level is not tried.
_FEWEST_PER_CATEGORY = 3
_AUTO = "auto"
# A penalty keeps so many knots from following the noise.
FREE_CURVE = Spline(knots=7, smoothness=_AUTO)


class Gain(NamedTuple):
    """The R² of a variable with its target, and what a freer level adds to it, corrected for chance."""

    explained: float
    freer: Level | None = None
    gain: float = 0.0
    f_test: tuple[float, float, float] | None = None  # both degrees of freedom, and F
    is_much: bool = False

    @property
    def p_value(self) -> float:
        """It is computed when asked for, because most runs need nothing else from SciPy."""
        return 1.0 if self.f_test is None else scipy.special.fdtrc(*self.f_test)


def all_gains(evidence: Evidence) -> dict[Name, Gain]:
    return _gains(evidence, evidence.solution.variables)


def gain_table(evidence: Evidence) -> pd.DataFrame:
    gains = all_gains(evidence)
    rows = [(g.explained, str(g.freer or ""), g.gain, g.p_value) for g in gains.values()]
    return pd.DataFrame(rows, label_index(gains), ["explained", "freer level", "gain", "p_value"])


def freer_levels(evidence: Evidence, names: Collection[Name], aspect: Aspect) -> dict[Name, Gain]:
    """Those of the named variables that a freer level fits much better, on the fitted rows.

    A response is never among them: without its order, a prediction cannot be transformed back.
    """
    suspects = [
        each
        for each in evidence.solution.variables
        if each.coding.name in names and each.coding.name not in aspect.responses
        if not (_is_nominal(each) or _is_unrestrained(each))
    ]
    gains = _gains(evidence, suspects)
    if not any(each.is_much for each in gains.values()):
        return {}
    # The Bonferroni correction is by kind of level, so that many items do not mask one column of codes.
    kinds = {each.coding.name: type(each.coding.level) for each in suspects}
    tests = Counter(kinds[name] for name, each in gains.items() if each.p_value < 1)
    found = {
        name: each
        for name, each in gains.items()
        if each.is_much and each.p_value < ALARMS / tests[kinds[name]]
    }
    for coding in evidence.coded.codings:
        if (
            coding.name in found
            and coding.chooses_smoothness
            and found[coding.name].freer == Spline()
        ):
            found[coding.name] = found[coding.name]._replace(freer=FREE_CURVE)
    return found


def hidden_signal(evidence: Evidence, aspect: Aspect, sign: int, options: Options) -> Iterator[str]:
    coded = evidence.coded
    found = freer_levels(evidence, {c.name for c in coded.codings if c.inferred}, aspect)
    if found and not isinstance(evidence, BurtEvidence) and not aspect.orders_rows:
        found = _confirmed(coded, Trial(coded, aspect, sign, options), found)
    if not found:
        return
    name, worst = max(found.items(), key=lambda item: item[1].gain)
    yield (
        f"The inferred level hides much of {listed(found)}: at that level {shown(name)} has an R² of "
        f"{worst.explained:.2f} with its target, and at a freer one it would have "
        f"{worst.explained + worst.gain:.2f}. Write {_as_code({n: g.freer for n, g in found.items()})}. "
        'If a code means "don\'t know", make it missing; if the order is intended, state the level.'
    )


def dropped_orders(coded: CodedData) -> Iterator[str]:
    if levels := {coding.name: coding.level for coding in coded.codings if coding.ordered}:
        yield (
            f"The inferred level hides much of {listed(levels)}: the effect is not monotone. A free "
            "curve predicts held-out rows clearly better, and was fitted in its place. Read it from "
            "the plot of the transformations, since the sign of the coefficient says little. To confirm "
            f"this, write {_as_code(levels)}. To keep the order, state the level 'spline'."
        )


def _confirmed(coded: CodedData, trial: Trial, found: Mapping[Name, Gain]) -> dict[Name, Gain]:
    """The freer levels that do better on held-out rows, and those for which that cannot be tested."""
    before = cache(partial(_errors, coded, trial))

    def helps(name: Name, level: Level | None) -> bool:
        if name in coded.passive or level is None:
            return True
        try:
            freed = coded.freed({name: level})
        except DataError:
            return False
        after = _errors(freed, trial)
        gain, error = after.gain_over(before())
        # The F test was passed already, and a second one would miss much in small tables. But on real
        # tables, advice that only just improves a prediction makes it worse as often as better.
        is_better = after.are_clearly_below(before()) if trial.aspect.responses else gain > 0
        return bool(is_better or np.isinf(error))

    return {name: each for name, each in found.items() if helps(name, each.freer)}


def _errors(coded: CodedData, trial: Trial) -> Errors:
    if any(coding.chooses_smoothness for coding in coded.codings):
        return with_chosen_smoothness(coded, trial).errors
    return Course(trial, coded.active).errors({})


def _as_code(levels: Mapping[Name, Level | None]) -> str:
    def code(level: Level | None) -> str:
        if not isinstance(level, Spline):
            return "'nominal'"
        return f"aspects.Spline({f'knots={level.knots}, smoothness={_AUTO!r}' * bool(level.smoothness)})"

    return (
        f"levels={{{', '.join(f'{shown(name)}: {code(level)}' for name, level in levels.items())}}}"
    )


def _gains(evidence: Evidence, variables: Sequence[Variable]) -> dict[Name, Gain]:
    unknown = Gain(np.nan, None, np.nan, (np.nan, np.nan, np.nan))
    return {
        each.coding.name: _gain(own, each) if (own := evidence.about(each.coding)) else unknown
        for each in variables
    }


def _is_nominal(variable: Variable) -> bool:
    return isinstance(variable.coding.level, Nominal)


def _is_unrestrained(variable: Variable) -> bool:
    """Whether no categories were pooled, so that the nominal level would give the same values."""
    coding = variable.coding
    return coding.basis.is_crisp and _parameters_used(variable) >= coding.n_observed - 1


def _gain(evidence: Evidence, variable: Variable) -> Gain:
    """Regress the target on the variable as it is, and on each freer basis, where it is observed."""
    coding, span = variable.coding, evidence.scaling.spans[variable.coding.name]
    shares = evidence.shares * ~evidence.missing[coding.name]
    target = _Target(evidence.counterparts(span), len(variable.state), shares, evidence.cases)
    now = _Fitted(target.explained_by(evidence.values[span]), _parameters_used(variable))
    best = target.compared(now, now)
    if not target.rank or _is_nominal(variable) or coding.basis.sources != (coding.name,):
        return best
    if np.vdot(evidence.targets[span], evidence.values[span] * shares) < 0:
        return best  # the aspect gains when this variable fits the others less, as for a control
    column = evidence.table[coding.name]
    codes, labels = column.coded()
    count = int(np.count_nonzero(np.bincount(codes, shares)[: len(labels)]))
    smooth = None
    if count > MOST_INFERRED_CATEGORIES and column.kind is Kind.NUMBER:
        distributions = Distributions(evidence.table, evidence.table.tally(()), ())
        matrix = Spline().scale(coding.name, distributions).basis.encode(evidence.table, "error")
        assert isinstance(matrix, Soft)
        smooth = _Fitted(target.explained_by(matrix.dense().T), matrix.width - 1)
        best = target.compared(now, smooth, Spline())
    could_be_codes = smooth is None or bool((labels == np.round(labels)).all())
    if could_be_codes and count <= target.cases / _FEWEST_PER_CATEGORY:
        free = _Fitted(target.explained_by_categories(codes), count - 1)
        # A curve is the better advice wherever it does nearly as well.
        beyond = None if smooth is None else target.compared(smooth, free)
        if beyond is None or (beyond.p_value < ALARMS and beyond.gain > best.gain / 2):
            best = target.compared(now, free, Nominal())
    return best if best.gain > 0 else best._replace(freer=None, gain=0.0)


def _parameters_used(variable: Variable) -> int:
    """The number of parameters in use: one for pooled categories, and cautiously one for a shaped spline."""
    coding = variable.coding
    if variable.is_free:
        return coding.n_observed - 1
    if not (coding.basis.is_crisp or coding.cells):
        return 1
    values = np.sort(variable.space.coefficients(variable.state[0])[: coding.n_observed])
    return max(int(np.count_nonzero(values[1:] - values[:-1] > RESOLUTION)), 1)


class _Fitted(NamedTuple):
    covariances: Array  # of the target's regression on some basis
    parameters: int


class _Target:
    """A variable's target, as uncorrelated directions, on the rows with a positive weight."""

    def __init__(self, values: Array, copies: int, shares: Array, cases: float) -> None:
        total = max(shares.sum(), TINY)
        self.shares, self.cases = shares / total, cases * total
        self.weighted = self._whitened(values) * self.shares
        self.rank = len(self.weighted)
        self.fits_all_directions = copies >= self.rank

    def _whitened(self, values: Array) -> Array:
        centred = values - (values @ self.shares)[:, None]
        variances, vectors = np.linalg.eigh(centred * self.shares @ centred.T)
        kept = variances > max(NEGLIGIBLE * variances[-1], ROUNDING**2)
        return (vectors[:, kept] / np.sqrt(variances[kept])).T @ centred

    def explained_by(self, basis: Array) -> Array:
        correlations = self.weighted @ self._whitened(basis).T
        return correlations @ correlations.T

    def explained_by_categories(self, codes: Array) -> Array:
        roots = np.sqrt(np.maximum(np.bincount(codes, self.shares), TINY))
        correlations = np.array([np.bincount(codes, row) for row in self.weighted]) / roots
        return correlations @ correlations.T

    def compared(self, strict: _Fitted, free: _Fitted, level: Level | None = None) -> Gain:
        """An F test of the freer basis against the stricter one.

        Each basis is taken in its best direction. With a copy per direction, the one with the largest gain
        is used.
        """
        if not self.rank:
            return Gain(0.0)
        if self.fits_all_directions and strict is not free:
            direction = np.linalg.eigh(free.covariances - strict.covariances)[1][:, -1]
            before, after = (direction @ each.covariances @ direction for each in (strict, free))
        else:
            before, after = (np.linalg.eigvalsh(each.covariances)[-1] for each in (strict, free))
        extra, left = free.parameters - strict.parameters, self.cases - free.parameters - 1
        if after - before < NEGLIGIBLE or extra < 1 or left < 1:
            return Gain(float(before))
        # Choosing the direction costs about √extra degrees of freedom for each direction beyond the first.
        freedom = extra + (self.rank - 1) * extra**0.5
        by_chance = freedom * max(1 - after, ROUNDING) / left
        gain = after - before - by_chance
        # Fitting noise adds as much error on new rows as it removes here, so the gain must exceed that too.
        is_much = gain > by_chance and any(
            gain > least * (1 - before - gain) and gain > share * (before + gain)
            for least, share in (MUCH if self.rank == 1 else MUCH_AMONG_SEVERAL)
        )
        return Gain(float(before), level, gain, (freedom, left, 1 + gain / by_chance), is_much)
