"""Tabu search: always take the best move at hand, but never straight back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import quincunx as qx
from quincunx.toolkit import publish, whole_number

from ._tabu import walk


@dataclass(frozen=True)
class Tabu(qx.Optimizer):
    """Take the best of some moves, even uphill, and leave the cells that it changed for a while.

    A move that touches such a cell is taken only if it gives the best design yet.

    Parameters
    ----------
    tenure : int
        The steps for which a changed cell is left alone; at most a quarter of the runs that
        can move.
    first_tries, last_tries : int
        The moves drawn at each step, at the start and at the end of the budget. Few let the
        search roam, and many make it settle.

    Examples
    --------
    >>> start = qx.generate("lhd", 3, n=20, rng=0)
    >>> qx.optimize(start, "cd2", Tabu(tenure=3), moves=5000, rng=0).value < qx.score(start, "cd2")
    True
    """

    tenure: int = 7
    first_tries: int = 8
    last_tries: int = 256

    def __post_init__(self) -> None:
        whole_number("tenure", self.tenure, least=0)
        for name in ("first_tries", "last_tries"):
            whole_number(name, getattr(self, name), most=10**9)

    def run(self, search: qx.Search) -> None:
        tenure = min(self.tenure, max(1, (search.runs - search.fixed) // 4))
        walk(search, tenure, self.first_tries, self.last_tries)


__all__ = ["Tabu"]
publish(__name__)


@qx.hookimpl
def quincunx_optimizers() -> dict[str, Callable[..., Any]]:
    return {"tabu": Tabu}
