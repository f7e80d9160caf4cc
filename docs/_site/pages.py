"""A page of plain Markdown as a notebook, so that the site shows what its code gives."""

import re

from nbformat import v4

_KERNEL = {"kernelspec": {"name": "python3", "display_name": "Python", "language": "python"}}
_SETUP = """
%matplotlib inline
%env TQDM_DISABLE=1
import warnings
from matplotlib.artist import Artist

shell = get_ipython()
shell.ast_node_interactivity = "all"  # show every expression, not only the last
shell.display_formatter.ipython_display_formatter.for_type(Artist, lambda _: None)  # it is drawn
warnings.formatwarning = lambda message, category, *_: f"{category.__name__}: {message}\\n"
"""


def as_notebook(text):
    parts = re.split(r"^```python\n(.*?)\n```$", text, flags=re.MULTILINE | re.DOTALL)
    cells = [
        v4.new_code_cell(part) if number % 2 else v4.new_markdown_cell(part)
        for number, part in enumerate(parts)
    ]
    setup = [v4.new_code_cell(_SETUP, metadata={"tags": ["remove-cell"]})] * (len(parts) > 1)
    return v4.new_notebook(cells=[cells[0], *setup, *cells[1:]], metadata=_KERNEL)
