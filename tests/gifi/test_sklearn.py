import numpy as np
import pandas as pd
import pytest
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import (
    check_dataframe_column_names_consistency,
    check_estimator,
    check_set_output_transform_pandas,
)
from support import close, ignoring, measurements

import aspects
import gifi
from gifi.sklearn import Criminals, Homals, Morals, OptimalScaler, Princals


@pytest.mark.filterwarnings(
    "ignore::sklearn.exceptions.SkipTestWarning", "ignore:X (has|does not have valid) feature names"
)
@pytest.mark.parametrize("kind", [OptimalScaler, Princals, Homals, Morals, Criminals])
def test_passes_the_checks_of_scikit_learn(kind):
    # The checks use tiny random tables, which optimal scaling rightly calls degenerate.
    # A search through their many optima would take most of the time, and tell nothing of the API.
    with ignoring(), ignoring(aspects.ConvergenceWarning):
        outcomes = check_estimator(kind(n_starts=2))
        check_dataframe_column_names_consistency(kind.__name__, kind())
        if kind is not Morals:
            check_set_output_transform_pandas(kind.__name__, kind())
    assert sum(each["status"] == "passed" for each in outcomes) > 45


def test_grid_search_over_a_pipeline_on_labelled_columns():
    survey = aspects.datasets.anes96()
    pipeline = make_pipeline(Princals(), LogisticRegression())
    grid = {"princals__ndim": [1, 2], "princals__levels": ["numeric", "ordinal"]}
    search = GridSearchCV(pipeline, grid, cv=3, error_score="raise").fit(
        survey.drop(columns="vote"), survey["vote"]
    )
    assert search.best_score_ > 0.85


def test_feature_names_pandas_output_and_weights():
    survey = aspects.datasets.anes96()[["PID", "age", "vote"]].set_axis(range(5, 949))
    levels, weights = {"PID": aspects.Nominal(copies=2)}, np.arange(944) % 3
    scaler = OptimalScaler(aspects.maxeig(2), levels=levels).set_output(transform="pandas")
    expected = aspects.maximize(survey, aspects.maxeig(2), levels=levels, weights=weights)
    pd.testing.assert_frame_equal(
        scaler.fit_transform(survey, sample_weight=weights),
        expected.transformed,
        check_column_type=False,
    )
    scores = Homals().set_output(transform="pandas").fit_transform(survey)
    assert list(scores.columns) == ["homals0", "homals1"]
    close(scores, gifi.homals(survey).object_scores)
    assert OptimalScaler(aspects.meet_loss(1)).fit(survey).result_.maximized is False


def test_numeric_estimators_equal_the_linear_ones(iris):
    data = measurements()
    x, y = data.iloc[:, :4], data["q4"]
    close(Morals(levels="numeric").fit(x, y).predict(x), LinearRegression().fit(x, y).predict(x))
    x, y = iris.iloc[:, :4], iris["species"].astype(str)
    ours, theirs = Criminals(levels="numeric").fit(x, y), LinearDiscriminantAnalysis().fit(x, y)
    assert list(ours.predict(x)) == list(theirs.predict(x))
    close(ours.predict_proba(x), theirs.predict_proba(x), 0.01)
