"""Standard errors and intervals from the replicates of some statistics."""

from __future__ import annotations

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import scipy

from aspects._base.arguments import generator, require_choice
from aspects._base.docstrings import inherits_docs
from aspects._base.tolerances import TINY
from aspects._base.types import Array
from aspects._fitting.resamples import Draw
from aspects._results.intervals import Intervals, Spread
from aspects._results.summary import Summary
from aspects._stability.analysis import Analysis
from aspects._stability.caveats import about_measures_of_fit
from aspects._stability.plans import Plan
from aspects._stability.resampling import Repeated, converged, run_all
from aspects._stability.statistics import Functions, Statistics
from aspects._stability.workers import Job

if TYPE_CHECKING:
    from aspects.plots import StabilityPlots

# Bootstrap fits may stop at a small share of what a resample has to gain, which falls as 1 / cases.
# The other methods magnify small differences, and need full accuracy.
_BOOTSTRAP_TOL, _FEWEST_CASES = 2e-3, 2000


def resampled(
    result: Any, own: Functions | None, plan: Callable[..., Plan], seed: Any, progress: bool | None
) -> Stability:
    """`plan` takes the analysis and a `seed`."""
    statistics, random = Statistics(result, own), generator(seed)
    job = partial(_job, result, own, partial(plan, seed=deepcopy(random)))
    chosen = plan(statistics.analysis, seed=random)
    return replicate(
        statistics, chosen, progress, job if statistics.analysis.fit.in_memory else None
    )


def _job(result: Any, own: Functions | None, plan: Callable[[Analysis], Plan]) -> Any:
    statistics = Statistics(result, own)
    chosen = plan(statistics.analysis)
    return partial(_refitted, statistics, chosen.method), chosen.draws


def _refitted(statistics: Statistics, method: str, draw: Draw) -> dict[str, Array]:
    fit = statistics.analysis.fit
    tol = _BOOTSTRAP_TOL / max(fit.n_cases, _FEWEST_CASES) if method == "bootstrap" else 0.0
    return statistics.at(converged(fit._continued(draw(), tol)))


def replicate(
    statistics: Statistics, plan: Plan, progress: bool | None, job: Job | None = None
) -> Stability:
    analysis, attempt = statistics.analysis, partial(_refitted, statistics, plan.method)
    outcomes, failures = run_all(attempt, plan.draws, len(plan.shares), plan.method, progress, job)
    estimates, shares = statistics.estimates, plan.shares[list(outcomes)]
    values = {name: np.array([each[name] for each in outcomes.values()]) for name in estimates}
    return Stability(
        plan.method, analysis, estimates, plan.freedom, failures, values, shares, plan.factor
    )


@inherits_docs
@dataclass(frozen=True, eq=False, repr=False)
class Stability(Intervals, Repeated):
    """What `bootstrap` and `jackknife` return.

    Examples
    --------
    >>> import aspects
    >>> import gifi
    >>> pca = gifi.princals(aspects.datasets.anes96()[["selfLR", "PID", "vote"]], ndim=1)
    >>> aspects.bootstrap(pca, 20).statistics
    ['value', 'correlations', 'eigenvalues', 'loadings', 'quantifications']
    """

    failures: dict[str, int]
    _replicates: dict[str, Array]
    _shares: Array  # the weight of each replicate in a mean square
    _factor: float | None  # from that to a variance. If None, the shares count replicates.

    @property
    def n_resamples(self) -> int:
        """The number of resamples, failed ones included."""
        return len(self._shares) + self.n_failed

    @property
    def caveats(self) -> list[str]:
        """Where the intervals are in doubt, and why."""
        return [*about_measures_of_fit(self)]

    def replicates(self, statistic: str) -> np.ma.MaskedArray:
        """Resamples × the shape of the estimate, masked where a category was absent."""
        require_choice("statistic", statistic, self.statistics)
        return np.ma.fix_invalid(self._replicates[statistic], fill_value=0.0)

    def summary(self) -> Summary:
        """The 95% intervals of all statistics: text at a prompt, HTML in a notebook."""
        count = f"{self.n_resamples} resamples, of which {self.n_failed} failed. 95% intervals."
        sections = ("", count), ("Caveats", "\n".join(self.caveats)), self._failure_section
        return self._summary(f"{self.method.capitalize()} of", *sections)

    @property
    def plot(self) -> StabilityPlots:
        """The plots, each a method: `bands` and `ellipses`."""
        from aspects.plots import StabilityPlots

        return StabilityPlots(self)

    def __repr__(self) -> str:
        return (
            f"<{self.method}: {self.n_resamples} resamples, {self.n_failed} failed; "
            f"intervals for {', '.join(self.statistics)}>"
        )

    def _spread(self, statistic: str, tails: list[float], corrected: bool) -> Spread:
        values = self.replicates(statistic).reshape(len(self._shares), -1)
        present, centre = ~np.ma.getmaskarray(values), np.ravel(self._estimates[statistic])
        shares = self._shares[:, None] * present
        counts = (shares if self._factor is None else present).sum(axis=0).astype(int)
        shares = shares / np.maximum(shares.sum(axis=0), TINY)
        squares = (shares * self._deviations(values.filled(), shares, centre) ** 2).sum(axis=0)
        # A number that fewer than two resamples had has no standard error.
        errors = np.where(counts > 1, np.sqrt(squares * self._inflation(counts)), np.inf)
        drift = (shares * (values.filled() - centre)).sum(axis=0)
        if self.method == "replicate weights":  # their mean need not be the sample's weight
            return Spread(errors, counts, np.full_like(drift, np.nan))
        if self.method == "jackknife":
            return Spread(errors, counts, drift * self._inflation(counts))
        filled = np.where(counts > 0, values.filled(np.nan), centre)
        if not corrected:
            return Spread(errors, counts, drift, 0.0, np.nanquantile(filled, tails, axis=0))
        # These percentiles have their nominal level for any number of resamples. With few clusters
        # they are too close together, by the ratio of z to t.
        bounds = np.nanquantile(filled, tails, axis=0, method="weibull")
        ratio = scipy.special.stdtrit(self._freedom, tails[1]) / scipy.special.ndtri(tails[1])
        bounds += (ratio - 1) * (bounds - centre - drift)
        # The replicates have the bias twice: from the estimate, and from resampling. But pooled
        # categories can only move apart, so quantifications drift even where they have no bias.
        shift = 0.0 if statistic == "quantifications" else 2 * drift
        return Spread(errors, counts, drift, shift, bounds)

    def _covariance(self, statistic: str, places: Array) -> Array:
        """The covariances of some numbers, over the resamples that have them all."""
        values = self.replicates(statistic).reshape(len(self._shares), -1)[:, places]
        present = ~np.ma.getmaskarray(values).any(axis=1)
        if present.sum() < 2:
            return np.full((len(places),) * 2, np.inf)
        total, centre = self._shares[present].sum(), np.ravel(self._estimates[statistic])[places]
        shares = self._shares[present, None] / total
        deviations = self._deviations(values.filled()[present], shares, centre)
        return deviations.T @ (shares * deviations) * self._inflation(total)

    def _deviations(self, values: Array, shares: Array, estimate: Array) -> Array:
        is_given = self.method == "replicate weights"
        return values - (estimate if is_given else (shares * values).sum(axis=0))

    def _inflation(self, count: Any) -> Any:
        """The factor from the mean square of `count` replicates to the variance of the estimate."""
        if self._factor is not None:
            return self._factor
        is_jackknife = self.method == "jackknife"
        return np.maximum(count - 1, 0) if is_jackknife else count / np.maximum(count - 1, 1)
