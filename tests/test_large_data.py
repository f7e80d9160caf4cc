"""Fast paths against plain ones, and tables that are not pandas frames."""

import time
import tracemalloc

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from support import close, measurements, survey

import aspects
import gifi
from aspects import DataError, Ordinal, Spline
from aspects._data.source import open_source
from aspects._fitting.coded_data import CodedData
from aspects._geometry import cross_products as fast
from gifi.sklearn import Morals, Princals


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(("n", "chunk"), [(30, 1000), (3000, 700), (70_000, 30_000)])
@pytest.mark.parametrize("mixed", [False, True])
def test_packed_cross_products_equal_the_plain_product(n, chunk, weighted, mixed, monkeypatch):
    monkeypatch.setattr(fast, "_CHUNK_ROWS", chunk)
    random = np.random.default_rng(n)
    sizes = [2, 5, 5, 3, 300, 2, 2, 2, 2, 7, 16, 16]
    data = pd.DataFrame({j: random.integers(0, size, n) for j, size in enumerate(sizes)})
    data[[1, 8]] = data[[1, 8]].mask(random.random((n, 2)) < 0.1)
    levels = dict.fromkeys(data, "nominal") | (
        {2: Spline(2), 8: Ordinal(missing="average"), 10: "numeric"} if mixed else {}
    )
    weights = random.random(n) if weighted else np.ones(n)
    study = CodedData.of(open_source(data, weights if weighted else None), levels, ())

    def designs(table):
        return [coding.matrix(table) for coding in study.codings]

    plain = np.hstack([design.sparse().toarray() for design in designs(study.source)])
    ours = fast.cross_products(designs, [coding.width for coding in study.codings], study.source)
    close(ours, plain.T * weights @ plain, 1e-7)


