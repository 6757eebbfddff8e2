"""The options that a part's constructor takes."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypedDict, TypeVar

from .._base.arguments import unknown
from .protocols import Neighborhood, Optimizer

T = TypeVar("T")


class SearchOptions(TypedDict, total=False):
    """The options that a method passes on to `optimize`, by taking ``**search``."""

    optimizer: Optimizer | str | None
    neighborhood: Neighborhood | str | None
    moves: int | None
    seconds: float | None
    restarts: int
    workers: int
    executor: Any
    progress: bool | None


def options_of(constructor: Callable[..., object], positional: int = 0) -> list[str] | None:
    """The keywords that `constructor` takes after its first arguments, or None if any."""
    try:
        parameters = list(inspect.signature(constructor).parameters.values())
    except (TypeError, ValueError):
        return None
    named = [p.name for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)]
    if parameters and parameters[-1].kind is parameters[-1].VAR_KEYWORD:
        if parameters[-1].name != "search":
            return None
        named += SearchOptions.__annotations__
    return named[positional:]


def construct(
    name: str, constructor: Callable[..., T], *args: Any, options: Mapping[str, Any]
) -> T:
    """Call a part's constructor, refusing an option that it does not have."""
    known = options_of(constructor, len(args))
    for option in options:
        if known is not None and option not in known:
            raise TypeError(f"{name}: {unknown('option', option, known)}")
    return constructor(*args, **options)
