"""Text as survey tools export it: no respondent is lost, and no two answers become one."""

import bz2
import csv
import gzip
import io
import lzma
import sys
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
from support import ROOT

from aspects import DataError, read_table, split_choices
from aspects._reading import decoding, delimited

FILES = ROOT / "tests" / "data" / "files"
ANSWERS = ["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"]
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture
def read(tmp_path):
    def from_text(text, encoding="utf-8", **options):
        (tmp_path / "survey.csv").write_bytes(text.encode(encoding))
        return read_table(tmp_path / "survey.csv", **options)

    return from_text


def as_text(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n"} | dialect).writerows(rows)
    return text.getvalue()


def answers(rows=40, columns=3):
    return np.random.default_rng(0).choice(ANSWERS, (rows, columns)).tolist()


@pytest.mark.parametrize(
    ("file", "column", "expected"),
    [
        ("last_respondent.csv", "q1", ["Agree", "Disagree", "Agree", "Strongly agree"]),
        ("quote_in_tsv.tsv", "comment", ['"Great" service', "fine"]),
        ("table.csv.gz", "q2", [2, 4]),
        ("spaces.dat", "q2", [3, 1, 2]),
    ],
)
def test_cells_are_what_was_answered(file, column, expected):
    assert read_table(FILES / file)[column].tolist()[: len(expected)] == expected


def test_pairs_of_codes_stay_text_and_rescale_no_other_column():
    with pytest.warns(UserWarning, match="'brands'.*decimal=','.*text="):
        table = read_table(FILES / "multiselect_weights.csv")
    assert table["brands"].tolist()[:5] == ["1,2", "1,3", "2", "2,10", "2,1"]
    assert table["weight"].tolist()[:4] == [1.125, 2.25, 1.375, 1]
    assert read_table(FILES / "multiselect_weights.csv", text=["brands"]).equals(table)


@pytest.mark.parametrize(
    ("cells", "sep", "decimal", "numbers"),
    [
        (["1,71", "1,69", "1,8"], ",", ",", [1.71, 1.69, 1.8]),
        (["101 102", "102 103", "101"], ";", ",", [101102, 102103, 101]),
        (["101,102", "102,103", "101"], ",", ".", [101102, 102103, 101]),
        (["1", "999", "1 999"], ",", ".", None),
    ],
)
def test_what_could_be_codes_or_numbers_is_asked_about(cells, sep, decimal, numbers, read):
    text = as_text([["q", "size"], *([cell, "70.5"] for cell in cells)], delimiter=sep)
    with pytest.warns(UserWarning, match="'q' has cells such as.*kept as text"):
        assert read(text)["q"].tolist() == cells
    if numbers:
        assert read(text, decimal=decimal).to_dict("list") == {"q": numbers, "size": [70.5] * 3}


def test_what_is_clearly_codes_or_numbers_is_read_in_silence(read):
    table = read("pay;q\n12 500;1\n980;2\n101 000;1 2\n1 250;2\n")
    assert table.to_dict("list") == {"pay": [12500, 980, 101000, 1250], "q": ["1", "2", "1 2", "2"]}


@pytest.mark.parametrize("rows", [answers(), [[k % 3, k % 4, k % 5] for k in range(40)]])
def test_settings_after_the_table_are_no_cases(rows, read):
    text = as_text([["a", "b", "c"], *rows])
    with pytest.warns(UserWarning, match="Line 43.*left out") as caught:
        table = read(text + "\nextraInfo\nparticipant,001\nsession,1\n")
    assert len(caught) == 1
    pd.testing.assert_frame_equal(table, read(text))
    assert len(read(text + "\n" + as_text([[*row[:2], ""] for row in rows[:2]]))) == 42


@pytest.mark.parametrize(
    "cell", ["x" * 140_000, "some words\n" * 14_000 + "end"], ids=["line", "lines"]
)
def test_a_very_long_cell(cell, read):
    limit = csv.field_size_limit()
    table = read(as_text([["id", "a", "text"], [1, 2, cell], [2, 3, "y"], [3, 1, "z"]]))
    assert (table["text"].tolist(), csv.field_size_limit()) == ([cell, "y", "z"], limit)
    assert limit < len(cell)


@pytest.mark.parametrize("option", ["Apps (chat, video)", "Mail, by post"])
def test_an_option_that_holds_the_separator(option):
    options, ticks = ["Phone", option, "Mail"], np.random.default_rng(0).random((40, 3)) < 0.4
    cells = [", ".join(np.compress(row, options)) for row in ticks]
    found = split_choices(cells, ",", options)
    assert (list(found), found.to_numpy().tolist()) == (options, ticks.tolist())
    with pytest.warns(UserWarning, match="also has 'Phone'"):
        assert split_choices(cells, choices=options[1:]).equals(found[options[1:]])
    with pytest.warns(UserWarning, match="may have been cut.*choices="):
        split_choices([", ".join(np.compress(row[:2], options)) for row in ticks])


def test_a_first_respondent_who_refuses_is_no_subheader():
    with pytest.warns(UserWarning, match="holds numbers, but also"):
        assert len(read_table(FILES / "first_respondent.csv")) == 11


def test_a_first_respondent_is_no_header():
    with pytest.raises(DataError, match="header=0"):
        read_table(FILES / "no_header.csv")


def test_distinct_codes_stay_distinct_or_are_reported():
    with pytest.warns(UserWarning, match="has both") as caught:
        table = read_table(FILES / "codes.csv")
    assert (table["id"].nunique(), table["isco"].nunique()) == (3, 3)
    assert "'1.1' and '1.10'" in str(caught[1].message)


def test_a_missing_code_spares_the_ids():
    table = read_table(FILES / "missing_hits_index.csv", index="id", missing=[9])
    assert (table.index.tolist(), table["q1"].isna().tolist()) == ([8, 9, 10], [False, True, False])


def test_repeated_names_are_numbered():
    with pytest.warns(UserWarning, match="named 'Other'"):
        assert list(read_table(FILES / "repeated_other.csv"))[2:] == ["Other", "q2", "Other (2)"]


def test_the_two_lines_of_surveymonkey_are_joined():
    with pytest.warns(UserWarning, match="Line 2.*joined"):
        table = read_table(FILES / "surveymonkey.csv")
    parts = [f"Rate the shop - {part}" for part in ("Price", "Quality", "Service")]
    assert (len(table), list(table)) == (12, ["Respondent ID", "Gender", *parts])
    pd.testing.assert_frame_equal(read_table(FILES / "surveymonkey.csv", header=[1, 2]), table)


QUESTIONS = ["I like my work", "My pay is fair,\nall in all", "I would stay"]
FURTHER_LINES = {
    "Qualtrics": [QUESTIONS, [f'{{"ImportId":"QID{k}"}}' for k in (1, 2, 3)]],
    "codes above questions": [QUESTIONS],
}


@pytest.mark.parametrize("tool", FURTHER_LINES)
def test_lines_under_the_names_are_no_cases_even_among_words(tool, read):
    with pytest.warns(UserWarning, match="subheader"):
        table = read(as_text([["Q1", "Q2", "Q3"], *FURTHER_LINES[tool], *answers()]))
    assert (list(table), table.to_numpy().tolist()) == (["Q1", "Q2", "Q3"], answers())


def test_a_line_that_is_stated_to_be_the_only_header_is(read):
    assert len(read(as_text([["Q1", "Q2", "Q3"], QUESTIONS, *answers()]), header=[1])) == 41


@pytest.mark.parametrize("tick", ["1", "x"])
def test_in_a_table_of_ticks_a_blank_row_is_a_person(tick, read):
    ticks = np.random.default_rng(0).random((60, 3)) < 0.3
    ticks[-1] = False
    table = read(as_text([["a", "b", "c"], *np.where(ticks, tick, "")]))
    np.testing.assert_array_equal(table.notna(), ticks)


@pytest.mark.parametrize("word", ["¿Qué opinión?", "Não sei, informação", "1ª opción", "Garçon"])
def test_western_code_pages(word, read):
    with pytest.warns(UserWarning, match="Windows-1252"):
        assert read(f"a;b\n{word};1\nx;2\n", "cp1252")["a"][0] == word


@pytest.mark.parametrize("suffix", ["gz", "bz2", "xz", "zip", "-"])
def test_compressed_files_and_standard_input(suffix, tmp_path, monkeypatch):
    content, path = "a;b\n1,5;Zürich\n2,25;Bern\n".encode(), tmp_path / f"survey.csv.{suffix}"
    if suffix == "-":
        path = "-"
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    elif suffix == "zip":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("survey.csv", content)
    else:
        path.write_bytes({"gz": gzip, "bz2": bz2, "xz": lzma}[suffix].compress(content))
    assert read_table(path).to_dict("list") == {"a": [1.5, 2.25], "b": ["Zürich", "Bern"]}


def far_from_both_ends(line):
    rows = [f"{k % 5},{k % 7 + 10},w{k % 3}" for k in range(6000)]
    return "\n".join(["a,b,c", *rows[:2998], line, *rows[2998:]])


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("refused,10,w1", r"'refused' \(line 3000\)"),
        ("1,010,w1", "both '10' and '010'"),
        ("1,10", "Line 3000 has fewer"),
        ("a,b,c", "repeated on line 3000"),
    ],
)
def test_what_the_sample_does_not_show_is_reported(line, message, read):
    with pytest.warns(UserWarning, match=message):
        read(far_from_both_ends(line))


