"""Designs as tables: a row for each run, in the user's units and labels."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Floats, unknown
from .._design import Design
from .._factors import Continuous, Discrete, Factor, Leveled
from .._space import Space, as_space
from .._structure import Batches
from . import numbers
from .table import Spellings, Table, read_table, write_rows
from .text import Path, fold, replacing

_MAX_LAYERS = 64
_ROUNDING = 0.01  # the most of a factor's range that is put down to a spreadsheet's rounding


def write_design(
    design: Design, path: Path, columns: Mapping[str, ArrayLike] | None = None
) -> None:
    """Write a design as CSV, with any further `columns`, such as responses, on its right.

    A sliced design gets the column `slice`, and `slice2` and so on for its higher layers.
    A label that a spreadsheet would run as a formula gets an apostrophe in front, which
    `read_design` takes off again. An existing file is replaced only by a complete one.
    """
    with replacing(path) as file:
        write_to(file, design, columns or {})


def write_to(file: IO[bytes], design: Design, columns: Mapping[str, ArrayLike]) -> None:
    """Write a design as CSV to an open file."""
    table: dict[str, list[Any]] = {name: design[name].tolist() for name in design.space}
    for layer, name in enumerate(_slice_headings(design.space), 1):
        if (labels := design.structure.slices(len(design), layer)) is None:
            break
        table[name] = labels.tolist()
    for name, values in columns.items():
        if name in table or np.shape(values) != (len(design),):
            raise ValueError(
                f"the column {name!r} needs a name of its own, and {len(design)} values"
            )
        table[name] = np.asarray(values).tolist()
    write_rows(file, list(table), list(table.values()))


def _slice_headings(space: Space) -> Iterator[str]:
    """slice, slice2 and so on for the layers, unless a factor has that name."""
    taken = {fold(name) for name in space}
    for layer in range(1, _MAX_LAYERS + 1):
        name = "slice" if layer == 1 else f"slice{layer}"
        while name in taken:
            name += "_"
        yield name


def read_design(path: Path, space: Space | Mapping[str, Factor] | int) -> Design:
    """Read the runs in a table, with a column headed by each factor's name.

    The encoding, the separator and the decimal mark are detected. Letter case, stray spaces,
    a title above the header, empty rows and other columns do not matter.
    """
    space = as_space(space)
    labels = [str(level) for f in space.values() if isinstance(f, Leveled) for level in f.levels]
    return design_in(read_table(path, space.names, labels), space)


def design_in(table: Table, space: Space) -> Design:
    """The design in a table's columns."""
    cells = {name: table.cells(name, space.names) for name in space}
    values = np.empty((len(table.rows), len(space)))
    numeric = {}
    for at, (name, factor) in enumerate(space.items()):
        if isinstance(factor, Continuous | Discrete):
            numeric[name] = factor
        elif isinstance(factor, Leveled):
            values[:, at] = _levels(table, name, cells[name], factor)
    for name, column in _numeric_columns(table, numeric, cells).items():
        values[:, space.column(name)] = column
    return Design.from_values(space, values, _slices(table, space))


def _slices(table: Table, space: Space) -> Batches | None:
    layers = []
    for name in _slice_headings(space):
        if table.position(name) is None:
            break
        cells = table.cells(name)
        labels = numbers.parse([cell.replace(",", ".") for cell in cells], ".")
        keys = [fold(cell) for cell in cells] if np.isnan(labels).any() else labels
        layers.append(tuple(np.unique(keys, return_inverse=True)[1].tolist()))
    return Batches(tuple(layers)) if layers else None


def _levels(table: Table, name: str, cells: list[str], factor: Leveled) -> Floats:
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


def _numeric_columns(
    table: Table, factors: dict[str, Continuous | Discrete], cells: dict[str, list[str]]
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
        differ = np.flatnonzero(readings[0][name] != readings[-1][name])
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


def _numbers(
    cells: list[str], factor: Continuous | Discrete, mark: str
) -> tuple[Floats, list[int]]:
    """A column's numbers, and the rows that hold no value of the factor."""
    values = numbers.parse(cells, mark)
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


def _problem(cell: str, factor: Continuous | Discrete, mark: str) -> str:
    if not cell.strip():
        return "it is empty"
    if numbers.plain(cell, mark) is None:
        mixed = numbers.plain(cell, "," if mark == "." else ".") is not None
        return f"{cell.strip()!r} " + (
            "has another decimal mark than the other numbers" if mixed else "is not a number"
        )
    if isinstance(factor, Continuous):
        return "{} is outside the range {} to {}".format(cell.strip(), *factor.bounds)
    return f"{cell.strip()} is none of the values {', '.join(map(str, factor.levels[:20]))}"
