"""Nobody waits for a library that their analysis does not use."""

import subprocess
import sys

import pytest

import aspects

HEAVY = {"jax", "matplotlib", "pandas", "scipy.interpolate", "scipy.optimize", "sklearn", "dask"}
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
        (f"{ITEMS}; gifi.morals(d, 'PID'); aspects.lineals(d)", {"pandas", "scipy.optimize"}),
    ],
)
def test_what_is_imported(code, allowed):
    script = f"{code}; import sys; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "aspects" in loaded or "gifi" in loaded
    assert HEAVY.intersection(loaded) <= allowed


def test_every_name_is_listed_and_found():
    assert set(aspects.__all__) <= set(dir(aspects))
    for name in aspects.__all__:
        assert getattr(aspects, name).__name__.rpartition(".")[2] == name
    with pytest.raises(AttributeError, match="maximise"):
        _ = aspects.maximise
