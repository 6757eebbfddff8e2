"""Carry on the work of a ProcessPoolExecutor that a dead process has broken."""

from __future__ import annotations

from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from typing import Any


def can_copy(executor: Any) -> bool:
    """Whether a plain process pool would do with a task just what this executor does."""
    return getattr(type(executor), "submit", None) is ProcessPoolExecutor.submit


def was_cut_short(future: Future[Any]) -> bool:
    """Whether a task of a broken pool was left without an outcome of its own."""
    if future.cancelled():
        return False
    return not future.done() or isinstance(future.exception(), BrokenExecutor)


class SparePools:
    """Pools of one process each, with the settings of a broken pool.

    Each task has a pool to itself, so a death names its culprit and harms no other task.
    """

    def __init__(self, broken: Any) -> None:
        # A pool does not publish its settings.
        self._settings = {
            name: getattr(broken, f"_{name}")
            for name in ("mp_context", "initializer", "initargs", "max_tasks_per_child")
        }
        self._idle: list[ProcessPoolExecutor] = []
        self._busy: dict[Future[Any], tuple[ProcessPoolExecutor, Future[None]]] = {}

    def submit(self, work: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """Start a task in an idle pool, or in a new one."""
        pool = self._idle.pop() if self._idle else ProcessPoolExecutor(1, **self._settings)
        # A process also dies if its initializer fails, or if it cannot import the work. Sending
        # the task once without doing it tells those deaths from one that the task causes.
        rehearsal = pool.submit(_receive, work, *arguments)
        future = pool.submit(work, *arguments)
        self._busy[future] = pool, rehearsal
        return future

    def release(self, future: Future[Any]) -> BaseException | None:
        """Take back an ended task's pool. Gives the error, if it died before the task began."""
        if future not in self._busy:  # it ended in the first pool
            return None
        pool, rehearsal = self._busy.pop(future)
        if not was_cut_short(future):
            self._idle.append(pool)
            return None
        pool.shutdown()
        return rehearsal.exception()

    def close(self) -> None:
        """End the pools, without waiting for a task that is still running."""
        for pool in self._idle:
            pool.shutdown()
        for pool, _ in self._busy.values():
            pool.shutdown(wait=False, cancel_futures=True)


def _receive(*task: Any) -> None:
    pass
