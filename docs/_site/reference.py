"""Write the API reference from what the packages export: a page per name, with what it returns."""

import importlib
import inspect
import shutil
import sys
from pathlib import Path

from aspects._base.docstrings import sections

MODULES = [
    "gifi",
    "gifi.sklearn",
    "aspects",
    "aspects.patterns",
    "aspects.compat",
    "aspects.datasets",
]


def setup(app):
    app.connect("config-inited", lambda app, _: write_pages(Path(app.srcdir, "reference")))
    app.connect("autodoc-skip-member", skip_all_but_methods)


def skip_all_but_methods(app, what, name, member, skip, options):
    """Properties are listed under Attributes already, and scikit-learn documents its own methods."""
    ours = str(getattr(member, "__module__", "")).startswith(("aspects", "gifi"))
    return skip or not (inspect.isfunction(member) and ours and member.__doc__)


def write_pages(folder):
    shutil.rmtree(folder, ignore_errors=True)
    (folder / "names").mkdir(parents=True)
    shown = {id(each) for name in MODULES for each in exported(name).values()}
    for module in MODULES:
        rows = []
        for name, thing in exported(module).items():
            summary = sections(thing.__doc__)[""].partition("\n")[0]
            rows.append(f"   * - :doc:`{name} <names/{module}.{name}>`\n     - {summary}\n")
            page = heading(f"{module}.{name}") + directive(thing, module)
            result = returned_by(thing)
            if result is not None and id(result) not in shown:
                shown.add(id(result))
                page += directive(result, result.__module__)
            (folder / "names" / f"{module}.{name}.rst").write_text(page, encoding="utf-8")
        pages = "".join(f"   {name} <names/{module}.{name}>\n" for name in exported(module))
        index = f".. list-table::\n\n{''.join(rows)}\n.. toctree::\n   :hidden:\n\n{pages}"
        (folder / f"{module}.rst").write_text(heading(module) + index, encoding="utf-8")


def exported(name):
    module = importlib.import_module(name)
    things = {name: getattr(module, name) for name in module.__all__}
    return {name: thing for name, thing in things.items() if not inspect.ismodule(thing)}


def returned_by(thing):
    """The class of a function's result, if that has attributes to describe."""
    kind = getattr(thing, "__annotations__", {}).get("return")
    kind = vars(sys.modules[thing.__module__]).get(kind) if isinstance(kind, str) else kind
    ours = inspect.isclass(kind) and kind.__module__.startswith(("aspects", "gifi"))
    return kind if ours and "Attributes" in sections(kind.__doc__) else None


def heading(title):
    return f"{title}\n{'=' * len(title)}\n\n"


def directive(thing, module):
    if not inspect.isclass(thing):
        return f".. autofunction:: {module}.{thing.__name__}\n\n"
    parts = sections(thing.__doc__)
    signature = "" if "Parameters" in parts else "()"  # users do not construct a result
    members = "   :members:\n   :inherited-members:\n" * ("Attributes" in parts)
    return f".. autoclass:: {module}.{thing.__name__}{signature}\n{members}\n"
