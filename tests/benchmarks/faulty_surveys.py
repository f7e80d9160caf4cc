"""Simulated surveys, clean and with the faults that the warnings are to catch.

A fault gives the analysis as a user would run it, and the same analysis done right.
"""

from functools import partial

import numpy as np
import pandas as pd
from scipy.stats import norm

import aspects
import gifi


class Survey:
    """6 to 20 items of 4 to 7 points on 1 to 3 factors, half of the tables with skewed items."""

    def __init__(self, n, seed):
        """The seed alone decides the population: `plan` draws that, and `random` draws the people."""
        self.n, self.random = n, np.random.default_rng([n, seed])
        random = self.plan = np.random.default_rng(seed)
        self.n_factors = int(random.integers(1, 4))
        m, points = random.integers(max(6, 3 * self.n_factors), 21), random.integers(4, 8)
        self.factors = self.random.normal(size=(n, self.n_factors))
        loadings = random.uniform(0.5, 0.85, m)
        self.uncut = self.indicator(np.arange(m) % self.n_factors, loadings)
        shifts = random.uniform(-0.8, 0.8, m) * random.integers(2)
        cuts = np.linspace(-1.3, 1.3, points - 1)
        items = np.digitize(self.uncut + shifts, cuts) + 1.0
        self.data = pd.DataFrame(items, columns=[f"q{j + 1}" for j in range(m)])
        reversed_items = self.data.columns[random.random(m) < 0.2]
        self.data[reversed_items] = points + 1 - self.data[reversed_items]
        self.unused = self.data.columns[random.integers(3, m + 1) :]  # by a regression

    def indicator(self, factor, loading):
        common = loading * self.factors[:, factor]
        return common + np.sqrt(1 - loading**2) * self.random.normal(size=common.shape)

    def analysis(self, kind):
        """With as many dimensions as there are factors, but at least the default two."""
        ndim = max(self.n_factors, 2)
        return {
            "princals": partial(gifi.princals, ndim=ndim),
            "homals": partial(gifi.homals, ndim=ndim),
            "morals": lambda data, **k: gifi.morals(data.drop(columns=self.unused), "q1", **k),
            "maxcor": partial(aspects.maximize, aspect=aspects.maxcor(2)),
        }[kind]


def complete(survey):
    return survey.data


def missing_at_random(survey):
    return survey.data.mask(
        survey.random.random(survey.data.shape) < survey.plan.uniform(0.01, 0.1)
    )


def with_background(survey):
    """An age that rises with a factor, a skewed income, a region and a rare yes."""
    random = survey.random
    return survey.data.assign(
        age=(18 + 62 * norm.cdf(survey.indicator(0, 0.3))).round(),
        income=np.exp(10 + 0.7 * survey.indicator(0, 0.4)),
        region=random.choice(list("NESW"), survey.n),
        member=survey.indicator(0, 0.4) > 1.3,
    )


def with_unrelated(survey):
    """Five more items, a count and job codes that have nothing to do with anything."""
    noise = {f"z{j}": survey.random.integers(1, 6, survey.n) for j in range(5)}
    jobs = 10 * survey.random.integers(11, 31, survey.n)
    return survey.data.assign(**noise, children=survey.random.poisson(1.5, survey.n), job=jobs)


def break_offs(survey):
    """2 to 15% of the people stop part-way."""
    data, random = survey.data.to_numpy(copy=True), survey.random
    for row in range(round(survey.n * survey.plan.uniform(0.02, 0.15))):
        data[row, random.integers(2, data.shape[1] - 1) :] = np.nan
    return pd.DataFrame(data, columns=survey.data.columns), survey.data, None


def coded_break_offs(survey):
    """The same, with 9 for no answer and nobody told."""
    data, whole, _ = break_offs(survey)
    return data.fillna(9), whole, None


def _coded(survey, count):
    """Bands of an indicator of the first factor, in an arbitrary order."""
    signal = survey.indicator(0, survey.plan.uniform(0.5, 0.9))
    return survey.plan.permutation(count)[pd.qcut(signal, count, labels=False)]


def job_codes(survey):
    data = survey.data.assign(x=110 + 10 * _coded(survey, survey.plan.integers(13, 26)))
    return data, data, {"x": "nominal"}


def regions(survey):
    data = survey.data.assign(x=1 + _coded(survey, survey.plan.integers(4, 10)))
    return data, data, {"x": "nominal"}


def dont_know(survey):
    """5 to 30% answer 9 to an item."""
    item = np.digitize(survey.indicator(0, 0.8), np.linspace(-1.3, 1.3, 4)) + 1
    unsure = survey.random.random(survey.n) < survey.plan.uniform(0.05, 0.3)
    data = survey.data.assign(x=np.where(unsure, 9, item))
    return data, data, {"x": "nominal"}


def u_shaped_age(survey):
    """The first factor is highest among the young and the old."""
    distance = norm.cdf(survey.indicator(0, survey.plan.uniform(0.5, 0.9)))
    data = survey.data.assign(
        x=(49 + 31 * distance * survey.random.choice([-1, 1], survey.n)).round()
    )
    return data, data, {"x": aspects.Spline()}


CLEAN = (complete, missing_at_random, with_background, with_unrelated)
TAKEOVERS = (break_offs, coded_break_offs)
HIDDEN = (job_codes, regions, dont_know, u_shaped_age)
