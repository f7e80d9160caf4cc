"""The bootstrap and the jackknife, which refit the same categories and knots under other weights."""

from __future__ import annotations

from functools import partial
from typing import Any

from aspects._base.arguments import require_count
from aspects._base.docstrings import described
from aspects._stability.plans import bootstrap_plan, jackknife_plan
from aspects._stability.replicates import Stability, resampled
from aspects._stability.statistics import Functions


@described
def bootstrap(
    result: Any,
    n_resamples: int = 1000,
    *,
    statistics: Functions | None = None,
    seed: Any = 0,
    progress: bool | None = None,
) -> Stability:
    """Standard errors and bias-corrected intervals, from refits to rows drawn with replacement.

    Each refit keeps the categories and knots, and starts from the solution, or from its own closed
    form if it has one. Signs are matched to the original, and dimensions are rotated to it.

    Parameters
    ----------
    result : Fit or result of a technique
        Its `weights=` say what is resampled. Replicate weights are used as they are.
    n_resamples : int
        The number of refits.

    Returns
    -------
    Stability
        Its `intervals(name)` gives a table for each statistic.

    Examples
    --------
    >>> import aspects
    >>> import gifi
    >>> pca = gifi.princals(aspects.datasets.anes96()[["selfLR", "PID", "vote"]], ndim=1)
    >>> aspects.bootstrap(pca, 100).intervals("loadings")["std_error"].round(2).tolist()
    [0.01, 0.01, 0.01]
    """
    require_count("n_resamples", n_resamples, least=2)
    plan = partial(bootstrap_plan, n_resamples=n_resamples)
    return resampled(result, statistics, plan, seed, progress)


@described
def jackknife(
    result: Any,
    n_groups: int | None = None,
    *,
    statistics: Functions | None = None,
    seed: Any = 0,
    progress: bool | None = None,
) -> Stability:
    """Standard errors and normal intervals, from refits that each leave out some of the rows.

    Parameters
    ----------
    result : Fit or result of a technique
        Its `weights=` say what is resampled. Replicate weights are used as they are.
    n_groups : int, optional
        Leave out each of so many random groups in turn. By default each case or cluster is left
        out, and beyond 1,000 of them each of 100 groups.

    Returns
    -------
    Stability
        Its `intervals(name)` gives a table for each statistic.

    Examples
    --------
    >>> import aspects
    >>> import gifi
    >>> pca = gifi.princals(aspects.datasets.anes96()[["selfLR", "PID", "vote"]], ndim=1)
    >>> aspects.jackknife(pca, 20).intervals("eigenvalues").loc[:, :"n"].round(2)
       estimate  std_error  lower  upper   n
    1      2.39       0.03   2.33   2.45  20
    2      0.43       0.02   0.39   0.48  20
    3      0.18       0.01   0.15   0.21  20
    """
    return resampled(result, statistics, partial(jackknife_plan, n_groups=n_groups), seed, progress)
