"""Factors that exist only at some levels of others.

A bare array holds one fixed *placeholder* for a factor wherever it is absent, which is a run's
*canonical* form. So arrays stay finite, and two absent values never differ. Only the user's side
shows NaN or None.
"""

from __future__ import annotations

import graphlib
import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.arguments import Floats, unknown
from .factors import Factor, Leveled, Nominal, Ordinal, numbers_at
from .factors.base import frozen_when

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class _Test:
    """The factor in this column is present, and has one of these numbers."""

    parent: int
    numbers: Floats


class Conditions:
    """The `when` of each of a space's factors, checked and by column. It is false if none has one.

    Attributes
    ----------
    columns : list of int
        The conditional factors, each after any that it depends on.
    parents : list of int
        The factors that others depend on, in such an order too.
    placeholders : dict of column to float
    marks : dict of column to float
        What stands for an absent value on the unit scale. It is a last digit off the placeholder,
        so it decodes as that, and yet a criterion can tell it from a real value there.
    """

    def __init__(self, factors: Mapping[str, Factor]) -> None:
        self._names, self._factors = list(factors), list(factors.values())
        self._tests: dict[int, list[_Test]] = {}
        for at, (name, factor) in enumerate(factors.items()):
            try:
                if factor.when is not None and (tests := self._read(factor.when)):
                    self._tests[at] = tests
            except (TypeError, ValueError) as error:
                raise type(error)(f"factor {name!r}: when: {error}") from None
        needs = {at: [test.parent for test in tests] for at, tests in self._tests.items()}
        try:
            order = list(graphlib.TopologicalSorter(needs).static_order())
        except graphlib.CycleError as error:
            circle = " needs ".join(repr(self._names[at]) for at in reversed(error.args[1]))
            raise ValueError(f"when: {circle}; a factor cannot depend on itself") from None
        self.columns = [at for at in order if at in needs]
        needed = {parent for parents in needs.values() for parent in parents}
        self.parents = [at for at in order if at in needed]
        self.placeholders = {at: _placeholder(self._factors[at]) for at in self.columns}
        self.marks = {at: _mark(self._factors[at], p) for at, p in self.placeholders.items()}
        self._refuse_contradictions()

    def __bool__(self) -> bool:
        return bool(self.columns)

    def _read(self, when: object) -> list[_Test]:
        if not isinstance(when, Mapping):
            raise TypeError(
                f'give a factor and its level, as in {{"cooling": "liquid"}}; got {when!r:.80}'
            )
        tests = []
        for name, levels in frozen_when(when).items():
            if name not in self._names:
                raise ValueError(unknown("factor", name, self._names))
            if not levels:
                raise ValueError(f"no level of {name!r} is listed; give at least one")
            parent = self._names.index(name)
            numbers = [_number_of(name, self._factors[parent], level) for level in levels]
            tests.append(_Test(parent, np.array(numbers)))
        return tests

    def _refuse_contradictions(self) -> None:
        # For each factor, the values that its ancestors may have where it is present.
        implied: dict[int, dict[int, set[float]]] = {}
        for at in self.columns:
            allowed = implied[at] = {}
            for test in self._tests[at]:
                own = test.parent, set(test.numbers.tolist())
                for parent, numbers in (own, *implied.get(test.parent, {}).items()):
                    allowed[parent] = allowed.get(parent, numbers) & numbers
                    if not allowed[parent]:
                        raise ValueError(
                            f"factor {self._names[at]!r}: when: it is never present, since its "
                            f"conditions need different levels of {self._names[parent]!r}"
                        )

    def with_ancestors(self, columns: Iterable[int]) -> tuple[int, ...]:
        """These columns, and all that decide whether they are present, in rising order."""
        found = set(columns)
        for at in reversed(self.columns):
            if at in found:
                found.update(test.parent for test in self._tests[at])
        return tuple(sorted(found))

    def _holds(self, at: int, values: Floats, present: Mask) -> Mask:
        holds = np.ones(len(values), bool)
        for test in self._tests[at]:
            holds &= present[:, test.parent] & np.isin(values[:, test.parent], test.numbers)
        return holds

    def present(self, values: Floats) -> Mask:
        """Which values of a bare array exist. What it holds for an absent one does not matter."""
        present = np.ones(values.shape, bool)
        for at in self.columns:
            present[:, at] = self._holds(at, values, present)
        return present

    def present_in(self, runs: int, read: Callable[[int, Mask], Floats]) -> Mask:
        """`present` for runs that are still to be read.

        ``read(column, present)`` gives a parent's numbers, of which only the present ones count.
        """
        values, present = (
            np.zeros((runs, len(self._names))),
            np.ones((runs, len(self._names)), bool),
        )
        for at in self.parents:
            if at in self._tests:
                present[:, at] = self._holds(at, values, present)
            values[:, at] = read(at, present[:, at])
        return self.present(values)

    def filled(self, values: Floats) -> Floats:
        """A bare array with the placeholder wherever a factor is absent."""
        if not self:
            return values
        present, values = self.present(values), values.copy()
        for at, placeholder in self.placeholders.items():
            values[~present[:, at], at] = placeholder
        return values

    def filled_unit(self, unit: Floats) -> Floats:
        """An array on the unit scale, with the mark wherever a factor is absent."""
        if not self:
            return unit
        present = self.present_in(
            len(unit), lambda at, _: numbers_at(self._factors[at], unit[:, at])
        )
        unit = unit.copy()
        for at, mark in self.marks.items():
            unit[~present[:, at], at] = mark
        return unit

    def stand_in(self, at: int) -> Any:
        """A placeholder as the user would write it."""
        return self._factors[at].decode(np.array([self.placeholders[at]])).tolist()[0]

    def filled_columns(self, columns: list[Any]) -> list[Any]:
        """The user's columns, with a placeholder for whatever stands where a factor is absent."""
        if not self or {np.shape(column) for column in columns} != {np.shape(columns[0])[:1]}:
            return columns  # those of the wrong shape are refused when they are encoded
        if not np.ndim(columns[0]):
            return columns

        def filled(at: int, present: Mask) -> Any:
            if at not in self._tests:
                return columns[at]
            stand_in, cells = self.stand_in(at), list(columns[at])
            self.require(at, present & np.array([is_blank(cell) for cell in cells], bool))
            return [cell if here else stand_in for cell, here in zip(cells, present, strict=True)]

        def read(at: int, present: Mask) -> Floats:
            column = filled(at, present)
            try:
                return self._factors[at].encode(column)
            except (TypeError, ValueError) as error:
                raise ValueError(f"factor {self._names[at]!r}: {error}") from None

        present = self.present_in(len(columns[0]), read)
        return [filled(at, present[:, at]) for at in range(len(columns))]

    def require(self, at: int, lacking: Mask) -> None:
        """Refuse the rows in which a conditional factor is present, but has no value."""
        if lacking.any():
            raise ValueError(
                f"factor {self._names[at]!r}: row {lacking.argmax()} has no value, but needs one, "
                f"since {self.described(at)}"
            )

    def described(self, at: int) -> str:
        """A factor's condition in words."""
        when = frozen_when(self._factors[at].when)
        return " and ".join(f"{name} is {' or '.join(map(repr, when[name]))}" for name in when)