def test_a_long_table_equals_its_weighted_distinct_rows_in_little_memory():
    data = survey(2_000_000, 8, categories=3).astype("int8")
    distinct = data.value_counts().rename("n").reset_index()
    tracemalloc.start()
    result = gifi.princals(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    close(result.loadings, gifi.princals(distinct, weights="n").loadings)
    assert peak < 2 * data.memory_usage().sum()
    close(result.object_scores[-3:], result.project(data[-3:]))


def test_all_distinct_ordinal_values_run_on_the_rows_with_the_same_answer():
    data = measurements(400, 4)
    fits = [
        gifi.princals(data, 1, levels="ordinal", representation=way)
        for way in ("auto", "cross_products")
    ]
    close(fits[0].object_scores, fits[1].object_scores, 1e-6)


@pytest.mark.parametrize("convert", [pl.from_pandas, pa.Table.from_pandas])
def test_polars_and_arrow(convert):
    data = survey(missing=0.05).assign(
        word=lambda d: d["q0"].map({1: "a", 2: "b", 3: "a", 4: "c"}), q0=measurements()["q0"]
    )
    result, expected = gifi.princals(convert(data)), gifi.princals(data)
    close(result.project(convert(data)), expected.object_scores)
    close(
        gifi.morals(convert(data), "q1").predict(convert(data)),
        gifi.morals(data, "q1").predict(data),
    )


def test_a_polars_enum_keeps_its_order():
    data = pl.DataFrame(
        {
            "a": pl.Series(["lo", "hi", "mid"] * 4, dtype=pl.Enum(["lo", "mid", "hi"])),
            "b": [1, 2, 2, 3] * 3,
        }
    )
    fit = aspects.maximize(data, aspects.maxeig(1))
    assert (fit.levels["a"], list(fit.quantifications["a"].index)) == (
        Ordinal(),
        ["lo", "mid", "hi"],
    )


@pytest.mark.parametrize(
    "convert",
    [
        lambda d, folder: pl.from_pandas(d).cast(pl.Categorical),
        lambda d, folder: pa.table({c: pa.array(d[c]).dictionary_encode() for c in d}),
        lambda d, folder: (
            pl.from_pandas(d).cast(pl.Categorical).write_parquet(folder / "a.parquet")
            or aspects.read_table(folder / "a.parquet")
        ),
    ],
)
def test_the_order_of_categories_does_not_depend_on_the_rows(convert, tmp_path):
    words = survey().map(lambda code: "abcd"[code - 1])
    expected = gifi.princals(survey(), levels="ordinal").loss
    for rows in (words, words[::-1]):
        close(gifi.princals(convert(rows, tmp_path), levels="ordinal").loss, expected)


def test_a_polars_response_is_sorted_and_named():
    data = survey()
    y = pl.Series(data["q0"].map(lambda code: "abcd"[code - 1]).tolist(), dtype=pl.Categorical)
    result = gifi.morals(data.drop(columns="q0"), y, levels={"y": "ordinal"})
    close(result.r_squared, gifi.morals(data, "q0").r_squared)


def test_arrow_keeps_an_order_that_was_declared():
    data = aspects.datasets.anes96()[["PID", "selfLR", "educ", "vote"]]
    backed = pa.Table.from_pandas(data).to_pandas(types_mapper=pd.ArrowDtype)
    close(gifi.princals(backed).transformed, gifi.princals(data).transformed)
    close(
        *(gifi.canals(d[["PID"]], d[["selfLR"]], 1, partial=d["educ"]).loss for d in (backed, data))
    )
    unordered = pa.Table.from_pandas(data.assign(PID=data["PID"].cat.as_unordered()))
    close(gifi.princals(unordered, levels={"PID": "ordinal"}).loss, gifi.princals(data).loss)


def awkward_partitions():
    """Sorted by a text column, so that categories occur in some partitions only; one is empty."""
    data = survey(3000, 4, missing=0.03)
    words = data["q0"].map({1: "pear", 2: "fig", 3: "apple", 4: "lime"})
    data = data.assign(q0=words, size=measurements(3000)["q0"], w=np.arange(3000) % 3)
    data["q1"] = pd.Categorical(
        data["q1"].map({1: "lo", 2: "mid", 3: "hi", 4: "top"}), ["lo", "mid", "hi", "top"], True
    )
    data = data.sort_values("q0", ignore_index=True)
    parts = [data[:500], data[:0], data[500:2980], data[2980:]]
    return data, dd.from_map(lambda number: parts[number], range(4), meta=data[:0])


@pytest.mark.parametrize("scheduler", ["synchronous", "threads"])
@pytest.mark.parametrize(
    "analysis",
    [
        lambda d: gifi.princals(d, weights="w"),
        lambda d: gifi.homals(d, passive=["w"], levels={"q2": aspects.Nominal(missing="drop")}),
        lambda d: gifi.morals(d[["q0", "q1", "q2"]], d["size"]),
        lambda d: gifi.criminals(d, "q0", levels={"pair": aspects.Interaction(["q2", "w"])}),
        lambda d: gifi.corals(d[["q0", "q1"]], table=False),
    ],
)
@pytest.mark.filterwarnings("ignore:.*of the rows .such as")
def test_dask_equals_memory(analysis, scheduler):
    data, lazy = awkward_partitions()
    expected = analysis(data)
    with dask.config.set(scheduler=scheduler):
        result = analysis(lazy)
        close(result.loss, expected.loss, 1e-12)
        close(result.loadings, expected.loadings, 1e-6)
        assert isinstance(result.object_scores, dd.DataFrame)
        pd.testing.assert_frame_equal(
            result.object_scores.compute(), expected.object_scores, atol=1e-6
        )
        close(result.fit.transformed.compute(), expected.fit.transformed, 1e-5)
        if hasattr(expected, "predict"):
            pd.testing.assert_series_equal(
                expected.predict(lazy).compute(), expected.predict(data), check_dtype=False
            )
    assert "Variables" in result.summary()
    assert result.fit.warnings == expected.fit.warnings


def test_a_dask_frame_is_read_twice_whatever_the_iterations():
    data, reads = survey(900), []
    lazy = dd.from_map(
        lambda k: reads.append(k) or data[300 * k : 300 * k + 300], range(3), meta=data[:0]
    )
    with dask.config.set(scheduler="synchronous"):
        result = gifi.princals(lazy, n_starts=3)
        result.summary()
        assert result.object_scores.npartitions == 3
    assert sorted(reads) == [0, 0, 1, 1, 2, 2]


def test_categories_that_each_partition_declares_for_itself():
    data = survey(600).astype(str).sort_values("q0", ignore_index=True)
    lazy = dd.from_pandas(data, npartitions=5).astype("category")
    close(gifi.homals(lazy).eigenvalues, gifi.homals(data).eigenvalues)


def test_unknown_categories_can_be_scored():
    lazy = dd.from_pandas(survey(), npartitions=3).astype("category")
    expected = gifi.princals(survey(), levels="numeric").object_scores
    close(gifi.princals(lazy, levels="numeric").object_scores.compute(), expected)


def test_dask_with_an_unnamed_response_and_in_estimators():
    data = survey()
    lazy = dd.from_pandas(data, npartitions=3)
    close(*(gifi.morals(d[["q0", "q1"]], d["q2"] + d["q3"]).loss for d in (lazy, data)))
    close(*(Princals().fit_transform(d) for d in (lazy, data)), 1e-6)
    close(
        *(Morals().fit(d[["q0", "q1"]], d["q2"]).predict(d[["q0", "q1"]]) for d in (lazy, data)),
        1e-6,
    )


@pytest.mark.parametrize("count", [16, 17, 40, 260])
def test_every_partition_counts(count):
    data = survey(3 * 260, 3).astype(float)
    lazy = dd.from_map(lambda k: data[k::count], range(count), meta=data[:0])
    fit = aspects.maximize(lazy, aspects.maxcor(), levels="numeric")
    assert fit.n_rows == len(data)
    close(fit.correlations, data.corr())


@pytest.mark.parametrize(
    "later",
    [
        lambda d: d[:-1],
        lambda d: pd.concat([d, d]),
        lambda d: d.assign(q0=d["q0"].shift(fill_value=0.0)),
        lambda d: d.assign(word=d["word"].replace("a", "b")),
        lambda d: d.assign(w=d["w"] * 2),
    ],
)
def test_rows_that_change_between_passes_are_refused(later):
    data = measurements().assign(word=list("abc") * 100, w=1.5)
    passes = iter([data, later(data)])
    lazy = dd.from_map(lambda _: next(passes), [0], meta=data[:0])
    with (
        dask.config.set(scheduler="synchronous"),
        pytest.raises(DataError, match="changed between"),
    ):
        gifi.princals(lazy, weights="w")


def test_rows_may_come_in_another_order_and_other_partitions():
    data = survey().assign(size=measurements()["q0"], word=list("abc") * 100)
    shuffled = data.sample(frac=1, random_state=0)
    passes = [iter([data[:100], shuffled[:250]]), iter([data[100:], shuffled[250:]])]
    lazy = dd.from_map(lambda k: next(passes[k]), [0, 1], meta=data[:0])
    with dask.config.set(scheduler="synchronous"):
        close(gifi.princals(lazy).loss, gifi.princals(data).loss)


def test_sketched_knots_are_close_in_rank_and_the_spline_is_monotone():
    data = measurements(100_000, 3)
    result, exact = gifi.princals(dd.from_pandas(data, npartitions=3), 1), gifi.princals(data, 1)
    for name, knots in result.fit.knots.items():
        close([(data[name] <= knot).mean() for knot in knots], [0.25, 0.5, 0.75], 2 / 20_000)
        assert np.diff(result.transform(data.sort_values(name))[name]).min() > -1e-9
    close(result.loss, exact.loss, 1e-6)


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (
            lambda d: gifi.princals(d, levels=Ordinal(ties="primary")),
            "primary ties.*all rows at once",
        ),
        (
            lambda d: gifi.princals(d, levels=Ordinal(missing="multiple")),
            "'multiple' of 'q0' needs all rows",
        ),
        (
            lambda d: gifi.princals(d, levels=Ordinal(missing="passive")),
            "'passive' of 'q0' needs all rows",
        ),
        (lambda d: gifi.dynamals(None, d), "lags needs all rows"),
        (lambda d: gifi.princals(d, weights=np.ones(25_000)), "name of the column"),
        (
            lambda d: gifi.princals(d.assign(id=d.index), levels="nominal"),
            "'id' has too many distinct",
        ),
        (
            lambda d: gifi.princals(d.assign(id=d.index.to_series() % 9000), levels="nominal"),
            "'id'.*limit of 8,000",
        ),
        (lambda d: gifi.princals(d.assign(id=d.index.astype(str))), "'id' has more than 20,000"),
        (lambda d: aspects.bootstrap(gifi.princals(d)), "all rows at once"),
    ],
)
def test_what_needs_all_rows_is_refused(call, reason):
    with pytest.raises(DataError, match=reason):
        call(dd.from_pandas(survey(25_000, missing=0.01), npartitions=2))


