"""Recognise a run after a spreadsheet, or a person, has rounded it."""

from __future__ import annotations

import numpy as np

from .._base.arguments import Floats, Ints
from .._data.space import Space

_ROUNDED = 0.06  # the most of a factor's range that is put down to rounding
_NEAREST = 8  # known runs that each run is compared with
_STEPS = 10.0 ** np.arange(-15, 16)


def _rounds(exact: Floats, shown: Floats) -> bool:
    multiples = shown[:, None] / _STEPS
    whole = np.abs(multiples - np.rint(multiples)) < 1e-6
    return bool((whole & (np.abs(exact - shown)[:, None] <= 0.501 * _STEPS)).any(axis=1).all())


def match_runs(space: Space, runs: Floats, known: Floats, near: float = 2e-3) -> Ints:
    """Which of the `known` bare runs each of `runs` is, or -1. None is matched twice.

    Equal runs are paired first. Of the rest, a run matches one that it is a rounding of, or
    that is a rounding of it, or that is within the share `near` of every factor's range.

    Examples
    --------
    >>> space = qx.Space({"rake": qx.Continuous(0, 9)})
    >>> match_runs(space, np.array([[3.14], [7.0]]), np.array([[1.5], [3.14159]])).tolist()
    [1, -1]
    """
    found = np.full(len(runs), -1, np.intp)
    if not (len(runs) and len(known)):
        return found
    rows: dict[bytes, list[int]] = {}
    for at in reversed(range(len(known))):
        rows.setdefault((known[at] + 0.0).tobytes(), []).append(at)
    for at, run in enumerate(runs + 0.0):
        if same := rows.get(run.tobytes()):
            found[at] = same.pop()
    left, free = np.flatnonzero(found < 0), np.setdiff1d(np.arange(len(known)), found)
    if not (len(left) and len(free)):
        return found
    from scipy.spatial import KDTree

    # Not by quantile, which would make all the runs in a tail look the same.
    tree, taken = KDTree(space.to_model(known[free])), set()
    gaps, nearest = map(np.asarray, tree.query(space.to_model(runs[left]), _NEAREST, p=np.inf))
    close = np.argwhere(gaps < _ROUNDED)
    for row, rank in close[np.argsort(gaps[gaps < _ROUNDED], kind="stable")]:
        at, other = left[row], free[nearest[row, rank]]
        if found[at] >= 0 or other in taken:
            continue
        a, b = runs[at], known[other]
        # A heavy tail squeezes the bulk of the values instead, so the quantiles must agree too.
        same_run = gaps[row, rank] < near and np.ptp(space.to_unit([a, b]), axis=0).max() < near
        if same_run or _rounds(a, b) or _rounds(b, a):
            found[at] = other
            taken.add(other)
    return found
