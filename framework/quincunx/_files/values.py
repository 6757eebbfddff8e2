"""The user's columns as plain values, which every format can write."""

from __future__ import annotations

import datetime
import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from numbers import Integral, Real
from typing import Any

import numpy as np

from . import numbers
from .table import Cells, Value, unescape

_BLOCK = 256  # values; a table can have thousands of columns
_NOT_TEXT = re.compile("[\0\ud800-\udfff]")


@dataclass(frozen=True)
class Copied:
    """A column that was read only to be written again. It stays packed until then."""

    cells: Cells
    rows: int

    def __len__(self) -> int:
        return self.rows

    def __iter__(self) -> Iterator[Value]:
        for block in self.cells.blocks():
            yield from map(_copied, block, numbers.parse(block, ".").tolist())


def _copied(cell: str, value: float) -> Value:
    """A cell as a number, if writing that gives the same text: "007" stays text."""
    if abs(value) < 1e15 and cell == str(int(value)):
        return int(value)
    return value if math.isfinite(value) and cell == repr(value) else plain_value(unescape(cell))


def plain_column(name: str, column: Any, rows: int) -> Iterator[Value]:
    """The values of a column of any kind, which must have one for each row."""
    if not isinstance(column, Copied | np.ndarray):
        column = np.asarray(column, object)
    if (shape := (len(column),) if isinstance(column, Copied) else column.shape) != (rows,):
        raise ValueError(f"the column {name!r} needs {rows} values, but has the shape {shape}")
    if isinstance(column, Copied):
        return iter(column)
    blocks = (column[start : start + _BLOCK] for start in range(0, rows, _BLOCK))
    return itertools.chain.from_iterable(map(_plain_block, blocks))


def _plain_block(block: Any) -> Any:
    if block.dtype.kind in "biuf" and block.itemsize <= 8 and np.isfinite(block).all():
        return block.tolist()
    return map(plain_value, block)


def plain_value(value: Any) -> Value:
    """A value as one of Python's own types. Every way to say "no value" becomes None."""
    if isinstance(value, str):
        return _NOT_TEXT.sub("\ufffd", str(value)) or None
    if _is_missing(value):
        return None
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return plain_value(value[()])
    if isinstance(value, np.datetime64):
        value = value.astype("datetime64[us]" if value.dtype != "datetime64[D]" else value.dtype)
        value = value.item()
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, Real | Decimal) and not isinstance(value, np.timedelta64):
        if isinstance(value, Integral):
            return int(value)
        return float(value) if math.isfinite(value) else None
    # A workbook has cells for dates, but none for time zones.
    is_date = isinstance(value, datetime.date) and getattr(value, "tzinfo", None) is None
    return value if is_date else plain_value(str(value))


def _is_missing(value: Any) -> bool:
    if value is None or value is np.ma.masked:
        return True
    try:
        return bool(value != value)  # NaN and NaT
    except TypeError:  # pandas' NA is neither equal nor unequal to itself
        return True
    except ValueError:  # an array
        return False
