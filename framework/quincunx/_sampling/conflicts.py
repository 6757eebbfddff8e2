"""Which parts of an empty domain are at fault."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from .._base.arguments import Floats
from .._data.domains import Domain, Intersection
from .._data.space import Space
from .walk import EmptyDomainError, LinearRegion


def conflict(
    space: Space, parts: Sequence[Domain], runs: Floats, rng: np.random.Generator
) -> str | None:
    """Name some `parts` that allow no run together, though they do if any one is dropped.

    Linear constraints are judged exactly. The others are tried on `runs`, which cover the space.
    """

    def is_solvable(some: Sequence[Domain]) -> bool:
        try:
            LinearRegion(space, Intersection(tuple(some)))
        except ValueError as error:
            return not isinstance(error, EmptyDomainError)
        return True

    def is_met(some: Sequence[Domain]) -> bool:
        whole = Intersection(tuple(some))
        if whole.contains(space, runs).any():
            return True
        try:
            region = LinearRegion(space, whole)
        except ValueError:
            return True  # it cannot be told, so the part that was dropped stays in the list
        if region.origin is None:
            return False
        inside = runs[:512].copy()
        inside[:, region.columns] = region.values(region.origin)
        inside = region.walk(inside, lambda moved: np.ones(len(moved), bool), rng)
        return bool(whole.contains(space, inside).any())

    test: Callable[[Sequence[Domain]], bool] = is_met if is_solvable(parts) else is_solvable
    if test(parts):
        return None
    needed = list(parts)
    for part in parts:
        if (rest := [other for other in needed if other is not part]) and not test(rest):
            needed = rest
    if len(needed) == 1:
        return f"Within the factors' bounds, nothing meets {needed[0]!r}"
    return f"These are in conflict: {' and '.join(map(repr, needed))}"
