"""Ctrl-C: the first press ends a search and keeps its work; a second ends the program."""

import math
import time
import warnings

_SECOND_PRESS = 2.0  # seconds
_last_press = -math.inf


class InterruptedWarning(UserWarning):
    """Ctrl-C ended a search early, and the best design so far was returned."""


def note_interrupt() -> None:
    """Call this on catching KeyboardInterrupt to return a best design so far.

    It warns; or raises again on a second press, so that a loop of searches can be stopped.
    """
    global _last_press  # noqa: PLW0603
    before, _last_press = _last_press, time.perf_counter()
    if _last_press - before < _SECOND_PRESS:
        _last_press = -math.inf
        raise KeyboardInterrupt
    warnings.warn(
        "the search was interrupted, and gives its best design so far",
        InterruptedWarning,
        stacklevel=3,
    )
