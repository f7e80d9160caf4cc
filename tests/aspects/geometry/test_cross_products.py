"""Fast paths against plain ones."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from support import close, measurements, survey

import gifi
from aspects import Ordinal, Spline
from aspects._data.source import open_source
from aspects._fitting.coded_data import CodedData
from aspects._geometry import cross_products as fast


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(("n", "chunk"), [(30, 1000), (3000, 700), (4000, 9000), (70_000, 30_000)])
@pytest.mark.parametrize("mixed", [False, True])
def test_packed_cross_products_equal_the_plain_product(n, chunk, weighted, mixed, monkeypatch):
    monkeypatch.setattr(fast, "_CHUNK_ROWS", chunk)
    monkeypatch.delenv("OPENBLAS_NUM_THREADS")  # which would keep our own threads from starting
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


def test_a_fit_with_a_parameter_per_row_keeps_few_copies_of_the_data():
    data = measurements(20_000, 4)
    gifi.princals(data[:2000], levels="ordinal", n_starts=1)  # for its imports
    tracemalloc.start()
    result = gifi.princals(data, levels="ordinal", n_starts=1)
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert result.fit.converged
    assert kept < 8 * data.memory_usage().sum()


def test_all_distinct_ordinal_values_run_on_the_rows_with_the_same_answer():
    data = measurements(400, 4)
    fits = [
        gifi.princals(data, 1, levels="ordinal", representation=way)
        for way in ("auto", "cross_products")
    ]
    close(fits[0].object_scores, fits[1].object_scores, 1e-6)
