"""Share the restarts of a search among threads, or the workers of an executor."""

from __future__ import annotations

import itertools
import math
import time
from contextlib import closing
from typing import Any

from .._base.executors import as_finished
from .._base.progress import Progress
from .restart import Job, Outcome, Stopped


def run_restarts(
    job: Job, restarts: int, workers: int, bar: Progress, deadline: float
) -> tuple[list[Outcome], bool]:
    """The outcomes in order, and whether Ctrl-C cut them short."""
    outcomes: dict[int, Outcome] = {}
    indexes = itertools.count()
    shares = [0.0] * workers
    stop = False

    def work(worker: int) -> None:
        nonlocal stop

        def watch(share: float) -> bool:
            shares[worker] = max(shares[worker], share)
            bar.show((len(outcomes) + sum(shares)) / restarts)
            return stop

        while not stop and (index := next(indexes)) < restarts:
            left = deadline - time.perf_counter()
            if index and left <= 0:
                return
            rounds = math.ceil((restarts - index // workers * workers) / workers)
            try:
                outcomes[index] = job.run(index, watch, left / rounds, left)
            except Stopped:
                return
            except BaseException:
                stop = True
                raise
            if outcomes[index].reason == "interrupted":
                stop = True
            shares[worker] = 0.0
            watch(0.0)

    try:
        if workers == 1:
            work(0)
        else:
            from concurrent.futures import ThreadPoolExecutor, wait

            with ThreadPoolExecutor(workers) as pool:
                try:
                    for future in [pool.submit(work, worker) for worker in range(workers)]:
                        # On Windows, Ctrl-C cannot break into a wait that has no time limit.
                        while wait([future], timeout=0.05).not_done:
                            pass
                        future.result()
                except BaseException:
                    stop = True
                    raise
    except KeyboardInterrupt:
        if not outcomes:
            raise
        stop = True
    return [outcomes[index] for index in sorted(outcomes)], stop


def _unwatched(job: Job, index: int, seconds: float) -> Outcome:
    return job.run(index, lambda share: False, seconds, seconds)


def submit_restarts(
    job: Job, restarts: int, executor: Any, bar: Progress, deadline: float
) -> tuple[list[Outcome], bool]:
    """As `run_restarts`. Ctrl-C keeps the restarts that have finished."""
    outcomes: dict[int, Outcome] = {}
    tasks = [(index, (job, index, deadline - time.perf_counter())) for index in range(restarts)]
    try:
        with closing(as_finished(executor, _unwatched, tasks)) as finished:
            for index, future in finished:
                outcomes[index] = future.result()
                bar.show(len(outcomes) / restarts)
    except KeyboardInterrupt:
        if not outcomes:
            raise
    return [outcomes[index] for index in sorted(outcomes)], len(outcomes) < restarts
