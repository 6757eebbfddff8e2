"""In a space with no continuous factor, runs can repeat. A repeated run is a wasted one."""

from __future__ import annotations

import math
import warnings

import numpy as np

from .._builtin.pair_criteria import PairProduct
from .._data.design import Design
from .._engine.search import Search
from .._parts.protocols import Optimizer
from .optimize import optimize

_MOST_RUNS = 5000  # to mend; past that, repeats are only reported
_MOVES = 30_000


class _UntilNone(Optimizer):
    """Changes as little as it can: it takes a move that gains nothing only when stuck."""

    def run(self, search: Search) -> None:
        stuck = 0
        while search.raw > 0.5 and search.propose():
            stuck = 0 if search.delta < 0 else stuck + 1
            if search.delta < 0 or (search.delta == 0 and stuck > 200):
                search.accept()


def without_repeats(design: Design, rng: np.random.Generator) -> Design:
    """Part repeated runs by moves that keep the structure, and warn of any that remain."""
    space, n = design.space, len(design)
    if space.continuous:
        return design
    distinct = math.prod(space.level_counts(range(len(space))))
    if distinct < n:
        message = f"the space has only {distinct} distinct runs, so {n} runs repeat some"
        warnings.warn(message, stacklevel=3)
        return design
    if _repeats(design) and n <= _MOST_RUNS:
        equal_pairs = PairProduct(dict.fromkeys(space, np.equal))
        mended = optimize(design, equal_pairs, _UntilNone(), moves=_MOVES, rng=rng).design
        if mended != design:
            facts = {k: v for k, v in design.report.items() if k != "score"}
            design = mended.replace(report=facts)
    if repeats := _repeats(design):
        message = f"{repeats} of the {n} runs repeat another, within {design.structure!r}"
        warnings.warn(message, stacklevel=3)
    return design


def _repeats(design: Design) -> int:
    """How many of the runs that can move repeat an earlier run."""
    first = np.unique(design.unit, axis=0, return_index=True)[1]
    return len(design) - design.structure.fixed - int((first >= design.structure.fixed).sum())
