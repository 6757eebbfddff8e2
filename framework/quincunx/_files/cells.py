"""The cells of a column as the values of its factor, or as responses."""

from __future__ import annotations

import numpy as np

from .._base.arguments import Floats, unknown
from .._data.factors import Discrete, Factor, Leveled
from . import numbers
from .table import Cells, Spellings, Table

_ROUNDING = 0.01  # the most of a factor's range that is put down to a spreadsheet's rounding


def levels_in(table: Table, name: str, cells: Cells, factor: Leveled) -> Floats:
    """The numbers of the levels that a column names."""
    spellings = Spellings(factor.levels)
    index = {}
    for cell in dict.fromkeys(cells):
        fits = spellings.find(cell)
        if len(fits) != 1:
            problem = unknown("level", cell.strip(), factor.levels)
            if fits:
                problem = f"{cell!r} could be {' or '.join(repr(factor.levels[i]) for i in fits)}"
            raise table.fault(
                list(cells).index(cell), name, problem if cell.strip() else "it is empty"
            )
        index[cell] = fits[0]
    return factor.numbers[[index[cell] for cell in cells]]


def numbers_in(
    table: Table, factors: dict[str, Factor | None], cells: dict[str, Cells], outside: bool = False
) -> dict[str, Floats]:
    """Read the numbers with whichever decimal mark makes sense of them all.

    A column whose factor is None is a response, in which a cell may be missing. `outside` allows
    values beyond the ranges, but only if no reading keeps within them.
    """
    commas = any(cells[name].mention(",") for name in factors)
    # Without commas, 1.234 can have a thousands mark only where semicolons separate the cells.
    marks = ".," if commas or table.sheet.delimiter == ";" else "."
    attempts = [_reading(table, factors, cells, mark, False) for mark in marks]
    if outside and not any(isinstance(each, dict) for _, each in attempts):
        attempts = [_reading(table, factors, cells, mark, True) for mark in marks]
    readings = [each for _, each in attempts if isinstance(each, dict)]
    if not readings:
        faults = [(sound, each) for sound, each in attempts if isinstance(each, ValueError)]
        raise max(faults, key=lambda each: each[0])[1]
    for name in factors:
        differ = np.flatnonzero(np.abs(readings[0][name] - readings[-1][name]) > 0)
        if len(differ):
            row = int(differ[0])
            raise table.fault(
                row,
                name,
                f"{list(cells[name])[row].strip()!r} could be {readings[0][name][row]:g} or "
                f"{readings[-1][name][row]:g}; write it with another number of decimals, and "
                "with no thousands mark",
            )
    return readings[0]


def _reading(
    table: Table, factors: dict[str, Factor | None], cells: dict[str, Cells], mark: str, widen: bool
) -> tuple[int, dict[str, Floats] | ValueError]:
    """How many cells make sense with one decimal mark; and the numbers, or the first fault.

    It stops after a block of rows with a fault, so the wrong mark costs little.
    """
    columns = {name: np.empty(len(table)) for name in factors}
    start, sound, fault = 0, 0, None
    for blocks in zip(*(cells[name].blocks() for name in factors), strict=True):
        for (name, factor), block in zip(factors.items(), blocks, strict=True):
            columns[name][start : start + len(block)], wrong = _numbers(block, factor, mark, widen)
            sound += len(block) - len(wrong)
            if wrong and fault is None:
                fault = table.fault(start + wrong[0], name, _problem(block[wrong[0]], factor, mark))
        if fault:
            return sound, fault
        start += len(blocks[0])
    return sound, columns


def _numbers(
    cells: list[str], factor: Factor | None, mark: str, widen: bool
) -> tuple[Floats, list[int]]:
    """A column's numbers, and the rows that hold no value of the factor."""
    values = numbers.parse(cells, mark)
    if factor is None:
        odd = np.flatnonzero(~np.isfinite(values)).tolist()
        values[odd] = np.nan
        return values, [row for row in odd if not numbers.is_missing(cells[row])]
    if widen and len(finite := values[np.isfinite(values)]):
        factor = factor.widened(float(finite.min()), float(finite.max()))
    values, (low, high) = factor.wrap(values), factor.bounds
    if isinstance(factor, Discrete):
        allowed = factor.numbers[factor.nearest(values)]
    else:
        allowed = np.clip(np.nan_to_num(values), low, high)
    if steps := factor._steps:
        allowed = steps.nearest(allowed)
        # A formula such as 0.1 * 3 leaves an error in the last digit.
        only_rounded = (np.abs(values - allowed) < steps.step / 2) & ~steps.misses(values)
        values = np.where(only_rounded, allowed, values)
    # A cell that misses its nearest allowed value passes only if it is that value, rounded.
    slack = _ROUNDING * (high - low if low < high < np.inf and low > -np.inf else abs(allowed))
    near = np.abs(allowed - values) <= slack
    wrong = [
        int(row)
        for row in np.flatnonzero(allowed != values)
        if not (near[row] and numbers.rounds_to(allowed[row], cells[row], mark))
    ]
    return allowed, wrong


def _problem(cell: str, factor: Factor | None, mark: str) -> str:
    if not cell.strip():
        return "it is empty"
    if numbers.plain(cell, mark) is None:
        mixed = numbers.plain(cell, "," if mark == "." else ".") is not None
        return f"{cell.strip()!r} " + (
            "has another decimal mark than the other numbers" if mixed else "is not a number"
        )
    if factor is None:
        return f"{cell.strip()} is too large"
    if isinstance(factor, Discrete):
        return f"{cell.strip()} is none of the values {', '.join(map(str, factor.levels[:20]))}"
    number, (low, high) = float(numbers.parse([cell], mark)[0]), factor.bounds
    if factor._steps and low < number < high:
        return f"{cell.strip()} {factor._steps.between(number)}"
    return "{} is outside the range {} to {}".format(cell.strip(), *factor.bounds)
