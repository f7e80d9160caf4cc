"""Meet-loss over the observed cells: from sums, from rows, and from its definition."""

import numpy as np
import pytest
from support import close, ignoring, measurements, survey

import aspects
import gifi
from aspects import Nominal, Ordinal

DATA = survey(200, missing=0.08).assign(size=measurements(200)["q0"].mask(lambda x: x > 3))
WEIGHTS = np.random.default_rng(0).uniform(0.5, 2, 200)
SETS = {
    "single": [[name] for name in DATA],
    "larger": [["q0", "q1"], ["q2"], ["q3", "q4", "size"]],
    "overlapping": [["q0", "q1"], ["q1", "q2"], ["q3", "q4"], ["size"]],
}
LEVELS = {
    "inferred": None,
    "multiple": Nominal(copies=2),
    "mixed": {"q0": Nominal(missing="single"), "q2": Ordinal(copies=2, restrict="all")},
}


def loss_by_definition(fit, sets):
    """One minus the mean of the leading eigenvalues of M⁻¹ Σ P_k, after that of the constant."""
    roots, total, counts = np.sqrt(WEIGHTS), 0, 0
    for names in sets:
        left_out = [name for name in names if fit.levels[name].missing == "passive"]
        seen = DATA[left_out].notna().all(axis=1).to_numpy()
        values = fit.transformed[[copy for name in names for copy in fit.variables[name]]]
        basis = np.column_stack([values, np.ones(200)]) * (seen * roots)[:, None]
        total, counts = total + basis @ np.linalg.pinv(basis, 1e-7), counts + seen
    scales = np.maximum(counts, 1) ** -0.5
    return 1 - np.linalg.eigvalsh(total * np.outer(scales, scales))[-3:-1].mean()


@pytest.mark.parametrize("levels", LEVELS)
@pytest.mark.parametrize("sets", SETS)
def test_sums_and_rows_reach_the_loss_of_the_definition(sets, levels):
    given = {"size": "spline", **dict.fromkeys(DATA.columns[:5], LEVELS[levels])}
    with ignoring():
        on_sums, on_rows = (
            aspects.minimize(
                DATA,
                aspects.meet_loss(2, SETS[sets]),
                levels=given if levels == "multiple" else LEVELS[levels],
                missing="passive",
                weights=WEIGHTS,
                representation=representation,
                n_starts=1,
            )
            for representation in ("cross_products", "rows")
        )
    close(on_sums.value, loss_by_definition(on_sums, SETS[sets]), 1e-10)
    close(on_sums.value, on_rows.value, 1e-9)
    close(on_sums.score(DATA, WEIGHTS), on_sums.value, 1e-10)


def test_homals_starts_at_its_optimum():
    items = DATA.drop(columns="size")
    result = gifi.homals(items, missing="passive")
    assert result.fit.n_iter <= 2
    close(result.loss, gifi.homals(items, missing="passive", representation="rows").loss, 1e-10)


def test_loadings_are_correlations_with_the_scores():
    pca = gifi.princals(DATA, missing="passive", weights=WEIGHTS, passive=["q4"])
    both = np.cov(pca.transformed.T, pca.object_scores.T, aweights=WEIGHTS)
    close(pca.loadings, (both / np.sqrt(np.outer(*[both.diagonal()] * 2)))[:6, 6:])
