"""A journal of finished runs: a line of JSON for each, below a line that names the design."""

from __future__ import annotations

import hashlib
import json
import os
from contextlib import ExitStack
from typing import Any, NamedTuple, Self

from .._files.text import Path
from .locked_file import locked

VERSION = 1


class Record(NamedTuple):
    """A run's outputs, or why it has none."""

    outputs: dict[str, float | None]
    error: str | None = None


def identity(run: dict[str, Any]) -> tuple[tuple[str, str], ...]:
    """A run to ten digits, so that it still matches after a trip through a spreadsheet."""
    return tuple(
        (name, f"{v:.10g}" if isinstance(v, float) else str(v)) for name, v in sorted(run.items())
    )


class Journal:
    """Opens a journal for these runs, and reads what it holds into `records`."""

    def __init__(self, path: Path, runs: list[dict[str, Any]]) -> None:
        design = hashlib.sha256(json.dumps(list(map(identity, runs))).encode()).hexdigest()
        self.path, self.records = path, dict[int, Record]()
        self.resumed = False
        with ExitStack() as stack:
            self._file = stack.enter_context(locked(path))
            self._read({"quincunx journal": VERSION, "runs": len(runs), "design": design})
            self._close = stack.pop_all().close

    def _read(self, header: dict[str, Any]) -> None:
        self._file.seek(0)
        *lines, unfinished = self._file.read().split(b"\n")
        if not lines and json.dumps(header).encode().startswith(unfinished):
            self._file.truncate(0)
            self._append(header)
            return
        try:
            found = json.loads(lines[0])
            newer = found["quincunx journal"] > VERSION
        except (ValueError, LookupError, TypeError):
            raise ValueError(f"{self.path} is not a journal; name another file") from None
        if newer:
            raise ValueError(f"{self.path} is of a newer version; upgrade Quincunx")
        if found.get("design") != header["design"]:
            raise ValueError(
                f"{self.path} is the journal of another design, or of these runs in another "
                "order; name a new one"
            )
        self.resumed = True
        for number, line in enumerate(lines[1:], 2):
            try:
                entry = json.loads(line)
                self.records[range(header["runs"])[entry["row"]]] = Record(
                    dict(entry["outputs"]), entry["error"]
                )
            except (ValueError, LookupError, TypeError):
                raise ValueError(
                    f"{self.path}, line {number} is damaged; delete it to make that run again"
                ) from None
        # A crash can leave half a line, and the next must not be joined to it.
        self._file.truncate(self._file.tell() - len(unfinished))

    def _append(self, entry: dict[str, Any]) -> None:
        self._file.write(json.dumps(entry, allow_nan=False).encode() + b"\n")
        self._file.flush()
        os.fsync(self._file.fileno())

    def add(self, row: int, run: dict[str, Any], record: Record) -> None:
        """Record a run durably. Its values are there too, for people who read the file."""
        self._append({"row": row, "run": run, **record._asdict()})

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._close()
