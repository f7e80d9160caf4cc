"""The Fit itself."""

import dataclasses
import pickle
import subprocess
import sys

import pytest
from support import close, measurements, survey

import aspects
from aspects import Status


def test_the_callback_sees_every_iteration_and_can_stop():
    seen = []
    fit = aspects.maximize(survey(), aspects.maxeig(2), callback=seen.append, n_starts=1)
    close([each.value for each in seen], fit.history[1:], 1e-13)
    close(seen[-1].correlations, fit.correlations)
    stopped = aspects.maximize(survey(), aspects.maxeig(2), callback=lambda each: each.number == 3)
    assert (stopped.status, stopped.n_iter) == (Status.STOPPED, 3)


def test_progress_shows_only_when_asked_or_interactive(capsys):
    aspects.maximize(survey(), aspects.maxeig(2))
    assert capsys.readouterr() == ("", "")
    aspects.maximize(survey(), aspects.maxeig(2), progress=True)
    assert "optimal scaling" in capsys.readouterr().err


def test_a_fit_imports_no_more_than_it_needs():
    code = """
import sys, aspects
aspects.maximize(aspects.datasets.hartigan(), aspects.maxeig(1)).summary()
print(*[name for name in ("gifi", "matplotlib", "dask", "sklearn", "tqdm") if name in sys.modules])
"""
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert run.stdout.split() == []


def test_a_fit_is_immutable_and_independent_of_the_callers_frame():
    data = measurements().assign(q4=survey()["q4"]).set_axis(range(1000, 1300))
    original = data.copy()
    fit, expected = (aspects.maximize(data, aspects.maxeig(2)) for _ in range(2))
    assert data.equals(original)
    data.iloc[:, :] = 1
    for table in (fit.transformed, fit.correlations, fit.quantifications["q4"]):
        table.iloc[:, :] = 0.0
    fit.history[:] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.value = 0
    for copy in (fit, pickle.loads(pickle.dumps(fit))):
        assert copy.transformed.equals(expected.transformed)
        assert copy.summary() == expected.summary()
    assert fit.transformed.index.equals(original.index)
    assert fit.data.equals(original)


def test_the_summary_shows_levels_and_pooled_categories():
    summary = aspects.maximize(aspects.datasets.anes96(), aspects.maxeig(2)).summary()
    assert "monotone spline, degree 2, 3 knots" in summary
    assert "TVnews: 0 = 1; 2 = 3; 4 = 5" in summary
    assert repr(summary) == str(summary)
