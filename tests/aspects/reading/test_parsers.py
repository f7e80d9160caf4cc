"""A regular file is given to pandas by its path. That may change nothing but the time."""

import csv
import warnings

import numpy as np
import pandas as pd
import pytest

from aspects import DataError, read_table
from aspects._reading import delimited, parsers

pytestmark = pytest.mark.skipif(not parsers._SHARES_A_PATH, reason="older pandas gets no path")
WORDS = ["Agree", "Disagree", "Neutral", "NA"]
FAULTS = [
    *["{},{},{}", "{},{},", ",,", "", "{},{}", "{},{},{},7", "{},{},{},", "{}, {} ,{}"],
    *['{}, "{}",{}', '{},"a,b",{}', '{},"a,b"', '{},"a\nb",{}', '{},5" wide,{}', '{},"open,{}'],
    *["many,{1},{2}", "True,{1},{2}", "1.5,{1},{2}", "{0},007,{2}", "{0},{1},-", "{0},{1},NA"],
    *["99999999999999999999,{1},{2}", "{},{},{}\r\r", "{},{},{}\r1,Agree,2.5", "a,b,c", "{},\0,{}"],
]


@pytest.fixture
def by_path(monkeypatch):
    """Whether each try of the path succeeded."""
    successes, whole = [], parsers.Parser.whole

    def watched(*arguments):
        columns = whole(*arguments)
        successes.append(columns is not None)
        return columns

    monkeypatch.setattr(parsers.Parser, "whole", watched)
    monkeypatch.setattr(parsers, "thread_count", lambda: 2)
    monkeypatch.setattr(delimited, "_READ_WHOLE", range(1 << 30))
    return successes


def outcome(file):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            table = read_table(file)
        except DataError as error:
            return str(error)
    return table.to_csv(), table.dtypes.to_dict(), [str(each.message) for each in caught]


def rows(n, seed=0):
    random = np.random.default_rng(seed)
    columns = random.integers(1, 6, n), random.choice(WORDS, n), random.normal(50, 9, n).round(3)
    return [*zip(*(each.tolist() for each in columns), strict=True)]


@pytest.mark.parametrize("seed", range(2 * len(FAULTS)))
def test_a_path_and_blocks_give_the_same_table_doubts_and_refusals(
    seed, by_path, tmp_path, monkeypatch
):
    random, cells = np.random.default_rng(seed), rows(600, seed)
    lines = ["{},{},{}".format(*row) for row in cells]
    faults = [FAULTS[seed % len(FAULTS)], *random.choice(FAULTS, seed // len(FAULTS))]
    for place, fault in enumerate(faults, start=300):
        lines[place] = fault.format(*cells[place])
    start, newline, end = map(random.choice, (["", "\ufeff"], ["\n", "\r\n"], ["", "\n"]))
    file = tmp_path / "survey.csv"
    file.write_bytes((start + newline.join(["a,b,c", *lines]) + end).encode())
    found = outcome(file)
    assert seed or by_path == [True]
    monkeypatch.setattr(delimited, "_READ_WHOLE", ())
    assert found == outcome(file)


def test_a_regular_file_with_gaps_is_what_the_csv_module_wrote(by_path, tmp_path):
    cells = [(a, b, None if a == 3 else c) for a, b, c in rows(500)]
    with open(tmp_path / "survey.csv", "w", newline="") as file:
        csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerows([("a", "b", "c"), *cells])
    with pytest.warns(UserWarning, match="NA"):
        table = read_table(tmp_path / "survey.csv")
    pd.testing.assert_frame_equal(table, pd.DataFrame(cells, columns=[*"abc"]))
    assert by_path == [True]


@pytest.mark.parametrize("last", ["1,2", "1"])
def test_a_long_row_is_not_clipped_nor_hidden_by_a_short_one(last, by_path, tmp_path):
    (tmp_path / "survey.csv").write_text("\n".join(["a,b", "1,2,3", *["1,2", "3,4"] * 9, last]))
    with pytest.raises(DataError, match="Line 2 has 3 cells"):
        read_table(tmp_path / "survey.csv", header=1)
    assert by_path == [False]


def test_the_end_mark_of_dos_is_no_part_of_the_last_cell(by_path, tmp_path):
    (tmp_path / "survey.csv").write_text("a,b\n" + "1,yes\n2,no\n" * 9 + "3,no\x1a")
    assert set(read_table(tmp_path / "survey.csv")["b"]) == {"yes", "no"}


@pytest.mark.parametrize("late", ["many,yes", "1,7.50"])
def test_pandas_does_not_warn_of_a_column_that_changes_late(late, by_path, tmp_path):
    """pandas guesses anew in each of its chunks."""
    file, usual = tmp_path / "survey.csv", "1,yes\n2,no\n" * 2000
    file.write_text(f"a,b\n{usual * 140}" + f"{late}\n" * 600_000 + usual)
    with pytest.warns(pd.errors.DtypeWarning):
        pd.read_csv(file)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        table = read_table(file)
    assert {each.category for each in caught} <= {UserWarning}
    assert ",".join(map(str, table.iloc[600_000])) == late
    assert by_path
