"""Make runs and journal them: the one way, for a design and for a study."""

from __future__ import annotations

import inspect
import os
import threading
import warnings
from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, suppress
from functools import partial
from itertools import chain
from typing import Any, Self

from .._base.arguments import flag, real_number
from .._base.executors import Task, Workers, is_broken, pool_size, worker_died
from .._data.space import Space
from .._files.text import Path
from .crashes import GUILTY, SUSPECT, Crashes
from .gate import Gate
from .journal import Journal, fingerprint_of
from .process import Owner
from .program import Order, Program
from .record import Record, Simulator, attempt, described, failures
from .status import causes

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
        local = executor is None or isinstance(executor, ThreadPoolExecutor)
        self.program = simulator if isinstance(simulator, Program) else None
        self._in_process = local and self.program is None
        _check(simulator, space, remote=executor is not None and pool_size(executor) is None)
        self._owner, self._fingerprint = Owner(), fingerprint_of(simulator)
        self._gate: Gate | None = None
        self._earlier: dict[int, Record] = {}
        self.made: dict[int, Record] = {}
        self.mishaps: dict[int, str] = {}
        self.breakdown = ""
        self._runs: dict[int, dict[str, Any]] = {}
        self._keeping = threading.Lock()
        with ExitStack() as stack:
            # Programs are stopped after the journal is closed, so they do not count as failed.
            stack.callback(self._owner.end)
            self.journal = stack.enter_context(Journal(journal, space, self._fingerprint))
            entries = self.journal.entries.items()
            # Release 0.1 kept no fingerprint. Its runs would seem to lack any further outputs.
            self._one_line = any(
                e.record and e.record.outputs and not (e.fingerprint or e.told) for _, e in entries
            )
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
            records = {n: r for n, r in records.items() if not (n in again or r.error)}
        # A function's failures are only ever recorded: callers count on a result for every run.
        if self.program is not None:
            self._earlier = {n: r for n, r in records.items() if not entries[n].told}
            self._gate = Gate(self._earlier.values(), self._executor, bool(self.program.outputs))
        return records

    @property
    def halted(self) -> str:
        """Why no more runs are started, if a program's first runs all failed."""
        if self._gate is None or not self._gate.shut:
            return ""
        records = self._earlier | self.made
        return (
            f"the first {len(records)} runs all failed, so no more were started:{causes(records)}\n"
            "Mend the cause, and start again with retry=True (in the shell, --retry). If such "
            "failures are to be expected, start again as before, with the same journal."
        )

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

    def ended(self) -> dict[int, Record]:
        """A copy of `made`, once any record that another thread is journalling is in it."""
        with self._keeping:
            return self.made.copy()

    def is_suspect(self, number: int) -> bool:
        """Whether a run is held back, to be made alone."""
        return self._crashes.counts.get(number, 0) >= SUSPECT

    def _keep(self, number: int, record: Record) -> None:
        """Journal a record once: as it arrives, or later if that failed, to raise the error."""
        with self._keeping:
            if number not in self.made:
                self.journal.end(number, self._runs[number], record)
                self.made[number] = record

    def _task(self, number: int) -> Task:
        if self._in_process:
            self._crashes.starting(number)
        run = dict(self._runs[number])
        if self.program is None:
            return number, (self._simulator, run, self._timeout)
        order = Order(number, self._timeout, self._owner, self._one_line)
        return number, (partial(self.program, order=order), run, None)

    def _ended(self, record: Record | None) -> None:
        if self._gate is not None:
            self._gate.ended(record)

    def _make(
        self, numbers: Iterable[int], window: int | None, backlog: bool
    ) -> Generator[tuple[int, Record], None, None]:
        if self._gate is not None:
            self._gate.numbers, numbers = iter(numbers), self._gate
        tasks = map(self._task, numbers)  # not a generator, which would end at the gate's first no
        if self._executor is None:
            for number, arguments in tasks:
                self._ended(record := attempt(*arguments))
                yield number, record
            return
        # A broken executor fails its whole backlog, oldest first. Only the oldest had begun.
        begun = pool_size(self._executor) or os.cpu_count() or 1
        with Workers(self._executor, attempt, window, backlog=backlog, keep=self._keep) as workers:
            for number, future, alone in workers.finish(tasks):
                try:
                    record = future.result()
                except Exception as error:
                    if not (alone and worker_died(error)):
                        self.mishaps[number] = described(error)
                        begun -= is_broken(error)
                        if worker_died(error) and begun >= 0:
                            self._crashes.suspect(number)
                        self._ended(None)
                        continue
                    record = Record({}, f"its worker process died ({type(error).__name__})")
                self._ended(record)
                yield number, record

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *details: object) -> None:
        self._close()
        if kind is None and self.made and self.program is not None:
            then, now = self._fingerprint or {}, self.program.fingerprint
            if names := [name for name in then if then[name] != now.get(name)]:
                message = f"{', '.join(names)} changed while the runs were being made"
                warnings.warn(f"{message}, so they may not all be alike", stacklevel=3)


def _check(simulator: Simulator, space: Space, remote: bool) -> None:
    """Let a simulator with a method ``check(names)`` refuse the space before any run."""
    names = [*space, *space.derived]
    if isinstance(simulator, Program):
        simulator.check(names, remote=remote)
        return
    check: Any = getattr(simulator, "check", None)
    parameters = []
    with suppress(TypeError, ValueError):
        parameters = list(inspect.signature(check).parameters)
    if parameters == ["names"]:  # a user's class may have a `check` that is for something else
        check(names)
