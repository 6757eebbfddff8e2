"""A whole search, on a simulator that Python can call."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

import quincunx as qx

from ._search import TargetRegion


def find_target_region(
    simulator: Callable[[dict[str, Any]], Any],
    space: Any,
    limits: Mapping[str, tuple[float | None, float | None]],
    *,
    batch: int | None = None,
    executor: Any = None,
    **options: Any,
) -> TargetRegion:
    """Run a whole search, and return it. The options are those of `TargetRegion`.

    `simulator` takes a run as a dict. It returns a dict of outputs, or a number if there is one
    limit. If it raises, the run counts as failed, with a warning. Each `batch` of runs goes to
    `quincunx.evaluate`, on the `executor` if there is one.
    """
    search = TargetRegion(space, limits, **options)
    while not search.done:
        runs = search.ask(None if search.runs is None else batch)
        results = qx.evaluate(simulator, runs, executor)
        outputs = dict(results)
        if list(outputs) == ["y"] and len(limits) == 1 and not options.get("measures"):
            outputs = dict.fromkeys(limits, outputs["y"])
        if not outputs and search.runs is None:
            raise ValueError(f"the simulator failed at every initial run: {results.errors[0]}")
        search.tell(runs, {name: np.full(len(runs), np.nan) for name in search.outputs} | outputs)
    return search
