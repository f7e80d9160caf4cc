"""Nobody waits for a library that their analysis does not use."""

import ast
import inspect
import subprocess
import sys

import pytest
from support import ROOT

import aspects
import gifi

HEAVY = {"jax", "matplotlib", "pandas", "sklearn", "dask"}
HEAVY |= {"scipy.interpolate", "scipy.optimize", "scipy.sparse", "scipy.special"}
OPTIMIZE = {"scipy.optimize", "scipy.sparse", "scipy.special"}
ITEMS = "import aspects, gifi; d = aspects.datasets.anes96()[['PID', 'selfLR', 'educ', 'vote']]"
GAPS = f"{ITEMS}; d.iloc[:50, 0] = None"


@pytest.mark.parametrize(
    ("code", "allowed"),
    [
        ("import aspects, gifi; dir(aspects); aspects.DataError", set()),
        ("from gifi._cli.arguments import parser; parser().format_help()", set()),
        (f"{ITEMS}; gifi.homals(d).summary()", {"pandas"}),
        (f"{ITEMS}; gifi.princals(d, passive=['vote']).summary()", {"pandas"}),
        (f"{GAPS}; gifi.princals(d, missing='passive').summary()", {"pandas"}),
        (f"{ITEMS}; gifi.criminals(d, 'vote').summary()", {"pandas"}),
        (f"{ITEMS}; gifi.morals(d, 'PID'); aspects.lineals(d)", {"pandas", *OPTIMIZE}),
    ],
)
def test_what_is_imported(code, allowed):
    script = f"{code}; import sys; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "aspects" in loaded or "gifi" in loaded
    assert HEAVY.intersection(loaded) <= allowed


@pytest.mark.parametrize("package", [aspects, gifi])
def test_type_checkers_see_the_names_that_are_found(package):
    block = next(n for n in ast.parse(inspect.getsource(package)).body if isinstance(n, ast.If))
    assert sorted(alias.asname for each in block.body for alias in each.names) == package.__all__
    assert set(package.__all__) <= set(dir(package))
    for name in package.__all__:
        assert getattr(package, name).__name__.rpartition(".")[2] == name
    with pytest.raises(AttributeError, match="maximise"):
        _ = package.maximise


def test_every_technique_is_exported():
    files = (ROOT / "gifi" / "_techniques").glob("[!_]*.py")
    assert sorted(file.stem for file in files) == gifi.__all__
