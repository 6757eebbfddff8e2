"""Run a simulator at each run of a design."""

from __future__ import annotations

import math
import os
import threading
import warnings
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import ExitStack, closing
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .._base.arguments import Floats, UnknownNameError, flag, real_number, unknown
from .._base.executors import Task, Workers, is_broken, pool_size, worker_died
from .._base.progress import Progress
from .._data.design import Design, as_design
from .._files.text import Path
from .crashes import GUILTY, SUSPECT, Crashes
from .journal import Journal, Record

Simulator = Callable[[dict[str, Any]], Any]

_REASON = 500  # characters kept of why a run failed


class Evaluation(Mapping[str, Floats]):
    """Each output's values by name, in the design's order, with NaN for a failed run.

    A simulator that returns a number has the one output "y". With just one output, this can
    stand wherever an array of responses is taken.

    Attributes
    ----------
    errors : dict
        Why each failed run failed, by row.
    """

    def __init__(self, records: list[Record]) -> None:
        names = dict.fromkeys(name for record in records for name in record.outputs)
        self._outputs = {
            name: np.array([record.outputs.get(name) for record in records], float)
            for name in names
        }
        self.errors = {row: each.error for row, each in enumerate(records) if each.error}

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of runs, and of outputs if there are several; scikit-learn counts by it."""
        runs = len(next(iter(self._outputs.values()), self.errors))
        return (runs,) if len(self) == 1 else (runs, len(self))

    def __getitem__(self, name: Any) -> Floats:
        """An output by name. Several rows give those of the only output, for cross-validation."""
        rows = name[0] if isinstance(name, tuple) and name[1:] == (...,) else name
        if isinstance(rows, slice | np.ndarray | list):
            return np.asarray(self, np.float64)[rows]
        if name not in self._outputs:
            raise UnknownNameError(unknown("output", name, self))
        return self._outputs[name]

    def __contains__(self, name: object) -> bool:
        return name in self._outputs

    def __iter__(self) -> Iterator[str]:
        return iter(self._outputs)

    def __len__(self) -> int:
        return len(self._outputs)

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> Any:
        if len(self) != 1:
            raise ValueError(f"there are the outputs {list(self)}; choose one by name")
        return np.array(next(iter(self.values())), dtype=dtype)

    def __repr__(self) -> str:
        return f"<Evaluation of {', '.join(self) or 'nothing'}; {len(self.errors)} runs failed>"


def evaluate(
    simulator: Simulator,
    design: Design,
    executor: Any = None,
    journal: Path | None = None,
    *,
    timeout: float | None = None,
    retry: bool = False,
    progress: bool | None = None,
) -> Evaluation:
    """Run a simulator once for each run. A failed run is recorded, and does not stop the rest.

    Slices start in order, so a study that is stopped early holds whole Latin hypercubes.
    Equal runs are replicates, and each is made. A run that kills its worker process counts as
    failed, and the runs that died with it are made again.

    Parameters
    ----------
    simulator : function
        Takes a run as a dict, and returns a number or a dict of numbers.
    design : Design
    executor : concurrent.futures executor or Dask client, optional
        By default the runs are made one after another.
    journal : path, optional
        Each finished run is written there at once, and a later call makes only the others.
    timeout : float, optional
        Seconds after which a run counts as failed. Python cannot stop a function, so it is left
        to finish in the background; ``quincunx run`` does stop a program.
    retry : bool
        Make again the runs that the journal has as failed.
    progress : bool, optional
        Whether to show a bar. By default it appears on a terminal, after a second.

    Examples
    --------
    >>> design = qx.from_columns(1, {"x1": [0.25, 0.5]})
    >>> qx.evaluate(lambda run: 4 * run["x1"], design)["y"].tolist()
    [1.0, 2.0]
    """
    if not callable(simulator):
        raise TypeError(f"the simulator must be a function, and come first; got {simulator!r:.80}")
    design, retry = as_design(design), flag("retry", retry)
    timeout = None if timeout is None else real_number("timeout", timeout, positive=True)
    runs = list(design.runs())
    order = (
        range(len(runs)) if design.slices is None else design.slices.argsort(kind="stable").tolist()
    )
    with ExitStack() as stack:
        book = None if journal is None else stack.enter_context(Journal(journal, runs))
        crashes = stack.enter_context(
            closing(Crashes(journal, resumed=book is not None and book.resumed))
        )
        records = {} if book is None else book.records
        records = {row: each for row, each in records.items() if not (retry and each.error)}
        rows = [row for row in order if row not in records]
        bar = stack.enter_context(Progress("runs", progress))
        maker = _Maker(simulator, runs, timeout, executor, crashes)
        for row, record in stack.enter_context(closing(maker.make(rows))):
            records[row] = record
            if book is not None:
                book.add(row, runs[row], record)
            crashes.ended(row)
            bar.show(len(records) / len(runs))
    evaluation = Evaluation([records.get(row) or maker.not_run(row) for row in range(len(runs))])
    if evaluation.errors:
        row, why = next(iter(evaluation.errors.items()))
        message = f"{len(evaluation.errors)} of {len(runs)} runs failed; in row {row}, {why}"
        warnings.warn(message, stacklevel=2)
    return evaluation


class _Maker:
    """Makes runs, and tells a run's own failure from the executor's, which is never recorded."""

    def __init__(
        self,
        simulator: Simulator,
        runs: list[dict[str, Any]],
        timeout: float | None,
        executor: Any,
        crashes: Crashes,
    ) -> None:
        from concurrent.futures import ThreadPoolExecutor

        self._simulator, self._runs, self._timeout = simulator, runs, timeout
        self._executor, self._crashes = executor, crashes
        # Only a run inside this process can take the study down with it.
        self._in_process = (
            executor is None or isinstance(executor, ThreadPoolExecutor)
        ) and not getattr(simulator, "_has_own_process", False)
        self._mishaps: dict[int, str] = {}
        self._breakdown = ""

    def make(self, rows: list[int]) -> Generator[tuple[int, Record], None, None]:
        """Give each row with its record as it ends. Those under suspicion come last, and alone."""
        deaths = self._crashes.counts
        try:
            yield from self._make([row for row in rows if deaths.get(row, 0) < SUSPECT], None)
            for row in [row for row in rows if deaths.get(row, 0) >= GUILTY]:
                yield row, Record({}, f"the study's process died {GUILTY} times in this run")
            yield from self._make([row for row in rows if deaths.get(row, 0) == SUSPECT], 1)
        except Exception as error:
            if not is_broken(error):
                raise
            self._breakdown = _described(error)

    def not_run(self, row: int) -> Record:
        """What to report for a run that the executor failed. A later call tries it again."""
        return Record({}, f"not run: {self._mishaps.get(row, self._breakdown)}")

    def _tasks(self, rows: list[int]) -> Iterator[Task]:
        for row in rows:
            if self._in_process:
                self._crashes.starting(row)
            yield row, (self._simulator, dict(self._runs[row]), self._timeout)

    def _make(self, rows: list[int], window: int | None) -> Iterator[tuple[int, Record]]:
        if self._executor is None:
            yield from ((row, _attempt(*arguments)) for row, arguments in self._tasks(rows))
            return
        # A broken executor fails its whole backlog, oldest first. Only the oldest had begun.
        begun = pool_size(self._executor) or os.cpu_count() or 1
        with Workers(self._executor, _attempt, window) as workers:
            for row, future, alone in workers.finish(self._tasks(rows)):
                try:
                    record = future.result()
                except Exception as error:
                    if not (alone and worker_died(error)):
                        self._mishaps[row] = _described(error)
                        begun -= is_broken(error)
                        if worker_died(error) and begun >= 0:
                            self._crashes.suspect(row)
                        continue
                    record = Record({}, f"its worker process died ({type(error).__name__})")
                yield row, record


def _described(error: BaseException) -> str:
    text = " ".join(f"{type(error).__name__}: {error}".split())
    return text if len(text) <= _REASON else f"{text[:_REASON]}..."


def _attempt(simulator: Simulator, run: dict[str, Any], timeout: float | None) -> Record:
    if timeout is not None:
        ended: list[Record] = []
        thread = threading.Thread(
            target=lambda: ended.append(_attempt(simulator, run, None)), daemon=True
        )
        thread.start()
        thread.join(timeout)
        return ended[0] if ended else Record({}, f"TimeoutError: no result in {timeout:g} s")
    try:
        result = simulator(run)
        given = result if isinstance(result, Mapping) else {"y": result}
        numbers = {str(name): float(value) for name, value in given.items()}
    except (Exception, SystemExit) as error:
        return Record({}, _described(error))
    outputs = {name: value if math.isfinite(value) else None for name, value in numbers.items()}
    faults = [f"{name} is {numbers[name]}" for name, value in outputs.items() if value is None]
    return Record(outputs, ", ".join(faults) or (None if outputs else "it gave no output"))
