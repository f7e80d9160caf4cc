"""What the command accepts."""

import argparse
import csv
import re
from pathlib import Path
from typing import Any, NoReturn

TECHNIQUES = {
    "princals": "nonlinear principal component analysis",
    "homals": "multiple correspondence analysis",
    "primals": "one-dimensional scaling, then principal components",
    "factals": "factor analysis",
    "corals": "correspondence analysis of a table, or of two columns",
    "morals": "regression",
    "addals": "additive conjoint analysis",
    "criminals": "discriminant analysis",
    "canals": "canonical analysis",
    "redundals": "redundancy analysis",
    "overals": "canonical analysis of several sets",
    "mfa": "multiple factor analysis of several sets",
}
WITH_RESPONSE = ("morals", "addals", "criminals", "canals", "redundals")
ASPECTS = (
    "maxeig",
    "maxcor",
    "maxabs",
    "maxsum",
    "maxdet",
    "maxsmc",
    "maximage",
    "maxfac",
    "lineals",
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"gifi: {message}. See '{self.prog} --help'.\n")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any) -> NoReturn:
        from importlib.metadata import version  # slow to import, and rarely wanted

        print(version("gifi-aspects"))
        parser.exit()


def lines(text: str) -> int | list[int]:
    span = re.fullmatch(r"(\d{1,6})-(\d{1,6})", text)
    return [*range(int(span[1]), int(span[2]) + 1)] or int(text) if span else int(text)


def smoothness(text: str) -> float | str:
    return text if text == "auto" else float(text)


def names(text: str) -> list[str]:
    """A list as one line of CSV, so that a name with a comma can be quoted."""
    return [name.strip() for name in next(csv.reader([text], skipinitialspace=True), [])]


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="gifi",
        description="Multivariate analysis with optimal scaling.",
        epilog="For example: gifi princals survey.csv --ndim 2 --levels ordinal --out results/",
    )
    top.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, purpose in TECHNIQUES.items():
        command = commands.add_parser(name, help=purpose, description=purpose.capitalize() + ".")
        _add_technique_options(name, command)
        _add_fitting(command)
    aspect = commands.add_parser("aspect", help="optimize an aspect of the correlation matrix")
    aspect.add_argument("aspect", choices=ASPECTS, metavar="ASPECT", help=", ".join(ASPECTS))
    aspect.add_argument(
        "--p", type=float, default=1, help="eigenvalues, power or factors (default 1)"
    )
    aspect.add_argument(
        "--eps", type=float, default=0.01, help="the smoothing of maxsum (default 0.01)"
    )
    aspect.add_argument("--target", metavar="COLUMN", help="the variable that maxsmc predicts")
    _add_fitting(aspect)
    apply = commands.add_parser("apply", help="score new rows with a saved model")
    apply.add_argument(
        "model", type=Path, metavar="MODEL", help="model.gifi, or the folder it is in"
    )
    apply.add_argument(
        "--transformed", action="store_true", help="write the transformed variables, not scores"
    )
    apply.add_argument(
        "--unknown",
        choices=("error", "missing", "interpolate"),
        default="error",
        help="what becomes of a category that the model has not seen",
    )
    _add_reading(apply)
    _add_output(apply, "FILE", "write the CSV here, not to the screen")
    return top


