"""Carry a study through: take up what its journal holds, and then keep the workers busy."""

from __future__ import annotations

import warnings
from collections import deque
from collections.abc import Iterator
from contextlib import closing
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._base.arguments import Floats
from .._base.progress import Progress
from .._data.design import Design
from .history import History
from .journal import Entry, written
from .record import Record, failures, output_columns, output_names, record_of
from .runner import Job, Runner
from .status import Tally, causes

if TYPE_CHECKING:
    from .study import Study

_PATIENCE = 3  # results that all lack an output of the goal's, before its name is held to be wrong


class Driver:
    """One call of `Study.run`. Only the calling thread touches the study."""

    def __init__(self, study: Study, runner: Runner) -> None:
        self._study, self._runner, self._journal = study, runner, runner.journal
        self._waiting: deque[int] = deque()  # pending runs that are yet to be started
        self._pending: dict[int, Floats] = {}  # those, and the ones started and not yet told
        self._records: dict[int, Record] = {}  # of the simulator's runs that the study has
        self._error: Exception | None = None

    def run(self, progress: bool | None) -> None:
        study, runner = self._study, self._runner
        self._resume()
        tally = Tally(self._records)
        bar = Progress("runs", progress, slow=runner.program is not None)
        if bar.shown:
            bar.start_at(*self._status(tally))
        try:
            with bar:
                # The last results may leave a goal that was content wanting more.
                while not self._stopped() and (self._waiting or study.room != 0):
                    with closing(runner.make(self._jobs(), backlog=False)) as ended:
                        for number, record in ended:
                            self._hear(number, record)
                            tally.add(record)
                            if bar.shown:
                                bar.show(*self._status(tally))
        finally:
            # After Ctrl-C, there may be results that came in while a run was being chosen.
            for number, record in runner.ended().items():
                if number in self._pending:
                    self._hear(number, record)
            self._order_outputs()
        if self._error is not None:
            raise self._error
        if why := next(iter(runner.mishaps.values()), runner.breakdown):
            raise RuntimeError(
                f"the executor could not make a run: {why}. The finished runs are kept; "
                "run the study again with an executor that works"
            )
        if runner.halted and not study.done:
            raise RuntimeError(runner.halted)
        self._check_names(least=1)
        if errors := failures(self._records):
            message = f"{len(errors)} of {len(study._history.values)} runs failed; in the first, "
            warnings.warn(message + errors[min(errors)] + causes(self._records), stacklevel=3)

    def _status(self, tally: Tally) -> tuple[float | None, str]:
        """The share of the budget that is spent, and the words beside the bar."""
        study = self._study
        done = len(study._history.values)
        best = study.goal.headline(study.knowledge) if done else None
        return done / study.budget if study.budget else None, tally.note(done, study.budget, best)

    def _stopped(self) -> bool:
        runner = self._runner
        unexplained = any(not runner.is_suspect(number) for number in runner.mishaps)
        return bool(self._error is not None or runner.breakdown or unexplained or runner.halted)

    def _jobs(self) -> Iterator[Job]:
        while not self._stopped():
            if self._waiting:
                number = self._waiting.popleft()
                yield number, self._as_runs(self._pending[number][None])[0]
                continue
            try:
                if self._study.room == 0:
                    return
                asked = self._study.ask(1)
            except Exception as error:  # raised once the runs in flight have ended
                self._error = error
                return
            run = next(asked.runs())
            number = self._journal.begin(run)
            self._pending[number] = np.asarray(asked)[0]
            yield number, run

    def _hear(self, number: int, record: Record) -> None:
        try:
            self._tell(self._pending[number][None], [record])
            self._records[number] = record
            del self._pending[number]
            self._check_names(least=_PATIENCE)
        except Exception as error:  # raised once the runs in flight have ended
            self._error = self._error or error

    def _tell(self, values: Floats, records: list[Record]) -> None:
        columns = output_columns(records)
        wanted = self._study.goal.outputs
        if columns and not (list(columns) == ["y"] and len(wanted) == 1):
            # Even the first run may give only some outputs, and that is a failure like any other.
            columns |= {n: np.full(len(values), np.nan) for n in wanted if n not in columns}
        self._study.tell(values, columns)
        self._study._notes.update(zip(map(np.ndarray.tobytes, values), records, strict=True))

    def _check_names(self, least: int) -> None:
        outputs = self._study._history.outputs
        for name in self._study.goal.outputs:
            if name not in outputs or np.isnan(outputs[name]).all():
                results = [record for record in self._records.values() if not record.error]
                if len(results) >= least:
                    raise ValueError(
                        f"the goal needs the output {name!r}, but the simulator gives "
                        f"{output_names(results)}"
                    )

    def _order_outputs(self) -> None:
        history = self._study._history
        names = [name for name in output_names(self._records.values()) if name in history.outputs]
        outputs = dict.fromkeys(names, np.empty(0)) | dict(history.outputs)
        self._study._history = replace(history, outputs=outputs)

    def _as_runs(self, values: Floats) -> list[dict[str, Any]]:
        space = self._study.space
        return list(Design.from_values(space.widened(values), values).runs()) if len(values) else []

    def _resume(self) -> None:
        """Give the study and the journal each other's runs, and list those that are to be made."""
        study, journal = self._study, self._journal
        before = study._history
        told = self._journal_told_runs()
        asked = journal.find(before.pending, set(journal.entries) - set(told))
        numbers = np.array(sorted(journal.entries), int)
        values = journal.values(numbers.tolist())
        usable = ~np.isnan(values).any(axis=1)
        numbers, values = numbers[usable], values[usable]
        where = dict(zip(numbers.tolist(), values, strict=True))
        standing = self._runner.standing(where)
        # A run that the study may not make is never made again. If it failed, that still teaches.
        inside = set(numbers[study.knowledge.is_inside(values)].tolist())
        for number in where.keys() - standing.keys() - inside:
            if (record := journal.entries[number].record) is not None and record.error:
                standing[number] = record

        # The study keeps its own row, unless the journal has since mended that run's failure.
        failed = study.knowledge.failed
        kept = np.array(
            [
                number in standing and not (failed[row] and not standing[number].error)
                for row, number in enumerate(told)
            ],
            bool,
        )
        had = {number for number, stays in zip(told, kept, strict=True) if stays}
        outputs = {name: column[kept] for name, column in before.outputs.items()}
        study._history = History(before.values[kept], outputs, before.pending[:0])
        try:
            # The user's results come first: they name the output that a bare number stands for.
            for by_user in (True, False):
                new = [n for n in standing if n not in had and journal.entries[n].told == by_user]
                if new:
                    runs = np.array([where[number] for number in new])
                    # As pending runs, each counts, even if it is a replicate with an equal result.
                    study._history = study._history.proposed(runs)
                    self._tell(runs, [standing[number] for number in new])
        except BaseException:
            study._history = before
            raise
        self._records = {n: r for n, r in standing.items() if not journal.entries[n].told}

        unmade = [number for number in where if number in inside and number not in standing]
        fresh = before.pending[np.array([number is None for number in asked], bool)]
        # A run that has been counted before is made again whatever the budget.
        unmade.sort(key=lambda number: journal.entries[number].record is None)
        again = sum(journal.entries[number].record is not None for number in unmade)
        room = len(unmade) + len(fresh)
        if study.budget is not None:
            room = max(again, study.budget - len(study._history.values))
        self._pending = {number: where[number] for number in unmade[:room]}
        fresh = fresh[: room - len(self._pending)]
        for run, row in zip(self._as_runs(fresh), fresh, strict=True):
            self._pending[journal.begin(run)] = row
        self._waiting.extend(self._pending)
        if self._pending:
            study._history = study._history.proposed(np.array(list(self._pending.values())))
        self._check_names(least=_PATIENCE)

    def _journal_told_runs(self) -> list[int]:
        """The number of each run that the study has. Those that the journal lacks are added."""
        history, journal, numbers = self._study._history, self._journal, []
        found, runs = journal.find(history.values), self._as_runs(history.values)
        for row, run in enumerate(runs):
            record = record_of({name: column[row] for name, column in history.outputs.items()})
            if not self._study.goal.outputs or set(self._study.goal.outputs) <= {
                name for name, value in record.outputs.items() if value is not None
            }:  # a run that serves the goal has not failed for lack of another output
                given = {name: v for name, v in record.outputs.items() if v is not None}
                record = record_of(given)
            if (number := found[row]) is None or _is_another(journal.entries[number], run, record):
                number = journal.begin(run)
            entry = journal.entries[number]
            # A result that the user made by hand, or has corrected, replaces what was there.
            mended = entry.record is not None and entry.record.error and not record.error
            corrected = entry.told and not record.error and entry.record != record
            if entry.record is None or corrected or (mended and not entry.record.outputs):
                journal.end(number, run, record, told=True)
            numbers.append(number)
        return numbers


def _is_another(entry: Entry, run: dict[str, Any], record: Record) -> bool:
    """Whether a run that looks like a rounding of the entry is shown by its result not to be."""
    if entry.record is None or written(entry.run) == written(run):
        return False
    theirs, ours = entry.record.outputs, record.outputs
    if list(theirs) == ["y"] and len(ours) == 1:  # a bare number
        theirs = dict.fromkeys(ours, theirs["y"])
    pairs = np.array([(ours[name], theirs.get(name)) for name in ours], float).reshape(-1, 2)
    return bool((np.abs(pairs[:, 0] - pairs[:, 1]) > 0.01 * np.abs(pairs[:, 1])).any())
