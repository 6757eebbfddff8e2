"""Hold a program's runs back while none has worked, so that a slip does not cost a whole study."""

from __future__ import annotations

import math
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any

from .record import Record

FIRST = 5  # runs that all fail, before no more are started


class Gate(Iterator[int]):
    """Gives the numbers of the runs to start. Unlike a generator, it may go on after a stop.

    Failures tend to end sooner than results, so the runs in flight are awaited, and one result
    opens the gate for good. So does a journal with as many failures: the user has seen those.
    """

    def __init__(self, earlier: Iterable[Record], executor: Any, all_needed: bool) -> None:
        self.numbers: Iterator[int] = iter(())
        self._all_needed = all_needed
        self._client = getattr(executor, "_client", executor)  # of Dask's own executor
        self._open, self._failed, self._in_flight = False, 0, 0
        self._room, self._recount_at = math.inf, 0.0
        for record in earlier:
            self._count(record)
        self._open |= self._failed >= FIRST

    @property
    def shut(self) -> bool:
        return not self._open and self._failed >= FIRST

    def _count(self, record: Record) -> None:
        some = any(value is not None for value in record.outputs.values())
        self._open |= not record.error or (some and not self._all_needed)
        self._failed += bool(record.error)

    def ended(self, record: Record | None) -> None:
        """Hear of a run's end; with no record, if the executor failed to make it."""
        self._in_flight -= 1
        if record is not None:
            self._count(record)

    def __next__(self) -> int:
        if not self._open and (self.shut or self._in_flight >= self._capacity()):
            raise StopIteration
        number = next(self.numbers)
        self._in_flight += 1
        return number

    def _capacity(self) -> float:
        """A cluster would take every run at once. A short backlog still lets it grow on demand."""
        if hasattr(self._client, "nthreads") and time.monotonic() >= self._recount_at:
            with suppress(Exception):  # a cluster that is gone is met when a run is submitted
                self._room = FIRST + sum(self._client.nthreads().values())
            self._recount_at = time.monotonic() + 1
        return self._room
