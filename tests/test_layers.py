"""Imports run one way: through the layers, and never in a circle. Imports on use count too."""

import ast
from graphlib import TopologicalSorter

from support import ROOT

# From the bottom up. A part may import those before it, and itself.
LAYERS = {
    "aspects": "_base _data _reading _geometry _coding _engine _catalog patterns _fitting _diagnostics "
    "_results plots _fit _stability _keywords _optimize _check compat datasets toolkit __init__",
    "gifi": "_plots _inputs _results _techniques __init__ sklearn _cli __main__",
}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path
    for package in LAYERS
    for path in (ROOT / package).rglob("*.py")
}


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from ((alias.name, "") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from ((node.module, alias.name) for alias in node.names)


def module_of(source, name):
    candidates = (f"{source}.{name}", f"{source}.{name}.__init__", source, f"{source}.__init__")
    return next((each for each in candidates if each in MODULES), None)


IMPORTS = {
    module: {module_of(*each) for each in imported_by(path)} - {None}
    for module, path in MODULES.items()
}
PAIRS = [(user, used) for user, every in IMPORTS.items() for used in every]


def height(module):
    package, part, *_ = module.split(".")
    return list(LAYERS).index(package), LAYERS[package].split().index(part)


def test_there_is_no_circle():
    order = list(TopologicalSorter(IMPORTS).static_order())  # names the circle if there is one
    assert order.index("aspects._engine.problem") < order.index("aspects._engine.ascent")


def test_no_import_goes_up():
    assert ("gifi.__init__", "gifi._techniques.princals") in PAIRS
    assert [(user, used) for user, used in PAIRS if height(used) > height(user)] == []


def test_gifi_uses_only_public_names_of_aspects():
    used = {
        ".".join(each)
        for m, path in MODULES.items()
        if m.startswith("gifi")
        for each in imported_by(path)
    }
    assert "aspects.toolkit.Projection" in used
    assert [name for name in used if name.startswith("aspects") and "._" in name] == []


def test_the_engine_knows_no_level_and_no_technique_builds_on_another():
    for user, used in (("aspects._engine", "aspects._coding"), ("gifi._techniques",) * 2):
        assert [
            pair for pair in PAIRS if pair[0].startswith(user) and pair[1].startswith(used)
        ] == []
