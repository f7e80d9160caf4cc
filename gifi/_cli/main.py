"""Run a command, and turn whatever goes wrong into one message."""

from __future__ import annotations

import ast
import csv
import io
import os
import re
import shlex
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from numbers import Real
from typing import Any

import pandas as pd

import aspects
import gifi
from aspects import DataError
from aspects.toolkit import assign_levels, listed, require_known, warn
from gifi._cli import output
from gifi._cli.arguments import WITH_RESPONSE, names, parser
from gifi._inputs.variables import LevelChoice

_LEVELS: dict[str, Any] = {word: word for word in ("nominal", "ordinal", "numeric", "spline")}
_LEVELS["curve"] = aspects.Spline()
# The library's messages name its keywords. Here the remedy is a flag.
_AS_FLAGS = (
    (
        r"give it an ordered categorical dtype, or use aspects\.Ordinal\(order=\[\.\.\.\]\)",
        "with --levels COLUMN=nominal, or give its order with --order COLUMN=LOW,...,HIGH",
    ),
    (r"list it in missing=", "list it in --na"),
    (r"Recode it, or pass", "Recode it, list it in --na, or pass"),
    (r"pass table=False", "pass --pairs"),
    (r"With table=False", "With --pairs"),
    (r", or continue with init=fit", ""),
    (r"\b(unknown|decimal|missing)='([^']*)'", r"--\1 \2"),
    (r"\b(header|ndim)=(\d+)", r"--\1 \2"),
    (r"\b(encoding|sep|header|table|index|levels|passive|weights|y|penalty|alpha)=", r"--\1"),
    (r"\bmax_iter=", "--max-iter "),
    (r"\bmax_iter\b", "--max-iter"),
    (r"\bn_starts\b", "--starts"),
)


