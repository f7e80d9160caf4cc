"""One entry point for every file format."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from aspects._base.arguments import as_names, require_choice
from aspects._base.errors import DataError
from aspects._base.messages import listed
from aspects._base.names import require_known
from aspects._base.types import Name
from aspects._reading import packages
from aspects._reading.cells import Conventions, report_case, type_columns
from aspects._reading.delimited import read_rows
from aspects._reading.grid import find_table
from aspects._reading.missing import MissingWords

_SPREADSHEETS = (".xlsx", ".xlsm", ".xls")
_LABELLED = {".sav": packages.read_spss, ".zsav": packages.read_spss, ".dta": packages.read_stata}
_TYPED = {
    ".parquet": packages.read_parquet,
    ".pq": packages.read_parquet,
    ".rda": packages.read_r,
    ".rdata": packages.read_r,
    ".rds": packages.read_r,
}


def read_table(
    path: str | os.PathLike[str],
    *,
    columns: Sequence[Name] | None = None,
    index: Name | None = None,
    missing: Any = (),
    text: Sequence[Name] = (),
    table: str | None = None,
    encoding: str | None = None,
    sep: str | None = None,
    decimal: str | None = None,
    header: int | None = None,
) -> pd.DataFrame:
    """Read a file of data into a DataFrame, by the file's suffix.

    What is doubtful is reported in a warning, and what is ambiguous is a DataError.

    Parameters
    ----------
    path : str or PathLike
        CSV or other delimited text, Excel, SPSS, Stata, Parquet, or R's .rda and .rds.
    columns : list, optional
        Read only these.
    index : hashable, optional
        The column of row names. A first column without a name is taken as such.
    missing : list or dict
        Words or codes that mean a missing value, or a dict of them by column, in which "*" stands
        for all. An empty cell is always missing.
    text : list
        Columns of a text file or sheet that stay text even if they look like numbers.
    table : str, optional
        The sheet of a workbook, or the object in an .rda file.
    encoding : str, optional
        Of a text file, if that cannot be told from it.
    sep : str, optional
        Its separator.
    decimal : {".", ","}, optional
        Its decimal mark.
    header : int, optional
        The line that holds the column names, counted from 1, or 0 if there is none.

    Returns
    -------
    DataFrame
        With a row per case.

    Examples
    --------
    >>> import aspects
    >>> import os, pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "people.csv")
    ...     _ = file.write_text(os.linesep.join(["id;income", "1;1.200,50", "2;999"]))
    ...     people = aspects.read_table(file, index="id", missing=[999])
    >>> people["income"].tolist()
    [1200.5, nan]
    """
    file = Path(path)
    if not file.is_file():
        raise FileNotFoundError(f"There is no file {file}. Check the path.")
    require_choice("decimal", decimal, (None, ".", ","))
    suffix, words = file.suffix.lower(), MissingWords(missing)
    wanted = None if columns is None else [*as_names(columns), *([] if index is None else [index])]
    try:
        if suffix in _LABELLED:
            codes, meta = _LABELLED[suffix](file)
            frame = packages.with_value_labels(words.masked(_selected(codes, wanted, words)), meta)
        elif suffix in _TYPED:
            frame = _selected(_TYPED[suffix](file, table), wanted, words)
        else:
            if suffix in _SPREADSHEETS:
                rows, decimal = packages.read_sheet(file, table), decimal or "."
            else:
                rows, sep = read_rows(file, encoding, sep)
            cells, row_names = find_table(rows, header)
            conventions = Conventions(sep, decimal, words, as_names(text))
            frame = type_columns(_selected(cells, wanted, words), conventions).reset_index(
                drop=True
            )
            if row_names is not None:
                labels = type_columns(row_names.to_frame(), Conventions(sep, decimal), quiet=True)
                frame.index = pd.Index(labels.iloc[:, 0].array)
        frame = words.masked(frame)
        if index is not None:
            require_known([index], list(frame.columns), "index= names")
            frame = frame.set_index(index)
    except DataError as error:
        raise DataError(f"{file.name}: {error}") from error.__cause__
    for name, column in frame.items():
        report_case(name, column)
    return frame


def _selected(
    frame: pd.DataFrame, wanted: Sequence[Name] | None, words: MissingWords
) -> pd.DataFrame:
    words.require_columns(list(frame.columns))
    if wanted is not None:
        require_known(wanted, list(frame.columns), "The analysis needs")
        frame = frame.loc[:, frame.columns.isin(wanted)].copy()
    if not frame.columns.is_unique:
        repeated = frame.columns[frame.columns.duplicated()].unique()
        raise DataError(f"More than one column is named {listed(repeated)}. Rename them.")
    return frame
