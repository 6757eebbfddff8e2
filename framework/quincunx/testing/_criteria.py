"""Checks of a criterion."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from .._base.arguments import Floats
from .._data.design import Design
from .._data.move import Move
from .._engine.python_states import CriterionState
from .._parts.context import Context
from .._parts.protocols import Criterion
from .._search.score import fresh_score
from ._examples import Designs, accepted, own_designs, require


class _Trial:
    """A criterion's state on one design, with moves of every kind to give it."""

    def __init__(self, criterion: Criterion, design: Design) -> None:
        self.criterion, self.design, self.rng = criterion, design, np.random.default_rng(0)
        spare = (np.arange(4 * len(design)) + 0.37) / (4 * len(design))
        levels = map(design.space.levels, range(len(design.space)))
        self.pools = [spare if each is None else each for each in levels]
        self.context = Context(design, self.pools)
        self.state: CriterionState = self.context.start(criterion)
        self.raw = self.state.refresh()

    def _values(self, column: int, count: int) -> Floats:
        pool = self.pools[column]
        if column not in self.design.space.continuous:
            return self.rng.choice(pool, count)
        return self.rng.choice(np.setdiff1d(pool, self.context.unit[:, column]), count, False)

    def moves(self, count: int) -> Iterator[Move]:
        (n, d), fixed = self.design.shape, self.design.structure.fixed
        for turn in range(count):
            rows = self.rng.permutation(np.arange(fixed, n))[:3].tolist()
            column = int(self.rng.integers(d))
            if turn % 3 == 0:
                yield Move(column, rows[:2], self.context.unit[rows[:2], column][::-1].tolist())
            elif turn % 3 == 1:
                yield Move(column, rows, self._values(column, len(rows)).tolist())
            else:
                yield Move(None, rows[:1], [float(self._values(at, 1)[0]) for at in range(d)])

    def compare(self, move: Move, advice: str) -> float:
        delta = self.state.delta(move)
        fresh = fresh_score(self.design.replace(unit=move.apply(self.context.unit)), self.criterion)
        if delta == fresh == math.inf:
            return delta
        slack = 1e-9 * max(abs(self.raw), abs(delta))
        low, claimed, high = (self.state.score(self.raw + delta + s) for s in (-slack, 0, slack))
        require(
            low - 1e-7 * abs(low) <= fresh <= high + 1e-7 * abs(high),
            f"its delta is at odds with its value: after {move} the score would be {claimed:.10g} "
            f"by the delta, but is {fresh:.10g} afresh; {advice}",
        )
        return delta


def _designs(criterion: Criterion, designs: Designs) -> list[Design]:
    return accepted(designs or own_designs(), lambda design: _Trial(criterion, design))


def deltas_match_values(criterion: Criterion, designs: Designs) -> None:
    for design in _designs(criterion, designs):
        for move in _Trial(criterion, design).moves(9):
            _Trial(criterion, design).compare(
                move,
                "delta must give the new raw sum less the old, for a swap, for several rows of "
                "a column, and for a whole run (where move.column is None)",
            )


def commits_keep_the_state_current(criterion: Criterion, designs: Designs) -> None:
    for design in _designs(criterion, designs):
        trial = _Trial(criterion, design)
        for move in trial.moves(18):
            advice = "if the first deltas are right, commit must update all that delta reads"
            if abs(delta := trial.compare(move, advice)) < 1e3 * (abs(trial.raw) or 1):
                trial.state.commit(move)
                trial.context.apply(move)
                trial.raw += delta
                if abs(trial.raw) < 1e-2 * abs(delta):  # as the engine does
                    trial.raw = trial.state.refresh()


def _agree(a: list[float], b: list[float], raw: float) -> bool:
    return bool(np.allclose(a, b, rtol=1e-9, atol=1e-11 * abs(raw)))


def rejected_moves_change_nothing(criterion: Criterion, designs: Designs) -> None:
    for design in _designs(criterion, designs):
        trial = _Trial(criterion, design)
        moves = list(trial.moves(9))
        first, second = ([trial.state.delta(move) for move in moves] for _ in range(2))
        require(
            _agree(first, second, trial.raw),
            "a rejected move changes its state: the same moves gave other deltas the second time; "
            "change the state in commit, and undo whatever delta tries out",
        )


def searches_share_no_state(criterion: Criterion, designs: Designs) -> None:
    for design in _designs(criterion, designs):
        trial = _Trial(criterion, design)
        moves = list(trial.moves(9))
        alone = [trial.state.delta(move) for move in moves]
        trial = _Trial(criterion, design)
        _Trial(criterion, design.replace(unit=moves[2].apply(design.unit)[::-1]))
        require(
            _agree(alone, [trial.state.delta(move) for move in moves], trial.raw),
            "its searches share state: starting a second changed the deltas of the first; keep "
            "all that changes in the object that start returns, and make a new one each time",
        )


def the_score_grows_with_the_raw_sum(criterion: Criterion, designs: Designs) -> None:
    for design in _designs(criterion, designs):
        trial = _Trial(criterion, design)
        scores = [trial.state.score(trial.raw + step * abs(trial.raw)) for step in (-0.01, 0, 0.01)]
        require(
            scores[0] <= scores[1] <= scores[2],
            f"its score falls, or is NaN, as the raw sum grows ({scores}); searches lower the raw "
            "sum, so to maximise something, negate the raw sum too",
        )


def slopes_match_deltas(criterion: Criterion, designs: Designs) -> None:
    nudge = 1e-6
    for design in _designs(criterion, designs):
        try:
            state = Context(design).start(criterion)
        except ValueError:  # it needs declared levels, and so cannot be nudged off them
            continue
        state.refresh()
        if (given := state.slopes()) is None:
            continue
        slopes, run = np.asarray(given), len(design) - 1
        slack = 1e-3 * abs(slopes[run]).max()
        for column in design.space.continuous:
            value = design.unit[run, column]
            # At a kink the two sides differ, and either will do.
            sides = [state.delta(Move(column, [run], [value + s])) / s for s in (-nudge, nudge)]
            require(
                min(sides) - slack <= slopes[run, column] <= max(sides) + slack,
                f"its slopes are at odds with its deltas: {slopes[run, column]:.6g} against "
                f"{sides[1]:.6g} in row {run}, column {column}; give the raw sum's derivatives",
            )


CHECKS = (
    deltas_match_values,
    commits_keep_the_state_current,
    rejected_moves_change_nothing,
    searches_share_no_state,
    the_score_grows_with_the_raw_sum,
    slopes_match_deltas,
)
