"""Our CSV beside that of pandas."""

import io

import numpy as np
import pandas as pd
import pytest

from gifi._cli import csv_text

NUMBERS = pd.DataFrame(np.random.default_rng(0).normal(size=(7, 2)) * [1e-9, 1e20]).assign(
    few=[0.1, 0.1, np.nan, -0.5, np.inf, 0.1, 2.0], whole=range(-3, 4), flag=np.arange(7) > 2
)
WORDS = ["a,b", 'say "x"', "two\nlines", None, "é", 1, True]


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(7),
        pd.Index(WORDS, name="who, really"),
        pd.date_range("2020-01-01", periods=7),
        pd.MultiIndex.from_arrays([list("aabbccd"), range(7)], names=["v", "c"]),
    ],
)
def test_it_equals_that_of_pandas(index, monkeypatch):
    monkeypatch.setattr(csv_text, "_CHUNK_CELLS", 20)
    table = NUMBERS.assign(words=WORDS).set_axis(index)
    assert b"".join(csv_text.csv_chunks(table)).decode() == table.to_csv(lineterminator="\n")


@pytest.mark.parametrize("probed", [2, 4096])
def test_long_tables_of_numbers_read_back_exactly(probed, monkeypatch):
    monkeypatch.setattr(csv_text, "_CHUNK_CELLS", 10)
    monkeypatch.setattr(csv_text, "_PROBED", probed)
    table = NUMBERS.drop(columns="flag").rename(columns=str)
    file = io.BytesIO(b"".join(csv_text.csv_chunks(table)))
    assert (
        pd.read_csv(file, index_col=0, engine="pyarrow").to_numpy().tobytes()
        == table.to_numpy().tobytes()
    )


@pytest.mark.parametrize("last", ["z", "a,b", "cr\r"])
def test_text_in_a_long_table_is_written_as_in_a_short_one(last, monkeypatch):
    table = pd.DataFrame({"n": range(5), "say": ["=1+1", "é", None, True, last]}, list("abcde"))
    short = b"".join(csv_text.csv_chunks(table))
    monkeypatch.setattr(csv_text, "_CHUNK_CELLS", 3)
    assert b"".join(csv_text.csv_chunks(table)) == short
    assert "a,0,'=1+1\nb,1,é\nc,2,\nd,3,True\n" in short.decode()
