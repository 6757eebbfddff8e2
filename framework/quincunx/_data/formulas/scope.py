"""What the names and labels in a formula mean: a space's factors and its derived columns."""

from __future__ import annotations

import graphlib
import math
import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.arguments import MAX_FACTORS, Floats, unknown
from ..factors import Factor, Nominal, Ordinal
from .logic import Condition, chosen, comparisons, joined, negated
from .syntax import Node, names_in, parse, quoting
from .terms import Runs, Term, Values, constant, function_named, power, series

_TRUTHS = {"true": True, "True": True, "false": False, "False": False}


def formulas_in(derived: object) -> dict[str, str]:
    """The user's derived columns, each as text."""
    if not isinstance(derived, Mapping):
        raise TypeError(f"derived must map names to formulas, not {derived!r:.80}")
    if len(derived) > MAX_FACTORS:
        raise ValueError(f"the derived columns are past the limit of {MAX_FACTORS:,}")
    for name, formula in derived.items():
        if not isinstance(name, str) or not name or name != name.strip():
            raise ValueError(f"the derived name {name!r} must be text, with no space around it")
        if isinstance(formula, bool) or not isinstance(formula, str | numbers.Real):
            raise TypeError(
                f'derived column {name!r}: give a number, or a formula as text, such as "a * b"; '
                f"not {formula!r:.80}"
            )
    return {name: str(formula) for name, formula in derived.items()}


