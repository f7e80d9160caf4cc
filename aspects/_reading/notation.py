"""Numbers as people and programs write them."""

import re
from collections.abc import Iterable

# What programs write for a missing number. Among words these might be categories, and are kept.
NO_NUMBER = {"na", "n/a", "#n/a", "#na", "<na>", "nan", "null", "#null!", "\\n", "."}
_UNIT = re.compile(r"^([-+]?)\s*[$€£¥]\s*|\s*[%$€£¥]$")
_BOOKKEEPING_MINUS = re.compile(r"^(?:\((.*[.,]\d.*)\)|(.*[.,]\d+)-)$")  # (1.5) and 1.5-
# The typographic minus, and the full-width digits and signs of East Asian keyboards.
_TO_ASCII = {0x2212: ord("-"), **{code: code - 0xFEE0 for code in range(0xFF0B, 0xFF1A)}}


def _notation(decimal: str, grouping: str) -> re.Pattern[str]:
    group, mark = f"[{grouping} '’\u00a0\u202f]", re.escape(decimal)
    whole = rf"(?:[1-9]\d{{0,2}}(?:{group}\d{{3}})+|\d+)"
    return re.compile(
        rf"[-+]?(?:{whole}(?:{mark}\d*)?|{mark}\d+)(?:[eE][-+]?\d+)?|[-+]?[iI]nf", re.ASCII
    )


NOTATIONS = {".": _notation(".", ","), ",": _notation(",", ".")}
_PLAIN = {
    mark: re.compile(rf"-?\d{{1,99}}([{mark}]\d+)?([eE][-+]?\d+)?", re.ASCII) for mark in NOTATIONS
}


def looks_missing(cell: str) -> bool:
    return not cell or cell.lower() in NO_NUMBER


def looks_numeric(cell: str) -> bool:
    return bool(_PLAIN["."].fullmatch(cell)) or any(
        parse_number(cell, decimal) is not None for decimal in NOTATIONS
    )


def parse_number(cell: str, decimal: str) -> int | float | None:
    if _PLAIN[decimal].fullmatch(cell):
        return int(cell) if cell.lstrip("-").isdigit() else float(cell.replace(",", "."))
    cell = _BOOKKEEPING_MINUS.sub(r"-\1\2", cell.translate(_TO_ASCII))
    cell = _UNIT.sub(lambda unit: unit[1] or "", cell, count=1)
    if not NOTATIONS[decimal].fullmatch(cell):
        return None
    plain = "".join(
        "." if c == decimal else c for c in cell if c == decimal or c.isalnum() or c in "+-"
    )
    return int(plain) if plain.lstrip("+-").isdigit() and len(plain) < 100 else float(plain)


def are_plain(cells: Iterable[str], decimal: str) -> bool:
    """Whether any parser would read these as the numbers that they are."""
    return all(map(_PLAIN[decimal].fullmatch, cells))


def are_whole(numerals: Iterable[str]) -> bool:
    return all(cell.lstrip("-").isdigit() for cell in numerals)