def _add_technique_options(name: str, command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    if name not in ("morals", "addals"):
        add("--ndim", type=int, help="the number of dimensions (default 2)")
    if name in WITH_RESPONSE:
        add(
            "--y",
            type=names,
            action="extend",
            required=True,
            metavar="COLUMNS",
            help="the response; the other columns predict it",
        )
    if name in ("princals", "primals", "factals"):
        add(
            "--rotate",
            choices=("varimax", "quartimax", "equamax", "promax", "oblimin"),
            help="rotate the dimensions",
        )
    if name == "factals":
        add("--method", choices=("ls", "ml"), help="least squares (default) or maximum likelihood")
    if name == "morals":
        add("--penalty", choices=("ridge", "lasso", "elastic_net"), help="needs --alpha")
        add("--alpha", type=float, help="the weight of the penalty")
    if name == "corals":
        add(
            "--pairs",
            action="store_true",
            help="the file has a row per case and two columns, not a table",
        )
    if name == "corals":
        for side in ("rows", "columns"):
            add(
                f"--passive-{side}",
                type=names,
                action="extend",
                metavar="LABELS",
                help=f"supplementary {side}",
            )
    if name == "homals":
        add(
            "--passive-categories",
            type=names,
            action="extend",
            metavar="ANSWERS",
            help="keep these out of the solution: in all columns, or as COLUMN=ANSWER",
        )
    if name in ("homals", "princals"):
        add(
            "--variable-weights",
            type=names,
            action="extend",
            metavar="WEIGHTS",
            help="as COLUMN=NUMBER",
        )
    if name not in ("morals", "addals", "redundals"):
        add(
            "--orient",
            type=names,
            metavar="COLUMNS",
            help="for each dimension, a variable that is to rise with it",
        )
    if name in ("overals", "mfa"):
        add(
            "--set",
            dest="sets",
            type=names,
            action="append",
            required=True,
            metavar="COLUMNS",
            help="one set; repeat it for each",
        )


def _add_fitting(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("variables (lists are comma-separated)").add_argument
    add("--columns", type=names, action="extend", metavar="COLUMNS", help="analyse only these")
    add(
        "--exclude",
        type=names,
        action="extend",
        default=[],
        metavar="COLUMNS",
        help="leave these out",
    )
    add(
        "--levels",
        type=names,
        action="extend",
        default=[],
        metavar="LEVELS",
        help="nominal, ordinal, numeric, spline (monotone) or curve (any smooth one): "
        "for all columns, or as COLUMN=LEVEL; by default inferred",
    )
    add(
        "--order",
        action="append",
        default=[],
        metavar="ORDER",
        help="LOW,...,HIGH for all columns with those answers, or COLUMNS=LOW,...,HIGH; repeatable",
    )
    add(
        "--free",
        type=names,
        action="extend",
        default=[],
        metavar="ANSWERS",
        help="answers outside the order, such as a don't know: in all ordered columns, or as COLUMN=ANSWER",
    )
    add(
        "--passive",
        type=names,
        action="extend",
        default=[],
        metavar="COLUMNS",
        help="scale these without letting them affect the fit",
    )
    add(
        "--shared",
        type=names,
        action="append",
        metavar="COLUMNS",
        help="give these one transformation; repeat it for each battery",
    )
    add(
        "--smoothness",
        type=smoothness,
        metavar="WEIGHT",
        help="shrink ordered variables towards a line: a number, or auto to cross-validate it",
    )
    add(
        "--missing",
        choices=("single", "multiple", "average", "passive", "drop"),
        default="single",
        help="the rule for missing values (default single: one more category)",
    )
    _add_sampling(command)
    add = command.add_argument_group("iterations").add_argument
    add("--starts", dest="n_starts", type=int, metavar="N", help="try just this many starts")
    add("--seed", type=int, help="of the random starts, resamples and folds")
    add("--max-iter", type=int, metavar="N", help="the most iterations of one start")
    _add_reading(command)
    _add_output(command, "FOLDER", "write the tables as CSV, model.gifi and report.html here")


def _add_sampling(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("sampling (these columns are not analysed)")
    add = group.add_mutually_exclusive_group().add_argument
    add("--weights", metavar="COLUMN", help="case weights; whole numbers count as frequencies")
    add("--frequencies", metavar="COLUMN", help="how many cases each row stands for")
    add("--sampling-weights", metavar="COLUMN", help="weights of rows that are one case each")
    add = group.add_argument
    add("--strata", metavar="COLUMN", help="the stratum of each row")
    add("--clusters", metavar="COLUMN", help="its primary sampling unit")
    add(
        "--replicates",
        type=names,
        action="extend",
        metavar="COLUMNS",
        help="replicate weights; 'rep*' stands for all names that begin with rep",
    )
    add("--replicate-scale", type=float, metavar="FACTOR", help="of their sum of squares")
    add = command.add_argument_group("uncertainty").add_argument
    add(
        "--intervals",
        nargs="?",
        const="delta",
        choices=("delta", "bootstrap", "jackknife"),
        help="standard errors and 95%% intervals (by default by the delta method)",
    )
    add(
        "--cross-validate",
        nargs="?",
        const=5,
        type=int,
        metavar="FOLDS",
        help="how well the fit does on held-out rows (default 5 folds)",
    )


def _add_reading(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help="text (also compressed, or - for standard input), a workbook, SPSS, Stata, SAS, Parquet or R",
    )
    add = command.add_argument_group("reading the file").add_argument
    add("--index", metavar="COLUMN", help="the column of row names or IDs")
    add(
        "--na",
        type=names,
        action="extend",
        default=[],
        metavar="WORDS",
        help="words or codes that mean a missing value: in all columns, or as COLUMN=CODE",
    )
    add("--table", help="the sheet of a workbook, or the object in an .rda file")
    add("--encoding", help="of a text file, such as cp1251")
    add("--sep", help="the separator of a text file")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    add(
        "--header",
        type=lines,
        metavar="LINES",
        help="the line with the column names, 1-2 for two, or 0 for none",
    )


def _add_output(command: argparse.ArgumentParser, kind: str, purpose: str) -> None:
    add = command.add_argument_group("output").add_argument
    add("--out", type=Path, metavar=kind, help=purpose)
    add("--force", action="store_true", help="overwrite existing results")
