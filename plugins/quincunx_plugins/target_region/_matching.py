"""Recognise a run after a spreadsheet, or a person, has rounded it."""

import numpy as np

import quincunx as qx
from quincunx.toolkit import Floats

_SAME, _ROUNDED = 2e-3, 0.06  # in ranges of a factor
_STEPS = 10.0 ** np.arange(-15, 16)


def _rounds(exact: Floats, shown: Floats) -> bool:
    multiples = shown[:, None] / _STEPS
    whole = np.abs(multiples - np.rint(multiples)) < 1e-6
    return bool((whole & (np.abs(exact - shown)[:, None] <= 0.501 * _STEPS)).any(axis=1).all())


def match(space: qx.Space, run: Floats, known: Floats) -> int | None:
    """Which of the `known` bare runs is `run`, or None."""
    if not len(known):
        return None
    # Not by quantile, which would make all the runs in a tail look the same.
    gaps = np.abs(space.to_model(known) - space.to_model(run[None])).max(axis=1)
    for at in np.argsort(gaps, kind="stable")[: int((gaps < _ROUNDED).sum())].tolist():
        # A heavy tail squeezes the bulk of the values instead, so the quantiles must agree too.
        same = gaps[at] < _SAME and np.ptp(space.to_unit([known[at], run]), axis=0).max() < _SAME
        if same or _rounds(known[at], run) or _rounds(run, known[at]):
            return int(at)
    return None


def onto_planes(space: qx.Space, domain: qx.Domain, values: Floats) -> Floats:
    """Put back on a domain's equalities the points that rounding has moved just off them."""
    for A, b, equal in domain.linear(space):
        if equal.any():
            excess = values @ A[equal].T - b[equal]
            near = (np.abs(excess) <= 0.01 * (np.abs(values) @ np.abs(A[equal].T))).all(axis=1)
            values = values - near[:, None] * (excess @ np.linalg.pinv(A[equal]).T)
    return values
