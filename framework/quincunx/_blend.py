"""Criteria made of other criteria."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from ._arguments import real_number
from ._context import Context
from ._engine.blend import start_blend
from ._parts import as_criterion
from ._protocols import Criterion, CriterionLike


@dataclass(frozen=True)
class Weighted(Criterion):
    """A weighted sum of scores. It runs compiled when all its criteria do.

    Parameters
    ----------
    terms : list of (weight, criterion)
        Weights are 0 or more. They apply to the scores as they are, so allow for each
        score's own scale.

    Examples
    --------
    >>> both = qx.Weighted([(1.0, "maxpro"), (500.0, "cd2")])
    >>> qx.optimize(qx.generate("lhd", 3, n=12, rng=0), both, moves=1000, rng=0).compiled
    True
    """

    terms: Sequence[tuple[float, CriterionLike]]

    def __post_init__(self) -> None:
        terms = []
        for term in self.terms:
            if not isinstance(term, tuple | list) or len(term) != 2:
                raise TypeError(f"each term must be a (weight, criterion) pair, not {term!r}")
            if real_number("weight", term[0]) < 0:
                raise ValueError(f"weight={term[0]} is below 0; every score is minimised")
            terms.append((float(term[0]), as_criterion(term[1])))
        if not any(weight for weight, _ in terms):
            raise ValueError("Weighted needs at least one term with a weight above 0")
        object.__setattr__(self, "terms", tuple(terms))

    def start(self, context: Context) -> object:
        parts = [(weight, context.start(criterion)) for weight, criterion in self.terms if weight]
        return start_blend(context, parts, [])
