"""The files that --out writes."""

from __future__ import annotations

import secrets
import shutil
from argparse import Namespace
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from aspects.toolkit import label_index, listed, warn
from gifi._cli.csv_text import csv_chunks, write_csv
from gifi._cli.reading import settings
from gifi._cli.sampling import Uncertainty

MODEL, REPORT = "model.gifi", "report.html"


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


def write_results(
    result: Any, uncertainty: Uncertainty, options: Namespace, notes: Sequence[str]
) -> list[str]:
    folder, model = options.out, result.model()
    chunks = {
        f"{name}.csv": csv_chunks(table)
        for name, table in (_tables(result) | uncertainty.tables()).items()
    }
    require_free([folder / name for name in chunks], options)
    with ThreadPoolExecutor(1) as beside:
        spelled = beside.map(list[bytes], chunks.values())
        from gifi._cli.report import report

        page = report(result, uncertainty, options.file.name, notes)
        tables = dict(zip(chunks, spelled, strict=True))
    model.reading = settings(options)
    writers = {folder / name: partial(write_csv, table) for name, table in tables.items()}
    write_page = partial(Path.write_bytes, data=page.encode())
    write_all({**writers, folder / REPORT: write_page, folder / MODEL: model.save})
    older = sorted(path.name for path in folder.glob("*.csv") if path.name not in tables)
    if older and options.force:
        warn(
            f"{folder} also holds {listed(older)}, which this analysis did not write.", UserWarning
        )
    return [REPORT, MODEL, *tables]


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
        tables |= result.tables() | result._further_tables()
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