def main(arguments: Sequence[str] | None = None) -> int:
    options = parser().parse_args(arguments)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # A console may lack a character. A file or a pipe must not depend on the locale.
            encoding = None if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")
    notes: list[str] = []

    def show(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        if category is UserWarning:  # about the file; those about the fit are in its summary too
            notes.append(_for_the_shell(message))
        print(f"gifi: warning: {_for_the_shell(message)}", file=sys.stderr)

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = show
            if options.command == "apply":
                _apply(options)
            else:
                _analyse(options, notes)
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as head, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, OSError, ImportError) as error:
        print(f"gifi: {_for_the_shell(error)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


def _for_the_shell(message: Any) -> str:
    text = re.sub(r"levels=(\{.*\})(?=\. )", _levels_flag, str(message))
    for pattern, flag in _AS_FLAGS:
        text = re.sub(pattern, flag, text)
    return text


def _levels_flag(match: re.Match[str]) -> str:
    levels = ast.literal_eval(match[1].replace(": aspects.Spline()", ": 'curve'"))
    line = io.StringIO()
    csv.writer(line).writerow(f"{name}={level}" for name, level in levels.items())
    return "--levels " + shlex.quote(line.getvalue().strip())


def _read(options: Namespace, **extra: Any) -> pd.DataFrame:
    keys = ("index", "table", "encoding", "sep", "decimal", "header")
    settings = {key: getattr(options, key) for key in keys}
    missing: dict[str, list[str]] = {}
    for word in options.na:
        column, _, word = word.rpartition("=")
        missing.setdefault(column or "*", []).append(word)
    return aspects.read_table(options.file, missing=missing, **settings, **extra)


def _analyse(options: Namespace, notes: list[str]) -> None:
    if options.out is not None:
        output.require_free([options.out / output.MODEL, options.out / output.REPORT], options)
    columns = options.columns
    if options.command == "overals" and columns is None:
        columns = [name for members in options.sets for name in members]
    if columns is not None:
        weights = [] if options.weights is None else [options.weights]
        columns = [*columns, *getattr(options, "y", []), *options.passive, *weights]
    data = _read(options, columns=columns)
    require_known(options.exclude, list(data.columns), "--exclude names")
    data = _with_orders(data.drop(columns=options.exclude), options.order)
    _report_row_numbers(data)
    result = _fit(options, data)
    if options.out is not None:
        written = output.write_results(result, options, notes)
    print(result.summary())
    if options.out is not None:
        print(f"\nWritten to {options.out}: {', '.join(written)}")


def _report_row_numbers(data: pd.DataFrame) -> None:
    for name, column in data.items():
        if len(data) > 20 and column.dtype.kind in "iuf" and (column.diff()[1:] == 1).all():
            warn(
                f"Column {name!r} counts the rows. If it is an ID, give it as --index.", UserWarning
            )


def _with_orders(data: pd.DataFrame, orders: Sequence[str]) -> pd.DataFrame:
    for order in orders:
        columns, _, categories = order.partition("=")
        chosen = [columns] if columns in data.columns else names(columns)
        require_known(chosen, list(data.columns), "--order COLUMNS=LOW,...,HIGH names")
        for name in chosen:
            data[name] = _ordered(data[name], names(categories))
    return data


def _ordered(column: pd.Series, categories: list[Any]) -> pd.Categorical:
    values = column.dropna().unique()
    if all(isinstance(value, Real) for value in values):
        categories = pd.to_numeric(pd.Series(categories), errors="coerce").dropna().tolist()
    unlisted = [value for value in values if value not in categories]
    if unlisted:
        raise DataError(
            f"The --order of {column.name!r} lacks {listed(unlisted)}. Add it, or list it in --na."
        )
    if len(set(categories)) < len(categories):
        raise DataError(f"The --order of {column.name!r} has a category twice. List each once.")
    return pd.Categorical(column.astype(object), categories, ordered=True)


def _levels(options: Namespace, variables: list[Any]) -> LevelChoice:
    general = [word for word in options.levels if "=" not in word]
    given = dict(word.rsplit("=", 1) for word in options.levels if "=" in word)
    if len(general) > 1:
        raise DataError(
            f"--levels has {listed(general)} for all columns. Give one, and the rest as COLUMN=LEVEL."
        )
    require_known([*given, *getattr(options, "y", [])], variables, "The command names")
    for word in [*general, *given.values()]:
        if word not in _LEVELS:
            raise DataError(f"A level is nominal, ordinal, numeric, spline or curve; got {word!r}.")
    by_name = {name: _LEVELS[word] for name, word in given.items()}
    if options.command == "addals" and not general:  # a response in words is taken as it comes
        by_name = dict.fromkeys(options.y, "auto") | by_name
    return LevelChoice(_LEVELS[general[0]] if general else None, by_name)


def _fit(options: Namespace, data: pd.DataFrame) -> Any:
    command = options.command
    optional = (
        "ndim",
        "method",
        "penalty",
        "alpha",
        "n_starts",
        "seed",
        "max_iter",
        "weights",
        "missing",
        "sets",
    )
    keywords = {
        key: value for key in optional if (value := getattr(options, key, None)) is not None
    }
    keywords["passive"] = options.passive
    if command == "corals" and not options.pairs:
        table = data.rename_axis(index="row", columns="column")
        return gifi.corals(
            table,
            levels=_levels(options, ["row", "column"]) if options.levels else None,
            **keywords,
        )
    variables = [name for name in data.columns if name != options.weights]
    keywords["levels"] = levels = _levels(options, variables)
    if command == "aspect":
        keywords["levels"] = assign_levels(variables, levels.by_name, default=levels.general)
        return _optimize(options, data, keywords)
    if command == "corals":
        return gifi.corals(data, table=False, **keywords)
    technique = getattr(gifi, command)
    if command in ("criminals", "canals", "redundals") and options.ndim is None:
        responses = data[options.y[0]].nunique() - 1 if command == "criminals" else len(options.y)
        predictors = len(variables) - len(options.y) - len(options.passive)
        keywords["ndim"] = max(1, min(2, responses, predictors))
    if command in WITH_RESPONSE:
        return technique(data.drop(columns=options.y), data[options.y], **keywords)
    result = technique(data, **keywords)
    return result.rotate(options.rotate) if getattr(options, "rotate", None) else result


def _optimize(options: Namespace, data: pd.DataFrame, keywords: dict[str, Any]) -> aspects.Fit:
    name, p = options.aspect, int(options.p) if options.p % 1 == 0 else options.p
    if name == "lineals":
        return aspects.lineals(data, **keywords)
    if name == "maxsmc" and options.target is None:
        raise DataError("maxsmc needs the variable to predict. Give --target COLUMN.")
    arguments = {
        "maxdet": (),
        "maximage": (),
        "maxsum": (options.eps,),
        "maxsmc": (options.target,),
    }
    return aspects.maximize(data, getattr(aspects, name)(*arguments.get(name, (p,))), **keywords)


def _apply(options: Namespace) -> None:
    if options.out is not None:
        output.require_free([options.out], options)
    model = aspects.load(options.model / output.MODEL if options.model.is_dir() else options.model)
    worded = [
        name for name, known in model.categories.items() if all(isinstance(x, str) for x in known)
    ]
    data, unknown = _read(options, text=worded), options.unknown
    if unknown != "error":
        _report_unseen(model, data)
    parts = []
    if not options.transformed:
        if model.predictor is not None:
            parts.append(
                pd.DataFrame(model.predict(data, unknown=unknown)).add_prefix("predicted ")
            )
        # A predicting model's object scores need the response too, which new rows may lack.
        if model.projection is not None and (
            not parts or set(model.columns_for(model.projection)) <= set(data.columns)
        ):
            parts.append(model.project(data, unknown=unknown))
    parts = parts or [model.transform(data, unknown)]
    scores = parts[0] if len(parts) == 1 else pd.concat(parts, axis=1)
    if len(scores) < len(data):
        warn(
            f"{len(data) - len(scores)} rows have no score: the model drops rows with missing values.",
            UserWarning,
        )
    if options.out is None:
        sys.stdout.write(output.as_csv(scores))
    else:
        options.out.parent.mkdir(parents=True, exist_ok=True)
        options.out.write_text(output.as_csv(scores), encoding=output.CSV_ENCODING, newline="")


def _report_unseen(model: aspects.Model, data: pd.DataFrame) -> None:
    for name, known in model.categories.items():
        if name in data.columns and (count := (~data[name].dropna().isin(known)).sum()):
            warn(
                f"{count} of the {len(data)} values of {name!r} are new to the model.", UserWarning
            )
