"""Make runs and journal them: the one way, for a design and for a study."""

from __future__ import annotations

import os
import threading
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack
from itertools import chain
from typing import Any, Self

from .._base.arguments import flag, real_number
from .._base.executors import Task, Workers, is_broken, pool_size, worker_died
from .._data.space import Space
from .._files.text import Path
from .crashes import GUILTY, SUSPECT, Crashes
from .journal import Journal, fingerprint_of
from .record import Record, Simulator, attempt, described, failures

Job = tuple[int, dict[str, Any]]  # a run's number in the journal, and its values


class Runner:
    """Makes runs, and tells a run's own failure from the executor's, which is never recorded.

    Attributes
    ----------
    journal : Journal
    made : dict
        The record of each run that has ended here, by number. Other threads add to it.
    mishaps : dict
        Why the executor gave no record for a run, by number.
    breakdown : str
        Why the executor takes no more runs, if so.
    """

    def __init__(
        self,
        simulator: Simulator,
        space: Space,
        executor: Any,
        journal: Path | None,
        *,
        timeout: float | None,
        retry: bool,
        changed: str | None,
    ) -> None:
        from concurrent.futures import ThreadPoolExecutor

        if not callable(simulator):
            raise TypeError(
                f"the simulator must be a function, and come first; got {simulator!r:.80}"
            )
        if changed not in (None, "keep", "remake"):
            raise ValueError(f"changed={changed!r} must be 'keep', 'remake' or None")
        self._simulator, self._executor = simulator, executor
        self._timeout = None if timeout is None else real_number("timeout", timeout, positive=True)
        self._retry, self._changed = flag("retry", retry), changed
        # Only a run inside this process can take the study down with it.
        self._in_process = (
            executor is None or isinstance(executor, ThreadPoolExecutor)
        ) and not getattr(simulator, "_has_own_process", False)
        self.made: dict[int, Record] = {}
        self.mishaps: dict[int, str] = {}
        self.breakdown = ""
        self._runs: dict[int, dict[str, Any]] = {}
        self._keeping = threading.Lock()
        with ExitStack() as stack:
            self.journal = stack.enter_context(Journal(journal, space, fingerprint_of(simulator)))
            entries = self.journal.entries.items()
            unsettled = {n for n, entry in entries if entry.record is None or entry.record.error}
            self._crashes = Crashes(journal, unsettled)
            stack.callback(self._crashes.close)
            self._close = stack.pop_all().close

    def standing(self, numbers: Iterable[int]) -> dict[int, Record]:
        """The journal's records of these runs, but for those that are to be made again."""
        entries = self.journal.entries
        records = {n: record for n in numbers if (record := entries[n].record) is not None}
        for number in self.journal.outdated(records, self._changed):
            del records[number]
        if self._retry:
            # The user's own results may have other outputs than the simulator's.
            again = set(failures({n: r for n, r in records.items() if not entries[n].told}))
            return {n: r for n, r in records.items() if not (n in again or r.error)}
        return records

    def make(
        self, jobs: Iterable[Job], *, backlog: bool = True
    ) -> Generator[tuple[int, Record], None, None]:
        """Give each number with its record, once that is journalled. Suspects come last, alone.

        Without a `backlog`, a job is drawn only when a worker is free for it.
        """
        deaths, drawn = self._crashes.counts, []

        def trusted() -> Iterator[int]:
            for number, run in jobs:
                self._runs[number] = run
                drawn.append(number)
                if deaths.get(number, 0) < SUSPECT:
                    yield number

        def guilty() -> Iterator[tuple[int, Record]]:
            for number in [each for each in drawn if deaths.get(each, 0) >= GUILTY]:
                yield number, Record({}, f"the study's process died {GUILTY} times in this run")

        suspects = (number for number in drawn if deaths.get(number, 0) == SUSPECT)
        try:
            for number, record in chain(
                first := self._make(trusted(), None, backlog),
                guilty(),
                last := self._make(suspects, 1, backlog),
            ):
                self._keep(number, record)
                self._crashes.ended(number)
                self.mishaps.pop(number, None)
                yield number, record
        except Exception as error:
            if not is_broken(error):
                raise
            self.breakdown = described(error)
        finally:
            first.close()
            last.close()

    def is_suspect(self, number: int) -> bool:
        """Whether a run is held back, to be made alone."""
        return self._crashes.counts.get(number, 0) >= SUSPECT

    def _keep(self, number: int, record: Record) -> None:
        """Journal a record once: as it arrives, or later if that failed, to raise the error."""
        with self._keeping:
            if number not in self.made:
                self.journal.end(number, self._runs[number], record)
                self.made[number] = record

    def _tasks(self, numbers: Iterable[int]) -> Iterator[Task]:
        for number in numbers:
            if self._in_process:
                self._crashes.starting(number)
            yield number, (self._simulator, dict(self._runs[number]), self._timeout)

    def _make(
        self, numbers: Iterable[int], window: int | None, backlog: bool
    ) -> Generator[tuple[int, Record], None, None]:
        if self._executor is None:
            yield from ((number, attempt(*arguments)) for number, arguments in self._tasks(numbers))
            return
        # A broken executor fails its whole backlog, oldest first. Only the oldest had begun.
        begun = pool_size(self._executor) or os.cpu_count() or 1
        with Workers(self._executor, attempt, window, backlog=backlog, keep=self._keep) as workers:
            for number, future, alone in workers.finish(self._tasks(numbers)):
                try:
                    record = future.result()
                except Exception as error:
                    if not (alone and worker_died(error)):
                        self.mishaps[number] = described(error)
                        begun -= is_broken(error)
                        if worker_died(error) and begun >= 0:
                            self._crashes.suspect(number)
                        continue
                    record = Record({}, f"its worker process died ({type(error).__name__})")
                yield number, record

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._close()
