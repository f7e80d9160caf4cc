"""What corals and coranals make of the tables that people hand them."""

import numpy as np
import pandas as pd
import pytest
from support import close

import aspects
import gifi

ANES = aspects.datasets.anes96(labels=False)
TABLE = pd.crosstab(ANES["selfLR"], ANES["PID"])
MEANS = ANES.groupby("selfLR")[["age", "educ"]].mean()


def shares(of, **keywords):
    return pd.crosstab(ANES["selfLR"], ANES["PID"], normalize=of, **keywords)


PERCENTAGES = (100 * shares("index")).round()


def inertias(table):
    shares = np.asarray(table, dtype=float) / np.sum(np.asarray(table))
    return np.linalg.svd(shares / np.sqrt(np.outer(shares.sum(1), shares.sum(0))))[1][1:3] ** 2


def with_subtotals(table):
    parts = [
        table[:3],
        table[:3].sum().to_frame("left").T,
        table[3:],
        table[3:].sum().to_frame("rest").T,
    ]
    return pd.concat([*parts, table.sum().to_frame("all").T])


@pytest.mark.parametrize(
    ("table", "expected", "message"),
    [
        (
            pd.crosstab(ANES["selfLR"], ANES["PID"], margins=True),
            TABLE,
            "row 'All' and column 'All'",
        ),
        (TABLE.assign(Razem=TABLE.sum(axis=1)), TABLE, ": column 'Razem'"),
        (shares("index", margins=True), shares("index"), ": row 'All'"),
        (shares("columns", margins=True), shares("columns"), ": column 'All'"),
        (PERCENTAGES.assign(n=TABLE.sum(axis=1)), PERCENTAGES, ": column 'n'"),
        (
            (100 * shares("index", margins=True)).round().assign(Total=100),
            PERCENTAGES,
            "row 'All' and column 'Total'",
        ),
        (np.vstack([TABLE.sum(), TABLE]), TABLE, ": row 1"),
        (
            (TABLE.assign(n=TABLE.sum(axis=1)) / 9.44).round(2),
            (TABLE / 9.44).round(2),
            "column 'n'",
        ),
        (with_subtotals(10 * TABLE), TABLE, "row 'left', 'rest', 'all'"),
        (
            np.array([[10, 4, 2, 16], [3, 5, 12, 20], [5, 6, 4, 15]]),
            [[10, 4, 2], [3, 5, 12], [5, 6, 4]],
            "column 4",
        ),
    ],
)
def test_totals_are_left_out_whatever_their_label(table, expected, message):
    with pytest.warns(UserWarning, match=message):
        result = gifi.corals(table)
    close(result.inertias, inertias(expected))
    close(result.project(table), result.object_scores)
    assert "Left out for being totals" in result.summary()
    assert "empty" not in result.summary()


@pytest.mark.filterwarnings("ignore::aspects.DegeneracyWarning")
def test_ordinary_tables_have_no_totals():
    random = np.random.default_rng(0)
    for shape, mean in [((4, 4), 20), ((30, 25), 0.3), ((12, 3), 300), ((8, 6), 2)] * 25:
        table = random.poisson(mean * random.lognormal(0, 0.7, (shape[0], 1)), shape)
        assert gifi.corals(table, 1).fit.n_cases == table.sum()
    assert gifi.corals([[60, 40], [45, 55], [104, 96]], 1).fit.n_cases == 400
    close(gifi.corals(TABLE.rename(index={7: "All"})).inertias, inertias(TABLE))


def test_a_total_that_is_no_sum_is_kept_and_reported():
    with pytest.warns(UserWarning, match="'Total' is not the sum"):
        close(gifi.corals(TABLE.rename(index={7: "Total"})).inertias, inertias(TABLE))


def test_coranals_leaves_out_totals_with_or_without_their_covariates():
    table = pd.crosstab(ANES["selfLR"], ANES["PID"], margins=True)
    expected = gifi.coranals(TABLE, MEANS, levels="numeric").inertias
    for covariates in (MEANS, MEANS.reindex(table.index), MEANS.to_numpy()):
        with pytest.warns(UserWarning, match="'All'"):
            close(gifi.coranals(table, covariates, levels="numeric").inertias, expected)


def test_coranals_never_pairs_rows_with_other_labels():
    result = gifi.coranals(TABLE, MEANS, levels="numeric")
    close(result.project(TABLE[::-1], MEANS[::-1]).sort_index(), result.object_scores)
    for wrong in (MEANS[::-1], MEANS[1:], MEANS.reset_index(drop=True)):
        with pytest.raises(aspects.DataError, match="different indexes"):
            result.project(TABLE, wrong)


@pytest.mark.parametrize("unknown", ["error", "missing"])
@pytest.mark.parametrize("axis", ["index", "columns"])
def test_the_advice_for_new_rows_and_columns_places_them(axis, unknown):
    result, table = gifi.corals(TABLE), TABLE.rename(**{axis: lambda label: f"new {label}"})
    with pytest.raises(aspects.DataError, match="has not seen") as caught:
        result.project(table, unknown=unknown)
    placed = eval(str(caught.value).partition("profiles: ")[2])
    close(placed, result.row_scores if axis == "index" else result.column_scores)
