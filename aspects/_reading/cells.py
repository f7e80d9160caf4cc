"""Decide, column by column, whether cells of text are numbers, and in which notation."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from aspects._base.errors import DataError, warn
from aspects._base.messages import listed, shown
from aspects._base.types import Name
from aspects._reading.missing import MissingWords

# What programs write for a missing number. Among words these might be categories, and are kept.
_NO_NUMBER = {"na", "n/a", "#n/a", "#na", "<na>", "nan", "null", "#null!", "\\n", "."}
_UNIT = re.compile(r"^([-+]?)\s*[$€£¥]\s*|\s*[%$€£¥]$")
_BOOKKEEPING_MINUS = re.compile(r"^(?:\((.*[.,]\d.*)\)|(.*[.,]\d+)-)$")  # (1.5) and 1.5-
# The typographic minus, and the full-width digits and signs of East Asian keyboards.
_TO_ASCII = {0x2212: ord("-"), **{code: code - 0xFEE0 for code in range(0xFF0B, 0xFF1A)}}
_MOSTLY = 0.5  # in a column with a larger share of numbers, words are reported as strays


def _notation(decimal: str, grouping: str) -> re.Pattern[str]:
    group, mark = f"[{grouping} '’\u00a0\u202f]", re.escape(decimal)
    whole = rf"(?:[1-9]\d{{0,2}}(?:{group}\d{{3}})+|\d+)"
    return re.compile(
        rf"[-+]?(?:{whole}(?:{mark}\d*)?|{mark}\d+)(?:[eE][-+]?\d+)?|[-+]?[iI]nf", re.ASCII
    )


_NOTATIONS = {".": _notation(".", ","), ",": _notation(",", ".")}


class Conventions(NamedTuple):
    sep: str | None = None
    decimal: str | None = None
    missing: MissingWords = MissingWords()
    text: Sequence[Name] = ()


def report(message: str) -> None:
    warn(message, UserWarning)


def looks_missing(cell: str) -> bool:
    return not cell or cell.lower() in _NO_NUMBER


def looks_numeric(cell: str) -> bool:
    return any(_number(cell, decimal) is not None for decimal in _NOTATIONS)


def _number(cell: str, decimal: str) -> int | float | None:
    cell = _BOOKKEEPING_MINUS.sub(r"-\1\2", cell.translate(_TO_ASCII))
    cell = _UNIT.sub(lambda unit: unit[1] or "", cell, count=1)
    if not _NOTATIONS[decimal].fullmatch(cell):
        return None
    plain = "".join(
        "." if c == decimal else c for c in cell if c == decimal or c.isalnum() or c in "+-"
    )
    return int(plain) if plain.lstrip("+-").isdigit() and len(plain) < 19 else float(plain)


class _Cells:
    """One column's distinct cells, and what they are in each notation that reads them all."""

    def __init__(self, name: Name, cells: pd.Series, conventions: Conventions) -> None:
        self.name, self.lines = name, cells.index
        self.codes, distinct = pd.factorize(cells.to_numpy())
        absent = {"", *conventions.missing.among(name, distinct)}
        self.words = [None if cell in absent else cell for cell in distinct]
        present = [word if word and word.lower() not in _NO_NUMBER else None for word in self.words]
        self.present, self.readings = present, {}
        for decimal in () if name in conventions.text else _NOTATIONS:
            values = [word and _number(word, decimal) for word in present]
            if all(value is not None for word, value in zip(present, values, strict=True) if word):
                self.readings[decimal] = values
        units = {"%" in word for word in present if word}
        if len(units) > 1:  # 5% and 5 are not on one scale
            self.readings = {}

    def line_of(self, word: str) -> int:
        return int(self.lines[np.argmax(self.codes == self.words.index(word))])

    def numbers(self, decimal: str) -> Any:
        values = [np.nan if x is None else x for x in self.readings[decimal]]
        return np.array(values)[self.codes]

    def as_text(self) -> Any:
        return pd.Series(np.array(self.words, dtype=object)[self.codes]).infer_objects().array

    def report_doubts(self) -> None:
        counts, present = np.bincount(self.codes), [word for word in self.words if word]
        numeric = np.array([bool(word) and looks_numeric(word or "") for word in self.present])
        strays = [
            w for w, is_number in zip(self.present, numeric, strict=True) if w and not is_number
        ]
        filled = counts[[word is not None for word in self.present]].sum()
        if counts[numeric].sum() > _MOSTLY * filled:
            cause = "mixes notations of numbers"
            if strays:
                cause = f"holds numbers, but also {listed(strays)} (line {self.line_of(strays[0])})"
            report(
                f"Column {shown(self.name)} {cause}, so it was read as text. Correct that, or if a "
                "word means a missing value, list it in missing=."
            )
        elif doubtful := [word for word in present if word.lower() in _NO_NUMBER]:
            report(
                f"Column {shown(self.name)} has {listed(doubtful)} "
                f"(line {self.line_of(doubtful[0])}), which was kept as a category. "
                "If it means a missing value, list it in missing=."
            )


def type_columns(
    cells: pd.DataFrame, conventions: Conventions, *, quiet: bool = False
) -> pd.DataFrame:
    columns = [_Cells(name, column, conventions) for name, column in cells.items()]
    # A column that only one notation can read shows the convention of the file.
    shown_by_file = {next(iter(each.readings)) for each in columns if len(each.readings) == 1}
    decimal = conventions.decimal or (shown_by_file.pop() if len(shown_by_file) == 1 else None)
    typed = []
    for each in columns:
        if each.readings:
            typed.append(each.numbers(_decimal_mark(each, decimal or "." * quiet, conventions.sep)))
            continue
        typed.append(each.as_text())
        if not quiet and each.name not in conventions.text:
            each.report_doubts()
    return pd.DataFrame(dict(enumerate(typed)), cells.index).set_axis(cells.columns, axis=1)


def _decimal_mark(column: _Cells, decimal: str | None, sep: str | None) -> str:
    if decimal in column.readings or len(column.readings) == 1:
        return decimal if decimal in column.readings else next(iter(column.readings))
    pairs = zip(column.present, *column.readings.values(), strict=True)
    doubtful = [word for word, point, comma in pairs if point != comma]
    if not doubtful or (sep != ";" and not any("," in word for word in doubtful)):
        return "."
    raise DataError(
        f"{doubtful[0]!r} in column {shown(column.name)}, line {column.line_of(doubtful[0])}, could have a "
        "decimal mark or a thousands separator. Give decimal='.' or decimal=','."
    )


def report_case(name: Name, column: pd.Series) -> None:
    if column.dtype.kind != "O":
        return
    spellings: dict[str, list[str]] = {}
    for label in {label for label in column.to_numpy() if isinstance(label, str)}:
        plain = unicodedata.normalize("NFKC", label).casefold().rstrip(".")
        spellings.setdefault(" ".join(plain.split()), []).append(label)
    twins = [
        label for _, group in sorted(spellings.items()) if group[1:] for label in sorted(group)
    ]
    if twins:
        report(
            f"Column {shown(name)} has categories that differ only in letter case, spacing or a full stop: "
            f"{listed(twins)}. They were kept apart; make them equal if they are one."
        )
