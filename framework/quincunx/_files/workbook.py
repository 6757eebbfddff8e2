"""Tables in .xlsx files."""

from __future__ import annotations

import io
import itertools
import re
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import IO, Any

from .._base.extras import require
from .table import HEADER_WITHIN, Row, Sheet, Value, cell_text
from .text import Path

_UNPACKED_LIMIT = 2**31
_NOT_XML = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and other things that are not read
            yield
    except Exception as error:
        raise ValueError(f"{path} cannot be read as .xlsx: {error}") from None


def read(data: bytes, path: Path, names: Sequence[str], labels: Sequence[str]) -> list[Sheet]:
    """Each sheet's rows. A formula gives the value that was last computed."""
    import zipfile

    openpyxl = require("openpyxl", "xlsx")
    with _reading(path):
        parts = zipfile.ZipFile(io.BytesIO(data)).infolist()
        if sum(part.file_size for part in parts) > _UNPACKED_LIMIT:
            raise ValueError("it unpacks to more than the limit of 2 GB")
        sheets = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
    return [
        Sheet(
            _rows(sheet, path),
            name=sheet.title if len(sheets) > 1 else None,
            hidden=sheet.sheet_state != "visible",
            has_margin=True,
        )
        for sheet in sheets
    ]


def _rows(sheet: Any, path: Path) -> Iterator[Row]:
    rows = _filled_rows(sheet)
    while True:
        # Never yield inside `_reading`: its filter would swallow the caller's warnings too.
        with _reading(path):
            block = list(itertools.islice(rows, HEADER_WITHIN))
        if not block:
            return
        yield from block


def _filled_rows(sheet: Any) -> Iterator[Row]:
    """The rows with a value. Formatting alone, however far out, makes no row and no column."""
    sheet.reset_dimensions()  # some programs write them wrong
    # The header is among the first rows, and a column to the right of it cannot be asked for.
    top = sheet.iter_rows(max_row=HEADER_WITHIN, values_only=True)
    width = max(
        (at for row in top for at, cell in enumerate(row, 1) if cell is not None), default=1
    )
    empty = None
    for number, row in enumerate(sheet.iter_rows(max_col=width, values_only=True), 1):
        # openpyxl gives one and the same tuple for all the rows that the file leaves out.
        if row is empty or row.count(None) == len(row):
            empty = row
        else:
            yield number, ["" if cell is None else cell_text(cell) for cell in row]


def write(file: IO[bytes], header: Sequence[str], rows: Iterable[Sequence[Value]]) -> None:
    """Write a workbook, in which all text is in text cells."""
    book = require("openpyxl", "xlsx").Workbook()
    sheet = book.active
    for number, row in enumerate(itertools.chain([header], rows), 1):
        for at, value in enumerate(row, 1):
            cell = sheet.cell(number, at)
            if isinstance(value, str):
                cell.value = _NOT_XML.sub(" ", value)
                cell.data_type, cell.number_format = "s", "@"
            elif type(value) in (int, float):
                # As text marked numeric, since openpyxl would cut it to 16 digits.
                cell.value = repr(value)
                cell.data_type = "n"
            else:
                cell.value = value
    book.save(file)
