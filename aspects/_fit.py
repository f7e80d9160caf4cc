"""The result of maximize and minimize."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from aspects._base.conflicts import Traits, require_compatible
from aspects._base.docstrings import inherits_docs
from aspects._base.errors import DataError, warn
from aspects._base.messages import listed
from aspects._coding.transformation import Scaling
from aspects._data.burt import BurtSource, BurtTable
from aspects._data.source import open_source
from aspects._data.weights import weighting_of
from aspects._diagnostics.choices import settled
from aspects._diagnostics.findings import sounder
from aspects._engine.aspect import Aspect
from aspects._engine.frozen import same_origin
from aspects._fitting.candidates import Candidates, Comparison
from aspects._fitting.coded_data import CodedData
from aspects._fitting.options import Iteration, Options
from aspects._fitting.representation import traits_of
from aspects._fitting.solution import Solution
from aspects._fitting.solver import Solver
from aspects._fitting.stages import Staged
from aspects._results.categories import without_code
from aspects._results.describing import fit_sections, fit_summary
from aspects._results.held_out import value_on
from aspects._results.model import Model
from aspects._results.parameters import numeric_parts
from aspects._results.scoring import Predictor, Projection
from aspects._results.summary import Section, Summary
from aspects._results.tables import FitTables, square_table

if TYPE_CHECKING:
    from aspects.plots import FitPlots


_KEEP: Any = object()


@inherits_docs
@dataclass(frozen=True, eq=False, repr=False)
class Fit(FitTables):
    """Optimally scaled variables: what `maximize` and `minimize` return.

    A Fit never changes, and every table that it returns is the caller's own copy.

    Examples
    --------
    >>> import aspects
    >>> fit = aspects.maximize(aspects.datasets.anes96(), aspects.maxeig(2))
    >>> fit.quantifications["vote"].round(2).to_dict()
    {'vote': {'Clinton': -0.84, 'Dole': 1.18}}
    """

    _staged: Staged | None = None  # what the aspect was made by
    _stages: Sequence[Fit] = ()  # the specification that the aspect was built from
    # the candidates that the aspect was chosen from, with their errors
    _comparison: Comparison | None = None

    @classmethod
    def _solve(
        cls,
        coded: CodedData,
        aspect: Aspect,
        maximized: bool,
        options: Options,
        init: Fit | None = None,
        callback: Callable[[Iteration], Any] | None = None,
        progress: bool | None = False,
    ) -> Self:
        sign, staged, stages = 1 if maximized else -1, None, []
        if isinstance(aspect, Staged):
            staged, free = aspect, replace(options, subject_to=())
            stages = [
                Fit._solve(each, staged.aspect, maximized, free) for each in staged.data(coded)
            ]
            aspect = staged.final([*map(staged.figure, stages)])
        constrained = {"constraints": "subject_to=" * bool(options.subject_to)}
        traits = traits_of(coded, aspect, options.representation)
        if isinstance(aspect, Candidates):
            traits = {**traits, "folds": "Choosing by cross-validation"}
        require_compatible({**traits, **constrained})
        coded, aspect, comparison = settled(coded, aspect, sign, options, progress)
        solver = Solver(coded, aspect, sign, options)
        guesses = parameters = None
        if init is not None:
            guesses = solver.guesses_from(init._solution.scaling)
            if not guesses:
                raise DataError(
                    f"init has the variables {listed(init.variables)}, and the data has none of "
                    "them. Pass a fit of the same variables."
                )
            alike = same_origin(init.aspect, aspect)
            if alike and init._active_labels.tolist() == solver.layout.labels:
                parameters = init._solution.parameters
        solution = solver.solve(guesses, parameters, callback, progress)
        solution = _after(stages, sounder(coded, solution) if aspect.responses else solution)
        return cls(aspect, maximized, coded, options, solution, staged, stages, comparison)

    def _warned(self) -> Self:
        for message, category in self._findings:
            warn(message, category)
        return self

    # Fitting again

    def refit(self, data: Any = _KEEP, *, weights: Any = _KEEP, levels: Any = None) -> Self:
        """Repeat the analysis from scratch with other data, weights or levels. It issues no warnings.

        Parameters
        ----------
        data : DataFrame, optional
            Other rows of the same columns.
        weights : array_like, str, Frequencies, SampleDesign or None, optional
            Other weights.
        levels : str, Level or dict, optional
            Variables that it does not mention keep their level. A new level keeps the variable's
            copies and rule for missing values, unless it sets its own.

        Returns
        -------
        Fit
            The new fit. Check its `converged` and `warnings`.
        """
        source = self._coded.source
        if data is not _KEEP or weights is not _KEEP:
            if weights is _KEEP:
                has_none = isinstance(source, BurtSource) or isinstance(data, BurtTable)
                weights = None if has_none else weighting_of(self._table("refit"))
            source = open_source(self.data if data is _KEEP else data, weights, source.names)
        return self._anew(self._coded.repeated(source, levels))

    def _anew(self, coded: CodedData) -> Self:
        aspect = self._comparison.candidates if self._comparison else self._staged or self.aspect
        return self._solve(coded, aspect, self.maximized, self._options)

    def reweight(self, weights: Any, *, tol: float = 0.0) -> Self:
        """Continue from this solution under other case weights. It does not warn.

        Categories and knots stay as they are. A category that gets no weight takes the value 0, the
        mean.

        Parameters
        ----------
        weights : array_like
            One weight for each row of `data`.
        tol : float
            The tolerance, which is used if it is looser than that of the fit.

        Returns
        -------
        Fit
            The new fit, with its signs and copies matched to this one.
        """
        self._require({"weights": "other weights"})
        return self._continued(self._coded.reweighted(weights), tol)

    def _require(self, traits: Traits) -> None:
        """Raise an error if a follow-up analysis with these traits conflicts with the fit's options."""
        require_compatible({**traits_of(self._coded, self.aspect, "auto"), **traits})

    def _continued(self, coded: CodedData, tol: float = 0.0) -> Self:
        options = replace(self._options, tol=max(tol, self._options.tol))
        stages = [
            each._continued(coded.narrowed(each._coded.codings), tol) for each in self._stages
        ]
        aspect = (
            self._staged.final([*map(self._staged.figure, stages)]) if self._staged else self.aspect
        )
        solution = Solver(coded, aspect, self._sign, options).continued(self._solution)
        return replace(
            self, aspect=aspect, _coded=coded, _solution=_after(stages, solution), _stages=stages
        )

    @property
    def was_chosen(self) -> bool:
        """Whether cross-validation chose the aspect from `toolkit.Candidates`."""
        return self._comparison is not None

    def candidates(self) -> tuple[pd.DataFrame, list[Self]]:
        """The aspects that this one was chosen from.

        Returns
        -------
        tuple
            A table of each setting's held-out error with its standard error, and a list with a fit for each
            setting. Each fit starts from its neighbour's solution, working outwards from this one.
        """
        if self._comparison is None:
            raise DataError(
                "This fit's aspect was not chosen from candidates. Use toolkit.Candidates."
            )
        candidates, errors, spread = self._comparison
        best, coded = self._comparison.best, self._coded
        fits = {best: self}
        for places in (range(best - 1, -1, -1), range(best + 1, len(errors))):
            fit = self
            for place in places:
                fit = fits[place] = fit._with_aspect(candidates.at(place))._continued(coded)
        table = pd.DataFrame(
            {"held_out_error": errors, "std_error": spread}, list(candidates.settings)
        )
        return table, [fits[place] for place in range(len(errors))]

    def _with_aspect(self, aspect: Aspect) -> Self:
        """This fit with another aspect, which is then held fixed. The solution is not updated."""
        return replace(self, aspect=aspect, _staged=None, _stages=())

    def score(self, new: Any, weights: Any = None) -> float:
        """The aspect's value on other rows, which are transformed as in this fit.

        Parameters
        ----------
        weights : array_like or str, optional
            Their case weights.

        Returns
        -------
        float
            The value, on the scale of `value` but without any penalty for smoothness.
        """
        return value_on(self._coded, self._solution, self.aspect, new, weights)

    # Showing and keeping

    def summary(self) -> Summary:
        """The fit's convergence, warnings and tables, as text at a prompt and as HTML in a notebook."""
        return fit_summary(self)

    def sections(self) -> list[Section]:
        """The sections that every summary has: the fit's convergence, its warnings and its variables."""
        return fit_sections(self)

    @property
    def plot(self) -> FitPlots:
        """The plots, each a method, such as `fit.plot.transformations()`."""
        from aspects.plots import FitPlots

        return FitPlots(self)

    def model(
        self,
        *,
        projection: Projection | None = None,
        predictor: Predictor | None = None,
        summary: Summary | None = None,
        results: Mapping[str, Any] | None = None,
    ) -> Model:
        """A model that scores new rows and holds no data. Techniques use the options to add their parts."""
        own: dict[str, Any] = {
            "value": self.value,
            "correlations": self.correlations,
            "eigenvalues": self.eigenvalues,
        }
        if results is None and (parameters := numeric_parts(self.parameters)):
            own["parameters"] = parameters
        scaling, text = self._solution.scaling, str(summary or self.summary())
        tabulated = [without_code(each, self._listing) for each in scaling.transformations.values()]
        scaling = Scaling(tabulated, scaling.labels)
        return Model(scaling, projection, predictor, text, {**own, **(results or {})})

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a model file, which `aspects.load` reads.

        Parameters
        ----------
        path : str or PathLike
            The file. It is written whole or not at all, and replaces one of the same name.
        """
        self.model().save(path)

    def __repr__(self) -> str:
        return (
            f"<Fit of {self.aspect!r}: value {self.value:.8g}, {len(self.levels)} variables, "
            f"{self.n_rows:,} rows, {self.status.value}>"
        )


def _after(stages: Sequence[Fit], solution: Solution) -> Solution:
    """The solution, marked as not converged if one of the earlier stages did not converge."""
    ends = [each.status for each in stages if not each.converged]
    return replace(solution, status=ends[0]) if ends else solution


@inherits_docs
class LinealsFit(Fit):
    """What `lineals` returns: a Fit with correlation ratios.

    Examples
    --------
    >>> import aspects
    >>> items = aspects.datasets.anes96()[["selfLR", "PID"]]
    >>> aspects.lineals(items).correlation_ratios.round(2)
            selfLR   PID
    selfLR    1.00  0.43
    PID       0.43  1.00
    """

    @property
    def correlation_ratios(self) -> pd.DataFrame:
        """η²: the share of the row variable's variance that the column's categories explain."""
        return square_table(self.parameters, self._active_labels)

    def _parameter_sections(self) -> list[Section]:
        return [("Correlation ratios", self.correlation_ratios)]

    def score(self, new: Any, weights: Any = None) -> float:
        # The ratios need the new rows' own cross tables: code them, and take no step.
        source = open_source(new, weights, self._coded.source.names)
        coded, options = self._coded.repeated(source, None), Options(n_starts=1, max_iter=0)
        solver = Solver(coded, self.aspect, -1, options)
        held = solver.solve(solver.guesses_from(self._solution.scaling))
        return float(held.history[-1] - held.penalty)
