"""Tables in Parquet files."""

from __future__ import annotations

import io
from collections.abc import Iterable, Iterator, Sequence
from typing import IO, Any

from .._base.extras import require
from .table import Sheet, Value, block_rows, cell_text, in_blocks
from .text import Path

_MAX_CELLS = 200_000_000  # a small file can unpack to any size


def read(data: bytes, path: Path, names: Sequence[str], labels: Sequence[str]) -> list[Sheet]:
    """The file's rows. The header is row 0, so that a message counts the others from 1."""
    return [Sheet(enumerate(_rows(data, path)))]


def _rows(data: bytes, path: Path) -> Iterator[list[str]]:
    arrow, parquet = require("pyarrow", "parquet"), require("pyarrow.parquet", "parquet")
    try:
        file = parquet.ParquetFile(io.BytesIO(data))
        header = file.schema_arrow.names
        if (cells := file.metadata.num_rows * len(header)) > _MAX_CELLS:
            raise ValueError(f"its {cells:,} cells are past the limit of {_MAX_CELLS:,}")
        yield list(map(cell_text, header))
        for batch in file.iter_batches(block_rows(len(header)), use_threads=False):
            # Arrow's own text keeps a 32-bit 0.1 from becoming 0.10000000149.
            columns = (
                column.cast("string") if arrow.types.is_floating(column.type) else column
                for column in batch.columns
            )
            texts = (map(cell_text, column.to_pylist()) for column in columns)
            yield from map(list, zip(*texts, strict=True))
    except (arrow.ArrowException, OSError, ValueError) as error:
        raise ValueError(f"{path} cannot be read as Parquet: {error}") from None


def write(file: IO[bytes], header: Sequence[str], rows: Iterable[Sequence[Value]]) -> None:
    """Write typed columns. One that mixes numbers and text is text."""
    arrow, parquet = require("pyarrow", "parquet"), require("pyarrow.parquet", "parquet")
    chunks: list[list[Any]] = [[] for _ in header]
    for block in in_blocks(rows, len(header)):
        for column, values in zip(chunks, zip(*block, strict=True), strict=True):
            column.append(_array(arrow, values))
    parquet.write_table(arrow.table([_joined(arrow, each) for each in chunks], list(header)), file)


def _array(arrow: Any, values: Sequence[Value]) -> Any:
    kinds = set(map(type, values)) - {type(None)}
    if len(kinds) <= 1 or kinds == {int, float}:
        try:
            return arrow.array(values)
        except (OverflowError, arrow.ArrowInvalid):
            pass  # a whole number too large for its column, whose digits only text can keep
    return arrow.array([None if value is None else str(value) for value in values])


def _joined(arrow: Any, chunks: list[Any]) -> Any:
    if len({chunk.type for chunk in chunks}) == 1:
        return arrow.chunked_array(chunks)
    return _array(arrow, [value for chunk in chunks for value in chunk.to_pylist()])
