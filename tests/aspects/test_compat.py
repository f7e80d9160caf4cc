import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from support import close, survey

import aspects
from aspects import compat

DATA = survey(m=3, categories=3)


def test_result_fields():
    result = compat.corAspect(DATA, "aspectEigen", ["nominal", "ordinal", "nominal"], p=2)
    assert list(result.indmat.columns[:4]) == ["q0_1", "q0_2", "q0_3", "q1_1"]
    close(result.burtmat.iloc[:3, 3:6], pd.crosstab(DATA["q0"], DATA["q1"]))
    close(
        result.indmat.iloc[:, :3].to_numpy() @ result.catscores["q0"]["score"],
        result.scoremat["q0"],
    )
    close(result.scoremat.corr(), result.cormat)
    close(result.scoremat.var(ddof=0), 1.0)
    close(result.eigencor[:2].sum(), result.loss)
    assert 0 < result.niter < 100
    close((compat.lineals(DATA).scoremat ** 2).sum(), 1.0)


def test_a_function_may_return_its_gradient():
    expected = compat.corAspect(DATA, "aspectSum", pow=4).loss
    close(compat.corAspect(DATA, lambda r, k: (np.sum(r**k), k * r ** (k - 1)), k=4).loss, expected)
    close(compat.corAspect(DATA, lambda r, k: jnp.sum(r**k), k=4).loss, expected)


def test_text_is_ordered_as_by_factor():
    in_r = ["_x", "-", "(R)", "+", "10", "9", "a", "A", "a b", "ab", "Ab", "b", "B", "e", "é", "f"]
    data = DATA.assign(text=np.resize(in_r[::-1], len(DATA)))
    assert list(compat.corAspect(data, level="ordinal").catscores["text"].index) == in_r


def test_output_has_the_headings_of_r():
    result = compat.corAspect(DATA)
    assert f"Value target function: {result.loss:.3f}" in repr(result)
    assert "Eigenvalues of the correlation matrix:\n[1] " in result.summary()
    assert "Category scores:\nq0:" in result.summary()
    assert "Correlation ratios:" in compat.lineals(DATA).summary()


def test_faulty_calls():
    with pytest.raises(aspects.DataError, match="'q0' has missing"):
        compat.corAspect(survey(missing=0.1))
    with pytest.raises(aspects.DataError, match="from 1 to 3"):
        compat.corAspect(DATA, "aspectSMC", targvar=0)
    with pytest.raises(ValueError, match="aspectEigen"):
        compat.corAspect(DATA, "eigen")
    with pytest.warns(aspects.ConvergenceWarning):
        compat.corAspect(DATA, itmax=1)
