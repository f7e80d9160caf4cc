"""The laws that every technique obeys under all its options, on all that it reports."""

import pickle
from contextlib import contextmanager
from functools import cache

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from cases import (
    COMBINATIONS,
    PASSIVE,
    ROWS,
    TECHNIQUES,
    THOROUGH,
    XS,
    YS,
    allowed,
    options_of,
    parameters,
    result_class,
)
from command_flags import flags_for
from readings import assert_same, errors, fit_of, public_names, read, tables
from support import close

import aspects
import gifi.sklearn
from aspects import DataError, Frequencies
from aspects._stability.statistics import Statistics
from gifi._cli.arguments import TECHNIQUES as COMMANDS
from gifi._cli.main import main

pytestmark = [
    pytest.mark.filterwarnings("ignore::UserWarning"),
    pytest.mark.usefixtures("coarse_choices"),
]


@cache
def _case(name):
    return allowed(*COMBINATIONS[name])


@pytest.fixture
def case(request):
    print(_case(request.param))
    return _case(request.param)


def law(applies=lambda technique: True):
    names = [name for name, (technique, _) in COMBINATIONS.items() if applies(technique)]
    return pytest.mark.parametrize("case", names, indirect=True)


def predicts(technique):
    return hasattr(result_class(technique), "predict")


def takes_rows(technique):
    return "covariates" not in parameters(technique)


def estimator_name(technique):
    return "OptimalScaler" if technique == "maximize" else technique.capitalize()


def of_rows(case):
    """For laws about rows, which a cross table does not have."""
    if "table" not in case.keywords:
        return case
    return case.but(table=None, passive_rows=None, passive_columns=None)


def without_row_values(case):
    """The usual run has no other case for the laws that those exclude."""
    is_by_row = "primary" in repr(case.keywords.get("levels"))
    case = case.but(levels=None) if is_by_row else case
    return case.but(missing=None) if case.keywords.get("missing") == "multiple" else case


@contextmanager
def unless_refused():
    try:
        yield
    except DataError as error:
        if not any(words in str(error) for words in ("cannot be combined", "all rows at once")):
            raise
        pytest.skip("The law needs something that these options are declared to exclude.")


@cache
def fitted(case):
    result = case()
    return result, tables(result)


@cache
def unchosen(case):
    """With nothing left to cross-validation, whose choices a resample keeps."""
    case = case.but(alpha=0.02) if case.keywords.get("alpha") == "auto" else case
    is_stated = isinstance(case.keywords.get("smoothness"), float)
    return case if is_stated else case.but(smoothness=0.003)


def without(found, *names):
    return {path: table for path, table in found.items() if path[0] not in names}


@pytest.mark.parametrize("technique", TECHNIQUES)
def test_every_option_has_values(technique):
    optional = {
        name for name, each in parameters(technique).items() if each.default is not each.empty
    }
    tried = {name for values in options_of(technique).values() for each in values for name in each}
    assert optional <= tried


@law(takes_rows)
def test_whole_weights_equal_repeated_rows(case):
    def once(found):
        """With the repeats of a row taken together, and without the missing values of single rows."""
        return {
            path: table if table is None else merged(path, table) for path, table in found.items()
        }

    def merged(path, table):
        if path == ("object_contributions",):
            table = table.groupby(level=0, sort=False).sum()
        is_own = np.array(["missing, row" in str(label) for label in table.index], bool)
        return table[~table.index.duplicated() & ~is_own]

    case = of_rows(case)
    with unless_refused():
        counted = case.but(weights=Frequencies("n"))()
        repeated = case.but(weights=None)(ROWS.loc[ROWS.index.repeat(ROWS["n"])])
        assert_same(once(tables(repeated)), once(tables(counted)))
        assert_same(
            *(errors(aspects.jackknife(each, 3)) for each in (repeated, counted)), tolerance=1e-3
        )


@law(takes_rows)
def test_rows_of_no_weight_are_left_out(case):
    case = of_rows(case)
    rows = ROWS.assign(w=ROWS["w"] * (np.arange(len(ROWS)) % 9 > 0))
    with unless_refused():
        weighted = case.but(weights="w")
        assert_same(
            tables(weighted(rows)), tables(weighted(rows[rows["w"] > 0])), may_have_more=True
        )


@law()
def test_dropped_rows_are_left_out(case):
    case = case.but(missing="drop", weights="w" if "weights" in case.keywords else None)
    with unless_refused():
        result = case()
        active = [name for name in [*XS, *YS] if name in fit_of(result).levels]
        assert_same(tables(result), tables(case(ROWS.dropna(subset=active))), may_have_more=True)


@law()
def test_the_order_of_rows_and_columns_changes_nothing(case):
    result, expected = fitted(case)
    rows = ROWS if fit_of(result).aspect.orders_rows else ROWS.sample(frac=1, random_state=0)
    if case.technique not in ("corals", "coranals"):  # whose columns are sides or categories
        rows = rows.iloc[:, ::-1]
    assert_same(tables(case(rows)), expected)


