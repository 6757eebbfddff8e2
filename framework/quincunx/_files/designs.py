"""Designs as tables: a row for each run, in the user's units and labels."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from typing import IO, Any

import numpy as np
from numpy.typing import ArrayLike

from .._arguments import Floats
from .._design import Design
from .._factors import Continuous, Discrete, Factor, Leveled
from .._space import Space, as_space
from .._structure import Batches
from . import numbers
from .cells import Numeric, levels_in, numbers_in
from .table import Table, read_table, unescape, write_rows
from .text import Path, fold, replacing
from .workbook import is_workbook, write_sheet

_MAX_LAYERS = 64


def write_design(
    design: Design, path: Path, columns: Mapping[str, ArrayLike] | None = None
) -> None:
    """Write a design as CSV or .xlsx, with any further `columns`, such as responses.

    A sliced design gets the column `slice`, and `slice2` and so on for its higher layers.
    A label that a spreadsheet would run as a formula gets an apostrophe in front, which
    `read_design` takes off again. An existing file is replaced only by a complete one.
    """
    with replacing(path) as file:
        write_to(file, path, design, columns or {})


def write_to(
    file: IO[bytes], path: Path | None, design: Design, columns: Mapping[str, Any]
) -> None:
    """Write a design to an open file, in the format that its name asks for."""
    table: dict[str, list[Any]] = {name: design[name].tolist() for name in design.space}
    for layer, name in enumerate(_slice_headings(design.space), 1):
        if (labels := design.structure.slices(len(design), layer)) is None:
            break
        table[name] = labels.tolist()
    for name, values in columns.items():
        if name in table or np.shape(np.asarray(values, object)) != (len(design),):
            raise ValueError(
                f"the column {name!r} needs a name of its own, and {len(design)} values"
            )
        cells = np.asarray(values, object).tolist()
        table[name] = ["" if isinstance(c, float) and not math.isfinite(c) else c for c in cells]
    (write_sheet if is_workbook(path) else write_rows)(file, list(table), list(table.values()))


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
    return read_results(path, space, [])[0]


def _table(path: Path, space: Space) -> Table:
    labels = [str(level) for f in space.values() if isinstance(f, Leveled) for level in f.levels]
    return read_table(path, space.names, labels)


def _other_columns(table: Table, space: Space) -> dict[str, list[str]]:
    """The headed columns that hold neither a factor nor the slices."""
    slices = itertools.takewhile(
        lambda at: at is not None, map(table.position, _slice_headings(space))
    )
    taken = {*(table.position(name, space.names) for name in space), *slices}
    others: dict[str, list[str]] = {}
    for at, heading in enumerate(table.header):
        if at not in taken and (name := unescape(heading.strip())):
            while name in others:
                name += "_"
            others[name] = [row[at] if at < len(row) else "" for row in table.rows]
    return others


def read_runs(path: Path, space: Space) -> tuple[Design, dict[str, list[Any]]]:
    """The runs in a table, and its other columns, to be written again beside new ones."""
    table = _table(path, space)
    design, _ = _read(table, space, {})
    others: dict[str, list[Any]] = {}
    for name, cells in _other_columns(table, space).items():
        values = zip(cells, numbers.parse(cells, ".").tolist(), strict=True)
        others[name] = [_kept(cell, value) for cell, value in values]
    return design, others


def _kept(cell: str, value: float) -> float | int | str:
    """A cell as a number, if writing that gives the same text: "007" stays text."""
    if abs(value) < 1e15 and cell == str(int(value)):
        return int(value)
    return value if math.isfinite(value) and cell == repr(value) else unescape(cell)


def read_results(
    path: Path, space: Space | Mapping[str, Factor] | int, responses: Sequence[str] | None = None
) -> tuple[Design, dict[str, Floats]]:
    """Read runs as `read_design` does, and their responses by name.

    By default the responses are the other columns that hold mostly numbers. An empty or NA
    cell is a failed run: it gives NaN, and a warning.
    """
    space = as_space(space)
    table = _table(path, space)
    if responses is None:
        found = {
            name: cells for name, cells in _other_columns(table, space).items() if _numeric(cells)
        }
    else:
        names = [responses] if isinstance(responses, str) else responses
        found = {name: table.cells(name, space.names) for name in names}
    if clash := found.keys() & set(space):
        raise ValueError(f"{clash.pop()!r} is a factor, not a response")
    design, values = _read(table, space, found)
    for name, column in values.items():
        if len(failed := np.flatnonzero(np.isnan(column))):
            lines = ", ".join(str(table.lines[row]) for row in failed[:10]) + ", ..." * (
                len(failed) > 10
            )
            message = (
                f"{path}: {len(failed)} runs have no {name!r}, and count as failed (line {lines})"
            )
            warnings.warn(message, stacklevel=2)
    return design, values


def _numeric(cells: list[str]) -> bool:
    given = [cell for cell in cells[:1000] if not numbers.is_missing(cell)]
    return 2 * sum(bool(numbers.plain(c, ".") or numbers.plain(c, ",")) for c in given) > len(given)


def _read(
    table: Table, space: Space, responses: dict[str, list[str]]
) -> tuple[Design, dict[str, Floats]]:
    cells = {name: table.cells(name, space.names) for name in space}
    values = np.empty((len(table.rows), len(space)))
    numeric: dict[str, Numeric] = {}
    for at, (name, factor) in enumerate(space.items()):
        if isinstance(factor, Continuous | Discrete):
            numeric[name] = factor
        elif isinstance(factor, Leveled):
            values[:, at] = levels_in(table, name, cells[name], factor)
    columns = numbers_in(table, numeric | dict.fromkeys(responses), cells | responses)
    for name in numeric:
        values[:, space.column(name)] = columns.pop(name)
    return Design.from_values(space, values, _slices(table, space)), columns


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
