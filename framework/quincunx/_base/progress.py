"""A progress bar that stays out of sight unless the work is long and someone is watching."""

from __future__ import annotations

import sys
import threading
import time
from typing import Any, Self

_PATIENCE = 1.0  # seconds before a bar appears unasked


class Progress:
    """Shows the share done on standard error. `wanted=None` means on a terminal, if slow."""

    def __init__(self, label: str, wanted: bool | None) -> None:
        watched = sys.stderr is not None and sys.stderr.isatty()
        self._shown = watched if wanted is None else wanted
        self._due = time.perf_counter() + (_PATIENCE if wanted is None else 0.0)
        self._label = label
        self._bar: Any = None
        self._lock = threading.Lock()

    def show(self, share: float) -> None:
        """Move the bar. Any thread may call this."""
        if not self._shown or time.perf_counter() < self._due:
            return
        with self._lock:
            if self._bar is None:
                from tqdm import tqdm

                self._bar = tqdm(
                    desc=self._label,
                    total=1000,
                    initial=int(1000 * share),
                    leave=False,
                    bar_format="{l_bar}{bar}| {remaining} left",
                )
            self._bar.update(min(1000, int(1000 * share)) - self._bar.n)

    def __enter__(self) -> Self:
        self.show(0.0)
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()
