"""Open a file that one holder at a time may have, whether the other is a process or a thread."""

from __future__ import annotations

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from .._files.text import Path

_held: set[BinaryIO] = set()
_changing = threading.RLock()  # no fork may come between opening a file and listing it

if sys.platform == "win32":
    import msvcrt

    def _set_lock(file: BinaryIO, locked: bool) -> None:
        # Windows bars even readers from a locked byte, so this one lies far past the text.
        # The lock belongs to the handle, which no child inherits.
        file.seek(2**31 - 2)
        msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK if locked else msvcrt.LK_UNLCK, 1)

else:
    import fcntl

    def _set_lock(file: BinaryIO, locked: bool) -> None:
        # flock belongs to this opening of the file. lockf belongs to the process: it would let
        # in a second thread, and be lost when the process closes the file anywhere else.
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB if locked else fcntl.LOCK_UN)

    def _let_go_in_child() -> None:
        """A forked worker shares the lock, and would keep it after its parent was killed."""
        _changing.release()
        for file in _held:
            # The descriptor stays taken, since the child's file object may yet close it.
            nowhere = os.open(os.devnull, os.O_RDWR)
            os.dup2(nowhere, file.fileno(), inheritable=False)
            os.close(nowhere)
        _held.clear()

    os.register_at_fork(
        before=_changing.acquire, after_in_parent=_changing.release, after_in_child=_let_go_in_child
    )


def _take(file: BinaryIO) -> bool:
    try:
        _set_lock(file, True)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:  # some network file systems have no locks; this process can still be checked
        return not any(os.path.sameopenfile(file.fileno(), other.fileno()) for other in _held)
    return True


@contextmanager
def locked(path: Path) -> Iterator[BinaryIO]:
    """Open a study's file to read and append. The lock ends with the block, or the process."""
    with _changing:
        file = open(path, "a+b")  # noqa: SIM115
        if not _take(file):
            file.close()
            raise ValueError(f"{path} is in use by a study that is still running")
        _held.add(file)
    try:
        yield file
    finally:
        with _changing, file, suppress(OSError):
            _held.discard(file)
            _set_lock(file, False)