@law()
def test_labels_change_nothing(case):
    rows = ROWS.assign(**{name: 10 * ROWS[name] - 100 for name in ("q1", "q2", PASSIVE)})
    relabelled = tables(case(rows.set_axis(np.arange(len(rows)))))
    assert_same(relabelled, fitted(case)[1], by_label=False)


@law()
def test_reversing_an_item_changes_no_standard_error(case):
    def sizes(result):
        found = errors(aspects.jackknife(result, 4))
        return {path: table.apply(np.sort) for path, table in found.items()}

    reversed_rows = ROWS.assign(q0=2 - ROWS["q0"])  # the passive category keeps its code
    with unless_refused():
        expected = sizes(fitted(case)[0])
        assert_same(sizes(case(reversed_rows)), expected, tolerance=2e-3, by_label=False)


@law()
def test_a_passive_variable_changes_nothing_else(case):
    case = of_rows(case)
    alone, beside = (tables(case.but(passive=each)()) for each in (None, [PASSIVE]))
    assert_same(beside, alone, may_have_more=True)


@law(predicts)
def test_predictions_do_not_read_the_response(case):
    result = fitted(case)[0]
    needed = result.model().columns_for(result.model().predictor)
    expected = result.predict(ROWS[needed])
    for rows in (ROWS, ROWS.assign(**{y: ROWS[y].iloc[::-1].array for y in YS if y not in needed})):
        close(result.predict(rows), expected, 0)
    close(result.predict(), expected.loc[result.predict().index], 0)


@law(predicts)
def test_noise_is_not_predicted(case):
    numbers = np.random.default_rng(1)
    noise = ROWS.assign(**{name: numbers.permutation(ROWS[name]) for name in [*XS, *YS]})
    case = unchosen(case).but(weights=None, max_iter=30)
    held_out = aspects.cross_validate(case(noise), 3).held_out
    assert (held_out.filter(like="r_squared") < 0.03).all()
    assert (
        held_out.filter(like="error_rate") > 0.9 - noise["q3"].value_counts(normalize=True).max()
    ).all()


def resampled(result, weights):
    fit = fit_of(result).reweight(weights)
    return fit if result is fit_of(result) else result.with_fit(fit)


@law()
def test_a_refit_under_the_same_weights_is_the_result(case):
    result, expected = fitted(case)
    with unless_refused():
        again = resampled(result, fit_of(result).weights + (fit_of(result).weights == 0))
        again = again if result is fit_of(result) else again.aligned_to(result)
        assert_same(tables(again), expected)


@law(lambda technique: hasattr(result_class(technique), "flip"))
def test_alignment_reaches_every_table(case):
    result, expected = fitted(case)
    assert_same(tables(result.flip(1).aligned_to(result)), expected, tolerance=1e-6)


@law(takes_rows)
def test_a_resample_keeps_nothing_of_the_original_rows(case):
    """It equals a new fit, but for the signs and the copies that it takes from the original."""

    def sizes(found):
        kept = {
            p: t
            for p, t in found.items()
            if t is not None and "#" not in str([*t.index, *t.columns])
        }
        return {
            path: table.abs().drop(index="(missing)", errors="ignore")
            for path, table in kept.items()
        }

    case = of_rows(case)
    case = unchosen(case)
    result = case.but(weights=None)()
    with unless_refused():
        again = resampled(result, ROWS["w"].to_numpy())
        assert_same(sizes(tables(again)), sizes(tables(case.but(weights="w")())))


@law()
def test_a_statistic_that_returns_a_table_gets_its_errors(case):
    result = fitted(case)[0]
    with unless_refused():
        built_in = aspects.bootstrap(result, 3)
        names = {name.removeprefix("fit."): name for name in public_names(result)}
        names["parameters"] = "fit.parameters"
        shared = [name for name in built_in.statistics if name != "quantifications"]
        shared = [name for name in shared if name != "parameters" or case.technique != "lineals"]
        own = {f"own {k}": lambda near, k=k: read(near, names[k]) for k in shared}
        found = errors(aspects.bootstrap(result, 3, statistics=own))
        for name in shared:
            expected = built_in.intervals(name)[["std_error"]]
            # With multiple variables, only the fitted eigenvalues are among the built-in statistics.
            count = len(expected) if name == "eigenvalues" else None
            close(found[f"own {name}",][:count], expected, 1e-12)


