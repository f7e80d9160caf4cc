"""Checks of what a caller passes."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from aspects._base.messages import listed
from aspects._base.types import Name


def as_names(names: Any) -> list[Name]:
    """One name or a collection of names, as a list."""
    if isinstance(names, str) or not isinstance(names, Iterable):
        return [names]
    return list(names)


def require_count(name: str, value: Any, least: int = 1) -> int:
    if isinstance(value, bool) or not isinstance(value, int | np.integer) or value < least:
        raise ValueError(f"{name} must be a whole number, at least {least}; got {value!r}.")
    return int(value)


def require_choice(name: str, value: Any, choices: Sequence[Any]) -> None:
    if value not in choices:
        raise ValueError(f"{name} must be one of {listed(choices, 10)}; got {value!r}.")


def generator(seed: Any) -> np.random.Generator:
    """The random numbers for a seed: a whole number, a Generator, a RandomState or None."""
    if isinstance(seed, np.random.RandomState):
        seed = seed.randint(2**31 - 1)
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"A seed is a whole number from 0, a Generator, a RandomState or None; got {seed!r}."
        ) from error


def repeatable(seed: Any) -> int:
    """A seed that gives the same numbers each time that it is used, which a Generator does not."""
    if type(seed) is int and seed >= 0:
        return seed
    random = generator(seed)
    return int(seed if isinstance(seed, int | np.integer) else random.integers(2**63))
