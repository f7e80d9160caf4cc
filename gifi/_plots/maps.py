"""Maps of objects and categories."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import Polygon
from matplotlib.ticker import MaxNLocator

from aspects import DataError, Fuzzy, Spline
from aspects.plots import (
    COLORS,
    GREY,
    PLAIN,
    axes_for,
    dimension_columns,
    label_points,
    legend,
    normal_ellipse,
    wrapped,
)
from aspects.toolkit import NEGLIGIBLE, ROUNDING, Array, Name, as_names, label_index, require_known
from gifi._plots import marks
from gifi._plots.categories import draw_categories
from gifi._plots.loss import Regressed
from gifi._plots.variables import Dims, VariablePlots

_MOST_LABELLED = 60
_MOST_RAYS = 2000
_MOST_GROUPS = 56


class _Groups(NamedTuple):
    """The objects on a map, in the categories of one variable."""

    points: Array
    weights: Array
    codes: Array
    labels: list[Any]

    def centroids(self) -> Array:
        sums = [np.bincount(self.codes, self.weights * axis) for axis in self.points.T]
        return np.column_stack(sums) / np.bincount(self.codes, self.weights)[:, None]

    def draw(self, ax: Axes, alpha: float, *, rays: bool = False) -> None:
        """Draw a sample of the objects and the labelled centroids, joined by lines if `rays` is set."""
        rows, centroids = marks.sample(ax, len(self.codes), _MOST_RAYS), self.centroids()
        colors = np.array([*map(marks.color, range(len(self.labels)))])
        points, codes = self.points[rows], self.codes[rows]
        if rays:
            ends = list(np.stack([points, centroids[codes]], axis=1))
            ax.add_collection(LineCollection(ends, colors=colors[codes], lw=0.6, alpha=alpha))
        ax.scatter(*points.T, s=8, c=colors[codes], alpha=alpha, linewidths=0)
        ax.scatter(*centroids.T, s=60, c=colors, edgecolors="white", zorder=4)
        label_points(ax, centroids, map(marks.label_text, self.labels))


class ScorePlots(VariablePlots):
    """The plots of a result that has object scores. `dims` are two dimensions, counted from 1."""

    _title = "Object scores"

    def objects(
        self,
        by: Any = None,
        *,
        dims: Dims = (1, 2),
        labels: Any = None,
        ax: Axes | None = None,
    ) -> Axes:
        """The object scores, coloured `by` a column or a Series.

        labels: True or False for the row names, which up to 60 rows get by default; or the texts
            themselves, as a column's name, a Series or a list. A missing text leaves its point bare.
        """
        if self._result.ndim == 1:
            return self._histogram(by, ax)
        ax = self._map(ax, dims, self._title)
        scores = self._scores(dims)
        marks.name_rows(ax, scores.to_numpy(), scores.index)
        if by is None:
            marks.cloud(ax, scores.to_numpy(), COLORS[0])
        else:
            self._colour_by(ax, by, dims)
        if labels is not None and not isinstance(labels, bool | np.bool_):
            points, _, texts = self._column(labels, dims)
            label_points(ax, points[texts.notna()], map(marks.label_text, texts.dropna()))
        elif len(scores) <= _MOST_LABELLED if labels is None else labels:
            label_points(ax, scores.to_numpy(), map(marks.label_text, scores.index), prefix=None)
        return ax

    def scree(self, *, ax: Axes | None = None) -> Axes:
        """The technique's own eigenvalues. Those beyond the fitted dimensions are hollow."""
        values = self._result._scree()
        if values is None:
            return super().scree(ax=ax)
        ax, numbers, ndim = axes_for(ax), np.arange(1, len(values) + 1), self._result.ndim
        ax.plot(numbers, values, "o-", color=COLORS[0], markersize=4, markerfacecolor="white")
        ax.scatter(numbers[:ndim], values[:ndim], s=22, color=COLORS[0], zorder=3)
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        ax.set(
            xlabel="Dimension",
            ylabel="Eigenvalue",
            title="Scree plot",
            ylim=(0, 1.08 * max(*values, NEGLIGIBLE)),
        )
        return ax

    def biplot(self, *, dims: Dims = (1, 2), ax: Axes | None = None) -> Axes:
        """The objects, with the loadings as arrows on the scale of the top and right axes."""
        scores = self._scores(dims)
        points = scores.to_numpy()
        tips = self._result.loadings.iloc[:, dimension_columns(dims, self._result.ndim)]
        stretch = np.quantile(np.hypot(*points.T), 0.98) / max(
            np.hypot(*tips.to_numpy().T).max(), NEGLIGIBLE
        )
        ax = self._map(ax, dims, "Biplot")
        marks.cloud(ax, points, "#A9C6DB")
        marks.name_rows(ax, points, scores.index)
        self._arrows(ax, tips * stretch, COLORS[1])
        scale = (lambda x: x / stretch, lambda x: x * stretch)
        for second in (
            ax.secondary_xaxis("top", functions=scale),
            ax.secondary_yaxis("right", functions=scale),
        ):
            second.tick_params(colors=COLORS[1], labelsize=8)
        return ax

    def categories(
        self,
        variables: Any = None,
        *,
        dims: Dims = (1, 2),
        select: tuple[str, float] | None = None,
        size: str | None = None,
        ax: Axes | None = None,
    ) -> Axes:
        """The category quantifications. Those of an ordered variable are joined by a line.

        select: a pair of "contributions" or "cos2", and a number. It keeps that many categories with
            the highest values on this map, or for a number below 1 those with at least that share.
        size: "contributions" or "cos2", to which the areas of the markers are proportional.
        """
        ax = self._map(ax, dims, "Categories")
        self._draw_categories(ax, variables, dims, select, size)
        return ax

    def joint(self, variables: Any = None, *, dims: Dims = (1, 2), ax: Axes | None = None) -> Axes:
        """The categories among the objects."""
        ax = self._map(ax, dims, "Objects and categories")
        scores = self._scores(dims)
        marks.cloud(ax, scores.to_numpy(), "#C8C8C8")
        marks.name_rows(ax, scores.to_numpy(), scores.index)
        self._draw_categories(ax, variables, dims)
        return ax

    def graph(self, variables: Any = None, *, dims: Dims = (1, 2), ax: Axes | None = None) -> Axes:
        """Each object joined to all its categories. In homals, the loss is the mean squared length."""
        return self._loss(self._map(ax, dims, "Graph of objects and categories"), variables, dims)

    def hyperplanes(self, variable: Name, *, dims: Dims = (1, 2), ax: Axes | None = None) -> Axes:
        """The categories of a single variable as parallel lines, with each object joined to its own."""
        if len(self._fit.variables.get(variable, ())) > 1:
            raise DataError(
                f"{variable!r} has several copies, so its categories are points and not "
                "hyperplanes. Use plot.star, or fit it with copies=1."
            )
        ax = self._map(ax, dims, f"Category hyperplanes of {self._named(variable)}")
        return self._loss(ax, [variable], dims, to_hyperplanes=True)

    def star(self, variable: Name, *, dims: Dims = (1, 2), ax: Axes | None = None) -> Axes:
        """Each object joined to the centroid of its category.

        For a fuzzy or spline variable, it is joined to its own place on the path of the categories.
        """
        title = f"Stars of {self._named(variable)}"
        level = self._fit.levels.get(variable) if isinstance(variable, Hashable) else None
        is_long = (
            level and variable in self._fit.knots and len(self._fit.counts[variable]) > _MOST_GROUPS
        )
        if is_long or isinstance(level, Fuzzy | Spline):
            return self._loss(self._map(ax, dims, title), [variable], dims)
        groups, ax = self._groups(variable, dims), self._map(ax, dims, title)
        groups.draw(ax, 0.7 if len(groups.codes) < 200 else 0.25, rays=True)
        return ax

    def hulls(self, variable: Name, *, dims: Dims = (1, 2), ax: Axes | None = None) -> Axes:
        """The convex hull of the objects in each category."""
        groups = self._groups(variable, dims)
        ax = self._map(ax, dims, f"Hulls of {self._named(variable)}")
        for code in range(len(groups.labels)):
            outline, color = marks.hull(groups.points[groups.codes == code]), marks.color(code)
            ax.add_patch(Polygon(outline, facecolor=(color, 0.12), edgecolor=color, linewidth=1.2))
        groups.draw(ax, 0.6)
        return ax

    def ellipses(
        self,
        variable: Any,
        *,
        dims: Dims = (1, 2),
        level: float = 0.95,
        of: str = "objects",
        ax: Axes | None = None,
    ) -> Axes:
        """For each category, the normal ellipse of its "objects", or the confidence ellipse of its "mean"."""
        if of not in ("objects", "mean") or not 0 < level < 1:
            raise ValueError(
                f"of is 'objects' or 'mean', and level a share; got {of!r} and {level}."
            )
        groups = self._groups(variable, dims)
        ax = self._map(ax, dims, f"{self._named(variable)}: {level:.0%} ellipses of the {of}")
        for code, centre in enumerate(groups.centroids()):
            points, weights = (x[groups.codes == code] for x in (groups.points, groups.weights))
            spread, color = np.cov(points.T, aweights=weights, bias=True), marks.color(code)
            if of == "mean":
                is_counted = self._fit.n_cases > self._fit.n_rows
                count = weights.sum() if is_counted else weights.sum() ** 2 / (weights @ weights)
                spread = spread / max(count - 1, 1)
            ax.add_patch(
                normal_ellipse(centre, spread, level, facecolor=(color, 0.12), edgecolor=color)
            )
        groups.draw(ax, 0.35)
        return ax

    def discrimination(self, *, dims: Dims = (1, 2), ax: Axes | None = None) -> Axes:
        """The discrimination measures: the share of each dimension's variance that a variable explains."""
        measures = self._result.discrimination_measures
        if self._result.ndim == 1:
            return marks.bars(measures.iloc[:, 0], self._named, "Discrimination measure", ax)
        ax = self._map(ax, dims, "Discrimination measures")
        ax.update_datalim([(0, 0)])
        self._arrows(ax, measures.iloc[:, dimension_columns(dims, self._result.ndim)])
        return ax

    def projection(
        self, variable: Name, *, on: Name = None, dims: Dims = (1, 2), ax: Axes | None = None
    ) -> Axes:
        """The centroids of a variable's categories, projected on its vector or `on` that of another."""
        groups, loadings = self._groups(variable, dims), self._result.loadings
        on = variable if on is None else on
        require_known([on], list(loadings.index), "The centroids are to be projected on")
        row = loadings.index.get_indexer(label_index([on]))[0]
        vector = loadings.to_numpy()[row, dimension_columns(dims, self._result.ndim)]
        heading, centroids = vector / max(np.hypot(*vector), ROUNDING), groups.centroids()
        along = centroids @ heading
        feet = np.outer(along, heading)
        line_name = "its vector" if on is variable else self._named(on)
        ax = self._map(ax, dims, f"Categories of {self._named(variable)} on {line_name}")
        ends = np.outer([along.min() - 0.2, along.max() + 0.2], heading)
        line = ax.plot(*ends.T, color=COLORS[1], linewidth=1.2)[0]
        drops = np.stack([centroids, feet], axis=1)
        ax.add_collection(LineCollection(list(drops), colors=GREY, linewidths=0.8, linestyles="--"))
        handles = [
            ax.scatter(*centroids.T, s=28, color=COLORS[0], zorder=3),
            ax.scatter(*feet.T, s=18, color=COLORS[1], marker="s", zorder=3),
        ]
        label_points(ax, centroids, groups.labels)
        legend(ax, [*handles, line], ["centroid", "projection", self._named(on)], beside=True)
        return ax

    def _named(self, name: Any) -> str:
        """The name may also be a Series, or a list of values."""
        name = name if isinstance(name, Hashable) else getattr(name, "name", None)
        return "" if name is None else super()._named(name)

    def _chosen(self, variables: Any) -> list[Name]:
        names = list(self._fit.levels) if variables is None else as_names(variables)
        require_known(names, list(self._fit.levels), "The plot is to show")
        return names

    def _draw_categories(self, ax: Axes, variables: Any, dims: Dims, *options: Any) -> None:
        every, columns = (
            self._result.category_quantifications,
            dimension_columns(dims, self._result.ndim),
        )
        tables = {name: every[name] for name in self._chosen(variables)}
        draw_categories(ax, self._result, tables, columns, self._named, *options)

    def _loss(self, ax: Axes, variables: Any, dims: Dims, *, to_hyperplanes: bool = False) -> Axes:
        names, fit = self._chosen(variables), self._result.fit
        rows, points, weights = self._rows(dims)
        shown = marks.sample(ax, len(rows), max(_MOST_RAYS // len(names), 1))
        tables = {}
        for number, name in enumerate(names):
            found = Regressed.on(fit, name, rows, points, weights)
            ends = found.draw_hyperplanes(ax, fit.levels[name]) if to_hyperplanes else found.places
            rays = np.stack([points, ends], axis=1)[shown[found.counted[shown]]]
            # The rays of a single variable must differ in colour from its path.
            color = marks.color(number) if names[1:] else COLORS[1]
            alpha = 0.7 if len(shown) * len(names) < 200 else 0.2
            ax.add_collection(LineCollection(list(rays), colors=color, lw=0.6, alpha=alpha))
            tables[name] = found.categories
        ax.scatter(*points[shown].T, s=marks.marker_size(len(shown)) / 2, color="#AAAAAA", lw=0)
        marks.name_rows(ax, points[shown], rows.index[shown])
        draw_categories(ax, self._result, tables, [0, 1], self._named)
        if len(rows) <= _MOST_LABELLED:
            label_points(ax, points, map(marks.label_text, rows.index), "#555555", prefix=None)
        return ax

    def _placed(self, rows: pd.DataFrame | None) -> pd.DataFrame:
        return self._result.object_scores if rows is None else self._result.project(rows)

    def _scores(self, dims: Dims | None) -> pd.DataFrame:
        scores = self._placed(None)
        if not self._fit.in_memory:
            share = min(1.0, 10 * marks.MOST_POINTS / self._fit.n_rows)
            scores = scores.sample(frac=share, random_state=0).compute()
        return (
            scores if dims is None else scores.iloc[:, dimension_columns(dims, self._result.ndim)]
        )

    def _rows(self, dims: Dims | None) -> tuple[pd.DataFrame, Array, Array]:
        """The rows that are in the fit, with their scores and their weights."""
        weights = self._fit.weights
        rows = self._fit.data[weights > 0]
        columns = [0] if dims is None else dimension_columns(dims, self._result.ndim)
        return rows, self._placed(rows).to_numpy()[:, columns], weights[weights > 0]

    def _column(self, name: Any, dims: Dims | None) -> tuple[Array, Array, pd.Series]:
        """The scores, weights and values of the rows that are in the fit."""
        data, weights = self._fit.data, self._fit.weights
        if isinstance(name, list | np.ndarray | pd.Index | pd.Categorical):
            if len(name) != len(data):
                raise DataError(f"The data has {len(data)} rows; got {len(name)} values for them.")
            cells = pd.Series(name, data.index)
        elif isinstance(name, pd.Series):
            if not name.index.equals(data.index):
                raise DataError(f"{name.name!r} has another index than the data. Align it first.")
            cells = name
        elif name in data.columns:
            cells = data[name]
        else:
            raise DataError(
                f"The analysis has no column {name!r}. Pass the column itself as a Series, or fit it "
                "as a passive variable."
            )
        return *self._rows(dims)[1:], cells[weights > 0]

    def _groups(self, variable: Any, dims: Dims | None) -> _Groups:
        return self._grouped(*self._column(variable, dims))

    def _grouped(self, points: Array, weights: Array, cells: pd.Series) -> _Groups:
        name = cells.name
        codes, found = pd.factorize(cells, sort=name not in self._fit.levels)
        if len(found) > _MOST_GROUPS:
            raise DataError(
                f"{name!r} has {len(found):,} different values, and a plot can tell {_MOST_GROUPS} "
                "apart. Plot another variable, or add a binned copy as a passive one."
            )
        known = self._fit.quantifications[name].index if name in self._fit.levels else pd.Index([])
        order = np.argsort(known.unique().get_indexer(label_index(found)), kind="stable")
        labels = [found[place] for place in order] + ["(missing)"] * bool((codes < 0).any())
        return _Groups(points, weights, np.append(np.argsort(order), len(found))[codes], labels)

    def _colour_by(self, ax: Axes, by: Any, dims: Dims) -> None:
        points, weights, cells = self._column(by, dims)
        name = cells.name
        rows = marks.sample(ax, len(points), marks.MOST_POINTS)
        size = marks.marker_size(len(rows))
        if cells.dtype.kind in "iuf" and cells.nunique() > 12:
            cloud = ax.scatter(
                *points[rows].T, size, cells.to_numpy()[rows], linewidths=0, plotnonfinite=True
            )
            cloud.set_cmap(cloud.get_cmap().with_extremes(bad=GREY))
            ax.figure.colorbar(cloud, ax=ax, shrink=0.7).set_label(
                wrapped(self._named(name), 60), **PLAIN
            )
            return
        groups = self._grouped(points, weights, cells)
        handles = [
            ax.scatter(
                *points[rows][groups.codes[rows] == code].T,
                size,
                alpha=0.75,
                linewidths=0,
                **marks.look(code),
            )
            for code in range(len(groups.labels))
        ]
        legend(ax, handles, groups.labels, self._named(name) or None, beside=True, area=30)

    def _histogram(self, by: Any, ax: Axes | None) -> Axes:
        ax = axes_for(ax)
        if by is None:
            ax.hist(self._scores(None).iloc[:, 0], bins=30, color=COLORS[0])
        else:
            groups = self._groups(by, None)
            bins = np.histogram_bin_edges(groups.points, 30)
            handles: list[Any] = []
            for code in range(len(groups.labels)):
                own, color = groups.codes == code, marks.color(code)
                handles += ax.hist(
                    groups.points[own, 0],
                    bins,
                    weights=groups.weights[own],
                    histtype="stepfilled",
                    color=color,
                    alpha=0.5,
                )[2]
            legend(ax, handles, groups.labels, self._named(by) or None, beside=True)
        ax.set(xlabel="Dimension 1", ylabel="Objects", title=self._title)
        return ax