@pytest.mark.parametrize("line", ["1,10,w1,5", '1,10,"w1', "1,10,w1,5\n1,10"])
def test_what_the_sample_does_not_show_is_refused(line, read):
    with pytest.raises(DataError, match="Line 3000"):
        read(far_from_both_ends(line))


def test_numerals_among_words_keep_their_spelling_in_a_long_file(read):
    lines = ["word,answer", *["yes,Strongly agree"] * 100_000, *["01,Disagree"] * 500_000]
    with pytest.warns(UserWarning, match="'word' holds numbers"):
        table = read("\n".join([*lines, *["1,Neutral"] * 300_000]))
    assert table["word"].value_counts().to_dict() == {"01": 500_000, "1": 300_000, "yes": 100_000}


def test_too_many_columns_are_refused(read):
    with pytest.raises(DataError, match="100,001 columns"):
        read(",".join(["1"] * 100_001))


@pytest.mark.parametrize("seed", range(40))
def test_what_the_csv_module_writes_comes_back(seed, read):
    random = np.random.default_rng(seed)
    n = int(random.choice([8, 60, 700]))
    table = pd.DataFrame(
        {
            "id": np.arange(n) + 100,
            "code": random.integers(0, 3, n),
            "halves": np.append(0.5, random.integers(0, 9, n - 1) / 2),
            "measure": random.normal(size=n) * 1000,
            "answer": random.choice(ANSWERS, n),
            "remark": random.choice(['5" wide', "a, b; c", "two\nlines", "naïve", "True"], n),
        }
    )
    table = table[random.permutation(table.columns)]
    for name in random.choice(["code", "measure", "answer"], 2):
        table[name] = table[name].mask(np.arange(n) % 5 == 3)
    text = as_text(
        [table.columns, *table.astype(object).where(table.notna(), "").to_numpy()],
        delimiter=str(random.choice(list(",;\t|"))),
        lineterminator=str(random.choice(["\n", "\r\n", "\r"])),
        quoting=int(random.choice([csv.QUOTE_ALL, csv.QUOTE_NONNUMERIC])),
    )
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        found = read(text, str(random.choice(["utf-8", "utf-8-sig", "utf-16"])))
    pd.testing.assert_frame_equal(found, table, check_exact=True, check_column_type=False)


