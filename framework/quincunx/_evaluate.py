"""Run a simulator at each run of a design."""

from __future__ import annotations

import math
import threading
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from ._arguments import Floats, flag, real_number, unknown
from ._design import Design, as_design
from ._executors import as_finished
from ._files.text import Path
from ._journal import Journal, Record
from ._progress import Progress
from ._space import UnknownNameError

Simulator = Callable[[dict[str, Any]], Any]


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

    def __getitem__(self, name: str) -> Floats:
        if name not in self._outputs:
            raise UnknownNameError(unknown("output", name, self))
        return self._outputs[name]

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
        records = {} if book is None else book.records
        records = {row: each for row, each in records.items() if not (retry and each.error)}
        tasks = [
            (row, (simulator, dict(runs[row]), timeout)) for row in order if row not in records
        ]
        bar = stack.enter_context(Progress("runs", progress))
        ended: Any = ((row, _attempt(*arguments)) for row, arguments in tasks)
        if executor is not None:
            ended = stack.enter_context(closing(as_finished(executor, _attempt, tasks)))
        for row, outcome in ended:
            try:
                records[row] = outcome if executor is None else outcome.result()
            except Exception as error:
                # The executor failed, not the run, so a later call should try it again.
                records[row] = Record({}, f"not run: {_described(error)}")
            else:
                if book is not None:
                    book.add(row, runs[row], records[row])
            bar.show(len(records) / len(runs))
    evaluation = Evaluation([records[row] for row in range(len(runs))])
    if evaluation.errors:
        row, why = next(iter(evaluation.errors.items()))
        message = f"{len(evaluation.errors)} of {len(runs)} runs failed; in row {row}, {why}"
        warnings.warn(message, stacklevel=2)
    return evaluation


def _described(error: BaseException) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())[:500]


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
