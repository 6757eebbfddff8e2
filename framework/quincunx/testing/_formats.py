"""Checks of a table format."""

from __future__ import annotations

import io
from collections.abc import Sequence
from typing import Any

from .._files.plugin_formats import PluginFormat
from .._files.table import Value
from .._registry.discovery import registry
from ._examples import ConformanceError, Designs, require


def as_format(part: Any) -> PluginFormat:
    """A format as tables use it, for a format, its class or its registered suffix."""
    made = registry.formats[part] if isinstance(part, str) else part
    suffix = part if isinstance(part, str) else "table"
    return PluginFormat(made() if callable(made) else made, suffix, f"example.{suffix}")


def _same(cell: str, value: Value) -> bool:
    if not isinstance(value, int | float):
        return cell == (value or "")
    try:
        return float(cell) == value
    except ValueError:
        return False


def _there_and_back(form: PluginFormat, header: list[str], rows: Sequence[list[Value]]) -> None:
    """Write a table and read it. Of a format that only writes, only that can be tried."""
    require(form.can("read") or form.can("write"), "it needs a method read or write")
    if not form.can("write"):
        return
    try:
        form.write(file := io.BytesIO(), header, rows)
        if not form.can("read"):
            return
        found = [row for _, row in form.read(file.getvalue())[0].rows]
    except (TypeError, ValueError) as error:
        raise ConformanceError(f"it fails on the rows {rows}: {error}") from error
    require(found[:1] == [header], f"read must give the header {header} first, not {found[:1]}")
    require(len(found) == len(rows) + 1, f"{len(rows)} rows came back as {len(found) - 1}")
    for row, cells in zip(rows, found[1:], strict=True):
        padded = cells + [""] * (len(row) - len(cells))
        same = len(padded) == len(row) and all(map(_same, padded, row))
        require(same, f"the row {row} came back as {cells}")


def keeps_every_digit(form: PluginFormat, designs: Designs) -> None:
    _there_and_back(form, ["b", "a"], [[0.1 + 0.2, 12], [-1e-300 / 3, 0], [1e22 / 7, -3]])


def keeps_text(form: PluginFormat, designs: Designs) -> None:
    labels = ["007", "None", "a, b; c|d", 'a 2" pipe', "\u00b5m"]
    _there_and_back(form, ["feed rate", "\u03b1"], [[1.5, label] for label in labels])


def keeps_empty_cells(form: PluginFormat, designs: Designs) -> None:
    _there_and_back(form, ["x", "y", "z"], [[0.5, None, 1.5], [2.5, 3.5, None]])


CHECKS = (keeps_every_digit, keeps_text, keeps_empty_cells)