class Scope:
    """Gives formulas their meaning among some factors, and works them out at runs."""

    def __init__(self, factors: dict[str, Factor], formulas: dict[str, str]) -> None:
        self._factors, self._formulas = factors, formulas
        self._columns = {name: at for at, name in enumerate(factors)}
        self._rules: dict[str, Condition] = {}
        trees = {}
        for name, text in formulas.items():
            with quoting("derived column", name):
                if name in factors:
                    raise ValueError("a factor has that name; drop the factor, or rename one")
                trees[name] = parse(text)
        uses = {name: [n for n in names_in(tree) if n in trees] for name, tree in trees.items()}
        try:
            order = list(graphlib.TopologicalSorter(uses).static_order())
        except graphlib.CycleError as error:
            circle = ", which needs ".join(map(repr, reversed(error.args[1])))
            raise ValueError(f"the derived columns go in a circle: {circle}") from None
        self.derived: dict[str, Term] = {}  # each after those that it uses
        for name in order:
            with quoting("derived column", name):
                self.derived[name] = self._term(trees[name])

    def __reduce__(self) -> tuple[Any, ...]:
        return Scope, (self._factors, self._formulas)

    def rule(self, text: str) -> Condition:
        """What a rule's text means here."""
        if text not in self._rules:
            self._rules[text] = self._condition(parse(text))
        return self._rules[text]

    def within(self, names: Iterable[str]) -> dict[str, str]:
        """The formulas of the derived columns that need no factors but these."""
        kept = {self._columns[name] for name in names}
        return {n: text for n, text in self._formulas.items() if self.derived[n].columns <= kept}

    def _runs(self, values: Floats, present: NDArray[np.bool_]) -> Runs:
        runs = Runs(values, present, {})
        for name, term in self.derived.items():
            runs.derived[name] = term.at(runs)
        return runs

    def allows(self, text: str, values: Floats, present: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """Whether each bare run meets a rule."""
        with np.errstate(all="ignore"):
            return np.full(len(values), self.rule(text).at(self._runs(values, present)).true)

    def derive(self, values: Floats, present: NDArray[np.bool_]) -> dict[str, NDArray[Any]]:
        """The derived columns at bare runs, in the user's order; NaN where one has no value."""
        with np.errstate(all="ignore"):
            found = self._runs(values, present).derived
        columns = {}
        for name in self._formulas:
            number, _, absent = found[name]
            column = np.full(len(values), np.where(np.isfinite(number) & ~absent, number, np.nan))
            if self.derived[name].whole:  # a simulator must get 12, and not 12.0
                exact = np.abs(column) <= 2**53
                whole = column[exact].astype(np.int64)
                column = column.astype(np.int64 if exact.all() else object)
                column[exact] = whole
            columns[name] = column
        return columns

    def _term(self, node: Node) -> Term:
        match node.kind:
            case "number":
                return constant(node.value)
            case "name":
                if isinstance(self._factors.get(node.value), Nominal):
                    raise _no_number(node.value)
                return self._named(node.value)
            case "sum" | "product":
                return series([self._term(part) for part in node.parts], node.value)
            case "power":
                return power(*map(self._term, node.parts))
            case "call":
                return function_named(node.value)([self._term(part) for part in node.parts])
            case "if":
                return chosen(self._condition(node.parts[0]), *map(self._term, node.parts[1:]))
            case "label":
                raise ValueError(
                    f"the label {node.value!r:.80} can only be compared with a nominal or ordinal "
                    "factor; a name goes without quotes, or between backticks"
                )
        raise ValueError("a condition stands where a number should; write 1 if condition else 0")

    def _named(self, name: str) -> Term:
        if name in self.derived:
            term = self.derived[name]
            return replace(term, at=lambda runs: runs.derived[name]) if term.columns else term
        if name not in self._factors:
            if name == "pi":
                return constant(math.pi)
            if any(name in getattr(factor, "levels", ()) for factor in self._factors.values()):
                raise ValueError(f"{name} is a label, so put it in quotes: {name!r}")
            raise ValueError(unknown("name", name[:100], [*self._factors, *self._formulas]))
        factor, column = self._factors[name], self._columns[name]

        def at(runs: Runs) -> Values:
            number = runs.values[:, column]
            return Values(number, np.abs(number), ~runs.present[:, column])

        whole = factor.has_gaps and factor.decode(np.empty(0)).dtype.kind in "iu"
        return Term(at, frozenset([column]), whole, not factor.has_gaps, {column: 1.0, -1: 0.0})

    def _condition(self, node: Node) -> Condition:
        match node.kind:
            case "and" | "or":
                return joined([self._condition(part) for part in node.parts], node.kind == "and")
            case "not":
                return negated(self._condition(node.parts[0]))
            case "compare":
                pairs = [(at, sign, at + 1) for at, sign in enumerate(node.value)]
                ordered = not set(node.value) <= {"==", "!="}
                return comparisons(self._sides(node.parts, ordered), pairs, every=True)
            case "in":
                pairs = [(0, "==", at) for at in range(1, len(node.parts))]
                return comparisons(self._sides(node.parts, False), pairs, every=False)
        if self._labelled(node) is None:
            self._term(node)  # a misspelt name is the likelier fault
        raise ValueError("a value stands where a condition should; compare it, as in a <= 12")

    def _labelled(self, node: Node) -> Nominal | Ordinal | None:
        factor = self._factors.get(node.value) if node.kind == "name" else None
        return factor if isinstance(factor, Nominal | Ordinal) else None

    def _sides(self, nodes: Sequence[Node], ordered: bool) -> list[Term]:
        """The sides of a comparison, with each label as its number in the factor beside it."""
        owners = {node.value: f for node in nodes if (f := self._labelled(node)) is not None}
        if nominal := next((name for name in owners if isinstance(owners[name], Nominal)), None):
            if ordered:
                raise _no_number(nominal)
            return self._by_label(nodes, owners, nominal)
        sides = []
        for node in nodes:
            label = self._label(node)
            # A number beside an ordinal factor is a score, unless its labels are numbers.
            scores = {
                float(factor.numbers[_place(name, factor, label)])
                for name, factor in owners.items()
                if isinstance(label, str)
                or (label is not None and not any(isinstance(v, str) for v in factor.levels))
            }
            if len(scores) > 1:
                raise ValueError(f"{label!r} has several scores; compare one factor at a time")
            sides.append(constant(scores.pop()) if scores else self._term(node))
        return sides

    def _label(self, node: Node) -> Any:
        """What a node says, if it could be a label."""
        if node.kind == "name" and not (node.value in self._factors or node.value in self.derived):
            return _TRUTHS.get(node.value)
        return node.value if node.kind in ("label", "number") else None

    def _by_label(
        self, nodes: Sequence[Node], owners: dict[str, Nominal | Ordinal], first: str
    ) -> list[Term]:
        """Sides that are equal where their labels are, whatever the order of the levels."""
        texts = dict.fromkeys(str(level) for factor in owners.values() for level in factor.levels)
        codes = {text: float(at) for at, text in enumerate(texts)}
        sides = []
        for node in nodes:
            if (factor := self._labelled(node)) is not None:
                sides.append(_coded(self._named(node.value), factor, codes))
            elif (label := self._label(node)) is not None:
                level = owners[first].levels[_place(first, owners[first], label)]
                sides.append(constant(codes[str(level)]))
            else:
                self._term(node)
                raise _no_number(first)
        return sides


def _no_number(name: str) -> ValueError:
    return ValueError(
        f"{name!r} is nominal, so it has no order and no arithmetic; compare it with its labels "
        "by ==, != or in"
    )


def _place(name: str, factor: Nominal | Ordinal, label: Any) -> int:
    """Which level a label is. A level that is a number may be written with quotes or without."""
    text = f"{label:.15g}" if isinstance(label, float) else str(label)
    for at, level in enumerate(factor.levels):
        if label == level or text == str(level):
            return at
    raise ValueError(f"factor {name!r}: {unknown('level', text[:100], factor.levels)}")


def _coded(term: Term, factor: Nominal | Ordinal, codes: dict[str, float]) -> Term:
    own = np.array([codes[str(level)] for level in factor.levels])
    between = factor.numbers[:-1] / 2 + factor.numbers[1:] / 2

    def at(runs: Runs) -> Values:
        number, _, absent = term.at(runs)
        return Values(own[np.searchsorted(between, number)], 0.0, absent)

    return Term(at, term.columns, whole=True)
