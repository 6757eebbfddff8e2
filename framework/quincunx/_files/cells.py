"""The cells of a column as the values of its factor, or as responses."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np

from .._arguments import Floats, unknown
from .._factors import Continuous, Discrete, Leveled
from . import numbers
from .table import Spellings, Table

Numeric: TypeAlias = Continuous | Discrete | None  # None for a response

_ROUNDING = 0.01  # the most of a factor's range that is put down to a spreadsheet's rounding


def levels_in(table: Table, name: str, cells: list[str], factor: Leveled) -> Floats:
    """The numbers of the levels that a column names."""
    spellings = Spellings(factor.levels)
    index = {}
    for cell in dict.fromkeys(cells):
        fits = spellings.find(cell)
        if len(fits) != 1:
            problem = unknown("level", cell.strip(), factor.levels)
            if fits:
                problem = f"{cell!r} could be {' or '.join(repr(factor.levels[i]) for i in fits)}"
            raise table.fault(cells.index(cell), name, problem if cell.strip() else "it is empty")
        index[cell] = fits[0]
    return factor.numbers[[index[cell] for cell in cells]]


def numbers_in(
    table: Table, factors: dict[str, Numeric], cells: dict[str, list[str]]
) -> dict[str, Floats]:
    """Read the numbers with whichever decimal mark makes sense of them all."""
    commas = any("," in "".join(cells[name]) for name in factors)
    # Without commas, 1.234 can have a thousands mark only where semicolons separate the cells.
    marks = ".," if commas or table.delimiter == ";" else "."
    readings, faults = [], []
    for mark in marks:
        columns, fault, sound = {}, None, 0
        for name, factor in factors.items():
            columns[name], wrong = _numbers(cells[name], factor, mark)
            sound += len(table.rows) - len(wrong)
            if wrong and fault is None:
                fault = table.fault(wrong[0], name, _problem(cells[name][wrong[0]], factor, mark))
        if fault is None:
            readings.append(columns)
        else:
            faults.append((sound, fault))
    if not readings:
        raise max(faults, key=lambda each: each[0])[1]
    for name in factors:
        differ = np.flatnonzero(np.abs(readings[0][name] - readings[-1][name]) > 0)
        if len(differ):
            row = int(differ[0])
            raise table.fault(
                row,
                name,
                f"{cells[name][row].strip()!r} could be {readings[0][name][row]:g} or "
                f"{readings[-1][name][row]:g}; write it with another number of decimals, and "
                "with no thousands mark",
            )
    return readings[0]


def _numbers(cells: list[str], factor: Numeric, mark: str) -> tuple[Floats, list[int]]:
    """A column's numbers, and the rows that hold no value of the factor."""
    values = numbers.parse(cells, mark)
    if factor is None:
        odd = np.flatnonzero(~np.isfinite(values)).tolist()
        values[odd] = np.nan
        return values, [row for row in odd if not numbers.is_missing(cells[row])]
    if isinstance(factor, Continuous):
        low, high = factor.bounds
        allowed = np.clip(np.nan_to_num(values), low, high)
    else:
        low, high = factor.numbers[[0, -1]]
        allowed = factor.numbers[factor.nearest(values)]
    slack = _ROUNDING * (high - low if low < high < np.inf and low > -np.inf else abs(allowed))
    near = np.abs(allowed - values) <= slack
    wrong = [
        int(row)
        for row in np.flatnonzero(allowed != values)
        if not (near[row] and numbers.rounds_to(allowed[row], cells[row], mark))
    ]
    return allowed, wrong


def _problem(cell: str, factor: Numeric, mark: str) -> str:
    if not cell.strip():
        return "it is empty"
    if numbers.plain(cell, mark) is None:
        mixed = numbers.plain(cell, "," if mark == "." else ".") is not None
        return f"{cell.strip()!r} " + (
            "has another decimal mark than the other numbers" if mixed else "is not a number"
        )
    if factor is None:
        return f"{cell.strip()} is too large"
    if isinstance(factor, Continuous):
        return "{} is outside the range {} to {}".format(cell.strip(), *factor.bounds)
    return f"{cell.strip()} is none of the values {', '.join(map(str, factor.levels[:20]))}"
