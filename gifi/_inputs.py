"""From a technique's arguments to one table, its levels, and its sets of active variables."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import aspects
from aspects import DataError, Fit
from aspects.toolkit import (
    Keywords,
    Level,
    Name,
    as_frame,
    as_names,
    assign_levels,
    has_order,
    is_lazy,
    listed,
    require_count,
    require_known,
)

# More than any nominal variable worth analysing has; each gets as many as it can use.
ALL_COPIES = 1000


class Inputs:
    """Named parts, such as x and y, side by side. A later part may be a column name of the first."""

    def __init__(self, keywords: Keywords, **parts: Any) -> None:
        self.keywords, self.given_levels = keywords, keywords.get("levels")
        self.frame, self.columns = _joined(
            {k: part for k, part in parts.items() if part is not None}
        )
        weights = keywords.get("weights")
        if isinstance(weights, str):
            self.columns = {k: [c for c in own if c != weights] for k, own in self.columns.items()}
        self.passive = as_names(keywords.get("passive", ()))
        self.levels: dict[Name, Level] = {}

    def assign(
        self, part: str, default: Any = None, *, copies: int | None = None, shared: bool = True
    ) -> list[Name]:
        """Settle the levels of a part, and return its active variables.

        Unless the part is `shared`, a single level for all columns passes it by.
        """
        columns, given = self.columns.get(part, []), self.given_levels
        if isinstance(given, Mapping):
            everything = assign_levels([c for own in self.columns.values() for c in own], given)
            own = set(columns)
            given = {
                name: given[name] for name in given if everything[name].sources(name)[0] in own
            }
        elif not shared:
            given = None
        levels = assign_levels(
            columns, given, default=default, copies=copies, missing=self.keywords.get("missing")
        )
        self.levels |= levels
        active = [name for name in levels if name not in self.passive]
        if part in self.columns and not active:
            raise DataError(f"{part} has no active variable. Add a column to it.")
        return active

    def assign_one(self, part: str, default: Any, *, copies: int, shared: bool = True) -> Name:
        names = self.assign(part, default, copies=copies, shared=shared)
        if len(names) > 1:
            raise DataError(
                f"{part} must be one variable, but holds {listed(names)}. "
                "For several, use canals or redundals."
            )
        return names[0]

    def assign_in_full(self, part: str, nominal_copies: int, *, shared: bool = True) -> list[Name]:
        """As `assign`, but a nominal variable that leaves its copies open gets several."""
        names = self.assign(part, shared=shared)
        for name in names:
            level = self.levels[name]
            inferred = isinstance(level, aspects.Auto) and not has_order(self.frame[name].dtype)
            if level.copies is None and (inferred or isinstance(level, aspects.Nominal)):
                self.levels[name] = replace(level, copies=nominal_copies)
        return names

    def keep(self, part: str, names: Sequence[Name], subject: str) -> None:
        """Use only the columns behind these variables and the passive ones."""
        given = self.given_levels
        levels = assign_levels(self.columns[part], given)
        wanted = [*names, *self.passive]
        require_known(wanted, list(levels), subject)
        used = {source for name in wanted for source in levels[name].sources(name)}
        self.columns[part] = [column for column in self.columns[part] if column in used]
        if isinstance(given, Mapping):
            self.given_levels = {name: level for name, level in given.items() if name in wanted}

    def refuse_passive_missing(self, technique: str) -> None:
        names = [n for n, level in self.levels.items() if level.missing == "passive"]
        if set(names) - set(self.passive):
            raise DataError(
                f"{listed(names)} has missing='passive', under which the correlations that {technique} "
                "reports are not defined. Use 'single', 'average' or 'drop', or use overals."
            )

    def minimize(self, aspect: Any) -> Fit:
        return aspects.minimize(self._selected(), aspect, **self._settled())

    def maximize(self, aspect: Any) -> Fit:
        return aspects.maximize(self._selected(), aspect, **self._settled())

    def _settled(self) -> Keywords:
        return {**self.keywords, "levels": self.levels}

    def _selected(self) -> Any:
        wanted = {column for own in self.columns.values() for column in own}
        if isinstance(weights := self.keywords.get("weights"), str):
            wanted.add(weights)
        kept = [column for column in self.frame.columns if column in wanted]
        return self.frame if len(kept) == len(self.frame.columns) else self.frame[kept]


def require_ndim(ndim: int, largest: int, qualifier: str = "") -> None:
    if require_count("ndim", ndim) > largest:
        raise DataError(
            f"ndim={ndim} is impossible: the largest possible ndim is {largest}{qualifier}."
        )


def _joined(parts: Mapping[str, Any]) -> tuple[Any, dict[str, list[Name]]]:
    (first, data), *rest = parts.items()
    frames = {first: as_frame(data) if not rest else _part_as_frame(first, data, rename=False)}
    named = {role: [part] for role, part in rest if isinstance(part, str)}
    for role, names in named.items():
        require_known(names, list(frames[first].columns), f"{role}= names")
    frames |= {role: _part_as_frame(role, part) for role, part in rest if role not in named}
    taken = [name for names in named.values() for name in names]
    columns = {role: [c for c in frame.columns if c not in taken] for role, frame in frames.items()}
    frame = frames[first] if len(frames) == 1 else _side_by_side(frames, parts)
    if not frame.columns.is_unique:
        repeated = frame.columns[frame.columns.duplicated()].unique()
        raise DataError(
            f"More than one column is named {listed(repeated)}. Rename one, or leave it out of one "
            "of the tables."
        )
    return frame, {**columns, **named}


def _part_as_frame(role: str, part: Any, *, rename: bool = True) -> Any:
    """Columns without names are named after their part: y, or y0, y1, ..."""
    if isinstance(part, dict) or hasattr(part, "columns") or np.ndim(part) != 1:
        frame = as_frame(part)
    elif is_lazy(part):
        return part.to_frame(role if part.name is None else part.name)
    else:
        frame = as_frame(part if hasattr(part, "to_pandas") else pd.Series(part))
        unnamed = isinstance(frame.columns, pd.RangeIndex) or frame.columns[0] == ""
        return frame.set_axis([role], axis=1) if unnamed else frame
    if not (rename and isinstance(frame.columns, pd.RangeIndex) and 0 in frame.columns):
        return frame
    names = [role] if frame.shape[1] == 1 else [f"{role}{number}" for number in frame.columns]
    return frame.rename(columns=dict(zip(frame.columns, names, strict=True)))


def _side_by_side(frames: dict[str, Any], parts: Mapping[str, Any]) -> Any:
    if any(map(is_lazy, frames.values())):
        return _side_by_side_lazily(frames)
    indexed = [role for role in frames if isinstance(parts[role], pd.Series | pd.DataFrame)]
    leader = next(iter(indexed or frames))
    index = frames[leader].index
    for role, frame in frames.items():
        if len(frame) != len(index):
            raise DataError(
                f"{leader} has {len(index)} rows and {role} has {len(frame)}, so their indexes "
                "differ. Give both the same rows."
            )
        if role in indexed and not frame.index.equals(index):
            raise DataError(
                f"{leader} and {role} have different indexes. Align them with {role}.loc[{leader}"
                ".index], or reset both indexes if their rows match by position."
            )
    return pd.concat([frame.set_axis(index) for frame in frames.values()], axis=1)


def _side_by_side_lazily(frames: dict[str, Any]) -> Any:
    first, *rest = frames.values()
    if not all(map(is_lazy, frames.values())) or any(
        f.npartitions != first.npartitions for f in rest
    ):
        raise DataError(
            f"{' and '.join(frames)} must be parts of one Dask frame. Select them from the same frame."
        )
    roles = list(frames)
    meta = _joined_partitions(*(frame._meta for frame in frames.values()), roles=roles)
    return first.map_partitions(_joined_partitions, *rest, roles=roles, meta=meta)


def _joined_partitions(*partitions: pd.DataFrame, roles: Sequence[str]) -> pd.DataFrame:
    frames = dict(zip(roles, partitions, strict=True))
    return _side_by_side(frames, frames)


def joined(**parts: Any) -> Any:
    """New rows given in parts, as one table."""
    present = {role: part for role, part in parts.items() if part is not None}
    return next(iter(present.values())) if len(present) == 1 else _joined(present)[0]