def test_a_header_with_gaps_is_no_title(read):
    assert read("a,,c,\n1,x,1.5,u\n2,y,2.5,v\n")["a"].tolist() == [1, 2]


def test_a_warning_points_at_the_caller():
    with pytest.warns(UserWarning, match="named 'Other'") as caught:
        read_table(FILES / "repeated_other.csv")
    assert caught[0].filename == __file__


def long_survey(line, end="\n"):
    """With this as line 30,002, in neither the first chunk nor the last."""
    usual = ["Agree,Often", "Disagree,Never"] * 15_000
    return end.join(["q,r", *usual, line, *usual]) + end


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize(
    ("line", "cells"),
    [
        (" Agree ,Often", ["Agree", "Often"]),
        ("Neutral,", ["Neutral", ""]),
        ('Agree, "Yes, often"', ["Agree", "Yes, often"]),
        ('Agree,"Yes, often"', ["Agree", "Yes, often"]),
        ("Agree,Rarely\rAgree,Often", ["Agree", "Rarely"]),
        ("Agree,Don’t know", ["Agree", ""]),
    ],
)
def test_a_rare_answer_in_the_middle_of_a_long_file(line, cells, end, read):
    table = read(long_survey(line, end), missing=["don't know"])
    assert table.iloc[30_000].fillna("").tolist() == cells
    assert table["r"].value_counts()["Never"] == 30_000


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("Agree,Très souvent", "Line 30002 is not UTF-8"),
        ("agree,Often", "differ only in letter case"),
        ("Agree,NA", r"'NA' \(line 30002\)"),
    ],
)
def test_a_doubt_in_the_middle_of_a_long_file_is_reported_once(line, message, read):
    with pytest.warns(UserWarning, match=message) as caught:
        table = read(long_survey(line), "cp1252")
    assert len(caught) == 1
    assert table.iloc[30_000].tolist() == line.split(",")


