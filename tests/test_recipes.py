"""With numeric levels each recipe equals another package or a closed form, and scaling improves on it."""

import runpy
from functools import cache
from itertools import combinations

import numpy as np
import pytest
from scipy.linalg import subspace_angles
from sklearn.cluster import KMeans
from sklearn.covariance import GraphicalLasso
from support import ROOT, close, standardized, survey

DATA = survey(300, 6, seed=1)
R = DATA.corr().to_numpy()
FOLDER = ROOT / "examples/recipes"


@cache
def recipe(file, name=None):
    return runpy.run_path(str(FOLDER / f"{file}.py"))[name or file]


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.py")), ids=lambda path: path.stem)
def test_the_page_shows_the_script(path):
    page = (ROOT / "docs/recipes.md").read_text(encoding="utf-8")
    assert path.read_text(encoding="utf-8").split("\n\n", 1)[1] in page


def test_the_graphical_lasso():
    expected = GraphicalLasso(0.1, tol=1e-10, enet_tol=1e-12).fit(standardized(DATA)).precision_
    close(recipe("graphical_lasso", "sparse_network")(DATA, 0.1, levels="numeric"), expected, 1e-6)


def test_sparse_pca():
    best = max(np.linalg.eigvalsh(R[np.ix_(c, c)])[-1] for c in combinations(range(6), 3))
    component = recipe("sparse_pca", "sparse_component")
    close(component(DATA, 3, levels="numeric").name, best, 1e-7)
    assert component(DATA, 3, levels="ordinal").name > best


def test_a_star_of_sets_with_squares_is_a_sum_of_projectors():
    sets = [["q0", "q1"], ["q2", "q3"], ["q4", "q5"]]
    centre, *others = (np.linalg.qr(standardized(DATA[each]))[0] for each in sets)
    expected = 2 * np.linalg.svd(centre.T @ np.hstack(others), compute_uv=False)[0] ** 2
    star, connected = np.array([[0, 1, 1], [1, 0, 0], [1, 0, 0]]), recipe("connected_sets")
    close(connected(DATA, sets, star, 2, levels="numeric").value, expected)
    assert connected(DATA, sets, star, 2, levels="ordinal", n_starts=1).value > expected
    pair = connected(DATA.iloc[:, :4], sets[:2], 1 - np.eye(2), 1, levels="numeric")
    close(pair.value, 2 * np.cos(subspace_angles(centre, others[0]).min()))


def test_reduced_k_means_in_enough_dimensions_is_k_means(iris):
    data = iris.iloc[:, :4]
    fit = recipe("reduced_k_means")(data, 3, 2, "numeric")[1]
    expected = KMeans(3, n_init=10, random_state=0).fit(standardized(data))
    close(fit.value, 4 - expected.inertia_ / 150)


def test_simultaneous_components():
    items = DATA.drop(columns="q0")
    within = (items - items.groupby(DATA["q0"]).transform("mean")) / items.std(ddof=0)
    fit = recipe("simultaneous_components")(DATA, "q0", 2, levels="numeric")
    close(fit.value, np.linalg.eigvalsh(within.cov(ddof=0))[-2:].sum())
