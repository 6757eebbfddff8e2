"""What one run gave, and how the records of several runs are read together."""

from __future__ import annotations

import math
import os
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base.arguments import Floats

Simulator = Callable[[dict[str, Any]], Any]

_REASON = 500  # characters kept of why a run failed


class Record(NamedTuple):
    """A run's outputs, why it lacks any, and the path of its log."""

    outputs: dict[str, float | None]
    error: str | None = None
    log: str | None = None


class ProgramError(Exception):
    """A program gave no result, or only these `outputs`."""

    outputs: Mapping[str, float] = {}
    log: str | None = None


def attempt(simulator: Simulator, run: dict[str, Any], timeout: float | None) -> Record:
    """Make a run. What the simulator returns or raises may name a file, as its attribute `log`."""
    if timeout is not None:
        ended: list[Record] = []
        thread = threading.Thread(
            target=lambda: ended.append(attempt(simulator, run, None)), daemon=True
        )
        thread.start()
        thread.join(timeout)
        return ended[0] if ended else Record({}, f"TimeoutError: no result in {timeout:g} s")
    try:
        result = simulator(run)
    except (Exception, SystemExit) as error:
        partial = record_of(error.outputs).outputs if isinstance(error, ProgramError) else {}
        return Record(partial, described(error), _log_of(error))
    given = result if isinstance(result, Mapping) else {"y": result}
    return record_of(given)._replace(log=_log_of(result))


def record_of(given: Mapping[Any, Any]) -> Record:
    """The record of these outputs. One that is no finite number does not spoil the others."""
    outputs: dict[str, float | None] = {}
    faults = []
    for name, value in given.items():
        try:
            number = float(value)
        except Exception as error:
            faults.append(described(error))
            continue
        outputs[str(name)] = number if math.isfinite(number) else None
        if not math.isfinite(number):
            faults.append(f"{name} is {number}")
    return Record(outputs, ", ".join(faults) or (None if outputs else "it gave no output"))


def _log_of(outcome: object) -> str | None:
    log = getattr(outcome, "log", None)
    return os.path.abspath(log) if isinstance(log, str | os.PathLike) else None


def described(error: BaseException) -> str:
    """An error on one line of bounded length."""
    text = " ".join(f"{type(error).__name__}: {error}".split())
    return text if len(text) <= _REASON else f"{text[:_REASON]}..."


def output_names(records: Iterable[Record]) -> list[str]:
    """Every output: in the simulator's order if it keeps to one, and else alphabetically."""
    orders = {tuple(record.outputs) for record in records}
    fullest = max(orders, key=len, default=())
    if all(order == tuple(filter(set(order).__contains__, fullest)) for order in orders):
        return list(fullest)
    return sorted({name for order in orders for name in order})


def output_columns(records: Sequence[Record]) -> dict[str, Floats]:
    """Each output's values, with NaN where a run gave none."""
    return {
        name: np.array([record.outputs.get(name) for record in records], float)
        for name in output_names(records)
    }


def failures(records: Mapping[int, Record]) -> dict[int, str]:
    """Why each failed run failed. To lack an output that another run gave is to fail."""
    names, errors = output_names(records.values()), {}
    for key, record in records.items():
        if record.error:
            errors[key] = record.error
        elif len(record.outputs) < len(names):
            lacking = ", ".join(name for name in names if name not in record.outputs)
            errors[key] = f"it gave no {lacking}"[:_REASON]
    return errors
