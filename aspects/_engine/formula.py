"""The tangent of an aspect that is written as a plain function, by JAX."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from aspects._base.arguments import as_names
from aspects._base.types import Array, Name
from aspects._engine.compiling import Compiled
from aspects._engine.objective import Layout, Objective, Tangent

_SOLVING = 2000


class Correlations:
    """R with its variables' names, as a function decorated with `by_name` receives it.

    `r["a", "b"]` is a correlation. With a list of names on either side it is a block, and so it is
    for a variable with copies. `r[names]` is `r[names, names]`; `r.matrix` is all of R.
    """

    def __init__(self, matrix: Any, layout: Layout) -> None:
        self.matrix, self._layout = matrix, layout

    @property
    def names(self) -> list[Name]:
        return list(self._layout.columns)

    def others(self, names: Any) -> list[Name]:
        """The names of all variables but these."""
        excluded = as_names(names)
        return [name for name in self.names if name not in excluded]

    def __getitem__(self, key: Any) -> Any:
        rows, columns = key if isinstance(key, tuple) else (key, key)
        return self.matrix[self._index(rows)][..., self._index(columns)]

    def _index(self, key: Any) -> Any:
        if isinstance(key, slice):
            return key
        several = isinstance(key, list | np.ndarray) or hasattr(key, "get_indexer")
        positions = self._layout.positions(key if several else [key])
        return positions if several or len(positions) > 1 else int(positions[0])


class FormulaObjective(Objective):
    """function(R), or with `solve`, function(R, θ) at the θ that `solve` finds."""

    def __init__(
        self,
        function: Callable[..., Any],
        solve: Callable[[Any, Any], Any] | None,
        names: Layout | None,
        key: Hashable = None,
    ) -> None:
        self.solve, self.names = solve, names
        self.work += _SOLVING * (solve is not None)
        if names is not None:
            function = partial(_with_names, function, names)
        self.differentiate = Compiled(function, value_and_gradient, key)

    def tangent(self, correlations: Array, previous: Any, rows: Array | None) -> Tangent:
        inner = []
        if self.solve is not None:
            given = correlations if self.names is None else Correlations(correlations, self.names)
            with jax.enable_x64(True):
                inner.append(jax.tree.map(np.asarray, self.solve(given, previous)))
        with _explained():
            value, gradient = self.differentiate(correlations, *inner)
        self.is_live = self.solve is not None or self.differentiate.is_live
        return Tangent(float(value), gradient, *inner)


def _with_names(function: Callable[..., Any], layout: Layout, matrix: Any, *inner: Any) -> Any:
    return function(Correlations(matrix, layout), *inner)


def value_and_gradient(function: Callable[..., Any]) -> Callable[..., Any]:
    """The gradient in R alone, made symmetric. Inner parameters are held fixed."""

    def scalar(*arguments: Any) -> Any:
        value = function(*arguments)
        if value is None or isinstance(value, tuple | list) or jnp.size(value) != 1:
            what = f"an array of shape {value.shape}" if hasattr(value, "shape") else type(value)
            raise TypeError(f"An aspect must return one number, but this one returned {what}.")
        return jnp.reshape(value, ()).astype(float)

    def derived(*arguments: Any) -> Any:
        value, gradient = jax.value_and_grad(scalar)(*arguments)
        return value, (gradient + gradient.T) / 2

    return derived


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except (jax.errors.TracerArrayConversionError, jax.errors.ConcretizationTypeError) as error:
        raise TypeError(
            "JAX cannot differentiate this aspect, because it passes R to NumPy, SciPy, math or "
            "float(). Write it with jax.numpy: `import jax.numpy as jnp`, then for example "
            "jnp.linalg.eigvalsh(r) in place of np.linalg.eigvalsh(r)."
        ) from error
    except TypeError as error:
        if "string indexing" not in str(error):
            raise
        raise TypeError(
            "To refer to variables by name, decorate the aspect with @aspects.by_name."
        ) from error
