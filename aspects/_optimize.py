"""The entry points: maximize, minimize and lineals."""

from dataclasses import fields, replace
from typing import Any, TypeVar, Unpack

from aspects._catalog.linearity import Nonlinearity
from aspects._data.burt import BurtTable
from aspects._data.frames import as_frame, variable_labels
from aspects._data.matrices import warn_if_matrix
from aspects._data.source import open_source
from aspects._engine.aspect import Aspect, as_aspect
from aspects._engine.constraints import frozen_constraints
from aspects._engine.frozen import frozen
from aspects._fit import Fit, LinealsFit
from aspects._fitting.coded_data import CodedData
from aspects._fitting.options import Options
from aspects._fitting.representation import require_room
from aspects._keywords import Keywords, takes_keywords, with_defaults

AnyFit = TypeVar("AnyFit", bound=Fit)


@takes_keywords
def maximize(data: Any, aspect: Any, **keywords: Unpack[Keywords]) -> Fit:
    """Transform the variables so that a convex function of their correlation matrix is largest.

    Each step maximizes the function's tangent, one variable at a time, so the value never falls.

    Parameters
    ----------
    aspect : Aspect or callable
        A built-in such as `maxeig(2)`, or any function of the matrix R that is written in
        `jax.numpy` and returns one number.

    Returns
    -------
    Fit
        The transformations, their correlations and the value reached.

    References
    ----------
    De Leeuw, J. (2021). Gifi Analysis of Multivariate Data, chapter 3.

    Examples
    --------
    >>> import jax.numpy as jnp
    >>> import aspects
    >>> survey = aspects.datasets.anes96()
    >>> fit = aspects.maximize(survey, lambda r: jnp.sum(r**4))
    >>> round(fit.value, 3), fit.converged
    (11.955, True)
    """
    return _optimize(Fit, data, aspect, True, **keywords)


@takes_keywords
def minimize(data: Any, aspect: Any, **keywords: Unpack[Keywords]) -> Fit:
    """Transform the variables so that a concave function of their correlation matrix is least.

    Parameters
    ----------
    aspect : Aspect or callable
        A loss such as `meet_loss(2)`, or any function of the matrix R that is written in
        `jax.numpy` and returns one number.

    Returns
    -------
    Fit
        The transformations, their correlations and the value reached.

    References
    ----------
    De Leeuw, J. (2021). Gifi Analysis of Multivariate Data, chapters 3 and 4.

    Examples
    --------
    >>> import aspects
    >>> round(aspects.minimize(aspects.datasets.anes96(), aspects.meet_loss(2)).value, 3)
    0.764
    """
    return _optimize(Fit, data, aspect, False, **keywords)


@takes_keywords
def lineals(data: Any, **keywords: Unpack[Keywords]) -> LinealsFit:
    """Make all regressions of one variable on another as linear as they can be.

    Minimizes the sum, over ordered pairs of variables, of the correlation ratio η² less the squared
    correlation r².

    Returns
    -------
    LinealsFit
        A Fit that also has `correlation_ratios`.

    References
    ----------
    De Leeuw, J. (2021). Gifi Analysis of Multivariate Data, section 3.3.

    Examples
    --------
    >>> import aspects
    >>> items = aspects.datasets.anes96()[["selfLR", "PID", "educ"]]
    >>> round(aspects.lineals(items, levels="nominal").value, 3)
    0.019
    """
    return _optimize(LinealsFit, data, Nonlinearity(), False, **keywords)


def _optimize(
    result: type[AnyFit],
    data: Any,
    aspect: Any,
    maximized: bool,
    /,
    **keywords: Any,
) -> AnyFit:
    given = with_defaults(keywords)
    if isinstance(data, Aspect) or callable(data):
        raise TypeError("The data come first, and then the aspect. Swap the two arguments.")
    aspect = frozen(as_aspect(aspect))
    if maximized and aspect.is_loss:
        raise ValueError(f"{aspect!r} is a loss: use aspects.minimize.")
    init = getattr(given.init, "fit", given.init)
    if init is not None and not isinstance(init, Fit):
        raise TypeError(f"init must be an earlier result; got {type(init).__name__}.")
    if given.n_starts is None and init is not None:
        given.n_starts = 1
    given.subject_to = frozen_constraints(given.subject_to)
    options = Options(
        **{f.name: vars(given)[f.name] for f in fields(Options) if f.name in vars(given)}
    )
    if not isinstance(data, BurtTable):
        require_room(len((data := as_frame(data)).columns))
        warn_if_matrix(data)
    coded = CodedData.of(
        open_source(data, given.weights),
        given.levels,
        given.passive,
        given.missing,
        given.smoothness,
        given.shared,
        aspect.columns,
    )
    coded = replace(coded, variable_labels=variable_labels(data))
    coded.require_free_answers()
    fit = result._solve(coded, aspect, maximized, options, init, given.callback, given.progress)
    return fit._warned()
