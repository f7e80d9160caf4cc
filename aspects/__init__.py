"""Optimal scaling by majorization of any convex function of the correlation matrix."""

from typing import TYPE_CHECKING

from aspects._base.lazy import exports_on_first_use as _exports_on_first_use

if TYPE_CHECKING:
    from aspects import compat, datasets, patterns
    from aspects._base.errors import ConvergenceWarning, DataError, DegeneracyWarning, LevelWarning
    from aspects._catalog.classic import maxabs, maxcor, maxdet, maxeig, maximage, maxsmc, maxsum
    from aspects._catalog.groups import by_group
    from aspects._catalog.likelihood import maxfac, multinormal
    from aspects._catalog.meet_loss import meet_loss
    from aspects._catalog.penalized import elastic_net
    from aspects._check import check
    from aspects._coding.composite_levels import Custom, Fuzzy, Interaction
    from aspects._coding.levels import Auto, Nominal, Numeric, Ordinal, Spline
    from aspects._coding.splines import equally_spaced
    from aspects._data.weighting import Frequencies, SampleDesign
    from aspects._engine.aspect import by_name, with_parameters
    from aspects._engine.run import Status
    from aspects._fit import Fit
    from aspects._optimize import lineals, maximize, minimize
    from aspects._reading.choices import split_choices
    from aspects._reading.files import read_table
    from aspects._results.model import Model, load
    from aspects._stability.bootstrap import bootstrap, jackknife
    from aspects._stability.delta import delta_method
    from aspects._stability.permutation import permutation_test
    from aspects._stability.validation import compare_levels, cross_validate

__all__ = [
    "Auto",
    "ConvergenceWarning",
    "Custom",
    "DataError",
    "DegeneracyWarning",
    "Fit",
    "Frequencies",
    "Fuzzy",
    "Interaction",
    "LevelWarning",
    "Model",
    "Nominal",
    "Numeric",
    "Ordinal",
    "SampleDesign",
    "Spline",
    "Status",
    "bootstrap",
    "by_group",
    "by_name",
    "check",
    "compare_levels",
    "compat",
    "cross_validate",
    "datasets",
    "delta_method",
    "elastic_net",
    "equally_spaced",
    "jackknife",
    "lineals",
    "load",
    "maxabs",
    "maxcor",
    "maxdet",
    "maxeig",
    "maxfac",
    "maximage",
    "maximize",
    "maxsmc",
    "maxsum",
    "meet_loss",
    "minimize",
    "multinormal",
    "patterns",
    "permutation_test",
    "read_table",
    "split_choices",
    "with_parameters",
]

if not TYPE_CHECKING:  # so that a type checker still finds a misspelt name
    __getattr__, __dir__ = _exports_on_first_use(
        globals(),
        {
            "_base.errors": "ConvergenceWarning DataError DegeneracyWarning LevelWarning",
            "_catalog.classic": "maxabs maxcor maxdet maxeig maximage maxsmc maxsum",
            "_catalog.groups": "by_group",
            "_catalog.likelihood": "maxfac multinormal",
            "_catalog.meet_loss": "meet_loss",
            "_catalog.penalized": "elastic_net",
            "_check": "check",
            "_coding.composite_levels": "Custom Fuzzy Interaction",
            "_coding.levels": "Auto Nominal Numeric Ordinal Spline",
            "_coding.splines": "equally_spaced",
            "_data.weighting": "Frequencies SampleDesign",
            "_stability.delta": "delta_method",
            "_engine.aspect": "by_name with_parameters",
            "_engine.run": "Status",
            "_fit": "Fit",
            "_optimize": "lineals maximize minimize",
            "_reading.choices": "split_choices",
            "_reading.files": "read_table",
            "_results.model": "Model load",
            "_stability.bootstrap": "bootstrap jackknife",
            "_stability.permutation": "permutation_test",
            "_stability.validation": "compare_levels cross_validate",
        },
    )
