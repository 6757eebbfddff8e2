"""A table in any format, as people lay it out: its header, and its cells by column."""

from __future__ import annotations

import datetime
import difflib
import itertools
import re
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

from .numbers import plain
from .text import Path, fold

# What a format is given to write. A float is finite, and None is an empty cell.
Value: TypeAlias = bool | int | float | str | datetime.date | None
# What a format reads: the place of a row in the file, counted from 1, and the text of its cells.
Row: TypeAlias = tuple[int, list[str]]
_Item = TypeVar("_Item")

HEADER_WITHIN = 100  # rows
_BLOCK = 2**13  # cells that are held as Python objects at once
_FORMULA = re.compile(r"'*\s*(=.|[-+@].*[^-+\s]|[\t\r])", re.DOTALL)
_NUMBER = re.compile(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*")


def escape(text: str) -> str:
    """Text as it is written: with an apostrophe in front, if a spreadsheet would run it."""
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def unescape(text: str) -> str:
    """The inverse of `escape`."""
    return text[1:] if text.startswith("'") and escape(text[1:]) == text else text


def cell_text(value: object) -> str:
    """A value from a format that has types, as the text that a CSV file would hold."""
    if not isinstance(value, str):
        return "" if value is None else str(value)
    # Such formats escape nothing, so an apostrophe in front is the user's own, and must stay.
    return (escape(value) if value.startswith("'") else value).replace("\0", "\ufffd")


def block_rows(width: int) -> int:
    """How many rows of a table to handle at once."""
    return max(64, _BLOCK // width)


def in_blocks(rows: Iterable[_Item], width: int) -> Iterator[list[_Item]]:
    """The rows of a table with `width` columns, a block at a time."""
    rest = iter(rows)
    while block := list(itertools.islice(rest, block_rows(width))):
        yield block


class Spellings:
    """Finds which of some names a cell stands for, exactly if it can and loosely if it must."""

    def __init__(self, names: Iterable[object]) -> None:
        texts = [str(name) for name in names]
        self._exact = {text.strip(): at for at, text in enumerate(texts)}
        self._exact.update((escape(text).strip(), at) for at, text in enumerate(texts))
        self._loose: dict[object, list[int]] = {}
        for at, text in enumerate(texts):
            self._loose.setdefault(self._key(text), []).append(at)

    @staticmethod
    def _key(text: str) -> object:
        # A spreadsheet turns the label 01 into 1, and 0.50 into 0,5.
        text = fold(text).lstrip("'").strip('" ')
        number = text.replace(",", ".")
        return float(number) if _NUMBER.fullmatch(number) else text

    def find(self, cell: str) -> list[int]:
        """The names that fit: none, one, or several if the cell is ambiguous."""
        exact = self._exact.get(cell.strip())
        return self._loose.get(self._key(cell), []) if exact is None else [exact]


@dataclass(frozen=True)
class Sheet:
    """The rows that a format finds in a file, or in one sheet of it, from the top."""

    rows: Iterator[Row]
    name: str | None = None  # if the file has several
    hidden: bool = False
    delimiter: str | None = None  # for delimited text
    has_margin: bool = False  # cells beside the table are notes, as in a workbook


class Cells:
    """The text of one column.

    A Python string costs some 60 bytes beyond its text, so each block of rows is kept as one
    string. NUL can join the cells, since no format lets it through.
    """

    def __init__(self) -> None:
        self._blocks: list[str] = []

    def append(self, block: Iterable[str]) -> None:
        self._blocks.append("\0".join(block))

    def blocks(self) -> Iterator[list[str]]:
        """The cells, in blocks that cover the same rows in each column of a table."""
        return (block.split("\0") for block in self._blocks)

    def mention(self, text: str) -> bool:
        """Whether any cell has `text` in it."""
        return any(text in block for block in self._blocks)

    def __iter__(self) -> Iterator[str]:
        return itertools.chain.from_iterable(self.blocks())


@dataclass(frozen=True)
class Table:
    """The headed columns of a sheet, with the place of each row in the file."""

    source: str  # the file and the sheet, for messages
    sheet: Sheet
    header: list[str]
    columns: dict[int, Cells]  # by position in the header
    lines: Sequence[int]
    units: int | None  # the place of a row of units that was skipped

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def line(self) -> str:
        """What this format calls the place of a row."""
        return "line" if self.sheet.delimiter else "row"

    def position(self, name: str, among: Sequence[str] = ()) -> int | None:
        """The column with this name. `among` lists other names that a heading may stand for."""
        names = list(dict.fromkeys([name, *among]))
        spellings = Spellings(names)
        found = [at for at, cell in enumerate(self.header) if spellings.find(cell) == [0]]
        exact = [at for at in found if self.header[at].strip() in (name, escape(name))]
        if len(exact or found) > 1:
            places = " and ".join(str(at + 1) for at in exact or found)
            raise ValueError(f"{self.source}: the columns {places} are each headed {name!r}")
        return next(iter(exact or found), None)

    def cells(self, name: str, among: Sequence[str] = ()) -> Cells:
        """The cells of the column with this name."""
        at = self.position(name, among)
        if at is None or at not in self.columns:
            headings = [self.header[at].strip() for at in self.columns]
            near = difflib.get_close_matches(name, [h for h in headings if h not in among], n=1)
            raise ValueError(
                f"{self.source}: there is no column {name!r}; "
                + (f"is it {near[0]!r}?" if near else f"the header has {headings[:20]}")
            )
        return self.columns[at]

    def fault(self, row: int, name: str, problem: str) -> ValueError:
        """The error for one cell."""
        place = f"{self.source}, {self.line} {self.lines[row]}, column {name!r}"
        return ValueError(f"{place}: {problem}")


def tables_in(
    sheets: Sequence[Sheet], path: Path, names: Sequence[str], labels: Sequence[str]
) -> list[Table]:
    """The tables with rows, in the sheets whose headers have the most of `names`.

    A hidden sheet counts only if no visible one has any of the names: a slip in a visible header
    must give an error, not the old results that someone put out of sight.
    """
    tops = [list(itertools.islice(sheet.rows, HEADER_WITHIN)) for sheet in sheets]
    headers = [_find_header(top, names) for top in tops]
    ranks = [
        (found > 0 and not sheet.hidden, found)
        for sheet, (found, _) in zip(sheets, headers, strict=True)
    ]
    if not any(found for found, _ in headers):
        filled = (
            (sheet.delimiter or ",").join(row).strip()
            for sheet, top in zip(sheets, tops, strict=True)
            for _, row in top
        )
        first = next(filter(None, filled), None)
        raise ValueError(
            f"{path}: no header names the factors ({', '.join(names[:20])}); "
            + (f"the first line is {first[:80]!r}" if first else "the file is empty")
        )
    tables = [
        _table(path, sheet, top[at][1], itertools.chain(top[at + 1 :], sheet.rows), labels)
        for sheet, top, (_, at), rank in zip(sheets, tops, headers, ranks, strict=True)
        if rank == max(ranks)
    ]
    if not any(map(len, tables)):
        raise ValueError(f"{tables[0].source}: there are no rows below the header")
    return [table for table in tables if len(table)]


def _find_header(top: list[Row], names: Sequence[str]) -> tuple[int, int]:
    """The most names in one row, and the first row that has so many."""
    spellings, most, best = Spellings(names), 0, 0
    for at, (_, row) in enumerate(top):
        found = len({name for cell in set(row) for name in spellings.find(cell)})
        if found > most:
            most, best = found, at
        if most == len(names):
            break
    return most, best


def _table(
    path: Path, sheet: Sheet, header: list[str], below: Iterator[Row], labels: Sequence[str]
) -> Table:
    source = f"{path}" if sheet.name is None else f"{path}, sheet {sheet.name!r}"
    rows = _data_rows(below, header, source, sheet)
    first, units = list(itertools.islice(rows, 2)), None
    if len(first) == 2 and _gives_units(first[0][1], first[1][1], labels):
        units, _ = first.pop(0)
    columns = {at: Cells() for at, heading in enumerate(header) if heading.strip()}
    lines, width, rows = array("q"), len(header), itertools.chain(first, rows)
    while True:
        # One flat list, since thousands of live rows would keep the garbage collector busy.
        cells: list[str] = []
        for line, row in itertools.islice(rows, block_rows(width)):
            lines.append(line)
            cells += row
        if not cells:
            break
        for at, column in columns.items():
            column.append(cells[at::width])
    return Table(source, sheet, header, columns, lines, units)


def _gives_units(row: list[str], below: list[str], labels: Sequence[str]) -> bool:
    """Whether the row under the header has no number and no label, above one with numbers."""
    spellings = Spellings(labels)

    def numeric(cell: str) -> bool:
        return bool(plain(cell, ".") or plain(cell, ","))

    return any(map(numeric, below)) and not any(numeric(c) or spellings.find(c) for c in row)


def _data_rows(rows: Iterator[Row], header: list[str], source: str, sheet: Sheet) -> Iterator[Row]:
    """The rows that hold data, each as wide as the header."""
    width, suspect = len(header), ("", header[0].strip())
    for each in rows:
        line, row = each
        if len(row) == width and row[0].strip() not in suspect:
            yield each
            continue
        # In a sheet, a note beside the table makes no row. In text, it may be a cell out of place.
        pairs = zip(row, header, strict=False)
        held = [cell for cell, heading in pairs if heading.strip()] if sheet.has_margin else row
        # Files joined end to end repeat their header.
        if not "".join(held).strip() or row == header:
            continue
        if sheet.delimiter and len(row) < width and row[0].startswith("#"):
            continue
        if not sheet.has_margin and "".join(row[width:]).strip():
            place, advice = "line", "; put quotes around any value that holds the separator"
            if not sheet.delimiter:
                place, advice = "row", ""
            raise ValueError(
                f"{source}, {place} {line}: there are {len(row)} cells, but the "
                f"header has {width}{advice}"
            )
        yield line, row[:width] + [""] * (width - len(row))
