"""Count the deaths that each run was present at, so that a study gets past one that kills it."""

from __future__ import annotations

import os
import re
from collections.abc import Container
from contextlib import suppress
from typing import BinaryIO

from .._files.text import Path

# One death of the study is most likely an outside kill. After two, a run is made last and alone,
# so a third is its own doing.
SUSPECT, GUILTY = 2, 3


class Crashes:
    """The counts by run, kept beside the journal as lines of "number count". The last wins.

    They only steer the order of the runs, so a file that cannot be read or written is no error.
    The journal's lock covers this file too.
    """

    def __init__(self, journal: Path | None, unsettled: Container[int]) -> None:
        self._path = None if journal is None else f"{os.fsdecode(journal)}.crashes"
        self._file: BinaryIO | None = None
        self.counts: dict[int, int] = {}
        if self._path is not None:
            with suppress(OSError), open(self._path, "rb") as file:
                lines = re.findall(rb"^(\d{1,9}) (\d)\n", file.read(), re.MULTILINE)
                self.counts = {
                    int(number): int(count) for number, count in lines if int(number) in unsettled
                }
        self._rewrite()

    def starting(self, number: int) -> None:
        """Count a death in advance, on disk only: a process that dies writes nothing more."""
        self._write(number, self.counts.get(number, 0) + 1)

    def suspect(self, number: int) -> None:
        """Note that a run was in flight when a worker died."""
        self.counts[number] = SUSPECT
        self._write(number, SUSPECT)

    def ended(self, number: int) -> None:
        """Clear a run that has its record."""
        if self.counts.pop(number, 0) or self._file is not None:
            self._write(number, 0)

    def close(self) -> None:
        """Take back the deaths counted in advance. With none left, there is no file."""
        self._rewrite()
        self._close_file()

    def _write(self, number: int, count: int) -> None:
        if self._path is not None:
            with suppress(OSError):
                self._file = self._file or open(self._path, "ab", buffering=0)  # noqa: SIM115
                self._file.write(b"%d %d\n" % (number, count))

    def _close_file(self) -> None:
        if self._file is not None:
            self._file.close()
            self._file = None

    def _rewrite(self) -> None:
        self._close_file()
        if self._path is not None:
            with suppress(OSError):
                os.remove(self._path)
        for number, count in self.counts.items():
            if count:
                self._write(number, count)
