"""Start a program, and see that it ends when its study does."""

from __future__ import annotations

import atexit
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import IO

from . import watcher
from .record import ProgramError

_GLANCE = 0.1  # seconds between looks at whether a run is still wanted
_ended: set[str] = set()  # the owners that have ended in this process


@dataclass(frozen=True)
class Owner:
    """The call of `evaluate` or `Study.run` that wants a run. It travels to the workers."""

    pid: int = field(default_factory=os.getpid)
    name: str = field(default_factory=lambda: os.urandom(8).hex())

    def end(self) -> None:
        """Stop its programs on the threads of this process."""
        _ended.add(self.name)

    def signs_of_end(self) -> list[Callable[[], bool]]:
        """The tests that tell a worker of its end. Ask for them on the thread of the run."""
        signs = [lambda: self.name in _ended]
        pools = sys.modules.get("multiprocessing")
        if pools and (parent := pools.parent_process()) and parent.pid == self.pid:
            # Forked workers hold each other's pipes open, so `is_alive` alone may never say no.
            first = os.getppid()
            signs.append(lambda: os.getppid() != first or not parent.is_alive())
        if dask := sys.modules.get("distributed.worker"):
            # Dask cannot stop a thread. It marks the task, once its client cancels it or is gone.
            with suppress(ValueError, AttributeError, KeyError):  # this is no thread of Dask's
                task = dask.get_worker().state.tasks[dask.thread_state.key]
                signs.append(lambda: task.state == "cancelled")
        return signs


class _Watcher:
    """This process's line to watcher.py. One serves every run, so a run costs three writes."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._lock = threading.Lock()

    def tell(self, *words: object) -> None:
        with self._lock:
            if self._process is None or self._process.poll() is not None:
                self.close()
                self._process = subprocess.Popen(
                    [sys.executable, "-I", "-S", watcher.__file__],
                    bufsize=0,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.DEVNULL,
                    stderr=subprocess.DEVNULL,
                    cwd=os.path.abspath(os.sep),
                    start_new_session=True,  # out of reach of a signal to the study's group
                )
            assert self._process.stdin is not None
            self._process.stdin.write(" ".join(map(str, words)).encode() + b"\n")

    def close(self) -> None:
        if self._process is not None:
            self._process.communicate()
            self._process = None

    def leave_to_parent(self) -> None:
        """A forked child must not hold the pipe open. It starts a watcher of its own."""
        if self._process is not None and self._process.stdin is not None:
            self._process.stdin.close()
            self._process.returncode = 0
        self._process, self._lock = None, threading.Lock()


_watcher = _Watcher()
atexit.register(_watcher.close)
if sys.platform != "win32":
    os.register_at_fork(after_in_child=_watcher.leave_to_parent)


def run_process(
    words: Sequence[str],
    folder: str | None,
    out: IO[bytes],
    errors: IO[bytes],
    timeout: float | None,
    owner: Owner | None,
) -> int:
    """Run a program to its end, and return its exit status. Nothing that it started lives on."""
    signs, log = owner.signs_of_end() if owner else [], watcher.identity(out.fileno())
    process = None
    _watcher.tell(log, 0)
    try:
        process = subprocess.Popen(
            words,
            stdin=subprocess.DEVNULL,
            stdout=out,
            stderr=errors,
            cwd=folder,
            # Some programs trust this variable over the system.
            env=None if folder is None else os.environ | {"PWD": folder},
            start_new_session=True,  # so that its own children can be stopped with it
        )
        _watcher.tell(log, process.pid)
        began = time.monotonic()
        # Popen's own wait with a time limit sleeps for up to 50 ms past the end.
        waiter = threading.Thread(target=process.wait, daemon=True)
        waiter.start()
        while True:
            waiter.join(_GLANCE)
            if process.returncode is not None:
                watcher.kill_group(process.pid)
                return process.returncode
            if timeout is not None and time.monotonic() - began > timeout:
                raise TimeoutError(f"no result in {timeout:g} s")
            if any(sign() for sign in signs):
                raise ProgramError("it was stopped, since its study has ended")
    except BaseException:
        watcher.kill({log: process.pid if process else 0})
        if process is not None:
            process.wait()
        raise
    finally:
        _watcher.tell(log)
