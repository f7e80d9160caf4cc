"""What the tests of levels and cones share."""

import pandas as pd

import aspects


def projected(x, y, level, **keywords):
    """With y numeric, maximizing their correlation projects y on the cone of x."""
    data = pd.DataFrame({"x": x, "y": y})
    return aspects.maximize(data, aspects.maxcor(), levels={"x": level, "y": "numeric"}, **keywords)
