"""The cells of a table in which a conditional factor is absent."""

from __future__ import annotations

import warnings
from decimal import Decimal

import numpy as np

from .._base.arguments import Floats
from .._data.conditions import Mask
from .._data.factors import Nominal, Ordinal
from .._data.space import Space
from . import numbers
from .cells import levels_in, numbers_in
from .table import Cells, Table, escape


def without_absent(table: Table, space: Space, cells: dict[str, Cells]) -> dict[str, Cells]:
    """The conditional factors' columns, with the placeholder written wherever one is absent.

    They can then be read as any other column is. A value that stood there is dropped, with a
    warning.
    """
    conditions = space._conditions
    if not conditions:
        return {}

    def read(at: int, present: Mask) -> Floats:
        factor = space[name := space.names[at]]
        column = _filled(space, at, cells[name], present) if factor.when else cells[name]
        if isinstance(factor, Nominal | Ordinal):
            return levels_in(table, name, column, factor)
        return numbers_in(table, {name: factor}, {name: column})[name]

    present, filled = conditions.present_in(len(table), read), {}
    for at in conditions.columns:
        name, why = space.names[at], conditions.described(at)
        texts = list(cells[name])
        for row in np.flatnonzero(present[:, at]).tolist():
            if not texts[row].strip():
                raise table.fault(row, name, f"it is empty, but needs a value, since {why}")
        absent = np.flatnonzero(~present[:, at]).tolist()
        if given := [row for row in absent if not numbers.is_missing(texts[row])]:
            warnings.warn(
                f"{table.source}: {name!r} exists only when {why}, so its value is ignored in "
                f"{len(given):,} runs; the first is on {table.line} {table.lines[given[0]]}",
                stacklevel=5,
            )
        filled[name] = _filled(space, at, cells[name], present[:, at])
    return filled


def _filled(space: Space, at: int, cells: Cells, present: Mask) -> Cells:
    if isinstance(space[space.names[at]], Nominal | Ordinal):
        text = escape(str(space._conditions.stand_in(at)))
    else:
        # As 25e-1, it reads the same with either decimal mark, and so speaks for neither.
        sign, digits, exponent = Decimal(repr(space._conditions.placeholders[at])).as_tuple()
        text = f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
    filled, rows = Cells(), iter(present.tolist())
    for block in cells.blocks():
        filled.append([cell if next(rows) else text for cell in block])
    return filled
