"""Kill the programs that a process leaves behind, however it ends.

Run as a script, this reads a pipe from that process, which the system closes even after SIGKILL.
A line "LOG PID" says that a program runs, with PID 0 while it is being started; "LOG" says that it
has ended. LOG identifies the file of its standard output. Only the standard library is imported.
"""

from __future__ import annotations

import os
import signal
import sys
from contextlib import suppress


def identity(file: int | str) -> str:
    """What tells a file from every other, even after it is moved."""
    status = os.stat(file)
    return f"{status.st_dev}:{status.st_ino}"


def kill_group(pid: int) -> None:
    """Kill a program, and the children that have stayed in its process group."""
    with suppress(OSError):
        if sys.platform == "win32":
            os.kill(pid, signal.SIGTERM)
        else:
            os.killpg(pid, signal.SIGKILL)


def kill(programs: dict[str, int]) -> None:
    """Kill programs, given by their logs, with all that they started."""
    leaders = set(programs.values()) - {0}
    for pid in leaders:
        kill_group(pid)
    if sys.platform == "linux" and programs:
        # mpirun and timeout put children in groups of their own, but those stay in the session.
        # The log gives away one that left that too, or whose number was never reported.
        for pid in map(int, filter(str.isdigit, os.listdir("/proc"))):
            with suppress(OSError):
                if os.getsid(pid) in leaders or identity(f"/proc/{pid}/fd/1") in programs:
                    kill_group(pid)
                    os.kill(pid, signal.SIGKILL)


if __name__ == "__main__":
    # A signal to every process of a job must not take the watcher before it has done its work.
    for name in ("SIGTERM", "SIGINT", "SIGHUP"):
        signal.signal(getattr(signal, name, signal.SIGTERM), signal.SIG_IGN)
    running: dict[str, int] = {}
    for log, *started in map(str.split, sys.stdin):
        if started:
            running[log] = int(started[0])
        else:
            running.pop(log, None)
    kill(running)
