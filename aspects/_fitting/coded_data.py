"""Data with its coding frozen: read once, and ready to be fitted under any weights."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import prod
from typing import Any, NamedTuple

import numpy as np

from aspects._base.arguments import as_names
from aspects._base.conflicts import require_compatible
from aspects._base.errors import DataError, warn
from aspects._base.messages import listed
from aspects._base.names import require_known
from aspects._base.slices import consecutive_slices
from aspects._base.threads import map_threads
from aspects._base.types import Array, Name
from aspects._coding.batteries import checked_batteries, pooled_marginals
from aspects._coding.coding import Coding, code_variable
from aspects._coding.level import Distributions, Level, require_smoothness
from aspects._coding.levels import as_level
from aspects._coding.plan import assign_levels
from aspects._data.burt import BurtSource
from aspects._data.marginal import Marginal
from aspects._data.reweighted import Reweighted
from aspects._data.table import THREADED_ROWS, RowSource, Tally, WeightRule
from aspects._data.units import Units
from aspects._data.weights import read_weighting
from aspects._engine.aspect import Aspect

_NOT_FITTED = ("drop", "supplementary")
_MOST_IN_A_SPARSE_CELL = 10  # cases, on average


class Sums(NamedTuple):
    """The weighted sums over rows that a fit needs."""

    aspect: Aspect
    weight: Array
    products: Array
    asked: Sequence[Array]  # the extra sums that the aspect asked for

    @classmethod
    def of(cls, aspect: Aspect, row_sums: Sequence[Array]) -> Sums:
        return cls(aspect, row_sums[0], row_sums[1], row_sums[2:])

    @classmethod
    def of_burt(cls, source: BurtSource, codings: Sequence[Coding]) -> Sums:
        names = [coding.basis.sources[0] for coding in codings]
        bases = [
            (name, coding.matrix(source.margin(name)).sparse().T)
            for name, coding in zip(names, codings, strict=True)
        ]
        return cls(Aspect(), np.array(source.size.weight), source.products(bases), ())


@dataclass(frozen=True, eq=False)
class CodedData:
    source: RowSource
    tally: Tally
    complete: Sequence[Name]  # columns in which a missing value drops the row
    codings: Sequence[Coding]
    passive: Sequence[Name]
    smoothness: float | str | None  # for levels that state none
    shared: Sequence[Sequence[Name]]
    set_aside: Sequence[Name]
    sums: Sums | None = None  # if they are known
    variable_labels: Mapping[Name, str] = field(default_factory=dict)
    # The sums of the last pass over the rows. A changed copy starts without them.
    summed: list[Sums] = field(default_factory=list, init=False)

    @classmethod
    def of(
        cls,
        source: RowSource,
        levels: Any,
        passive: Any,
        missing: str = "single",
        smoothness: float | str | None = None,
        shared: Sequence[Sequence[Name]] = (),
        set_aside: Sequence[Name] = (),
    ) -> CodedData:
        """Code the data. Columns that are `set_aside` are not variables, unless they are passive."""
        require_smoothness(smoothness or 0)
        passive = as_names(passive)
        require_known(set_aside, source.names, "The aspect names")
        assigned = assign_levels(source.names, levels, missing=missing)
        assigned = {n: each for n, each in assigned.items() if n in passive or n not in set_aside}
        require_known(passive, list(assigned), "passive= names")
        for name in passive:
            # A passive variable must not change the fit of the others, as dropping rows would.
            if assigned[name].missing in (*_NOT_FITTED, "passive"):
                assigned[name] = replace(assigned[name], missing="single")
        active = {name: level for name, level in assigned.items() if name not in passive}
        if len(active) < 2:
            raise DataError(
                "Correlations need at least two active variables, but there is "
                f"{'only ' + listed(active) if active else 'none'}. Add a column."
            )
        sources = {name: level.sources(name) for name, level in active.items()}
        complete = [s for n in active if active[n].missing in _NOT_FITTED for s in sources[n]]
        joint = [name for name, level in assigned.items() if len(level.sources(name)) > 1]
        require_compatible(
            {
                "Burt table": "A Burt table" * isinstance(source, BurtSource),
                "several columns": f"making {listed(joint)} of several columns" * bool(joint),
            }
        )
        tally = source.tally(complete)
        _require_rows(tally, complete)
        if ticks := _ticks(active, tally):
            levels = assigned | {name: replace(active[name], missing="single") for name in ticks}
            return cls.of(source, levels, passive, missing, smoothness, shared, set_aside)
        telling = list(dict.fromkeys(source for each in sources.values() for source in each))
        shared = checked_batteries(shared, active)
        pooled = {
            name: each for names in shared for name, each in pooled_marginals(tally, names).items()
        }
        codings = map_threads(
            lambda name: code_variable(
                name,
                assigned[name],
                Distributions(source, tally, complete, pooled),
                telling,
                smoothness,
            ),
            list(assigned),
            worthwhile=tally.size.rows > THREADED_ROWS,
        )
        # The check of inferred levels handles neither shared scales nor groups of rows.
        codings = [
            replace(c, inferred=False) if set_aside or c.name in pooled else c for c in codings
        ]
        sums = Sums.of_burt(source, codings) if isinstance(source, BurtSource) else None
        return cls(source, tally, complete, codings, passive, smoothness, shared, set_aside, sums)

    @property
    def active(self) -> list[Coding]:
        return [coding for coding in self.codings if coding.name not in self.passive]

    @property
    def dropping(self) -> list[Name]:
        """The columns in which a missing value also removes the row from the output."""
        return [s for c in self.active if c.level.missing == "drop" for s in c.basis.sources]

    @property
    def asks_for_folds(self) -> bool:
        """Whether the user asked for cross-validation. If not, it is skipped where it is not possible."""
        chosen = [coding for coding in self.codings if coding.chooses_smoothness]
        return any(self.smoothness == "auto" or not coding.by_default for coding in chosen)

    def for_prediction(self) -> CodedData:
        """The data, coded so that new numbers are interpolated on inferred ordinal scales."""
        ordinal = [c for c in self.codings if c.inferred and getattr(c.basis, "ordered", False)]
        return self._with_bases(ordinal, takes_numbers=True)

    def extrapolating(self) -> CodedData:
        """The data, coded so that inferred monotone splines continue linearly beyond the observed range."""
        return self._with_bases([c for c in self.codings if c.may_extrapolate], extends=True)

    def _with_bases(self, chosen: Sequence[Coding], **changes: Any) -> CodedData:
        def changed(coding: Coding) -> Coding:
            basis: Any = coding.basis
            return replace(coding, scale=replace(coding.scale, basis=replace(basis, **changes)))

        return replace(self, codings=[changed(c) if c in chosen else c for c in self.codings])

    def freed(self, levels: Mapping[Name, Level | None]) -> CodedData:
        """The data, coded with freer levels in place of some inferred ones."""
        if not levels:
            return self
        distributions = Distributions(self.source, self.tally, self.complete)
        telling = list(dict.fromkeys(name for c in self.active for name in c.basis.sources))
        codings = list(self.codings)
        for place, old in enumerate(codings):
            if (level := levels.get(old.name)) is not None:
                level = replace(level, copies=old.level.copies, missing=old.level.missing)
                new = code_variable(old.name, level, distributions, telling, self.smoothness)
                codings[place] = replace(
                    new, inferred=True, by_default=old.by_default, ordered=old.ordered or old
                )
        return replace(self, codings=codings, sums=None)

    @property
    def has_counts(self) -> bool:
        """Whether some rows stand for several cases."""
        return self.tally.size.cases > self.tally.size.rows

    @cached_property
    def counts_cases(self) -> bool:
        """Whether the weights are frequencies: declared ones, or whole numbers that could be.

        Large frequencies would fill most cells of the cross table, whereas rounded sampling weights do not.
        """
        size, marginals = self.tally.size, self.tally.marginals
        if (
            not size.whole
            or self.source.sampling
            or size.weight <= _MOST_IN_A_SPARSE_CELL * size.rows
        ):
            return size.whole
        sources = {name for coding in self.active for name in coding.basis.sources}
        return prod(len(marginals[name].labels) for name in sources) <= 2 * size.rows

    @cached_property
    def units(self) -> Units:
        if isinstance(self.source, BurtSource):
            self.source.whole("Sampling variance")
        return Units(self.source, self.complete, self.tally.size)

    @cached_property
    def marginals(self) -> Mapping[Name, Marginal]:
        """The marginals under these weights. A Dask resample keeps those of all rows, to save a pass."""
        is_stale = self.sums is not None and self.source.in_memory
        return (self.source.tally(self.complete) if is_stale else self.tally).marginals

    def require_free_answers(self) -> None:
        """Raise an error for a free answer that no variable has. Resamples may lack one, and skip this."""
        found: dict[Any, bool] = {}
        for coding in self.codings:
            for label in getattr(coding.level, "free", ()):
                found[label] = found.get(label, False) or label in (coding.categories or [label])
        if absent := [label for label in found if not found[label]]:
            raise DataError(
                f"No variable has the free answer {listed(absent)}. Check its spelling."
            )

    def warn_of_plain_counts(self) -> None:
        """Warn that whole-number weights are taken as frequencies, where the number of cases matters."""
        if self.has_counts and self.source.sampling is None:
            size = self.tally.size
            warn(
                f"The weights are whole numbers, so these {size.rows:,} rows count as "
                f"{size.cases:,.0f} cases. If they are sampling weights, that understates the error: give "
                "weights=aspects.SampleDesign(w). If they count cases, give aspects.Frequencies(w).",
                UserWarning,
            )

    def repeated(self, source: RowSource, levels: Any) -> CodedData:
        """The same variables, coded anew. `levels` replaces their levels, except for what it leaves unset."""
        earlier = {coding.name: coding.ordered or coding for coding in self.codings}
        kept = {name: coding.level for name, coding in earlier.items()}
        if levels is not None:
            given = levels if isinstance(levels, Mapping) else dict.fromkeys(kept, levels)
            require_known(given, list(kept), "levels= names")
            earlier = {name: coding for name, coding in earlier.items() if name not in given}
            for name, level in given.items():
                old, new = kept[name], as_level(level)
                kept[name] = replace(new.with_missing(old.missing), copies=new.copies or old.copies)
        coded = CodedData.of(
            source, kept, self.passive, "single", self.smoothness, self.shared, self.set_aside
        )
        codings = [
            replace(c, inferred=was.inferred, by_default=was.by_default)
            if (was := earlier.get(c.name))
            else c
            for c in coded.codings
        ]
        return replace(coded, codings=codings, variable_labels=self.variable_labels)

    def narrowed(self, codings: Sequence[Coding]) -> CodedData:
        """The same rows with only these variables, whose bases must be the ones that they have here."""
        names, sums = [coding.name for coding in codings], self.sums
        if sums is not None:
            spans = consecutive_slices(coding.width for coding in self.codings)
            places = {c.name: np.r_[span] for c, span in zip(self.codings, spans, strict=True)}
            kept = np.concatenate([places[name] for name in names])
            sums = Sums(Aspect(), sums.weight, sums.products[np.ix_(kept, kept)], ())
        shared = [own for each in self.shared if len(own := [n for n in each if n in names]) > 1]
        return replace(self, codings=codings, passive=(), shared=shared, sums=sums)

    def reweighted(self, weights: Any) -> CodedData:
        table = self.source.whole("Refitting with other weights")
        new, sampling = read_weighting(weights, table.index)
        if table.weights is not None and (new is None or new[table.weights == 0].any()):
            raise DataError(
                "Rows with weight 0 are not part of the frozen coding, so they must keep weight 0. "
                "Use refit(weights=...) to code the data anew."
            )
        return self._recounted(replace(table, weights=new, sampling=sampling or table.sampling))

    def weighted_by(self, rule: WeightRule, sums: Sums | None = None) -> CodedData:
        """A resample. It counts as a sample of the original size, whichever rows it lacks.

        If the sums under the new weights are given, the rows are read only on demand.
        """
        if sums is None:
            new = self._recounted(self.source.weighted_by(rule))
        else:
            new = replace(self, source=Reweighted(self.source, rule), sums=sums)
        weight = new.tally.size.weight if sums is None else float(sums.weight)
        tally = new.tally._replace(size=self.tally.size._replace(weight=weight))
        _require_rows(tally, self.complete)
        return replace(new, tally=tally)

    def _recounted(self, source: RowSource) -> CodedData:
        tally = source.tally(self.complete)
        _require_rows(tally, self.complete)
        return replace(self, source=source, tally=tally, sums=None)


def _ticks(levels: Mapping[Name, Level], tally: Tally) -> list[Name]:
    """The columns with one answer and blanks, which are exempt from the rule "supplementary"."""
    names = [
        n
        for n, each in levels.items()
        if each.missing == "supplementary" and each.sources(n) == (n,)
    ]
    return [name for name in names if tally.n_dropped and len(tally.marginals[name].labels) == 1]


def _require_rows(tally: Tally, complete: Sequence[Name]) -> None:
    if tally.size.weight > 0:
        return
    if tally.n_dropped:
        raise DataError(
            f"No rows are left after dropping those with a missing value in {listed(complete)}. "
            "Use another rule for missing values."
        )
    raise DataError("The data has no rows with a positive weight. Check the table and the weights.")
