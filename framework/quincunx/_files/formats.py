"""The formats of tables, by the suffix of a file's name."""

from __future__ import annotations

import os
import re
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import IO

from .._base.extras import require
from .._registry.discovery import registry
from . import delimited, parquet, records, workbook
from .plugin_formats import PluginFormat, plugin_format, plugin_suffixes
from .table import Sheet, Value
from .text import Path, read_bytes

_LIMIT = 512 * 2**20


@dataclass(frozen=True)
class Format:
    """How to read and write the rows of one kind of file.

    ``read(data, path, names, labels)`` is given the factors' names and labels as hints.
    ``write(file, header, rows)`` is given plain values, and an open file that it leaves open.
    """

    read: Callable[[bytes, Path, Sequence[str], Sequence[str]], list[Sheet]]
    write: Callable[[IO[bytes], Sequence[str], Iterable[Sequence[Value]]], None]
    start: bytes | None = None  # a pattern for the first bytes of every such file
    needs: tuple[str, str] | None = None  # a module, and the extra that installs it
    most_rows: int = sys.maxsize
    most_columns: int = sys.maxsize


_TEXT = Format(delimited.read, delimited.write)
_TABS = Format(delimited.read, partial(delimited.write, delimiter="\t"))
# Brackets and then a quote, in any Unicode encoding. A CSV cell with a quote starts with one.
_JSON = Format(
    records.read,
    records.write_array,
    start=rb'[\xef\xbb\xbf\xfe\xff\s\0]*(```\w*\s+)?(//[^\n]*\n\s*)*(\[[\s\0]*\[|(\[[\s\0]*)?\{)[\s\0]*"',
)
_JSON_LINES = replace(_JSON, write=records.write_lines)
_PARQUET = Format(
    parquet.read,
    parquet.write,
    start=rb"PAR1[\0-\x08\x0e-\x1f]",  # the letters alone could be a factor's name
    needs=("pyarrow.parquet", "parquet"),
)

FORMATS = {
    ".csv": _TEXT,
    ".tsv": _TABS,
    ".xlsx": Format(
        workbook.read,
        workbook.write,
        start=rb"PK\x03\x04",
        needs=("openpyxl", "xlsx"),
        most_rows=1_048_575,
        most_columns=16_384,
    ),
    ".json": _JSON,
    ".jsonl": _JSON_LINES,
    ".ndjson": _JSON_LINES,
    ".parquet": _PARQUET,
    ".pq": _PARQUET,
}

# Suffixes that promise something other than delimited text. Any other name gets CSV.
_NOT_WRITTEN = frozenset(
    f".{suffix}"
    for kind in (
        "xls xlsm xlsb xltx ods fods numbers",
        "h5 hdf hdf5 nc mat npy npz feather arrow ipc orc avro zarr pkl pickle joblib qx",
        "rds rda rdata sav dta sas7bdat xpt jmp mtw db sqlite sqlite3 duckdb dbf",
        "gz bz2 xz zst lz4 zip 7z tar tgz",
        "xml html htm yaml yml toml md tex pdf doc docx png svg jpg jpeg",
    )
    for suffix in kind.split()
)
# Names that people give to plain text or to its versions, where CSV is no surprise.
_PLAIN_TEXT = re.compile(r"|\.(txt|text|dat|data|tab|asc|prn|out|log|tmp|bak|v?\d+)")


def _suffix(path: Path) -> str:
    return os.path.splitext(path)[1].lower()


def names_a_format(path: Path) -> bool:
    """Whether a file's suffix is that of a well-known format, written here or not."""
    return _suffix(path) in FORMATS.keys() | _NOT_WRITTEN or plugin_format(path) is not None


def _lacks_plugin(path: Path) -> bool:
    """Whether a file's suffix may be that of a plugin which is not here."""
    suffix = _suffix(path)
    return not (suffix in FORMATS or _PLAIN_TEXT.fullmatch(suffix) or plugin_format(path))


def _advice(path: Path) -> str:
    known = ", ".join(dict.fromkeys([*FORMATS, *(f".{each}" for each in plugin_suffixes())]))
    problems = "".join(f" ({problem})" for problem in registry.problems)
    return f"install a plugin for {_suffix(path)}, or use one of {known}{problems}"


def warn_if_unknown(path: Path | None) -> None:
    """Say that a table was written as CSV, if its name suggests something else."""
    if path is not None and _lacks_plugin(path):
        warnings.warn(
            f"{path} was written as CSV; for another format, {_advice(path)}", stacklevel=4
        )


@contextmanager
def hinting_at_plugins(path: Path) -> Iterator[None]:
    """Add to a refusal of a file that its format may need a plugin, if its suffix is unknown."""
    try:
        yield
    except ValueError as error:
        if not _lacks_plugin(path):
            raise
        raise ValueError(f"{error}. If it is not delimited text, {_advice(path)}") from None


def format_to_write(path: Path | None, rows: int = 0, columns: int = 0) -> Format | PluginFormat:
    """The format that a name asks for, or a refusal if a table of this size cannot have it."""
    if path is not None and (plugin := plugin_format(path)):
        plugin.method("write")  # refuse a format that only reads, before any work
        return plugin
    suffix = "" if path is None else _suffix(path)
    if path is not None and suffix in _NOT_WRITTEN:
        raise ValueError(f"{path}: a table cannot be written as {suffix}; {_advice(path)}")
    chosen = FORMATS.get(suffix, _TEXT)
    if chosen.needs:
        require(*chosen.needs)
    for count, most, what in (
        (rows, chosen.most_rows, "rows"),
        (columns, chosen.most_columns, "columns"),
    ):
        if count > most:
            raise ValueError(
                f"{path}: {count:,} {what} are past the limit of {most:,} for {suffix}; write CSV"
            )
    return chosen


def read_sheets(path: Path, names: Sequence[str], labels: Sequence[str]) -> list[Sheet]:
    """The rows in a file.

    A plugin gets every file with its suffix. Otherwise the first bytes count for more than the
    name: a pipe has no suffix, and version 0.1 wrote CSV under any name, such as runs.json.
    """
    data = read_bytes(path, _LIMIT)
    if plugin := plugin_format(path):
        return plugin.read(data)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(
            f"{path} is in Excel's old format, or has a password; save it as plain .xlsx or CSV"
        )
    named = FORMATS.get(_suffix(path), _TEXT)
    fitting = (f for f in (named, *FORMATS.values()) if f.start and re.match(f.start, data[:4096]))
    return next(fitting, _TEXT if named.start else named).read(data, path, names, labels)
