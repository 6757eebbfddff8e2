"""One restart of a search, from its parts to its best design."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ._arguments import Floats, Ints
from ._context import Context
from ._design import Design
from ._engine.search import Search, scramble
from ._engine.states import CriterionHandle, NeighborhoodHandle
from ._parts import name_of
from ._protocols import Criterion, Neighborhood, Optimizer
from ._score import describe_ties

# The default budget: this many moves for each cell that can move,
_MOVES_PER_CELL = 30_000
# unless they would cost more nanoseconds than this, which grows with the design up to a cap.
_WORK, _WORK_CELLS, _WORK_CAP = 0.7e9, 1000, 20e9
_PYTHON_COST = 30_000.0
_UNLIMITED = 2**62


def default_moves(cells: int, cost: float) -> int:
    """The default budget. It is counted in moves, not timed, so that a seed fixes the result."""
    work = min(_WORK * max(1.0, cells / _WORK_CELLS) ** 0.7, _WORK_CAP)
    return max(1000, int(min(_MOVES_PER_CELL * cells, work / cost)))


@dataclass(frozen=True)
class Outcome:
    """What one restart found."""

    unit: Floats
    raw: float
    trace_moves: Ints
    trace: Floats
    reason: str
    interpreted: tuple[str, ...]


@dataclass(frozen=True)
class Job:
    """The parts of a search, and each restart's budget."""

    design: Design
    criterion: Criterion
    neighborhood: Neighborhood
    optimizer: Optimizer
    moves: int | None
    seconds: float | None

    def run(self, index: int, rng: np.random.Generator, watch: Callable[[float], bool]) -> Outcome:
        """Run one restart. `watch(progress)` is called now and then; True stops the search."""
        began = time.perf_counter()
        context, search, scoring = self._start(rng, scrambled=index > 0)
        if not math.isfinite(search.raw) and index > 0:
            context, search, scoring = self._start(rng, scrambled=False)
        if not math.isfinite(search.raw):
            raise ValueError(
                f"the criterion {name_of(self.criterion)} is {search.raw} at the start, so no "
                f"move can be judged{describe_ties(self.design)}"
            )
        if self.moves is not None or self.seconds is not None:
            moves = min(self.moves or _UNLIMITED, _UNLIMITED)
        else:
            cost = search._cost if search._cost > 0 else 30.0 + search.runs
            cost += _PYTHON_COST if context._interpreted else 0.0
            moves = default_moves((search.runs - search.fixed) * search.factors, cost)
        # The result is scored afresh, which takes about as long as scoring the start did.
        spent = time.perf_counter() - began + scoring
        search._allow(moves, math.inf if self.seconds is None else self.seconds - spent, watch)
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
        return Outcome(unit, raw, trace_moves, trace, reason, tuple(interpreted))

    def _start(self, rng: np.random.Generator, *, scrambled: bool) -> tuple[Context, Search, float]:
        context = Context(self.design, self.neighborhood.levels(self.design))
        moves = context.start(self.neighborhood)
        assert isinstance(moves, NeighborhoodHandle)
        if scrambled:
            # An optimizer that only descends would otherwise end in one place every time.
            scramble(moves, rng, min(4 * context.unit.size, self.moves or _UNLIMITED))
        state = context.start(self.criterion)
        assert isinstance(state, CriterionHandle)
        began = time.perf_counter()
        search = Search(state, moves, rng)
        return context, search, time.perf_counter() - began