def test_a_fraction_that_the_sample_does_not_show_may_be_a_thousand(read):
    text = far_from_both_ends("1.234,10,w1").replace(",", ";")
    with pytest.raises(DataError, match=r"'1\.234' in column 'a', line 3000.*decimal="):
        read(text)
    assert [read(text, decimal=mark)["a"].max() for mark in ",."] == [1234, 4]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("stray", ["5 inches", '5" wide'])
@pytest.mark.parametrize("sep", [",", "§"])
def test_a_file_in_many_blocks_is_what_the_csv_module_reads(sep, stray, read, monkeypatch):
    """The stray quotation mark makes the cuts fall inside the cells that span lines."""
    monkeypatch.setattr(decoding, "CHUNK", 64)
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 200)
    monkeypatch.setattr(delimited, "_BYTES_PER_COLUMN", 1)
    remarks = ["fine", stray, *['"two\nlines"', "True"] * 40, *[""] * 60, "fine"]
    lines = [f"{k % 7 or ''}{sep}{remark}{sep}{k}" for k, remark in enumerate(remarks, start=1)]
    text = "\n".join([f"a{sep}remark{sep}id", *lines])
    names, *rows = csv.reader(io.StringIO(text), delimiter=sep)
    expected = pd.DataFrame([[cell or None for cell in row] for row in rows], columns=names)
    table = read(text, sep=sep)
    np.testing.assert_array_equal(table[["a", "id"]], expected[["a", "id"]].astype(float))
    assert table["remark"].fillna("").tolist() == expected["remark"].fillna("").tolist()


def test_columns_grow_and_turn_to_floats_where_later_blocks_differ(read, monkeypatch):
    """The long first rows suggest far fewer rows than there are."""
    monkeypatch.setattr(decoding, "CHUNK", 64)
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 200)
    monkeypatch.setattr(delimited, "_BYTES_PER_COLUMN", 1)
    whole = [*range(10**14, 10**14 + 20), *[1, 2, 3] * 400]
    table = pd.DataFrame({"a": whole, "b": pd.array([*whole[:-30], None, *whole[-29:]], "Int64")})
    pd.testing.assert_frame_equal(read(table.to_csv(index=False)), table.astype({"b": float}))


def test_a_long_first_row_is_not_clipped_and_a_blank_one_is_skipped(read):
    rows = ["1,2", "3,4", "5,7"] * 3
    with pytest.raises(DataError, match="Line 2 has 3 cells"):
        read("\n".join(["a,b", "1,2,3", *rows, "1"]), header=1)
    assert len(read("\n".join(["a,b", ",,,,", *rows]))) == 9
