"""Tables in .xlsx files."""

from __future__ import annotations

import io
import warnings
from collections.abc import Sequence
from typing import IO, Any

from .._extras import require
from .text import Path

_MAX_ROWS = 1_048_575
_UNPACKED_LIMIT = 2**31


def is_workbook(path: Path | None) -> bool:
    return str(path).lower().endswith(".xlsx")


def sheets(data: bytes, path: Path) -> list[list[list[str]]]:
    """The cells of each sheet, as text. A formula gives the value that was last computed."""
    import zipfile

    openpyxl = require("openpyxl", "xlsx")
    try:
        if (
            sum(each.file_size for each in zipfile.ZipFile(io.BytesIO(data)).infolist())
            > _UNPACKED_LIMIT
        ):
            raise ValueError("it unpacks to more than the limit of 2 GB")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and other things that are not read
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs write them wrong
            return [
                [["" if cell is None else str(cell) for cell in row] for row in sheet.values]
                for sheet in book.worksheets
            ]
    except Exception as error:
        raise ValueError(f"{path} cannot be read as .xlsx: {error}") from None


def write_sheet(file: IO[bytes], header: Sequence[str], columns: Sequence[list[Any]]) -> None:
    """Write columns as a workbook, in which all text is in text cells."""
    openpyxl = require("openpyxl", "xlsx")
    if len(columns[0]) > _MAX_ROWS:
        raise ValueError(f"{len(columns[0]):,} rows are past a sheet's limit; write CSV")
    book = openpyxl.Workbook()
    for at, (name, column) in enumerate(zip(header, columns, strict=True), 1):
        for row, value in enumerate([name, *column], 1):
            cell = book.active.cell(row, at)
            if isinstance(value, str) and value:
                cell.value = openpyxl.cell.cell.ILLEGAL_CHARACTERS_RE.sub(" ", value)
                cell.data_type, cell.number_format = "s", "@"
            elif isinstance(value, float):
                # As text marked numeric, since openpyxl would cut it to 16 digits.
                cell.value = repr(value)
                cell.data_type = "n"
            elif value != "":
                cell.value = value
    book.save(file)
