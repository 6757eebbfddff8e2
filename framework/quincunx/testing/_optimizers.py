"""Checks of an optimizer."""

from __future__ import annotations

import copy
import warnings
from contextlib import suppress
from typing import Any

from .._base.arguments import Floats
from .._builtin.pair_criteria import PairProduct
from .._engine.search import Search
from .._parts.lookup import as_optimizer
from .._parts.protocols import Optimizer
from .._search.optimize import Result, optimize
from ._examples import Designs, every_design, own_designs, require, twice

_CRITERION = PairProduct(lambda a, b: 1 / ((a - b) ** 2 + 0.01))
_OVERRUN = 1000  # proposals past the end of the budget


class _Watched(Optimizer):
    """Runs an optimizer on a `_Spy` of its search."""

    def __init__(self, optimizer: Optimizer) -> None:
        self.optimizer = optimizer

    def run(self, search: Search) -> None:
        self.spy, self.first = _Spy(search), search.raw
        self.optimizer.run(self.spy)  # type: ignore[arg-type]
        self.last = search.raw


class _Spy:
    """Stands between an optimizer and its search, and sees what the engine would hide."""

    def __init__(self, search: Search) -> None:
        self.search, self.refused, self.restored = search, 0, False

    def __getattr__(self, name: str) -> Any:
        return getattr(self.search, name)

    def _note(self, going: bool) -> bool:
        self.refused += not going
        require(
            self.refused < _OVERRUN,
            "it ignores the budget: it went on after propose, restore or run returned False; "
            "return at that point",
        )
        return going

    def propose(self, *arguments: Any, **options: Any) -> bool:
        return self._note(self.search.propose(*arguments, **options))

    def propose_listed(self, run: int, index: int) -> bool:
        return self._note(self.search.propose_listed(run, index))

    def restore(self, unit: Floats) -> bool:
        require(
            self.search.allows(unit),
            f"it restores a design that breaks the structure {self.search.design.structure!r}; "
            "ask search.allows(unit) first, or mend the design with search.nearest(unit)",
        )
        self.restored = True
        return self._note(self.search.restore(unit))

    def run(self, optimizer: Optimizer | str, *arguments: Any, **options: Any) -> bool:
        return self._note(self.search.run(_Watched(as_optimizer(optimizer)), *arguments, **options))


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
    result, watched = _run(optimizer, designs, 20_000)
    # One that keeps several designs may be at any of them when the budget ends.
    gained = watched.spy.restored and result.value < (1 - 1e-9) * result.trace[0]
    require(
        gained or watched.last < watched.first,
        "it ends on a design no better than the random start; scores are minimised, so a "
        "negative search.delta is a gain, and a move is made only by search.accept()",
    )


def it_keeps_every_structure(optimizer: Optimizer, designs: Designs) -> None:
    for design in {type(each.structure): each for each in designs or every_design()}.values():
        # It may refuse a design, as the criterion may.
        with suppress(ValueError), warnings.catch_warnings():
            warnings.simplefilter("ignore")
            _run(optimizer, [design], 500)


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
    it_keeps_every_structure,
    the_seed_decides_the_result,
    searches_share_no_state,
)
