"""Each edge's weight, from an attribute or from the caller's function."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable, Hashable
from itertools import chain
from typing import Any, Union

from swaptree.errors import WeightError

Weight = Union[Hashable, Callable[[Any, Any, dict[Any, Any]], Any], None]
_MOST_NAMES = 20


def by_attribute(name: Hashable | None, attributes: list[dict[Any, Any]]) -> list[Any]:
    if name is None:
        return [1] * len(attributes)
    # The default is no mistake on a graph without weights.
    if name != "weight" and attributes and not any(name in data for data in attributes):
        present = list(dict.fromkeys(chain.from_iterable(attributes)))
        names = ", ".join(map(repr, present[:_MOST_NAMES])) + ", ..." * (len(present) > _MOST_NAMES)
        warnings.warn(
            f"no edge has the attribute {name!r}, so each weighs 1; "
            f"the edges have {names or 'no attributes'}",
            stacklevel=_level_of_caller(),
        )
    return [data.get(name, 1) for data in attributes]


def by_function(function: Callable[..., Any], edge: tuple[Any, ...], data: dict[Any, Any]) -> Any:
    """networkx gives a MultiGraph's function {key: attributes}; one written for that works too."""
    errors = []
    for form in (data, *({key: data} for key in edge[2:])):
        try:
            return function(*edge[:2], form)
        except Exception as error:
            errors.append(error)
    raise WeightError(f"the weight function fails on edge {edge!r}: {errors[0]!r}") from errors[0]


def _level_of_caller() -> int:
    """The `stacklevel` of the first frame outside this package."""
    frame, level = inspect.currentframe(), 0
    while frame and frame.f_globals.get("__name__", "").startswith("swaptree."):
        frame, level = frame.f_back, level + 1
    return level
