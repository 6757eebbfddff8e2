"""Work on any concurrent.futures executor, or on a Dask client."""

from __future__ import annotations

import queue
from collections.abc import Callable, Generator, Iterable
from contextlib import suppress
from typing import Any


def as_finished(
    executor: Any, work: Callable[..., Any], tasks: Iterable[tuple[int, tuple[Any, ...]]]
) -> Generator[tuple[int, Any], None, None]:
    """Submit (key, arguments) tasks in order, and give each key with its future as that ends.

    Closing the iterator cancels the tasks that have not begun.
    """
    if not hasattr(executor, "submit"):
        raise TypeError(f"executor={executor!r} is no concurrent.futures executor or Dask client")
    finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
    waiting: dict[Any, int] = {}
    try:
        for place, (key, arguments) in enumerate(tasks):
            # Dask would otherwise merge equal tasks, and choose its own order.
            options = (
                {"pure": False, "priority": -place} if hasattr(executor, "get_executor") else {}
            )
            future = executor.submit(work, *arguments, **options)
            waiting[future] = key
            future.add_done_callback(finished.put)
        while waiting:
            # On Windows, Ctrl-C cannot break into a wait that has no time limit.
            with suppress(queue.Empty):
                future = finished.get(timeout=0.1)
                yield waiting.pop(future), future
    finally:
        for future in waiting:
            future.cancel()
