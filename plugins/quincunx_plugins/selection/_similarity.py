"""Similarity between the responses at two combinations of levels: their correlation."""

import itertools
from collections.abc import Sequence

import numpy as np

import quincunx as qx
from quincunx.toolkit import Floats

# A cluster lies in one cell of a slice. Scaling by the data's own range widens cells a little.
_CELLS = 1.15
_LEAST_PAIRS = 3


def correlation(a: Floats, b: Floats) -> float:
    """The sample correlation; 0 if either is constant."""
    a, b = ((each - each.mean()) / (np.ptp(each) or np.inf) for each in (a, b))
    lengths = np.linalg.norm(a) * np.linalg.norm(b)
    return float(a @ b / lengths) if lengths else 0.0


def by_clusters(space: qx.Space, units: Sequence[Floats], ys: Sequence[Floats]) -> Floats | None:
    """Correlations between the responses at matched runs, or None if the runs have no twins.

    Runs are matched by where they lie, so their order, and a few missing ones, do not matter.
    """
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial.distance import cdist

    columns = list(space.continuous or space.quantitative)
    cell = _CELLS / max(map(len, ys)) if space.continuous else 1e-9
    similarities = np.eye(len(ys))
    for i, j in itertools.combinations(range(len(ys)), 2):
        a, b = units[i][:, columns], units[j][:, columns]
        twins = cdist(a, b, "chebyshev") < cell
        # Any pair of twins costs less than any other pair, so as many as can be are matched.
        costs = np.where(twins, cdist(a, b, "sqeuclidean"), len(columns))
        left, right = linear_sum_assignment(costs)
        found = twins[left, right]
        if found.sum() < max(_LEAST_PAIRS, 0.8 * len(found)):
            return None
        similarities[i, j] = similarities[j, i] = correlation(
            ys[i][left[found]], ys[j][right[found]]
        )
    return similarities
