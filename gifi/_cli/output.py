"""The files that --out writes."""

from __future__ import annotations

import secrets
import shutil
from argparse import Namespace
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from aspects.toolkit import label_index, listed, warn
from gifi._cli.reading import settings

MODEL, REPORT = "model.gifi", "report.html"
CSV_ENCODING = "utf-8-sig"  # without the mark, Excel takes UTF-8 for its local code page
_FORMULA_SIGNS = ("=", "+", "-", "@", "\t", "\r")


def require_free(paths: Sequence[Path], options: Namespace) -> None:
    inputs = [options.file, getattr(options, "model", options.file)]
    for path in paths:
        if path.parent.exists() and not path.parent.is_dir():
            raise NotADirectoryError(f"{path.parent} is a file. Give --out a folder.")
        if not path.exists():
            continue
        if path.is_dir():
            raise IsADirectoryError(
                f"{path} is a folder, where a file is to be written. Choose another --out."
            )
        if any(each.exists() and path.samefile(each) for each in inputs):
            raise FileExistsError(f"{path} is an input of this command. Choose another --out.")
        if not options.force:
            raise FileExistsError(
                f"{path} exists already. Choose another --out, or overwrite it with --force."
            )


def write_results(result: Any, options: Namespace, notes: Sequence[str]) -> list[str]:
    from gifi._cli.report import report

    folder, model = options.out, result.model()
    tables = {f"{name}.csv": as_csv(table) for name, table in _tables(result).items()}
    page = report(result, options.file.name, notes)
    require_free([folder / name for name in tables], options)
    model.reading = settings(options)
    writers = {folder / name: text_writer(text) for name, text in tables.items()}
    write_all({**writers, folder / REPORT: text_writer(page, "utf-8"), folder / MODEL: model.save})
    older = sorted(path.name for path in folder.glob("*.csv") if path.name not in tables)
    if older and options.force:
        warn(
            f"{folder} also holds {listed(older)}, which this analysis did not write.", UserWarning
        )
    return [REPORT, MODEL, *tables]


def text_writer(text: str, encoding: str = CSV_ENCODING) -> Callable[[Path], Any]:
    return lambda path: path.write_text(text, encoding=encoding, newline="")


def write_all(writers: Mapping[Path, Callable[[Path], Any]]) -> None:
    """Write drafts, and then swap them in. Whatever fails, what stood there before is put back."""
    drafts: dict[Path, Path] = {}
    token = secrets.token_hex(4)
    with ExitStack() as undo:
        for path, write in writers.items():
            if path.exists() and not path.is_file():  # a pipe or a device cannot be replaced
                write(path)
                continue
            target = path.resolve()
            for folder in reversed([each for each in target.parents if not each.exists()]):
                folder.mkdir()
                undo.callback(folder.rmdir)
            drafts[target] = draft = target.with_name(f".{token}.{len(drafts)}.part")
            undo.callback(draft.unlink, missing_ok=True)
            try:
                write(draft)
            except OSError as error:
                raise OSError(
                    f"Cannot write {path} ({error.strerror or error}), so nothing was changed."
                ) from error
        earlier = []
        for target, draft in drafts.items():
            if target.exists():
                shutil.copymode(target, draft)
                earlier.append(target.replace(draft.with_suffix(".old")))
                undo.callback(earlier[-1].replace, target)
            draft.replace(target)
            undo.callback(target.unlink)
        undo.pop_all()
    for path in earlier:
        path.unlink()


def _tables(result: Any) -> dict[str, Any]:
    fit = getattr(result, "fit", result)
    numbers = pd.RangeIndex(1, len(result.eigenvalues) + 1, name="dimension")
    tables = {
        "correlations": fit.correlations,
        "eigenvalues": pd.Series(result.eigenvalues, numbers, name="eigenvalue"),
        "quantifications": _quantifications(fit),
        "transformed": fit.transformed,
    }
    if result is not fit:
        tables |= result.tables()
    if hasattr(type(result), "object_scores"):
        tables |= {"loadings": result.loadings, "object_scores": result.object_scores}
    if hasattr(result, "predict"):
        tables["predictions"] = result.predict()
    return tables


def _quantifications(fit: Any) -> pd.DataFrame:
    parts = [
        pd.DataFrame(
            {
                "copy": copy,
                "category": table.index.astype(object),
                "count": fit.counts[name].to_numpy(),
                "quantification": values,
            },
            label_index([name] * len(table)).set_names(["variable"]),
        )
        for name, table in fit.quantifications.items()
        for copy, values in enumerate(table.to_numpy().T, start=1)
    ]
    return pd.concat(parts)


def as_csv(table: pd.DataFrame | pd.Series) -> str:
    """Text that a spreadsheet would run as a formula gets an apostrophe in front."""
    frame = pd.DataFrame(table)
    if len(frame) and all(isinstance(label, tuple) for label in frame.index):
        frame = frame.set_axis(
            pd.MultiIndex.from_tuples(
                list(frame.index), names=frame.index.names if frame.index.nlevels > 1 else None
            )
        )
    header = [name or "" for name in frame.index.names] + list(frame.columns)
    levels = [frame.index.get_level_values(level) for level in range(frame.index.nlevels)]
    columns = [np.asarray(values) for values in (*levels, *(column for _, column in frame.items()))]
    safe = {
        place: values
        if values.dtype != object
        else pd.Series([_inert(x) for x in values], dtype=object)
        for place, values in enumerate(columns)
    }
    return pd.DataFrame(safe).to_csv(
        index=False, header=[_inert(name) for name in header], lineterminator="\n"
    )


def _inert(cell: Any) -> Any:
    return (
        f"'{cell}"
        if isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_SIGNS)
        else cell
    )
