"""Labels beside points that do not cover each other, at whatever size the figure is drawn."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patheffects import withStroke
from matplotlib.text import Annotation, Text

from aspects._base.types import Array
from aspects.plots._drawing import GREY, PLAIN, wrapped

_MOST_LABELS = 400
_DISTANCES = (4, 11, 19, 29, 41, 55, 72)  # in points
_ANGLES = np.radians([0, 30, -30, 60, -60, 90, -90, 120, -120, 150, -150, 180])


def label_points(ax: Axes, points: Array, labels: Iterable[Any], color: str = "#222222") -> None:
    """Labels that are added first get the best places. A note counts those that find none."""
    arranger = next((each for each in ax.artists if isinstance(each, _Arranger)), None)
    if arranger is None:
        arranger = _Arranger(ax)
        ax.add_artist(arranger)
    leader = {"arrowstyle": "-", "color": GREY, "linewidth": 0.5, "shrinkA": 0, "shrinkB": 2}
    for point, label in zip(points, labels, strict=True):
        if len(arranger.labels) == _MOST_LABELS:
            arranger.n_refused += 1
            continue
        text = ax.annotate(
            wrapped(label),
            tuple(point),
            (0, 0),
            textcoords="offset points",
            ha="center",
            va="center",
            fontsize=8,
            color=color,
            arrowprops=leader,
            in_layout=False,
            path_effects=[withStroke(linewidth=2, foreground="white")],
            zorder=5,
            **PLAIN,
        )
        arranger.labels.append(text)


class _Arranger(Artist):
    """Draws nothing. It comes before the labels, and moves them once the axes have their size."""

    zorder = -10

    def __init__(self, ax: Axes) -> None:
        super().__init__()
        self.ax, self.n_refused = ax, 0
        self.labels: list[Annotation] = []
        self.note = ax.text(
            1, 0.005, "", transform=ax.transAxes, ha="right", va="bottom", fontsize=7, color=GREY
        )
        self.set_in_layout(False)

    def draw(self, renderer: Any) -> None:
        if not self.labels:
            return
        unit, frame = renderer.points_to_pixels(1.0), self.ax.bbox.get_points()
        points = self.ax.transData.transform([label.xy for label in self.labels])
        origin = self.ax.transData.transform((0, 0))
        # Obstacles, as centres and half sizes: first the points, then each label that is placed.
        centres, halves = points, np.full_like(points, 2 * unit)
        for label, point in zip(self.labels, points, strict=True):
            label.set_visible(True)
            half = Text.get_window_extent(label, renderer).size / 2 + 0.7 * unit
            angles = np.arctan2(*(point - origin)[::-1]) + _ANGLES  # outwards first
            headings = np.column_stack([np.cos(angles), np.sin(angles)])
            edges = headings / np.abs(headings).max(axis=1, keepdims=True) * half
            places = point + np.concatenate([edges + d * unit * headings for d in _DISTANCES])
            inside = ((places - half >= frame[0]) & (places + half <= frame[1])).all(axis=1)
            clear = (np.abs(places[:, None] - centres) >= halves + half).any(axis=2).all(axis=1)
            choice = int((inside & clear).argmax())
            label.set_visible(bool(inside[choice] and clear[choice]))
            if label.get_visible() and label.arrow_patch is not None:
                label.xyann = tuple((places[choice] - point) / unit)
                label.arrow_patch.set_visible(choice >= len(_ANGLES))
                centres, halves = np.vstack([centres, places[choice]]), np.vstack([halves, half])
        hidden = self.n_refused + sum(not label.get_visible() for label in self.labels)
        self.note.set_text(f"{hidden:,} labels left out for lack of room" if hidden else "")
