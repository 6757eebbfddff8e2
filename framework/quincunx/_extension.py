"""A design whose first runs are fixed, and the moves of its other runs."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ._arguments import Floats
from ._columns import factorial_walk
from ._context import Context
from ._design import Design
from ._engine.swap import start_swaps
from ._protocols import Neighborhood
from ._structure import Structure

_CELLS_PER_RUN = 2  # finer than a Latin hypercube, so that even one new run has a choice
_LEAST_CELLS = 32


@dataclass(frozen=True)
class Extension(Structure):
    """The first `old` runs stay as they are."""

    old: int

    @property
    def fixed(self) -> int:
        return self.old

    @property
    def swappable(self) -> bool:
        return True

    def neighborhood(self, design: Design) -> Neighborhood:
        return _Vacancies()


class _Vacancies(Neighborhood):
    """New runs trade values, or move to one that the design has room for."""

    def levels(self, design: Design) -> list[Floats]:
        old, new = np.split(design.unit, [design.structure.fixed])
        return [
            _room(old[:, column], new[:, column], len(new), design.space.levels(column))
            for column in range(len(design.space))
        ]

    def start(self, context: Context) -> object:
        spares = dict(enumerate(self.levels(context.design)))
        return start_swaps(context, set(spares), spares, not context.design.space.continuous)


def _room(old: Floats, placed: Floats, n: int, levels: Floats | None) -> Floats:
    """The values that a column still has room for, with `placed` of its `n` new ones in.

    For a continuous factor they are the centres of the empty cells of a fine grid. For any
    other, they bring the rarer levels up to the least common count that makes room for `n`.
    """
    if levels is None:
        cells = max(_CELLS_PER_RUN * (len(old) + n), _LEAST_CELLS)
        used = np.minimum((np.append(old, placed) * cells).astype(int), cells - 1)
        return (np.setdiff1d(np.arange(cells), used) + 0.5) / cells
    counts, added = (
        np.bincount(np.searchsorted(levels, values), minlength=len(levels))
        for values in (old, placed)
    )
    common = np.ceil((np.cumsum(np.sort(counts)) + n) / np.arange(1, len(levels) + 1)).min()
    return np.repeat(levels, np.maximum(int(common) - counts - added, 0))


def extend(design: Design, n: int, rng: np.random.Generator) -> Design:
    """The runs of `design`, fixed, and then `n` random ones in the room that they leave."""
    space = design.space
    new = np.empty((n, len(space)))
    for column in range(len(space)):
        pool = _room(design.unit[:, column], np.empty(0), n, space.levels(column))
        # Any surplus is left out from different levels, which keeps their shares equal.
        levels, first = np.unique(pool, return_index=True)
        surplus = first[rng.choice(len(levels), len(pool) - n, replace=False)]
        new[:, column] = rng.permutation(np.delete(pool, surplus))
    if not space.continuous:
        _avoid_repeats(design, new, rng)
    return design.replace(unit=np.vstack([design.unit, new]), structure=Extension(len(design)))


def _avoid_repeats(design: Design, new: Floats, rng: np.random.Generator) -> None:
    """Put an unused run, while there is one, in place of each new run that is a repeat."""
    levels = [np.asarray(design.space.levels(column)) for column in range(new.shape[1])]
    seen = set(map(tuple, design.unit.tolist()))
    repeats = []
    for row, run in enumerate(map(tuple, new.tolist())):
        if run in seen:
            repeats.append(row)
        seen.add(run)
    if not repeats:
        return
    walk = factorial_walk([len(each) for each in levels], len(seen) + len(repeats))
    runs = np.column_stack([rng.permutation(each)[walk[:, at]] for at, each in enumerate(levels)])
    unused = [run for run in dict.fromkeys(map(tuple, runs.tolist())) if run not in seen]
    for row in repeats[: len(unused)]:
        # The unused run most like the repeat disturbs the levels' shares least.
        new[row] = unused.pop(int((np.array(unused) == new[row]).sum(axis=1).argmax()))
