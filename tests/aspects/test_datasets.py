import pandas as pd
from support import close, shared

from aspects import datasets


def test_anes_labels_follow_the_codes():
    codes, labelled = datasets.anes96(labels=False), datasets.anes96()
    pd.testing.assert_frame_equal(codes, shared("anes96"))
    for name, column in labelled.select_dtypes("category").items():
        close(column.cat.codes, codes[name] - codes[name].min())
    assert labelled["income"][codes["income"] == 20].unique().tolist() == ["50-60k"]
    assert labelled["PID"].min() == "strong Democrat"


def test_iris_and_hartigan_equal_the_reference_copies():
    close(datasets.iris().iloc[:, :4], shared("iris").iloc[:, :4])
    ours, theirs = datasets.hartigan(), shared("hartigan")
    assert list(ours.index) == list(theirs.index)
    for name in theirs:
        close(pd.factorize(ours[name])[0], pd.factorize(theirs[name])[0])


def test_the_car_tables_agree():
    close(datasets.cars().rank(method="first"), datasets.cars("ranks"))
    close(datasets.cars("fuzzy").filter(like="price") @ [5, 10, 15], datasets.cars()["price"])
    assert len(datasets.cars("classes").drop_duplicates()) == 7
