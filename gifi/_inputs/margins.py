"""Find the totals among a table's rows by their sums, whatever they are called."""

import numpy as np

from aspects.toolkit import Array

_ROUNDED = 0.02  # a rounded total is never off by a larger share
_UNLIKELY, _COINCIDENCE = 0.01, 1e-6


def margin_rows(counts: Array) -> list[int]:
    """The rows that are the sum of all others, or beyond coincidence of a run of their neighbours."""
    unit = _last_digit(counts)
    kept, margins = np.flatnonzero(counts.any(axis=1)), []
    while (place := _margin(counts[kept], unit)) is not None:
        margins.append(int(kept[place]))
        kept = np.delete(kept, place)
    return sorted(margins)


def _margin(counts: Array, unit: float) -> int | None:
    if len(counts) < 3 or counts.shape[1] < 2:
        return None
    totals = counts.sum(axis=1)
    largest = int(totals.argmax())
    # A few small counts add up by accident. They are believed only where totals usually stand.
    credible = largest == len(counts) - 1 or _chance(counts[largest], unit, len(counts)) < _UNLIKELY
    if credible and _adds_up(np.delete(counts, largest, axis=0), counts[largest], unit):
        return largest
    for order in (np.arange(len(counts)), np.arange(len(counts))[::-1]):
        before = np.r_[0.0, totals[order].cumsum()]
        starts = np.interp(before[:-1] - totals[order], before, np.arange(len(before))).round()
        for end in np.flatnonzero(np.arange(len(counts)) - starts > 1):
            row, run = counts[order[end]], counts[order[int(starts[end]) : end]]
            if _chance(row, unit, len(run)) * len(counts) < _COINCIDENCE and _adds_up(
                run, row, unit
            ):
                return int(order[end])
    return None


def _adds_up(parts: Array, total: Array, unit: float) -> bool:
    rounding = np.minimum(unit * (len(parts) + 1) / 2, _ROUNDED * total)
    return bool((np.abs(parts.sum(axis=0) - total) <= rounding + 1e-9 * total).all())


def _chance(total: Array, unit: float, n_parts: int) -> float:
    """Roughly, that Poisson counts of this size agree with a sum within rounding in every cell."""
    counts = total[total > 0] / max(unit, 1e-9 * total.max())
    window = 1 + np.minimum(n_parts + 1, 2 * _ROUNDED * counts)
    return float(np.minimum(window / np.sqrt(4 * np.pi * counts), 1).prod())


def _last_digit(counts: Array) -> float:
    for digits in range(5):
        if np.abs(counts.round(digits) - counts).max(initial=0) < 1e-9:
            return 10.0**-digits
    return 0.0
