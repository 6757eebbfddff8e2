"""One restart of a search, from its parts to its best design."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._base.arguments import Floats, Ints
from .._data.design import Design
from .._engine.search import Search
from .._engine.states import CriterionHandle, NeighborhoodHandle
from .._engine.unscored import scramble
from .._parts.context import Context
from .._parts.lookup import name_of
from .._parts.protocols import Criterion, Neighborhood, Optimizer
from .score import describe_ties

# The default budget: this many moves for each cell that can move,
_MOVES_PER_CELL = 30_000
# unless they would cost more nanoseconds than this, which grows with the design up to a cap.
_WORK, _WORK_CELLS, _WORK_CAP = 0.7e9, 1000, 20e9
# Rough nanoseconds for a move with a part in Python, and for the checks and set-up of a restore.
_PYTHON_COST, _RESTORE_COST = 30_000.0, 300_000.0
_UNLIMITED = 2**62
# A search that is timed or interrupted does not end with a scoring of more seconds than this.
QUICK_SCORING = 0.1


def default_moves(cells: int, cost: float) -> int:
    """The default budget. It is counted in moves, not timed, so that a seed fixes the result."""
    work = min(_WORK * max(1.0, cells / _WORK_CELLS) ** 0.7, _WORK_CAP)
    return max(1000, int(min(_MOVES_PER_CELL * cells, work / cost)))


class Stopped(KeyboardInterrupt):
    """A restart was told to stop while it was scoring a design."""


@dataclass(frozen=True)
class Outcome:
    """What one restart found."""

    unit: Floats
    raw: float
    trace_moves: Ints
    trace: Floats
    reason: str
    interpreted: tuple[str, ...]
    scoring: float  # the seconds that scoring the start took


@dataclass(frozen=True)
class Job:
    """The parts of a search, each restart's moves, and the seed of their random streams."""

    design: Design
    criterion: Criterion
    neighborhood: Neighborhood
    optimizer: Optimizer
    moves: int | None
    entropy: tuple[int, ...]

    def run(self, index: int, watch: Callable[[float], bool], share: float, left: float) -> Outcome:
        """Run one restart. `watch(progress)` is called now and then; True stops the search.

        `share` is this restart's part of the seconds that are `left`.
        """
        began = time.perf_counter()
        rng = np.random.default_rng(np.random.SeedSequence(self.entropy, spawn_key=(index,)))
        context, search = self._start(rng, watch, scrambled=index > 0)
        if not math.isfinite(search.raw) and index > 0:
            context, search = self._start(rng, watch, scrambled=False)
        if not math.isfinite(search.raw):
            raise ValueError(
                f"the criterion {name_of(self.criterion)} is {search.raw} at the start, so no "
                f"move can be judged{describe_ties(self.design)}; use another start or criterion"
            )
        restore_moves = 0
        if self.moves is not None or left < math.inf:
            moves = min(self.moves or _UNLIMITED, _UNLIMITED)
        else:
            cost = search._cost + (_PYTHON_COST if context._interpreted else 0.0)
            moves = default_moves((search.runs - search.fixed) * search.factors, cost)
            restore_moves = int(_RESTORE_COST / cost)  # this budget stands for a time
        setup = time.perf_counter() - began
        if search._scoring <= QUICK_SCORING:
            left -= search._scoring  # for scoring the result
        # Fewer restarts beat many that spend their time on setting up. And if setting up has
        # overrun the time, a little more is better than nothing to show for it.
        seconds = max(min(max(share, 20 * setup), left) - setup, setup / 20)
        search._allow(moves, seconds, watch, restore_moves)
        try:
            self.optimizer.run(search)
            interrupted = False
        except KeyboardInterrupt:
            interrupted = True
        unit, raw, trace_moves, trace, reason = search._outcome()
        interpreted = list(context._interpreted)
        if search._driven_from_python:
            interpreted.append(f"the optimizer {name_of(self.optimizer)}")
        reason = "interrupted" if interrupted else reason
        return Outcome(unit, raw, trace_moves, trace, reason, tuple(interpreted), search._scoring)

    def _start(
        self, rng: np.random.Generator, watch: Callable[[float], bool], *, scrambled: bool
    ) -> tuple[Context, Search]:
        def pulse() -> None:
            if watch(0.0):
                raise Stopped

        context = Context(self.design, self.neighborhood.levels(self.design))
        context._pulse = pulse
        moves = context.start(self.neighborhood)
        assert isinstance(moves, NeighborhoodHandle)
        if scrambled:
            # An optimizer that only descends would otherwise end in one place every time.
            scramble(moves, rng, min(4 * context.unit.size, self.moves or _UNLIMITED))
        state = context.start(self.criterion)
        assert isinstance(state, CriterionHandle)
        return context, Search(state, moves, rng)
