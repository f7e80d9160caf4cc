"""The files of other programs, read by the libraries that specialize in them."""

from __future__ import annotations

import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from aspects._base.errors import DataError
from aspects._base.extras import import_extra
from aspects._base.messages import listed, shown
from aspects._data.arrow import to_pandas
from aspects._reading.cells import report
from aspects._reading.grid import Row


@contextmanager
def _as_format(description: str) -> Iterator[None]:
    try:
        yield
    except (PermissionError, MemoryError):
        raise
    except Exception as error:  # each library has errors of its own for a damaged file
        raise DataError(
            f"This cannot be read as {description} ({error}). Check its suffix, or save it again."
        ) from error


def read_sheet(file: Path, table: str | None) -> list[Row]:
    import_extra("xlrd" if file.suffix.lower() == ".xls" else "openpyxl", "excel")
    with _as_format("an Excel workbook"):
        sheets = pd.read_excel(
            file, sheet_name=None, header=None, dtype=object, keep_default_na=False
        )
    filled = {name: sheet for name, sheet in sheets.items() if sheet.size} or sheets
    if table is None and len(filled) > 1:
        report(f"Of the sheets {listed(filled)}, the first was read. Choose another with table=.")
    sheet = next(iter(filled.values())) if table is None else _chosen(sheets, table)
    return [
        Row(line, ["" if pd.isna(cell) else str(cell).strip() for cell in cells])
        for line, cells in enumerate(sheet.to_numpy().tolist(), start=1)
    ]


def read_spss(file: Path) -> tuple[pd.DataFrame, Any]:
    library = import_extra("pyreadstat", "spss")
    with _as_format("an SPSS file"):
        return library.read_sav(str(file))  # user-missing codes come as NaN


def read_stata(file: Path) -> tuple[pd.DataFrame, Any]:
    library = import_extra("pyreadstat", "spss")
    with _as_format("a Stata file"):
        return library.read_dta(str(file))


def with_value_labels(frame: pd.DataFrame, meta: Any) -> pd.DataFrame:
    """Labelled codes become categories in the order of the codes: ordered, unless declared nominal."""
    frame = frame.mask(frame.isin([""]))  # neither program has another missing value for text
    for name in frame.columns:
        labels = meta.variable_value_labels.get(name, {})
        ordered = meta.variable_measure.get(name) != "nominal"
        if not ordered and frame[name].dtype.kind in "if":
            frame[name] = frame[name].astype("category")
        if not labels:
            continue
        codes = sorted(frame[name].dropna().unique())
        unlabelled = [code for code in codes if code not in labels]
        if unlabelled:
            if used := [f"{code} = {labels[code]}" for code in codes if code in labels]:
                report(
                    f"Only some values of {shown(name)} have labels ({listed(used)}), so it keeps its "
                    "codes. If a code means a missing value, list it in missing=."
                )
            continue
        uses = Counter(labels[code] for code in codes)
        words = [labels[c] if uses[labels[c]] == 1 else f"{labels[c]} ({c})" for c in codes]
        frame[name] = pd.Categorical(np.asarray(frame[name]), codes, ordered).rename_categories(
            words
        )
    return frame


def read_parquet(file: Path, table: str | None) -> pd.DataFrame:
    library = import_extra("pyarrow.parquet", "parquet")
    with _as_format("a Parquet file"):
        return to_pandas(library.read_table(file))


def read_r(file: Path, table: str | None) -> pd.DataFrame:
    library = import_extra("rdata", "r")
    with _as_format("an R data file"), warnings.catch_warnings():
        warnings.simplefilter(
            "ignore"
        )  # about classes, such as tibbles, that it reads as their base
        single = file.suffix.lower() == ".rds"
        objects = {file.stem: library.read_rds(file)} if single else library.read_rda(file)
    tables = {str(name): each for name, each in objects.items() if getattr(each, "ndim", 0) == 2}
    if not tables or (len(tables) > 1 and table is None):
        raise DataError(
            f"It holds {len(tables)} data frames or matrices among {listed(map(str, objects))}. "
            + ("Choose one with table=." if tables else "Save a data frame.")
        )
    found = next(iter(tables.values())) if table is None else _chosen(tables, table)
    frame = (
        found.to_pandas().rename_axis(index=None, columns=None)
        if hasattr(found, "to_pandas")
        else pd.DataFrame(found)
    )
    frame = frame.rename(columns=_plain, index=_plain)
    for name, column in frame.select_dtypes("category").items():
        frame[name] = column.cat.rename_categories(_plain)
    return frame


def _plain(label: Any) -> Any:
    return label.item() if isinstance(label, np.generic) else label


def _chosen(tables: Mapping[str, Any], name: str) -> Any:
    if name not in tables:
        raise DataError(f"It has no table {name!r}. Choose one of {listed(tables, 20)}.")
    return tables[name]