@law(lambda technique: THOROUGH or technique != "lineals")
def test_the_delta_method_agrees_with_refitting(case):
    if not THOROUGH:  # under these, it does refit
        missing = (
            None if case.keywords.get("missing") == "passive" else case.keywords.get("missing")
        )
        case = case.but(shared=None, passive_categories=None, missing=missing)
    result = without_row_values(case).but(tol=0)()
    weights = fit_of(result).weights
    change = 2e-3 * np.random.default_rng(0).normal(size=len(weights)) * weights
    with unless_refused():
        found = tables(result) if THOROUGH else {}
        small = [path for path, table in found.items() if table is not None and 0 < table.size < 99]
        own = {str(path): lambda near, path=path: tables(near, path[:1])[path] for path in small}
        delta, readings = aspects.delta_method(result, statistics=own), Statistics(result, own)
        ahead, behind = (
            readings.at(fit_of(result).reweight(weights + sign * change)) for sign in (1, -1)
        )
        for name in delta.statistics:
            expected = (ahead[name] - behind[name]).ravel() / 2
            close(change @ delta.influence(name), expected, 0.01 * np.abs(expected).max() + 1e-8)


@law()
def test_a_pickled_or_loaded_result_is_the_same(case, tmp_path):
    result, expected = fitted(case)
    assert_same(tables(pickle.loads(pickle.dumps(result))), expected, tolerance=0)
    result.save(tmp_path / "model")
    model, rows = aspects.load(tmp_path / "model"), fit_of(result).data
    assert model.summary() == result.summary()
    stored = tables(model, [name for name in model.results if name != "parameters"])
    assert_same(
        stored,
        {(k,): expected.get((k,), expected.get((f"fit.{k}",))) for (k,) in stored},
        tolerance=0,
    )
    for method in ("transform", "project", "predict"):
        if hasattr(result, method):
            close(getattr(model, method)(rows), getattr(result, method)(rows), 1e-12)


@law(takes_rows)
def test_dask_gives_what_pandas_gives(case):
    case = of_rows(case)
    case = without_row_values(case).but(representation=None)
    with unless_refused(), dask.config.set(scheduler="synchronous"):
        lazy, (result, expected) = case(dd.from_pandas(ROWS, 2, sort=False)), fitted(case)
        found = {path: table for path, table in tables(lazy).items() if table is not None}
        assert_same(expected, found, may_have_more=True)
        assert expected.keys() - found.keys() <= {k for k, t in expected.items() if t is None}
        assert_same(
            *(errors(aspects.jackknife(each, 3)) for each in (lazy, result)), tolerance=1e-3
        )


@law(lambda technique: estimator_name(technique) in gifi.sklearn.__all__)
def test_an_estimator_gives_what_its_function_gives(case):
    name, case = estimator_name(case.technique), case.but(rotate=None, flip=None)
    case = case.but(missing=None) if case.keywords.get("missing") == "drop" else case
    keywords, (x, *y) = {"n_starts": 1, **case.keywords}, case.arguments().values()
    keywords["random_state"], weights = keywords.pop("seed", 0), keywords.pop("weights", None)
    own = {"OptimalScaler": {"aspect": y[0]} if y else {}, "Criminals": {"ndim": 2}}.get(name, {})
    if name == "Morals":
        levels = keywords.get("levels", {})
        own = {"y_level": "auto" if isinstance(levels, dict) else levels}
    estimator = getattr(gifi.sklearn, name)(**own | keywords)
    estimator.fit(x, *y * (name != "OptimalScaler"), sample_weight=weights)
    found, expected = (tables(each).values() for each in (estimator.result_, case()))
    if name == "Criminals":  # which numbers the classes
        found, expected = (
            [t for t in each if t is not None and t.shape[1] > 1] for each in (found, expected)
        )
    assert_same(dict(enumerate(found)), dict(enumerate(expected)), tolerance=1e-9, by_label=False)


@law(COMMANDS.__contains__)
def test_the_command_gives_what_its_function_gives(case, tmp_path, capsys):
    case = of_rows(case).but(callback=None, flip=None, subject_to=None)
    case = case if isinstance(case.keywords.get("levels"), str) else case.but(levels=None)
    arguments = case.arguments()
    parts = [each for each in arguments.values() if isinstance(each, pd.DataFrame | pd.Series)]
    pd.concat(parts, axis=1).to_csv(tmp_path / "rows.csv", index=False)
    given = {"n_starts": 1, **arguments, **case.keywords}
    flags = [word for key, value in given.items() for word in flags_for(key, value)]
    assert main([case.technique, str(tmp_path / "rows.csv"), *flags]) == 0, capsys.readouterr().err
    assert str(case(ROWS.reset_index(drop=True)).summary()) in capsys.readouterr().out


@law()
def test_it_can_be_validated_and_permuted(case):
    result = case.but(n_starts=1, max_iter=10, smoothness=None, weights=None, partial=None)()
    assert 0 < aspects.permutation_test(result, 1).p_value <= 1
    with unless_refused():
        assert np.isfinite(aspects.cross_validate(result, 2).held_out).all()
