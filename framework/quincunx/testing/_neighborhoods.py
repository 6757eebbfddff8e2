"""Checks of a neighborhood."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from .._base.arguments import Floats
from .._data.design import Design
from .._data.move import Move
from .._parts.context import Context
from .._parts.protocols import Neighborhood
from ._examples import (
    ConformanceError,
    Designs,
    accepted,
    every_design,
    require,
    twice,
)


def designs_for(neighborhood: Neighborhood, designs: Designs) -> list[Design]:
    return accepted(designs or every_design(), lambda design: Context(design).start(neighborhood))


def _judge(context: Context, move: Move, advice: str) -> None:
    _judge_design(context, move.apply(context.unit), str(move), advice)


def _judge_design(context: Context, unit: Floats, move: str, advice: str) -> None:
    try:
        context.design.replace(unit=unit).check()
    except ValueError as error:
        raise ConformanceError(
            f"{move} breaks the structure {context.design.structure!r} ({error}); {advice}"
        ) from None
    for column, levels in enumerate(context.levels):
        require(
            levels is None or np.isin(unit[:, column], levels).all(),
            f"{move} brings in a value that `levels` does not declare; declare it, or give None",
        )


def _walk(
    neighborhood: Neighborhood, design: Design, every: int, advice: str = ""
) -> Iterator[Move]:
    """Propose moves, and accept one in `every`. With `advice`, each is judged too."""
    context = Context(design, neighborhood.levels(design))
    state, rng = context.start(neighborhood), np.random.default_rng(0)
    for turn in range(60):
        if (move := state.propose(rng, None, (1.0, 0.1)[turn % 2])) is not None:
            if advice:
                _judge(context, move, advice)
            if turn % every == 0:
                state.commit(move)
                context.apply(move)
            yield move


def _moves(neighborhood: Neighborhood, design: Design) -> list[Move]:
    return list(_walk(neighborhood, design, 2))


def moves_keep_the_structure(neighborhood: Neighborhood, designs: Designs) -> None:
    advice = "keep it, or refuse such a design in start; see design.structure.swappable"
    walks = [
        list(_walk(neighborhood, each, 1, advice)) for each in designs_for(neighborhood, designs)
    ]
    require(any(walks), "it proposed no move at all")


def rejected_moves_change_nothing(neighborhood: Neighborhood, designs: Designs) -> None:
    advice = "if accepted moves are sound, a rejected move changes state: update it only in commit"
    for design in designs_for(neighborhood, designs):
        list(_walk(neighborhood, design, 3, advice))


def the_seed_decides_the_moves(neighborhood: Neighborhood, designs: Designs) -> None:
    for design in designs_for(neighborhood, designs):
        first, second = twice(
            partial(_moves, neighborhood, design), "the rng that propose is given"
        )
        require(
            first == second,
            "it ignores the seed, or remembers an earlier search: one seed gave two lists of "
            "moves; draw only from the rng that propose is given",
        )


def searches_share_no_state(neighborhood: Neighborhood, designs: Designs) -> None:
    for design in designs_for(neighborhood, designs):
        alone = _moves(neighborhood, design)
        both = zip(_walk(neighborhood, design, 2), _walk(neighborhood, design, 1), strict=False)
        together = [move for move, _ in both]
        require(
            together == alone[: len(together)],
            "its searches share state: a second search changed the moves of the first; keep all "
            "that changes in the object that start returns",
        )


def a_runs_moves_are_its_own(neighborhood: Neighborhood, designs: Designs) -> None:
    for design in designs_for(neighborhood, designs):
        context, run = Context(design, neighborhood.levels(design)), len(design) - 1
        state, rng = context.start(neighborhood), np.random.default_rng(0)
        proposed = [state.propose(rng, run, 1.0) for _ in range(10)]
        for move in filter(None, [*proposed, *list(state.moves(run) or ())[:30]]):
            require(run in move.rows, f"{move} was asked of run {run}, which it does not move")
            _judge(context, move, "listed moves must keep it too")


def rearranging_keeps_the_structure(neighborhood: Neighborhood, designs: Designs) -> None:
    for design in designs_for(neighborhood, designs):
        context = Context(design, neighborhood.levels(design))
        state, rng = context.start(neighborhood), np.random.default_rng(0)
        nearest = state.rearrange(design.unit + rng.normal(0, 0.2, design.shape))
        if nearest is None:
            continue
        _judge_design(context, np.asarray(nearest), "rearrange", "keep it, or give None")
        context._live[...] = nearest
        require(
            np.array_equal(np.asarray(state.rearrange(design.unit)), design.unit),
            "it cannot undo a leap: rearrange must return a target that its moves can reach",
        )


def _strange_move(unit: Floats, fixed: int, rng: np.random.Generator) -> Move:
    """What an optimizer might build: a swap, a cycle, a copied value or a copied run."""
    rows = (fixed + rng.permutation(len(unit) - fixed))[: rng.integers(1, 4)]
    column, other = int(rng.integers(unit.shape[1])), rng.integers(len(unit))
    if len(rows) > 1:
        return Move(column, rows.tolist(), unit[np.roll(rows, 1), column].tolist())
    if rng.random() < 0.5:
        return Move(column, rows.tolist(), [unit[other, column]])
    return Move(None, rows.tolist(), unit[other].tolist())


def vetted_moves_are_sound(neighborhood: Neighborhood, designs: Designs) -> None:
    for design in designs_for(neighborhood, designs):
        context = Context(design, neighborhood.levels(design))
        state, rng = context.start(neighborhood), np.random.default_rng(0)
        for _ in range(60 if design.structure.fixed < len(design) else 0):
            move = _strange_move(context.unit, design.structure.fixed, rng)
            if state.vet(move):
                _judge(context, move, "vet must not allow it; give False, or None if unsure")
                state.commit(move)
                context.apply(move)
            if (own := state.propose(rng, None, 1.0)) is not None:
                _judge(context, own, "commit must take in every move that vet allows")
                require(state.vet(own) is not False, f"vet refuses its own {own}")


CHECKS = (
    moves_keep_the_structure,
    rejected_moves_change_nothing,
    the_seed_decides_the_moves,
    searches_share_no_state,
    a_runs_moves_are_its_own,
    rearranging_keeps_the_structure,
    vetted_moves_are_sound,
)
