"""The Gifi techniques. Each is a choice of aspect, default levels and output on one engine."""

from gifi._techniques.addals import addals
from gifi._techniques.canals import canals
from gifi._techniques.corals import corals
from gifi._techniques.coranals import coranals
from gifi._techniques.criminals import criminals
from gifi._techniques.dynamals import dynamals
from gifi._techniques.factals import factals
from gifi._techniques.homals import homals
from gifi._techniques.morals import morals
from gifi._techniques.overals import overals
from gifi._techniques.partals import partals
from gifi._techniques.pathals import pathals
from gifi._techniques.primals import primals
from gifi._techniques.princals import princals
from gifi._techniques.redundals import redundals
from gifi._techniques.totals import totals

__all__ = [
    "addals",
    "canals",
    "corals",
    "coranals",
    "criminals",
    "dynamals",
    "factals",
    "homals",
    "morals",
    "overals",
    "partals",
    "pathals",
    "primals",
    "princals",
    "redundals",
    "totals",
]
