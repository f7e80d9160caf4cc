"""help() alone is enough: every parameter and attribute is described, and every example runs."""

import doctest
import inspect
import sys

import pytest

import aspects
import gifi
import gifi.sklearn
from aspects._base.docstrings import sections

MODULES = (aspects, aspects.patterns, aspects.compat, aspects.datasets, gifi, gifi.sklearn)
EXPORTED = [getattr(module, name) for module in MODULES for name in module.__all__]
FUNCTIONS = [each for each in EXPORTED if inspect.isfunction(each)]
CLASSES = [each for each in EXPORTED if inspect.isclass(each) and not issubclass(each, Exception)]
BUILT = [each for each in CLASSES if each not in (aspects.Fit, aspects.Model, aspects.Status)]


def returned_by(function):
    kind = function.__annotations__["return"]
    return vars(sys.modules[function.__module__]).get(kind) if isinstance(kind, str) else kind


RETURNED = {kind for function in FUNCTIONS if inspect.isclass(kind := returned_by(function))}
RESULTS = sorted(
    (each for each in RETURNED if hasattr(each, "summary") or each.__name__ == "Check"), key=str
)


def described(thing, heading):
    lines = sections(thing.__doc__).get(heading, "").splitlines()
    return {line.split()[0].lstrip("*") for line in lines if line[:1].strip()}


def name_of(thing):
    return f"{thing.__module__}.{thing.__name__}"


@pytest.mark.parametrize("thing", [*FUNCTIONS, *BUILT], ids=name_of)
def test_every_parameter_is_described(thing):
    parameters = {name for name in inspect.signature(thing).parameters if name[0] != "_"}
    assert described(thing, "Parameters") == parameters
    assert inspect.isclass(thing) or described(thing, "Returns")


@pytest.mark.parametrize("kind", RESULTS, ids=name_of)
def test_every_attribute_is_described(kind):
    properties = {
        name for name, member in inspect.getmembers(kind) if inspect.isdatadescriptor(member)
    }
    fields = set(inspect.signature(kind).parameters) - {"scaling", "summary"}
    assert described(kind, "Attributes") >= {name for name in properties | fields if name[0] != "_"}


@pytest.mark.parametrize("name", gifi.__all__)
def test_a_technique_shows_the_shared_keywords_and_a_reference(name):
    technique = getattr(gifi, name)
    assert returned_by(technique) in RESULTS
    assert set(aspects.toolkit.Keywords.__annotations__) < set(
        inspect.signature(technique).parameters
    )
    assert "References" in sections(technique.__doc__)


@pytest.mark.parametrize(
    "thing", list(dict.fromkeys([*FUNCTIONS, *CLASSES, *RESULTS])), ids=name_of
)
def test_the_example_runs(thing):
    example = doctest.DocTestParser().get_doctest(thing.__doc__, {}, name_of(thing), None, 0)
    outcome = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    assert (outcome.failed, outcome.attempted > 0) == (0, True)
