"""The influence of each row on each statistic, as a linear function of the row's features."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from aspects._base.progress import progress_bar
from aspects._base.slices import consecutive_slices
from aspects._base.tolerances import NEGLIGIBLE, RESOLUTION
from aspects._base.types import Array
from aspects._coding.transformation import Scaling
from aspects._data.table import SAMPLE_ROWS, MemoryTable
from aspects._fit import Fit
from aspects._fitting.coded_data import CodedData
from aspects._fitting.dealing import sampled_rows
from aspects._fitting.solution import Variable
from aspects._stability.sensitivity import (
    KINKED,
    Movement,
    NotByCorrelations,
    Sensitivity,
    no_answer,
)
from aspects._stability.slopes import one_sided_slopes
from aspects._stability.statistics import Reading, Statistics
from aspects._stability.variance import (
    Features,
    Variance,
    chunk_sums,
    chunks_of,
    feature_sums,
    sampling_variance,
)

_MOST_COPIES, _MOST_COLUMNS, _MOST_REFITTED = 100, 1500, 5000
_FEWEST_SAMPLED = 20  # rows that a category can expect in the sample
_SAMPLED, _PRECISION = (25_000, 50_000), 0.01
_NOISE = 1e-3  # in a slope, as a share of the statistic's size
_CHANGE = 1e-2  # in a weight, for a refit
Family = tuple[Movement, Callable[[Array], Fit]]


@dataclass(eq=False)
class Linearization:
    """A linear approximation: a row changes a statistic by `slopes` @ features, times its weight share."""

    features: Features
    variance: Variance
    slopes: dict[str, Array]
    kinks: dict[str, Array] = field(default_factory=dict)  # the numbers that have no derivative
    sensitivity: Sensitivity | None = None
    of_r: tuple[Family, dict[str, Array]] | None = None  # with the slopes in the entries of R

    def covariance_of(self, effects: Array) -> Array:
        """The sampling covariance of some linear functions of the leading features."""
        size = effects.shape[1]
        return effects @ self.variance.covariance[:size, :size] @ effects.T

    def variances(self, name: str) -> Array:
        slopes = self.slopes[name]
        variances = (slopes @ self.variance.covariance * slopes).sum(axis=1).clip(0)
        return np.where(self.kinks.get(name, False), np.inf, variances)


def linearized(
    statistics: Statistics,
    coded: CodedData,
    progress: bool | None,
    *,
    check: bool,
    briefly: bool = False,
) -> Linearization | None:
    """Linearize the statistics. The result is None if that would take too many refits.

    With `check`, a refit must confirm the result, since a user's statistic may depend on more than is
    differentiated here. With `briefly`, nothing is refitted, and only the statistics' variances are given.
    """
    fit = statistics.analysis.fit
    if not fit.converged:
        raise no_answer(f"the fit {fit.status.value}")
    ideal = fit._solution.ideal
    if (
        ideal is not None
        and abs(fit.value - ideal) < NEGLIGIBLE
        and any(fit.shape_parameters.values())
    ):
        raise no_answer("the fit is perfect, so other transformations may be as good")
    fit._require({"delta method": "The delta method"})
    n_columns = sum(coding.width for coding in coded.codings)
    if len(fit._solution.correlations) > _MOST_COPIES or n_columns > _MOST_COLUMNS:
        raise no_answer(
            f"it takes {_MOST_COPIES} variables and {_MOST_COLUMNS:,} categories at most"
        )
    with suppress(NotByCorrelations):
        found = _by_equations(statistics, coded, briefly and _sample_shows_all(fit))
        # A change may be large enough to pool two categories, so a smaller one gets a second chance.
        if not check or any(_is_borne_out(statistics, found, c) for c in (_CHANGE, _CHANGE / 10)):
            return found
    if briefly or not (fit.in_memory and fit.n_rows <= _MOST_REFITTED):
        return None
    return _by_refitting(statistics, coded, progress)


def _sample_shows_all(fit: Fit) -> bool:
    """Whether there are many rows, and a sample of them can be expected to hold every category."""
    least = min(v.space.mass[v.space.mass > 0].min() for v in fit._solution.variables)
    return (
        fit.n_rows > 4 * SAMPLE_ROWS and least * SAMPLE_ROWS > _FEWEST_SAMPLED and not fit._stages
    )


def _by_equations(
    statistics: Statistics, coded: CodedData, by_sample: bool = False
) -> Linearization:
    """Linearize by differentiating the stationary equations.

    The slopes depend only on the directions in which the features vary, which `by_sample` takes from a
    sample. The pass over all rows then sums the influences, which are far fewer than the features.
    """
    fit = statistics.analysis.fit
    sensitivity = Sensitivity(fit)
    features, nearby = sensitivity.features(), _Nearby(fit, sensitivity)
    rows = coded
    if by_sample:
        sample = replace(coded.tally.rows.sample(), sampling=None)
        rows = replace(coded, source=sample, tally=sample.tally(()))
    variance = sampling_variance(rows, features, sensitivity.width)
    families: list[Family] = [
        (sensitivity.solve(variance.of_rows), nearby.with_correlations),
        (sensitivity.state_movement(), nearby.with_states),
        (sensitivity.mass_movement(), nearby.with_masses),
    ]
    sizes = {name: np.size(value) for name, value in statistics.estimates.items()}
    slopes = {name: np.zeros((size, sensitivity.width)) for name, size in sizes.items()}
    kinks = {name: np.zeros(size, dtype=bool) for name, size in sizes.items()}
    in_r = {}
    for family in families:
        for name, slope, kinked in _differences(statistics, family):
            slopes[name] += slope @ family[0].effects
            kinks[name] |= kinked
            if family is families[0]:
                in_r[name] = slope
    if by_sample:
        influences = partial(_combined, np.vstack([*slopes.values()]), features)
        identity, spans = np.eye(sum(sizes.values())), consecutive_slices(sizes.values())
        variance = _of_a_sample(coded, influences, sensitivity.width) or sampling_variance(
            coded, influences, len(identity)
        )
        return Linearization(
            influences, variance, dict(zip(sizes, (identity[s] for s in spans), strict=True)), kinks
        )
    found = Linearization(features, variance, slopes, kinks, sensitivity, (families[0], in_r))
    return _with_stages(statistics, coded, found) if fit._stages else found


def _of_a_sample(coded: CodedData, influences: Features, width: int) -> Variance | None:
    """The variance from a sample of a large unweighted table, or None if the standard errors would be off.

    Each must be accurate to 1%. No sample can promise that for a continuous variable, where one
    extreme row outside the sample may carry most of the variance.
    """
    size = coded.tally.size
    if (
        size.rows < 4 * max(_SAMPLED)
        or not size.whole
        or size.weight != size.rows
        or coded.source.sampling
        or any(coding.categories is None for coding in coded.codings)
    ):
        return None
    for count in _SAMPLED:
        of_chunk = partial(_powers, influences, sampled_rows(coded, count))
        products, fourths = (sums / count for sums in chunk_sums(of_chunk, np.arange(count), width))
        squares = products.diagonal()
        if ((fourths - squares**2) / count <= (2 * _PRECISION * squares) ** 2).all():
            return Variance(products / size.rows, products / size.rows, np.inf)
    return None


def _powers(features: Features, table: MemoryTable, rows: Array) -> list[Array]:
    """The sums of the features' products, and of their fourth powers."""
    values = features(table, rows)
    return [values.dot(values.T), np.square(np.square(values)).sum(axis=1)]


