"""Huang, Lin, Liu and Yang, section 3: clustered designs."""

import numpy as np

import quincunx as qx
import twins
from papers.comparison import Figure, failures
from quincunx_plugins.cslhd import ClusteredLatin, cluster_bound, cluster_distance

RANKS = [
    [12, 4, 14, 18, 8, 1, 11, 5, 15, 17, 9, 3, 10, 6, 13, 16, 7, 2],
    [2, 14, 7, 11, 4, 18, 3, 13, 9, 12, 6, 17, 1, 15, 8, 10, 5, 16],
]
EXAMPLE_2 = qx.Design(2, (np.transpose(RANKS) - 0.5) / 18, ClusteredLatin((3,)))


def figures():
    EXAMPLE_2.check()
    yield Figure("Example 2: cd2", 0.0060, qx.score(EXAMPLE_2, "cd2"), 0.00595, 0.00605)
    yield Figure("Example 2: M", 0.12, cluster_distance(EXAMPLE_2), 0.115, 0.125)
    best = qx.optimize(EXAMPLE_2, "cd2", rng=0).design
    assert twins.is_clustered(best.unit, 3)
    yield Figure("Example 3: cd2 after annealing", 0.0019, twins.cd2(best.unit), 0.00185, 0.00195)
    yield Figure("Example 4: bound on M", 0.07, cluster_bound(16, 2, 4), 0.065, 0.075)
    yield Figure("Example 5: bound on M", 0.09, cluster_bound(8, 1, 4), 0.085, 0.095)


def test_examples_2_to_5():
    assert failures(figures()) == []
