"""Four small tables to try things on. Each call returns a new DataFrame."""

from collections.abc import Sequence
from importlib import resources
from itertools import pairwise

import pandas as pd

from aspects._base.arguments import require_choice

__all__ = ["anes96", "cars", "hartigan", "iris"]

_LEFT_RIGHT = (
    "extremely liberal",
    "liberal",
    "slightly liberal",
    "moderate",
    "slightly conservative",
    "conservative",
    "extremely conservative",
)
_PARTY = (
    "strong Democrat",
    "weak Democrat",
    "leans Democrat",
    "independent",
    "leans Republican",
    "weak Republican",
    "strong Republican",
)
_EDUCATION = (
    "grades 1-8",
    "some high school",
    "high school",
    "some college",
    "college degree",
    "master's degree",
    "PhD",
)
_INCOME_BOUNDS = (
    3,
    5,
    7,
    9,
    10,
    11,
    12,
    13,
    14,
    15,
    17,
    20,
    22,
    25,
    30,
    35,
    40,
    45,
    50,
    60,
    75,
    90,
    105,
)
_HARDWARE = {
    "thread": {"N": "no", "Y": "yes"},
    "head": {"C": "cup", "F": "flat", "O": "cone", "R": "round", "Y": "cylinder"},
    "indentation": {"L": "slit", "N": "none", "T": "star"},
    "bottom": {"F": "flat", "S": "sharp"},
    "brass": {"N": "no", "Y": "yes"},
}
_CAR_TABLES = {"values": "", "classes": "_class", "ranks": "_rank"}


def anes96(*, labels: bool = True) -> pd.DataFrame:
    """944 respondents of the American National Election Studies of 1996 (public domain).

    The selection is that of statsmodels: `popul` (the size of the place, in thousands), `TVnews`
    (days a week), `selfLR`, `ClinLR` and `DoleLR` (where the respondent, Clinton and Dole stand),
    `PID` (party), `age`, `educ`, `income` (of the household, in dollars) and the expected `vote`.

    Parameters
    ----------
    labels : bool
        If False, the categories are the survey's numeric codes.

    Returns
    -------
    DataFrame
        A new one at each call.

    Examples
    --------
    >>> import aspects
    >>> aspects.datasets.anes96().shape
    (944, 10)
    """
    survey = _read("anes96")
    if not labels:
        return survey
    incomes = ["under 3k", *(f"{a}-{b}k" for a, b in pairwise(_INCOME_BOUNDS)), "105k or more"]
    return survey.assign(
        **{
            name: _ordered(survey[name] - 1, _LEFT_RIGHT) for name in ("selfLR", "ClinLR", "DoleLR")
        },
        PID=_ordered(survey["PID"], _PARTY),
        educ=_ordered(survey["educ"] - 1, _EDUCATION),
        income=_ordered(survey["income"] - 1, incomes),
        vote=pd.Categorical.from_codes(survey["vote"], ["Clinton", "Dole"]),
    )


def iris() -> pd.DataFrame:
    """150 irises of three species, in centimetres (Anderson 1935; Fisher 1936), via scikit-learn.

    Returns
    -------
    DataFrame
        Four measurements and the species.

    Examples
    --------
    >>> import aspects
    >>> list(aspects.datasets.iris())
    ['sepal_length', 'sepal_width', 'petal_length', 'petal_width', 'species']
    """
    return _read("iris").astype({"species": "category"})


def hartigan() -> pd.DataFrame:
    """24 screws, bolts, nails and tacks (Hartigan 1975, page 228).

    Returns
    -------
    DataFrame
        Five categorical properties, and the length in half inches.

    References
    ----------
    De Leeuw, J. (2021). Gifi Analysis of Multivariate Data, section 6.2.1.

    Examples
    --------
    >>> import aspects
    >>> list(aspects.datasets.hartigan())
    ['thread', 'head', 'indentation', 'bottom', 'length', 'brass']
    """
    hardware = _read("hartigan").set_index("item")
    for name, words in _HARDWARE.items():
        hardware[name] = pd.Categorical(hardware[name].map(words), list(words.values()))
    return hardware


def cars(table: str = "values") -> pd.DataFrame:
    """Ten cars (Winsberg and Ramsay 1983), in four codings.

    Parameters
    ----------
    table : {"values", "classes", "ranks", "fuzzy"}
        "values" has the price (thousands of dollars), gas (litres per 100 km) and weight (100 kg).
        "classes" and "ranks" are their discrete versions. "fuzzy" is the piecewise linear coding,
        with a column such as `price_10` for the mass on each knot.

    Returns
    -------
    DataFrame
        A row per car.

    References
    ----------
    De Leeuw, J. (2009). Beyond Homogeneity Analysis, tables 1 to 4.

    Examples
    --------
    >>> import aspects
    >>> list(aspects.datasets.cars())
    ['price', 'gas', 'weight']
    """
    require_choice("table", table, (*_CAR_TABLES, "fuzzy"))
    everything, names = _read("cars").set_index("car"), ["price", "gas", "weight"]
    if table == "fuzzy":
        return everything.filter(regex=r"_\d+$")
    return everything[[name + _CAR_TABLES[table] for name in names]].set_axis(names, axis=1)


def _read(name: str) -> pd.DataFrame:
    with resources.files(__name__).joinpath(f"{name}.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file)


def _ordered(codes: pd.Series, labels: Sequence[str]) -> pd.Categorical:
    return pd.Categorical.from_codes(codes, list(labels), ordered=True)