def _combined(slopes: Array, features: Features, table: MemoryTable, rows: Array) -> Array:
    return np.hstack([slopes @ features(table, some) for some in chunks_of(rows, slopes.shape[1])])


def _with_stages(statistics: Statistics, coded: CodedData, found: Linearization) -> Linearization:
    """Add the influence of a row through the earlier fits that the aspect was built from, as features."""
    fit, staged = statistics.analysis.fit, statistics.analysis.fit._staged
    assert staged is not None
    figures, own = np.array([*map(staged.figure, fit._stages)]), {"figure": staged.figure}
    stages = [
        _by_equations(Statistics(each, own, built_in=False), each._coded) for each in fit._stages
    ]
    slopes = dict(found.slopes)
    for change in np.diag(_CHANGE**2 * figures):
        ahead, behind = (
            statistics.at(fit._with_aspect(staged.final(each))._continued(fit._coded))
            for each in (figures + change, figures - change)
        )
        for name in slopes:
            slope = np.nan_to_num(ahead[name] - behind[name]).ravel() / (2 * change.sum())
            slopes[name] = np.column_stack([slopes[name], slope])
    further = [(each.slopes["figure"], each.features) for each in stages]
    features = partial(_extended, found.features, further)
    variance = sampling_variance(coded, features, len(found.variance.covariance) + len(stages))
    return replace(found, features=features, variance=variance, slopes=slopes)


