"""The logic of rules: comparisons joined by and, or and not."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .terms import Runs, Term, Values, combined, series

SLACK = 1e-12  # of the size of a constraint's terms: what rounding may cost
_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}


class Verdict(NamedTuple):
    """At each run, whether a condition may be taken as true, and whether as false.

    One on an absent factor may be taken as either, so that it never forbids a run, even under
    `not`. One on a number with no value, such as 1 / 0, may be taken as neither.
    """

    true: Any
    false: Any


class Demand(NamedTuple):
    """A comparison as the rule wants it, once every `not` is worked in."""

    gap: Term  # the left side less the right
    sign: str
    always: bool  # every allowed run meets it: no `or` offers a way round


@dataclass(frozen=True)
class Condition:
    """Something that is true or false of a run."""

    at: Callable[[Runs], Verdict]
    columns: frozenset[int]
    # Given whether the condition is wanted true, and whether always.
    demands: Callable[[bool, bool], Iterator[Demand]]


def _compare(left: Values, sign: str, right: Values, exact: bool) -> Verdict:
    gap, slack = left.number - right.number, 0 if exact else SLACK * (left.size + right.size)
    below, above = gap < -slack, gap > slack
    true = below | above if sign in ("==", "!=") else below if sign in ("<", ">=") else above
    true = ~true if sign in ("==", "<=", ">=") else true
    defined, absent = np.isfinite(gap), left.absent | right.absent
    return Verdict(true & defined | absent, ~true & defined | absent)


def _join(verdicts: Iterator[Verdict], every: bool) -> Verdict:
    true, false = next(verdicts)
    for other in verdicts:
        true = true & other.true if every else true | other.true
        false = false | other.false if every else false & other.false
    return Verdict(true, false)


def comparisons(
    terms: Sequence[Term], pairs: Sequence[tuple[int, str, int]], every: bool
) -> Condition:
    """`every` one, or else any, of some comparisons between `terms`, which are given by index."""

    def at(runs: Runs) -> Verdict:
        # Each term is worked out once, or else nested chains would take exponential time.
        sides = [term.at(runs) for term in terms]
        exact = [term.whole for term in terms]
        found = (_compare(sides[a], sign, sides[b], exact[a] and exact[b]) for a, sign, b in pairs)
        return _join(found, every)

    def demands(wanted: bool, always: bool) -> Iterator[Demand]:
        always &= len(pairs) == 1 or every == wanted
        for a, sign, b in pairs:
            gap = series([terms[a], terms[b]], "-")
            yield Demand(gap, sign if wanted else _OPPOSITE[sign], always)

    return Condition(at, frozenset[int]().union(*(term.columns for term in terms)), demands)


def joined(parts: Sequence[Condition], every: bool) -> Condition:
    """`every` one of some conditions, or else any."""
    return Condition(
        lambda runs: _join((part.at(runs) for part in parts), every),
        frozenset[int]().union(*(part.columns for part in parts)),
        lambda wanted, always: itertools.chain.from_iterable(
            part.demands(wanted, always and every == wanted) for part in parts
        ),
    )


def negated(part: Condition) -> Condition:
    return Condition(
        lambda runs: Verdict(*reversed(part.at(runs))),
        part.columns,
        lambda wanted, always: part.demands(not wanted, always),
    )


def chosen(condition: Condition, first: Term, second: Term) -> Term:
    """`first` where the condition holds, and else `second`."""

    def at(runs: Runs) -> Values:
        true, false = condition.at(runs)
        both = zip(first.at(runs), second.at(runs), strict=True)
        number, size, absent = (np.where(true, a, b) for a, b in both)
        return Values(np.where(true | false, number, np.nan), size, absent | true & false)

    parts = [replace(first, columns=first.columns | condition.columns), second]
    return combined(at, parts, first.whole and second.whole)
