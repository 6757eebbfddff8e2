"""A domain that is stated as text."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.arguments import Floats
from .domains import Domain, Linear, Mixture, every_part
from .formulas.logic import Condition, Demand
from .formulas.syntax import parse, quoting
from .space import Space


@dataclass(frozen=True, repr=False)
class Constraint(Domain):
    """The runs that meet a rule, over any factors and derived columns.

    The rule is parsed, never run, and is saved with the design.

    Parameters
    ----------
    rule : str
        Comparisons, which may be chained, and ``in [...]``, joined by ``and``, ``or`` and ``not``.
        Numbers take ``+ - * / % **``, ``a if condition else b``, ``pi``, and the functions abs,
        min, max, floor, ceil, round, sqrt, exp, log, log10, sin, cos and tan. Labels go in quotes,
        and a name with signs in it between backticks. An equality of continuous factors must be
        linear; for any other, derive a column. A comparison that needs an absent factor does not
        constrain the run. At most 10,000 characters, nested 20 deep.

    Examples
    --------
    >>> space = {"heat": qx.Continuous(0, 9), "alloy": qx.Nominal(["steel", "tin"])}
    >>> runs = qx.candidates(space, qx.Constraint("alloy != 'tin' or heat < 2"), rng=0)
    >>> bool(runs["heat"][runs["alloy"] == "tin"].max() < 2)
    True
    """

    rule: str

    def __post_init__(self) -> None:
        if not isinstance(self.rule, str):
            raise TypeError(
                f'a rule is text, such as "width * depth <= 12", not {self.rule!r:.80}; '
                "for a function, use Region"
            )
        with quoting("rule", self.rule):
            parse(self.rule)

    def _meaning(self, space: Space) -> Condition:
        with quoting("rule", self.rule):
            condition = space._scope.rule(self.rule)
            if not condition.columns:
                raise ValueError("it depends on no factor")
            return condition

    def columns(self, space: Space) -> tuple[int, ...]:
        # Whether a run has a factor decides whether the rule binds it, so the parents count too.
        return space._conditions.with_ancestors(self._meaning(space).columns)

    def holds(self, points: Floats) -> ArrayLike:
        raise TypeError("a rule's names have a meaning only in a space; use contains")

    def contains(self, space: Space, values: ArrayLike) -> NDArray[np.bool_]:
        self._meaning(space)
        runs = space.wrap(values)
        return space._scope.allows(self.rule, runs, space.present(runs))

    def linear(self, space: Space) -> list[Linear]:
        demands = self._meaning(space).demands(True, True)
        with quoting("rule", self.rule):
            rows = [row for demand in demands if (row := _row(space, demand)) is not None]
        return [Linear(*map(np.array, zip(*rows, strict=True)))] if rows else []

    def __repr__(self) -> str:
        return f"Constraint({self.rule!r})"


def _takes_set_values(space: Space, columns: frozenset[int]) -> bool:
    """Whether each factor has levels or steps, its own or those of the space's mixture."""
    mixtures = [part for part in every_part(space, None) if isinstance(part, Mixture)]
    weighed = {at for part in mixtures if part._blends(space) for at in part.columns(space)}
    return all(at in weighed or space[space.names[at]].has_gaps for at in columns)


def _row(space: Space, demand: Demand) -> tuple[Floats, float, bool] | None:
    """A comparison as a row of a polytope, if it is linear and every run must meet it."""
    gap, sign, always = demand
    factors = [space[space.names[at]] for at in gap.columns]
    always &= not any(factor.when for factor in factors)  # it does not bind a run that lacks one
    if sign == "==" and gap.smooth:
        if _takes_set_values(space, gap.columns):
            return None
        # Only a plane can be walked on. No drawn run would ever meet any other equality.
        if gap.line is None:
            fault = "is not linear"
        elif not always:
            fault = "holds for just some of the runs"
        elif any(factor.has_gaps for factor in factors):
            fault = "also has factors with levels or steps"
        else:
            fault = None
        if fault:
            raise ValueError(
                f"no run would meet an equality of continuous factors that {fault}; solve it for "
                "one factor and make that a derived column, as in "
                'derived={"height": "volume / (width * depth)"}, or allow a range with <=; '
                "a mixture's parts can be named exactly once it has step or at_most"
            )
    if gap.line is None or not always or sign == "!=":
        return None
    row = np.zeros(len(space) + 1)  # the constant comes last
    row[list(gap.line)] = list(gap.line.values())
    row *= -1 if sign in (">", ">=") else 1
    return (row[:-1], -row[-1], sign == "==") if row[:-1].any() else None
