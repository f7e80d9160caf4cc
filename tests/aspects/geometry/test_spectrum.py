"""Leading eigenvalues, where only those are computed."""

import numpy as np
import pytest
from support import close

from aspects._geometry.spectrum import count_below, leading_eigenpairs, leading_of_product


@pytest.mark.parametrize("size", [30, 250, 610])
@pytest.mark.parametrize("top", [[90, 40, 2], [90, 90, 40], [90, 90, 90], [1, 1, 1], [9, 0, 0]])
def test_repeated_and_absent_eigenvalues_are_found(size, top):
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(size, size)))[0]
    matrix = axes * np.r_[top, np.linspace(0, min(top[2], 1), size - 3)] @ axes.T
    values, vectors = leading_eigenpairs(matrix, 2)
    close(values, top[:2], 1e-10)
    close(matrix @ vectors, vectors * values, 1e-10)
    close(vectors.T @ vectors, np.eye(2), 1e-10)


def test_small_eigenvalues_are_counted():
    assert [count_below(np.diag([0.0, 1e-3, 1]), bound) for bound in (-1, 1e-6, 0.1)] == [0, 1, 2]


@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_the_accuracy_does_not_depend_on_the_scale(scale):
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(250, 250)))[0]
    matrix = axes * np.r_[90, 40, np.linspace(0, 1, 248)] @ axes.T
    close(leading_eigenpairs(scale * matrix, 2)[0] / scale, [90, 40], 1e-10)


@pytest.mark.parametrize("start", ["none", "right", "second and third"])
@pytest.mark.parametrize("top", [[90, 40, 2], [90, 90, 40], [90, 60, 40]])
def test_a_product_is_decomposed_from_any_start(top, start):
    axes = np.linalg.qr(np.random.default_rng(0).normal(size=(700, 50)))[0]
    h = axes * np.sqrt(np.r_[top, np.linspace(0, 1, 47)])
    near = {"none": axes[:, :0], "right": axes[:, :2], "second and third": axes[:, 1:3]}[start]
    values, vectors = leading_of_product(h, 2, near)
    close(values, top[:2], 1e-10)
    close(h @ (h.T @ vectors), vectors * values, 1e-9)


def test_a_product_without_a_gap_is_left_to_be_formed():
    h = np.random.default_rng(0).normal(size=(400, 500))
    assert leading_of_product(h, 2, h[:, :0]) is None
