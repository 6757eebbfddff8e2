"""Tables as delimited text, however people and spreadsheets save it."""

from __future__ import annotations

import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import IO, Any

from .table import HEADER_WITHIN, Row, Sheet, Spellings, Value, escape, in_blocks
from .text import Path, decode

_DELIMITERS = ",;\t| "


def write(
    file: IO[bytes], header: Sequence[str], rows: Iterable[Sequence[Value]], delimiter: str = ","
) -> None:
    """Write UTF-8 text. Numbers keep every digit, and no text can run as a formula."""
    # A spreadsheet that expects another separator would start a new cell at one of these.
    separators = re.compile("[,;\t\r]".replace(delimiter, ""))
    top: list[Sequence[Value]] = [header]
    for block in itertools.chain([top], in_blocks(rows, len(header))):
        labels = {cell for row in block for cell in row if isinstance(cell, str)}
        escaped: dict[Value, Value] = {label: escape(label) for label in labels}
        quoting: Any = (
            csv.QUOTE_NONNUMERIC if any(map(separators.search, labels)) else csv.QUOTE_MINIMAL
        )
        text = io.StringIO()
        csv.writer(text, delimiter=delimiter, lineterminator="\n", quoting=quoting).writerows(
            (map(escaped.get, row, row) for row in block) if labels else block
        )
        file.write(text.getvalue().encode())


def read(data: bytes, path: Path, names: Sequence[str], labels: Sequence[str]) -> list[Sheet]:
    """The rows from the header on. The names tell the delimiter; with the labels, the code page."""
    text, _ = decode(data, path, [*names, *labels])
    delimiter, start = _find_delimiter(text, names)
    if len(names) == 1 and not re.search(r"[,;\t|]", next(_lines(text, start), "")):
        delimiter = ";"  # one column, in which a comma can only be a decimal one
    return [Sheet(_rows(text, start, delimiter, path), delimiter=delimiter)]


def _lines(text: str, start: int) -> Iterator[str]:
    # In pieces, since a StringIO takes four bytes for each character.
    while start < len(text):
        end = text.find("\n", start + 2**16) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def _split(lines: Iterable[str], delimiter: str) -> Any:
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _find_delimiter(text: str, names: Sequence[str]) -> tuple[str, int]:
    """The delimiter that shows the most names on one line, and where that line starts."""
    spellings, top = Spellings(names), text[: 2**22]
    best, start = (0, 0, ",", 0), 0
    for line in itertools.islice(_lines(top, 0), HEADER_WITHIN):
        for delimiter in _DELIMITERS:
            try:
                lines = _lines(top[start : start + len(line) + 10_000], 0)
                cells: list[str] = next(_split(lines, delimiter), [])
            except csv.Error:
                continue
            found = len({at for cell in cells for at in spellings.find(cell)})
            # A title may mention a name too, but among words that head no column.
            rank = (found, -1 if delimiter == " " else 0)
            if rank > best[:2]:
                best = (*rank, delimiter, start)
        if best[:2] == (len(names), 0):
            break
        start += len(line)
    return best[2:]


def _rows(text: str, start: int, delimiter: str, path: Path) -> Iterator[Row]:
    reader = _split(_lines(text, start), delimiter)
    line = first = text.count("\n", 0, start) + 1
    try:
        for row in reader:
            yield line, row
            line = first + reader.line_num  # a quoted cell may span lines
    except csv.Error as error:
        raise ValueError(f"{path}, line {line}: {error}") from None
