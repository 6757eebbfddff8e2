"""The random Latin hypercube."""

import numpy as np

import quincunx as qx
from quincunx.toolkit import latin_hypercube


def lhd(space: qx.Space, n: int, *, rng: np.random.Generator, jitter: bool = False) -> qx.Design:
    """A random Latin hypercube.

    Runs lie at the centres of their cells, or with `jitter` anywhere in them. The levels of
    other factors get equal shares of the runs.
    """
    return latin_hypercube(space, n, rng, jitter=jitter)
