"""The Gifi techniques. Each is a choice of aspect, default levels and output on one engine."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from gifi._techniques.addals import addals
    from gifi._techniques.canals import canals
    from gifi._techniques.corals import corals
    from gifi._techniques.coranals import coranals
    from gifi._techniques.criminals import criminals
    from gifi._techniques.dynamals import dynamals
    from gifi._techniques.factals import factals
    from gifi._techniques.homals import homals
    from gifi._techniques.mfa import mfa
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
    "mfa",
    "morals",
    "overals",
    "partals",
    "pathals",
    "primals",
    "princals",
    "redundals",
    "totals",
]

if not TYPE_CHECKING:  # so that a type checker still finds a misspelt name

    def __getattr__(name: str) -> object:
        """A technique is imported on first use, so that the command starts at once."""
        if name not in __all__:
            raise AttributeError(f"module 'gifi' has no attribute {name!r}")
        globals()[name] = getattr(_import_module(f"gifi._techniques.{name}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*__all__, *globals()} - {"TYPE_CHECKING"})
