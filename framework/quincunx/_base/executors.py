"""Work on any concurrent.futures executor, or on a Dask client."""

from __future__ import annotations

import itertools
import os
import queue
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple, Self

if TYPE_CHECKING:
    from .spare_pools import SparePools

Task = tuple[int, tuple[Any, ...]]  # a key, and the arguments of the work

# Tasks handed to an executor that does not say how many it runs at once. A cluster that grows
# on demand has to see a backlog.
_BACKLOG = 10_000
_RECOUNT = 0.25  # seconds for which a count of a cluster's threads is trusted


class Ended(NamedTuple):
    """A task's key, and its future, which is done."""

    key: int
    future: Any
    alone: bool  # no other task can have killed its worker


class Workers:
    """Keeps an executor busy with tasks, and gives each back as it ends.

    A task is submitted only when there is room for it. A pool's window is its number of workers,
    so what is in flight is what is running, and the next task can be chosen at the last moment.

    One dead process breaks a ProcessPoolExecutor for good. The work then goes on in spare pools.
    Leaving the ``with`` block cancels the tasks that have not begun.

    Without a `backlog`, a Dask cluster's window is the threads that it has at the moment, and
    that of an unknown executor is this machine's cores. `keep` is given each key and result as
    the task ends, on the executor's thread, however busy the caller is. Its errors are dropped.
    """

    def __init__(
        self,
        executor: Any,
        work: Callable[..., Any],
        window: int | None = None,
        *,
        backlog: bool = True,
        keep: Callable[[int, Any], None] | None = None,
    ) -> None:
        if not hasattr(executor, "submit"):
            raise TypeError(
                f"executor={executor!r} is no concurrent.futures executor or Dask client"
            )
        self._executor, self._work = executor, work
        self._window = window or pool_size(executor)
        self._backlog, self._keep = backlog, keep
        self._threads, self._recount_at = 1, 0.0
        self._in_flight: dict[Any, Task] = {}
        self._done: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._places = itertools.count()
        self._spares: SparePools | None = None
        self._refusal: BaseException | None = None

    def finish(self, tasks: Iterable[Task]) -> Iterator[Ended]:
        """Submit the tasks in order, drawing each only when there is room, and give them back.

        If the executor refuses a task, those in flight are still given back before that is raised.
        """
        waiting = iter(tasks)
        while True:
            # What has ended comes first, so that it is recorded before more is risked.
            room = len(self._in_flight) < self._capacity() and self._done.empty()
            if room and self._refusal is None and (task := next(waiting, None)):
                self._submit(task)
            elif not self._in_flight:
                break
            elif ended := self._wait():
                yield ended
        if self._refusal is not None:
            raise self._refusal

    def _capacity(self) -> int:
        if self._window or self._backlog:
            return self._window or _BACKLOG
        client = getattr(self._executor, "_client", self._executor)  # of Dask's own executor
        if not hasattr(client, "nthreads"):
            return os.cpu_count() or 1
        if time.monotonic() >= self._recount_at:
            try:
                # An empty cluster gets one task, which is what wakes one that grows on demand.
                self._threads = max(1, sum(client.nthreads().values()))
            except Exception as error:
                self._refusal = error
            self._recount_at = time.monotonic() + _RECOUNT
        return self._threads

    def _arrive(self, key: int, future: Any) -> None:
        # Whatever the task raised, even Ctrl-C, the caller meets when it reads the future.
        if self._keep is not None:
            with suppress(BaseException):
                self._keep(key, future.result())
        self._done.put(future)

    def _submit(self, task: Task) -> None:
        # Dask's own executor takes the options of its client. Without them it chooses the order.
        dask = any(kind.__module__.startswith("distributed.") for kind in _kinds(self._executor))
        options = {"pure": False, "priority": -next(self._places)} if dask else {}
        try:
            future = (self._spares or self._executor).submit(
                _call, os.urandom(16).hex(), self._work, *task[1], **options
            )
        except Exception as error:
            if self._replace_broken_pool():
                self._submit(task)
            else:
                self._refusal = error
        else:
            self._in_flight[future] = task
            future.add_done_callback(partial(self._arrive, task[0]))

    def _wait(self) -> Ended | None:
        future: Any = None
        # On Windows, Ctrl-C cannot break into a wait that has no time limit.
        with suppress(queue.Empty):
            future = self._done.get(timeout=0.1)
        # Asked after a quiet wait too: a task submitted just as the pool broke may never end.
        self._replace_broken_pool()
        if future not in self._in_flight:
            return None
        key, _ = self._in_flight.pop(future)
        if self._spares is not None and (failure := self._spares.release(future)):
            self._refusal = failure
            return None
        return Ended(key, future, self._window == 1 or self._spares is not None)

    def _replace_broken_pool(self) -> bool:
        """If a process pool has just broken, start its unfinished tasks again in spare pools."""
        if self._spares is not None or not getattr(self._executor, "_broken", False):
            return False
        from .spare_pools import SparePools, can_copy, was_cut_short

        if not can_copy(self._executor):
            return False
        self._executor.shutdown()  # waits for its processes to go, so no task runs twice at once
        self._spares = SparePools(self._executor)
        for future in list(filter(was_cut_short, self._in_flight)):
            self._submit(self._in_flight.pop(future))
        return True

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        for future in self._in_flight:
            future.cancel()
        if self._spares is not None:
            self._spares.close()


def _call(ticket: str, work: Callable[..., Any], *arguments: Any) -> Any:
    """Do the work. No two tickets are equal, so no executor can take replicates for one task."""
    return work(*arguments)


def _kinds(value: object) -> tuple[type, ...]:
    """A value's classes, by which Dask's objects are known without importing Dask."""
    return type(value).__mro__


def pool_size(executor: Any) -> int | None:
    """How many tasks a pool of threads or processes runs at once. It has no public way to say."""
    size = getattr(executor, "_max_workers", None)
    return size if isinstance(size, int) else None


def is_broken(error: BaseException) -> bool:
    """Whether this error says that a worker died, and the executor with it."""
    from concurrent.futures import BrokenExecutor

    return isinstance(error, BrokenExecutor)


def worker_died(error: BaseException) -> bool:
    """Whether this error says that a task's worker died, whichever task was the cause."""
    names = {kind.__name__ for kind in _kinds(error)}
    # Only its initializer can break a pool of threads.
    return "KilledWorker" in names or (is_broken(error) and "BrokenThreadPool" not in names)


def as_finished(
    executor: Any, work: Callable[..., Any], tasks: Iterable[Task]
) -> Generator[tuple[int, Any], None, None]:
    """Submit (key, arguments) tasks in order, and give each key with its future as that ends.

    Closing the iterator cancels the tasks that have not begun.
    """
    with Workers(executor, work) as workers:
        for ended in workers.finish(tasks):
            yield ended.key, ended.future
