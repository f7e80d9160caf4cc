"""Colours, axes and text that all plots share."""

from __future__ import annotations

from collections.abc import Sequence
from math import ceil
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from aspects._base.types import Array

# Okabe and Ito's palette, which people with colour blindness can tell apart, less its pale yellow.
COLORS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
GREY = "#8C8C8C"
# Their number shares no factor with that of the colours, so 56 groups all look different.
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
# For text from the user, which must not be read as TeX.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
_MOST_TICKS = 12


def axes_for(ax: Axes | None, size: tuple[float, float] = (6.0, 4.2)) -> Axes:
    if ax is None:
        ax = plt.subplots(figsize=size, layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def map_axes(ax: Axes | None, dims: Sequence[int], title: str) -> Axes:
    """Axes for a map, on which a distance is the same in every direction."""
    ax = axes_for(ax, (6.8, 6.0))
    ax.set_aspect("equal", adjustable="datalim")
    ax.margins(0.12)
    for line in (ax.axhline, ax.axvline):
        line(0, color="#DDDDDD", linewidth=0.8, zorder=0)
    ax.set(xlabel=f"Dimension {dims[0]}", ylabel=f"Dimension {dims[1]}")
    ax.set_title(title, **PLAIN)
    return ax


def dimension_columns(dims: Sequence[int], ndim: int) -> list[int]:
    """The positions of two dimensions that are counted from 1."""
    if len(dims) != 2 or dims[0] == dims[1] or not all(1 <= dim <= ndim for dim in dims):
        raise ValueError(
            f"A map needs two different dimensions, counted from 1; got dims={tuple(dims)} for a "
            f"solution with {ndim}."
        )
    return [dim - 1 for dim in dims]


def panels(
    count: int, axes: Any, size: tuple[float, float] = (3.1, 2.7)
) -> tuple[Figure, list[Axes]]:
    """`count` axes: those given, or a new grid."""
    if axes is not None:
        given = list(np.ravel(axes))
        if len(given) < count:
            raise ValueError(f"This plot needs {count} axes; got {len(given)}.")
        return given[0].get_figure(), [axes_for(ax) for ax in given[:count]]
    n_rows = ceil(count / max(4, ceil(count**0.5)))
    n_columns = ceil(count / n_rows)
    figure = plt.figure(figsize=(size[0] * n_columns, size[1] * n_rows), layout="constrained")
    return figure, [axes_for(figure.add_subplot(n_rows, n_columns, k + 1)) for k in range(count)]


def legend(
    ax: Axes,
    handles: Sequence[Any],
    labels: Sequence[Any],
    title: Any = None,
    *,
    beside: bool = False,
) -> None:
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.01, 1)} if beside else {}
    # Set afterwards, because matplotlib drops a label that starts with an underscore.
    box = ax.legend(
        handles,
        ["-"] * len(handles),
        frameon=False,
        fontsize=8,
        ncols=ceil(len(handles) / 25),
        **place,
    )
    for text, label in zip(box.get_texts(), labels, strict=True):
        text.set(text=str(label), **PLAIN)
    if title is not None:
        box.set_title(str(title), {"size": 9})
        box.get_title().set(**PLAIN)


def category_positions(ax: Axes, labels: pd.Index, *, numbered: bool) -> Array:
    """Where categories go on the horizontal axis: numbers at their value, if `numbered`."""
    labels = labels.infer_objects()
    if numbered and labels.dtype.kind in "iuf" and labels.is_monotonic_increasing:
        if (
            labels.dtype.kind != "f"
            and len(labels) <= _MOST_TICKS
            and np.ptp(labels) <= 2 * _MOST_TICKS
        ):
            ax.set_xticks(labels)
        return labels.to_numpy(dtype=float)
    positions = np.arange(1.0, len(labels) + 1)
    step = ceil(len(labels) / _MOST_TICKS)
    texts = [" × ".join(map(str, x)) if isinstance(x, tuple) else str(x) for x in labels[::step]]
    slanted = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
    crowded = max(map(len, texts)) * len(texts) > 32
    ax.set_xticks(positions[::step], texts, fontsize=8, **PLAIN, **(slanted if crowded else {}))
    return positions