def _extended(
    features: Features, further: Sequence[tuple[Array, Features]], table: MemoryTable, rows: Array
) -> Array:
    return np.vstack(
        [features(table, rows), *(slopes @ own(table, rows) for slopes, own in further)]
    )


def readings_moved_by(statistics: Statistics, family: Family) -> list[Reading]:
    movement, moved = family
    mix = np.random.default_rng(0).normal(size=len(movement.directions)) @ movement.directions
    first, second = moved(0 * mix), moved(movement.step * mix)

    def differs(reading: Reading) -> bool:
        pairs = zip(
            *(statistics.at(fit, [reading]).values() for fit in (first, second)), strict=True
        )
        return not all(np.array_equal(a, b, equal_nan=True) for a, b in pairs)

    return [*filter(differs, statistics.readings)]


def _differences(statistics: Statistics, family: Family) -> Iterator[tuple[str, Array, Array]]:
    (_, directions, step), moved = family
    readings = readings_moved_by(statistics, family)
    if not readings:
        return
    centres = statistics.at(moved(0 * directions[0]), readings)
    quotients = one_sided_slopes(
        lambda change: statistics.at(moved(change), readings), directions, step
    )
    for name, (ahead, behind) in quotients.items():
        centre = centres[name]
        slope, bend = (
            np.linalg.norm(each / 2, axis=1) for each in (ahead + behind, ahead - behind)
        )
        is_smooth = bend <= KINKED * slope + _NOISE * np.nanmax(np.abs(centre))
        # A jump shows as a slope so steep that one step changes the statistic by much of its size.
        is_smooth &= slope * step <= KINKED * np.nanmax(np.abs(centre)) + 100 * step
        yield name, np.where(is_smooth[:, None], ahead + behind, 0.0) / 2 @ directions, ~is_smooth


class _Nearby:
    """Copies of the fit in which one part is changed slightly, and all else is kept."""

    def __init__(self, fit: Fit, sensitivity: Sensitivity) -> None:
        self.fit, self.sensitivity, solver = fit, sensitivity, sensitivity.solver
        self.variables = [
            old._replace(space=space, state=np.concatenate(self._own(v, sensitivity.states)))
            for v, (old, space) in enumerate(
                zip(fit._solution.variables, solver.spaces, strict=True)
            )
        ]
        self.transformations = [v.coding.transformation(v.space, v.state) for v in self.variables]
        sizes = [state.size for state in sensitivity.states]
        self.spans, self.blocks = consecutive_slices(sizes), np.repeat(range(len(sizes)), sizes)

    def _own(self, variable: int, states: Sequence[Array]) -> list[Array]:
        owners = self.sensitivity.solver.owners
        return [state for owner, state in zip(owners, states, strict=True) if owner == variable]

    def with_correlations(self, change: Array) -> Fit:
        sensitivity, solution = self.sensitivity, self.fit._solution
        r, objective = sensitivity.moved(change), sensitivity.objective
        value, _, parameters, _ = sensitivity.tangent(r)
        changed = replace(
            solution,
            correlations=r,
            history=np.array([value - sensitivity.solver.sign * solution.penalty]),
            parameters=parameters,
            report=objective.report(parameters, sensitivity.current.image),
            dimensions=objective.dimensions(parameters),
        )
        return replace(self.fit, _solution=changed)

    def with_states(self, change: Array) -> Fit:
        sensitivity, solution = self.sensitivity, self.fit._solution
        spans, states = self.spans, list(sensitivity.states)
        changed_blocks = set(self.blocks[change != 0].tolist())
        for j in changed_blocks:
            states[j] = states[j] + change[spans[j]].reshape(states[j].shape)
        variables, transformations = list(self.variables), list(self.transformations)
        for v in {sensitivity.solver.owners[j] for j in changed_blocks}:
            each = variables[v] = variables[v]._replace(state=np.concatenate(self._own(v, states)))
            transformations[v] = each.coding.transformation(each.space, each.state)
        # Only the first-order term is used, since a large penalty's curvature would look like a kink.
        penalty = solution.penalty + sum(
            2 * np.vdot(sensitivity.states[j] @ each.matrix, change[spans[j]])
            for j, each in sensitivity.problem.penalties
            if j in sensitivity.solver.active
        )
        changed = replace(
            solution,
            variables=variables,
            scaling=Scaling(transformations, solution.scaling.labels),
            history=solution.history - sensitivity.solver.sign * (penalty - solution.penalty),
            penalty=penalty,
        )
        return replace(self.fit, _solution=changed)

    def with_masses(self, change: Array) -> Fit:
        spans = consecutive_slices(each.space.width for each in self.variables)
        variables = [*map(_heavier, self.variables, (change[span] for span in spans))]
        return replace(self.fit, _solution=replace(self.fit._solution, variables=variables))


