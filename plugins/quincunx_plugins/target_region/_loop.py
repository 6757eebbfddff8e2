"""A whole search, on a simulator that Python can call."""

from collections.abc import Callable, Mapping
from typing import Any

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
        if not results and search.runs is None:
            raise ValueError(f"the simulator failed at every initial run: {results.errors[0]}")
        search.tell(runs, dict(results))
    return search