def test_a_cluster_equals_memory_also_when_a_worker_is_lost(tmp_path):
    from distributed import Client, LocalCluster

    data, folder = (
        survey(40_000).assign(size=measurements(40_000)["q0"].round(2)),
        tmp_path / "parts",
    )
    dd.from_pandas(data, npartitions=8).to_parquet(folder)
    expected, readings = gifi.princals(data), tmp_path / "readings"

    def kill_a_worker_in_the_second_pass(partition):
        import os

        with readings.open("a") as log:
            log.write("x")
        if readings.stat().st_size >= 12:
            try:
                (tmp_path / "killed").mkdir()
            except FileExistsError:
                return partition
            time.sleep(0.1)
            os._exit(1)
        return partition

    options = {
        "threads_per_worker": 1,
        "memory_limit": "2GB",
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster):
        frame = dd.read_parquet(folder)
        result = gifi.princals(frame)
        close(result.object_scores.compute(), expected.object_scores, 1e-6)
        survived = gifi.princals(
            frame.map_partitions(kill_a_worker_in_the_second_pass, meta=data[:0])
        )
    assert (tmp_path / "killed").exists()
    for each in (result, survived):
        close(each.loss, expected.loss, 1e-12)
        close(each.loadings, expected.loadings, 1e-6)
