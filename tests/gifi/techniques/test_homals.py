"""homals against closed forms and other programs."""

import json

import numpy as np
import pandas as pd
import pytest
from support import ITEMS, close, close_up_to_sign, from_r, shared_file, standardized, survey

import aspects
import gifi


def test_homals_is_multiple_correspondence_analysis():
    data = survey().astype(str)
    indicator = pd.get_dummies(data).to_numpy(dtype=float)
    left, values, _ = np.linalg.svd(
        (indicator - indicator.mean(axis=0)) / np.sqrt(5 * indicator.sum(axis=0)), False
    )
    result = gifi.homals(data.assign(extra=survey(seed=1)["q0"]), 3, passive=["extra"])
    assert result.fit.n_iter == 1
    close(result.eigenvalues, values[:3] ** 2)
    close(result.percentages, 100 * values[:3] ** 2 / (values**2).sum())
    close_up_to_sign(result.object_scores, standardized(left[:, :3]))
    for name, points in result.category_quantifications.items():
        centroids = result.object_scores.groupby(result.fit.data[name])
        close(points, centroids.mean())
        close(result.discrimination[name], centroids.transform("mean").cov(ddof=0))


def test_homals_equals_r_gifi(anes):
    close(gifi.homals(aspects.datasets.hartigan()).loss, from_r("homals"))
    points = gifi.homals(anes[ITEMS]).category_quantifications["PID"]["D1"]
    close(points.abs() / len(anes) ** 0.5, from_r("homals quantifications"), 1e-7)


@pytest.mark.parametrize(
    ("name", "count", "level"),
    [
        ("R homals", 6, "nominal"),
        ("R homals, rank 1", 6, aspects.Nominal(copies=1)),
        ("R homals, numerical", 5, aspects.Ordinal(curvature="linear")),
        ("R homals, polynomial", 5, aspects.Spline(2, 0)),
    ],
)
def test_the_levels_of_r_homals(name, count, level, anes):
    close(gifi.homals(anes[ITEMS[:count]], levels=level).eigenvalues / (2 * count), from_r(name))


def test_a_linear_first_copy_and_a_free_second_on_abc():
    data = pd.read_csv(shared_file("reference/interpretation/abc.csv"), index_col=0)
    expected = json.loads(shared_file("reference/interpretation/abc.json").read_text())["R"]["eig"]
    result = gifi.homals(data, levels=aspects.Ordinal(curvature="linear"))
    close(result.eigenvalues / 12, expected)
    close(result.transformed[data.columns].corrwith(data), 1.0)
