"""A progress bar that stays out of sight unless the work is long and someone is watching."""

from __future__ import annotations

import sys
import threading
import time
from typing import Any, Self

_PATIENCE = 1.0  # seconds before a bar appears unasked
_STEPS = 10**6


class Progress:
    """Shows the share done on standard error. `wanted=None` means on a terminal, if slow.

    Work that is known to be `slow` may not report for hours, so its bar appears at once.
    """

    def __init__(self, label: str, wanted: bool | None, *, slow: bool = False) -> None:
        watched = sys.stderr is not None and sys.stderr.isatty()
        self.shown = watched if wanted is None else wanted
        self._due = time.perf_counter() + (_PATIENCE if wanted is None and not slow else 0.0)
        self._label, self._slow = label, slow
        self._bar: Any = None
        self._lock = threading.Lock()
        self._start: tuple[float | None, str] = 0.0, ""

    def start_at(self, share: float | None, note: str) -> None:
        """Say what was done before, which must not count toward the pace."""
        self._start = share, note

    def show(self, share: float | None, note: str = "") -> None:
        """Move the bar; with no share, the end is not known. Any thread may call this."""
        steps = min(_STEPS, int(_STEPS * (share or 0)))
        if not self.shown or time.perf_counter() < self._due:
            return
        with self._lock:
            if self._bar is None:
                from tqdm import tqdm

                self._bar = tqdm(
                    desc=self._label,
                    total=_STEPS,
                    initial=steps,
                    leave=False,
                    bar_format="{desc}: {elapsed}{postfix}"
                    if share is None
                    else "{l_bar}{bar}| {remaining} left{postfix}",
                    postfix=note,
                    miniters=0,
                    smoothing=0,  # parallel runs end in bursts, so go by the mean pace
                )
            self._bar.set_postfix_str(note, refresh=False)
            if not self._bar.update(steps - self._bar.n) and self._slow:
                self._bar.refresh()

    def __enter__(self) -> Self:
        self.show(*self._start)
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()