def _heavier(variable: Variable, change: Array) -> Variable:
    space = copy(variable.space)
    space.mass = space.mass + change * (space.mass > 0)
    return variable._replace(space=space)


def _is_borne_out(statistics: Statistics, found: Linearization, size: float) -> bool:
    fit, width = statistics.analysis.fit, len(found.variance.covariance)
    coded = fit._coded
    _, [shift] = feature_sums(coded, found.features, width, lambda t: _jittered(size, t)[:, None])
    ahead, behind = (
        statistics.at(fit._continued(coded.weighted_by(partial(_jittered, sign * size))))
        for sign in (1, -1)
    )
    for name, slopes in found.slopes.items():
        typical = size * np.sqrt((slopes @ found.variance.of_rows * slopes).sum(axis=1).clip(0))
        change = (ahead[name] - behind[name]).ravel() / 2
        error = np.abs(change - slopes @ shift)
        slack = 0.05 * (typical + np.abs(change)) + 2 * RESOLUTION * np.abs(ahead[name]).max()
        if (error > slack)[~found.kinks[name]].any():
            return False
    return True


def _jittered(size: float, table: MemoryTable) -> Array:
    changes = np.random.default_rng(table.part).choice([-size, size], len(table))
    return table.row_weights * (1 + changes)


def _by_refitting(statistics: Statistics, coded: CodedData, progress: bool | None) -> Linearization:
    """Find each row's influence by refitting. This is slow, but works for any aspect and statistic."""
    fit = statistics.analysis.fit
    table, weights = fit._table("Refitting"), fit.weights
    keys, used = table.row_keys(tuple(table.names)), np.flatnonzero(weights)
    _, firsts, places = np.unique(keys[used], return_index=True, return_inverse=True)
    sizes = [np.size(value) for value in statistics.estimates.values()]
    slopes = np.empty((sum(sizes), len(firsts)))
    with progress_bar(progress, "delta method", len(firsts)) as advance:
        for place, row in enumerate(used[firsts]):
            change = np.zeros(len(weights))
            change[row] = min(weights[row] / 2, weights.sum() * _CHANGE / 10)
            ahead, behind = (
                _all_numbers(statistics, each) for each in (weights + change, weights - change)
            )
            slopes[:, place] = (ahead - behind) * weights.sum() / (2 * change[row])
            if advance is not None:
                advance("")
    influences, known = np.zeros((len(slopes), len(weights))), np.isfinite(slopes.sum(axis=1))
    slopes = slopes[:, places]
    slopes -= np.average(slopes, 1, weights[used])[:, None]  # the total weight counts as given
    influences[np.ix_(known, used)] = slopes[known]
    features, identity = partial(_columns, influences), np.eye(len(slopes))
    spans = dict(zip(statistics.estimates, consecutive_slices(sizes), strict=True))
    return Linearization(
        features,
        sampling_variance(coded, features, len(slopes)),
        {name: identity[span] for name, span in spans.items()},
        {name: ~known[span] for name, span in spans.items()},
    )


def _all_numbers(statistics: Statistics, weights: Array) -> Array:
    fit = statistics.analysis.fit
    refitted = fit._continued(fit._coded.weighted_by(lambda _: weights))
    return np.concatenate([*map(np.ravel, statistics.at(refitted).values())])


def _columns(matrix: Array, table: MemoryTable, rows: Array) -> Array:
    return matrix[:, rows]
