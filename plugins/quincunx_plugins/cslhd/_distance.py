"""Proposition 1: how far apart the runs of one cluster lie."""

import math

import numpy as np

import quincunx as qx
from quincunx.toolkit import flag, real_number, whole_number

from ._structure import clusters


def cluster_distance(design: qx.Design) -> float:
    """M: the greatest distance, on the unit scale, between two runs of one cluster."""
    runs = clusters(design)
    return float(max(np.linalg.norm(runs[at:] - runs[at], axis=2).max() for at in range(len(runs))))


def cluster_bound(runs_per_slice: int, factors: int, slices: int, *, jitter: bool = False) -> float:
    """The most that M can be, for this many continuous factors.

    Examples
    --------
    >>> round(cluster_bound(16, factors=2, slices=4), 3)
    0.066
    """
    slices = whole_number("slices", slices)
    share = 1.0 if flag("jitter", jitter) and slices > 1 else 1 - 1 / slices
    root = math.sqrt(whole_number("factors", factors))
    return share * root / whole_number("runs_per_slice", runs_per_slice)


def runs_per_slice(
    factors: int, slices: int, distance: float = 0.15, *, jitter: bool = False
) -> int:
    """The fewest runs per slice that keep M within `distance`; the paper advises 0.15.

    Examples
    --------
    >>> runs_per_slice(factors=2, slices=3)
    7
    """
    needed = cluster_bound(1, factors, slices, jitter=jitter) / real_number(
        "distance", distance, positive=True
    )
    return max(1, math.ceil(needed * (1 - 1e-12)))
