"""The part of a space's domain that stands for its factors' conditions."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._base.arguments import Floats
from .domains import Candidates, Domain, Intersection, Mixture, Polytope, Region, _parts
from .space import Space


@dataclass(frozen=True, repr=False)
class Conditional(Domain):
    """Marks a space as no box, so that its runs are chosen among candidates, and never swapped.

    It refuses no run and ties no columns together: any value may stand for an absent factor,
    since designs and models put a run into its canonical form.
    """

    factors = ()

    def holds(self, points: Floats) -> ArrayLike:
        return np.ones(len(points), bool)

    def __repr__(self) -> str:
        return "the factors' conditions"


def with_conditions(space: Space, domain: Domain | None) -> Domain | None:
    """A space's whole domain: the one given, and `Conditional` just if a factor has a `when`."""
    given = _parts(domain) if isinstance(domain, Domain) or space._conditions else ()
    if not space._conditions and Conditional() not in given:
        return domain
    parts = tuple(part for part in given if part != Conditional())
    refuse_blind_parts(space, parts)
    parts += (Conditional(),) * bool(space._conditions)
    return Intersection(parts) if len(parts) > 1 else parts[0] if parts else None


def refuse_blind_parts(space: Space, parts: Iterable[Domain]) -> None:
    """Refuse a domain that would take an absent factor's placeholder for a value."""
    for part in parts if (conditions := space._conditions) else ():
        blind = isinstance(part, Polytope | Mixture | Region | Candidates)
        if blind and (shared := set(part.columns(space)) & set(conditions.columns)):
            raise ValueError(
                f"a {type(part).__name__} needs its factors in every run, but "
                f"{space.names[min(shared)]!r} exists only when {conditions.described(min(shared))}"
                "; leave it out of its factors, or state the limit as a rule"
            )
