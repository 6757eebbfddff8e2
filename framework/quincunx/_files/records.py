"""Tables as JSON, with an object for each row."""

from __future__ import annotations

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import IO, Any

from .table import Sheet, Value, cell_text
from .text import Path, decode

_SPACE = re.compile(r"(\s|//.*)*")  # some programs put a comment above the data


def write_array(file: IO[bytes], header: Sequence[str], rows: Iterable[Sequence[Value]]) -> None:
    """Write an array of objects."""
    file.write(b"[")
    for at, record in enumerate(_encoded(header, rows)):
        file.write((b",\n" if at else b"\n") + record)
    file.write(b"\n]\n")


def write_lines(file: IO[bytes], header: Sequence[str], rows: Iterable[Sequence[Value]]) -> None:
    """Write JSON Lines: an object on each line."""
    file.writelines(record + b"\n" for record in _encoded(header, rows))


def _encoded(header: Sequence[str], rows: Iterable[Sequence[Value]]) -> Iterator[bytes]:
    encoder = json.JSONEncoder(ensure_ascii=False, allow_nan=False, default=str)
    return (encoder.encode(dict(zip(header, row, strict=True))).encode() for row in rows)


def read(data: bytes, path: Path, names: Sequence[str], labels: Sequence[str]) -> list[Sheet]:
    """The rows of an array or of lines of objects, or of an object of columns."""
    text, _ = decode(data, path, [*names, *labels])
    try:
        documents = list(_documents(text))
        rows = _layout(documents[0] if len(documents) == 1 else documents)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} cannot be read as a JSON table: {error}") from None
    # The header is row 0, so that a message counts the objects from 1.
    return [Sheet(enumerate(list(map(cell_text, row)) for row in rows))]


def _documents(text: str) -> Iterator[Any]:
    # Numbers stay text, to be judged by the digits that they were written with.
    decoder = json.JSONDecoder(
        parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=_object
    )
    at = 0
    while (space := _SPACE.match(text, at)) and space.end() < len(text):
        document, at = decoder.raw_decode(text, space.end())
        yield document


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(found := dict(pairs)) < len(pairs):
        keys = [key for key, _ in pairs]
        raise ValueError(f"an object has the key {max(keys, key=keys.count)!r} twice")
    return found


def _all(kind: type, values: Iterable[Any]) -> bool:
    return all(isinstance(value, kind) for value in values)


def _layout(document: Any) -> list[Iterable[Any]]:
    """The header and the rows, from any of the usual ways to put a table in JSON."""
    if isinstance(document, list) and _all(dict, document):
        header = list(dict.fromkeys(key for record in document for key in record))
        return [header, *(map(record.get, header) for record in document)]
    if isinstance(document, list) and _all(list, document):
        if len(set(map(len, document))) > 1:
            raise ValueError("its rows differ in length")
        return document
    if not isinstance(document, dict):
        raise ValueError('write an object for each run, as in [{"rake": 4.5}, {"rake": 6}]')
    columns = list(document.values())
    if _all(list, [document.get("columns"), document.get("data")]):  # pandas' "split"
        return _layout([document["columns"], *document["data"]])
    nested = [each for each in columns if isinstance(each, list) and each and _all(dict, each)]
    if len(nested) == 1:  # {"runs": [...]}, perhaps beside a title
        return _layout(nested[0])
    if _all(dict, columns) and all(map(str.isdigit, document)):  # each row by its index
        return _layout(columns)
    if _all(dict, columns):  # pandas' default: each column by the rows' index
        index = dict.fromkeys(key for column in columns for key in column)
        return [document, *([column.get(key) for column in columns] for key in index)]
    if _all(list, columns):
        if len(set(map(len, columns))) > 1:
            raise ValueError("its columns differ in length")
        return [document, *zip(*columns, strict=True)]
    return _layout([document])
