"""The settings that the profiler offers, and which of them the domain allows.

A slider has a list of stops. So a table can stand in for any factor's scale, and for any domain
of a few factors, whatever Python code defines them.
"""

import math
from typing import Any

import numpy as np

import quincunx as qx
from quincunx.toolkit import Floats

_STOPS = 101
_TAIL = 0.001  # of a distribution with no bound, left beyond the slider's end
_MAX_TABLE = (_STOPS + 1) ** 3  # settings of one constraint's factors
_MAX_EDGES = 50_000
_BLOCK = 2**14


def stops_of(space: qx.Space, column: int, start: float) -> Floats:
    """A factor's bare numbers, rising, with `start` among them."""
    factor, part, unit = space[space.names[column]], space.part([column]), np.linspace(0, 1, _STOPS)
    if (levels := space.levels(column)) is not None:
        unit = levels if len(levels) <= _STOPS else np.quantile(levels, unit, method="nearest")
    else:
        unit[[0, -1]] = np.where(np.isfinite(factor.bounds), [0, 1], [_TAIL, 1 - _TAIL])
    numbers = part.from_unit(unit[:, None])[:, 0]
    if not factor.has_gaps:
        if getattr(factor, "distribution", None) is not None:  # quantiles would skip the tails
            numbers = np.linspace(numbers[0], numbers[-1], _STOPS)
        # Round numbers, so that the value shown is the very value used.
        gaps = np.gradient(numbers).clip(1e-300).tolist()
        places = (1 - math.floor(math.log10(gap * 1.001)) for gap in gaps)
        numbers = np.clip(list(map(round, numbers.tolist(), places)), *factor.bounds)
    return np.union1d(numbers, [start])


def rules_of(space: qx.Space, stops: list[Floats]) -> list[dict[str, Any]]:
    """For each part of the domain, what the page needs to test a setting against it.

    A rule has linear `rows`, or the `edges` at which a table of all its settings changes between
    allowed and not. It is not `whole` if a setting that passes may still break that part.
    """
    rules = []
    for part in getattr(space.domain, "parts", (space.domain,)) if space.domain else ():
        if not (columns := list(part.columns(space))):  # conditions forbid no setting
            continue
        for column in columns:  # the list grows: a rule also rests on what makes its factors exist
            parents = map(space.column, space[space.names[column]].when or ())
            columns += [parent for parent in parents if parent not in columns]
        whole = _is_linear(part)
        edges = None if whole else _edges(space, part, columns, stops)
        rows = [
            row
            for each in (part.linear(space) if edges is None else ())
            for row in zip(each.A.tolist(), each.b.tolist(), each.equal.tolist(), strict=True)
        ]
        whole = whole or edges is not None
        rules.append({"factors": columns, "rows": rows, "edges": edges, "whole": whole})
    return rules


def _is_linear(part: qx.Domain) -> bool:
    """Whether its linear constraints are all that there is to it."""
    if type(part) is qx.Mixture:
        return part.step is None and part.at_most is None
    return type(part) is qx.Polytope


def _edges(space: qx.Space, part: qx.Domain, columns: list[int], stops: list[Floats]) -> Any:
    shape = [len(stops[column]) for column in columns]
    if not columns or (size := math.prod(shape)) > _MAX_TABLE:
        return None
    allowed = [np.ones(1, bool)]
    for first in range(0, size, _BLOCK):
        indexes = np.unravel_index(np.arange(first, min(size, first + _BLOCK)), shape)
        values = np.tile([each[0] for each in stops], (len(indexes[0]), 1))
        for column, index in zip(columns, indexes, strict=True):
            values[:, column] = stops[column][index]
        allowed.append(part.contains(space, values))
    edges = np.flatnonzero(np.diff(np.concatenate(allowed)))
    return edges.tolist() if len(edges) <= _MAX_EDGES else None
