"""A package whose names are imported when they are first used: nobody waits for what they never call."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any


def exports_on_first_use(
    namespace: dict[str, Any], modules: Mapping[str, str]
) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """`__getattr__` and `__dir__`, given the names in each module. The rest of `__all__` are modules."""
    package = namespace["__name__"]
    homes = {name: module for module, names in modules.items() for name in names.split()}

    def get(name: str) -> Any:
        if name not in namespace["__all__"]:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        module = import_module(f"{package}.{homes.get(name, name)}")
        namespace[name] = getattr(module, name) if name in homes else module
        return namespace[name]

    return get, lambda: sorted({*namespace["__all__"], *namespace} - {"TYPE_CHECKING"})
