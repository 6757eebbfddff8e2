"""Checks of an optimizer."""

from __future__ import annotations

import copy
from typing import Any

from .._builtin.pair_criteria import PairProduct
from .._engine.search import Search
from .._parts.protocols import Optimizer
from .._search.optimize import Result, optimize
from ._examples import Designs, own_designs, require, twice

_CRITERION = PairProduct(lambda a, b: 1 / ((a - b) ** 2 + 0.01))
_OVERRUN = 1000  # proposals past the end of the budget


class _Watched(Optimizer):
    """Stands between an optimizer and its search, and sees what the engine would hide."""

    def __init__(self, optimizer: Optimizer) -> None:
        self.optimizer = optimizer

    def run(self, search: Search) -> None:
        self.search, self.refused, self.first = search, 0, search.raw
        self.optimizer.run(self)  # type: ignore[arg-type]
        self.last = search.raw

    def __getattr__(self, name: str) -> Any:
        return getattr(self.search, name)

    def _note(self, going: bool) -> bool:
        self.refused += not going
        require(
            self.refused < _OVERRUN,
            "it ignores the budget: it went on after propose returned False; return at that point",
        )
        return going

    def propose(self, *arguments: Any, **options: Any) -> bool:
        return self._note(self.search.propose(*arguments, **options))

    def propose_listed(self, run: int, index: int) -> bool:
        return self._note(self.search.propose_listed(run, index))


def _run(
    optimizer: Optimizer, designs: Designs, moves: int, rng: int = 0
) -> tuple[Result, _Watched]:
    watched = _Watched(optimizer)
    start = (designs or own_designs())[0]
    return optimize(start, _CRITERION, watched, moves=moves, rng=rng, progress=False), watched


def it_stops_at_the_budget(optimizer: Optimizer, designs: Designs) -> None:
    for moves in (1, 7, 200):
        _run(optimizer, designs, moves)


def it_ends_better_than_it_began(optimizer: Optimizer, designs: Designs) -> None:
    _, watched = _run(optimizer, designs, 20_000)
    require(
        watched.last < watched.first,
        "it ends on a design no better than the random start; scores are minimised, so a "
        "negative search.delta is a gain, and a move is made only by search.accept()",
    )


def the_seed_decides_the_result(optimizer: Optimizer, designs: Designs) -> None:
    first, second = twice(lambda: _run(copy.deepcopy(optimizer), designs, 1000), "search.rng")
    require(
        (first[0].design, first[1].last) == (second[0].design, second[1].last),
        "it ignores the seed: one seed gave two results; draw only from search.rng",
    )


def searches_share_no_state(optimizer: Optimizer, designs: Designs) -> None:
    used = copy.deepcopy(optimizer)
    first = _run(used, designs, 1000)
    _run(used, designs, 3000, rng=1)
    again = _run(used, designs, 1000)
    require(
        (first[0].design, first[1].last) == (again[0].design, again[1].last),
        "its searches share state: an earlier search changed a later one; keep all that changes "
        "in local variables of run, since restarts share the optimizer",
    )


CHECKS = (
    it_stops_at_the_budget,
    it_ends_better_than_it_began,
    the_seed_decides_the_result,
    searches_share_no_state,
)