def _number_of(name: str, parent: Factor, level: Any) -> float:
    if isinstance(parent, Leveled):
        try:
            return float(parent.encode([level])[0])
        except (TypeError, ValueError):
            raise ValueError(f"{name!r} has the {unknown('level', level, parent.levels)}") from None
    if not parent.has_gaps:
        raise ValueError(f"{name!r} is continuous; a condition needs a factor with levels")
    try:
        number = parent.encode([level])
        low, high = parent.bounds
        if low <= number[0] <= high:
            exact = numbers_at(parent, parent.to_unit(number))[0]
            if math.isclose(exact, number[0], rel_tol=1e-12):
                return float(exact)
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{level!r} is no value of {name!r}")


def _placeholder(factor: Factor) -> float:
    # In the middle, a model relates an absent value about equally to all the real ones.
    if isinstance(factor, Nominal):
        return 0.0
    if isinstance(factor, Leveled):
        return float(factor.numbers[np.abs(factor.unit_levels - 0.5).argmin()])
    return float(numbers_at(factor, np.array([0.5]))[0])


def _mark(factor: Factor, placeholder: float) -> float:
    unit = float(factor.to_unit(np.array([placeholder]))[0])
    return math.nextafter(unit, 0) if unit else 1e-30  # the float after 0 is slow to compute with


def is_blank(value: object) -> bool:
    """Whether a value is None or NaN."""
    return value is None or (isinstance(value, float | np.floating) and math.isnan(value))


def shown(factor: Factor, column: NDArray[Any], present: Mask) -> NDArray[Any]:
    """A column as objects, with NaN where the factor is absent, or None in place of a label."""
    cells = column.astype(object)
    cells[~present] = None if isinstance(factor, Nominal | Ordinal) else math.nan
    return cells


def unconditional(factor: Factor) -> Factor:
    """The same factor, present in every run."""
    if factor.when is None:
        return factor
    twin = object.__new__(type(factor))
    vars(twin).update(vars(factor), when=None)
    return twin
