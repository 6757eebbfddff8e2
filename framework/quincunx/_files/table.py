"""Delimited text, as people and spreadsheets save it: its header, and its cells by column."""

from __future__ import annotations

import csv
import difflib
import io
import itertools
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import IO, Any

from .numbers import plain
from .text import Path, decode, fold, read_bytes
from .workbook import sheets

_LIMIT = 512 * 2**20
_HEADER_WITHIN = 100  # lines
_DELIMITERS = ",;\t| "
_FORMULA = re.compile(r"'*\s*(=.|[-+@].*[^-+\s]|[\t\r])", re.DOTALL)
_NUMBER = re.compile(r"\s*[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?\s*")


def escape(text: str) -> str:
    """Text as it is written: with an apostrophe in front, if a spreadsheet would run it."""
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def unescape(text: str) -> str:
    """The inverse of `escape`."""
    return text[1:] if text.startswith("'") and escape(text[1:]) == text else text


def write_rows(file: IO[bytes], header: Sequence[str], columns: Sequence[list[Any]]) -> None:
    """Write columns as UTF-8 CSV. Numbers keep every digit."""
    text = io.TextIOWrapper(file, "utf-8", newline="")
    try:
        cells: list[Any] = []
        quoting: Any = csv.QUOTE_MINIMAL
        for column in [list(header), *columns]:
            labels = {value: escape(value) for value in set(column) if isinstance(value, str)}
            # Where the separator is a semicolon or a tab, one of those would start a new cell.
            if any(re.search(r"[;\t\r]", label) for label in labels):
                quoting = csv.QUOTE_NONNUMERIC
            cells.append([labels.get(value, value) for value in column] if labels else column)
        writer = csv.writer(text, lineterminator="\n", quoting=quoting)
        writer.writerow(cells[0])
        writer.writerows(zip(*cells[1:], strict=True))
        text.flush()
    finally:
        text.detach()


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
class Table:
    """The rows of a file below its header, with the line that each starts on."""

    path: Path
    delimiter: str
    header: list[str]
    rows: list[list[str]]
    lines: list[int]

    def position(self, name: str, among: Sequence[str] = ()) -> int | None:
        """The column with this name. `among` lists other names that a heading may stand for."""
        names = list(dict.fromkeys([name, *among]))
        spellings = Spellings(names)
        found = [at for at, cell in enumerate(self.header) if spellings.find(cell) == [0]]
        exact = [at for at in found if self.header[at].strip() in (name, escape(name))]
        if len(exact or found) > 1:
            places = " and ".join(str(at + 1) for at in exact or found)
            raise ValueError(f"{self.path}: the columns {places} are each headed {name!r}")
        return next(iter(exact or found), None)

    def cells(self, name: str, among: Sequence[str] = ()) -> list[str]:
        """The cells of the column with this name."""
        at = self.position(name, among)
        if at is None:
            others = [cell.strip() for cell in self.header if cell.strip() not in ("", *among)]
            near = difflib.get_close_matches(name, others, n=1)
            raise ValueError(
                f"{self.path}: there is no column {name!r}; "
                + (f"is it {near[0]!r}?" if near else f"the header has {self.header[:20]}")
            )
        return [row[at] if at < len(row) else "" for row in self.rows]

    def fault(self, row: int, name: str, problem: str) -> ValueError:
        """The error for one cell."""
        return ValueError(f"{self.path}, line {self.lines[row]}, column {name!r}: {problem}")


def _split(text: str, delimiter: str) -> Any:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)


def _as_text(sheet: list[list[str]]) -> str:
    text, width = io.StringIO(), max(map(len, sheet), default=0)
    rows = ([*row, *[""] * (width + 1 - len(row))] for row in sheet)
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _header(text: str, names: Sequence[str]) -> tuple[int, str, int]:
    """The most names on one line, the delimiter that shows them, and where that line starts."""
    spellings = Spellings(names)
    best, start = (0, 0, ",", 0), 0
    for line in itertools.islice(io.StringIO(text), _HEADER_WITHIN):
        for delimiter in _DELIMITERS:
            try:
                cells: list[str] = next(
                    _split(text[start : start + len(line) + 10_000], delimiter), []
                )
            except csv.Error:
                continue
            found = len({at for cell in cells for at in spellings.find(cell)})
            # A title may mention a name too, but among words that head no column.
            rank = (found, -1 if delimiter == " " else 0)
            if rank > best[:2]:
                best = (*rank, delimiter, start)
        start += len(line)
    return best[0], best[2], best[3]


def read_table(path: Path, names: Sequence[str], labels: Sequence[str] = ()) -> Table:
    """Read the table whose header has `names`. The `labels` help to tell its code page."""
    data = read_bytes(path, _LIMIT)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{path} is in Excel's old format; save it as .xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        # The sheet that names most factors goes through the same reader as any text.
        text = max(map(_as_text, sheets(data, path)), key=lambda each: _header(each, names)[0])
    else:
        text, _ = decode(data, path, [*names, *labels])
    found, delimiter, start = _header(text[: 2**22], names)
    if not found:
        first = text.strip().partition("\n")[0]
        raise ValueError(
            f"{path}: no header names the factors ({', '.join(names[:20])}); "
            + (f"the first line is {first[:80]!r}" if first else "the file is empty")
        )
    skipped = text.count("\n", 0, start)
    if len(names) == 1 and not re.search(r"[,;\t|]", text[start:].partition("\n")[0]):
        delimiter = ";"  # one column, in which a comma can only be a decimal one
    reader = _split(text[start:], delimiter)
    try:
        header = next(reader)
        numbered = list(_rows(reader, header, path, skipped))
    except csv.Error as error:
        raise ValueError(f"{path}, line {skipped + reader.line_num}: {error}") from None
    if len(numbered) > 1 and _gives_units(numbered[0][1], numbered[1][1], labels):
        line, _ = numbered.pop(0)
        warnings.warn(f"{path}, line {line}: skipped as a row of units", stacklevel=3)
    if not numbered:
        raise ValueError(f"{path}: there are no rows below the header")
    lines, rows = zip(*numbered, strict=True)
    return Table(path, delimiter, header, list(rows), list(lines))


def _gives_units(row: list[str], below: list[str], labels: Sequence[str]) -> bool:
    """Whether the row under the header has no number and no label, above one with numbers."""
    spellings = Spellings(labels)

    def numeric(cell: str) -> bool:
        return bool(plain(cell, ".") or plain(cell, ","))

    return any(map(numeric, below)) and not any(numeric(c) or spellings.find(c) for c in row)


def _rows(
    reader: Any, header: list[str], path: Path, skipped: int
) -> Iterator[tuple[int, list[str]]]:
    width = len(header)
    last = skipped + reader.line_num
    for row in reader:
        line, last = last + 1, skipped + reader.line_num
        # Files joined end to end repeat their header.
        if not "".join(row).strip() or row == header:
            continue
        if len(row) < width and row[0].startswith("#"):
            continue
        if len(row) > width and "".join(row[width:]).strip():
            raise ValueError(
                f"{path}, line {line}: there are {len(row)} cells, but the "
                f"header has {width}; put quotes around any value that holds the separator"
            )
        yield line, row
