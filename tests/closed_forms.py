"""The table and the formulas that the tests of single techniques share."""

import numpy as np
import scipy.linalg
from sklearn.linear_model import LinearRegression
from support import measurements, standardized

DATA = measurements(m=8, seed=1)
X, Y, Z = DATA.iloc[:, :3], DATA.iloc[:, 3:6], DATA.iloc[:, 6:]
NUMERIC = {"levels": "numeric"}


def residuals(y, x):
    return np.asarray(y) - LinearRegression().fit(x, y).predict(x)


def canonical_correlations(x, y):
    return np.cos(scipy.linalg.subspace_angles(standardized(x), standardized(y)))[::-1]
