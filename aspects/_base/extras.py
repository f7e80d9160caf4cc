"""Packages that are optional, and imported on use."""

import importlib
from types import ModuleType


def import_extra(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs the package {module}. Install gifi-aspects with its '{extra}' extra: "
            f"pip install '.[{extra}]' in the checkout."
        ) from error
