"""The population, and the crossover."""

import math
from dataclasses import dataclass

import numpy as np

import quincunx as qx
from quincunx.toolkit import Floats, whole_number

_FOUNDING = 0.4  # the share of the budget that makes the first population
_LEAST_MOVES = 100  # fewer say little to an annealer, which finds its temperature as it goes


@dataclass(frozen=True)
class Genetic(qx.Optimizer):
    """Breed a population of designs: cross two, anneal the child briefly, and drop the worst.

    A child has one parent's runs at the low end of a random factor, and the other's elsewhere.
    The neighborhood then mends it, so it keeps any structure.

    Parameters
    ----------
    population : int
        How many designs are kept. The first is the start, and the others begin at random.
    children : int
        How many children share the budget that making the population leaves.
    improver : Optimizer or its name
        What improves each new design. By default an anneal that starts cool, so that a child
        keeps something of its parents.

    Examples
    --------
    >>> start = qx.generate("slhd", 3, n=12, slices=3, rng=0)
    >>> result = qx.optimize(start, "cd2", Genetic(population=3), moves=20_000, rng=0)
    >>> result.value < qx.score(start, "cd2")
    True
    """

    population: int = 4
    children: int = 16
    improver: qx.Optimizer | str = qx.Anneal(first_rate=0.1)  # noqa: RUF009 (it is frozen)

    def __post_init__(self) -> None:
        whole_number("population", self.population, least=2, most=10_000)
        whole_number("children", self.children)

    def run(self, search: qx.Search) -> None:
        members: list[tuple[float, Floats]] = []  # raw sum and design, the best first
        going = True
        while going:
            founding = len(members) < self.population
            if members and not search.restore(
                _stranger(search) if founding else _child(search, members)
            ):
                return
            share = _FOUNDING / self.population if founding else (1 - _FOUNDING) / self.children
            going = self._improve(search, share)
            members.append((search.raw, search.unit.copy()))
            members = sorted(members, key=lambda member: member[0])[: self.population]

    def _improve(self, search: qx.Search, share: float) -> bool:
        if not math.isfinite(search.raw):  # a forbidden design, from which no move leads
            return True
        before = search.moves
        going = search.run(self.improver, share)
        # A tiny budget goes to fewer designs, or restoring them would take it all.
        if going and (lacking := before + _LEAST_MOVES - search.moves) > 0:
            going = search.run(self.improver, moves=lacking)
        return going


def _stranger(search: qx.Search) -> Floats:
    """A design that has nothing to do with the one at hand."""
    target = search.unit.copy()
    target[search.fixed :] = search.rng.permuted(target[search.fixed :], axis=0)
    return search.nearest(target)


def _child(search: qx.Search, members: list[tuple[float, Floats]]) -> Floats:
    """Cross two members. The better one is the mother, and gives most of the runs."""
    mother, father = (
        members[at][1] for at in np.sort(search.rng.choice(len(members), 2, replace=False))
    )
    column, share = search.rng.integers(search.factors), search.rng.uniform(0.1, 0.5)
    free = np.arange(search.fixed, search.runs)
    slices = np.zeros(len(free)) if search.design.slices is None else search.design.slices[free]
    target = mother.copy()
    # What makes a design good is how near runs lie to one another, so a parent passes on a whole
    # region. Runs are matched within each slice, which leaves the least to mend.
    for label in np.unique(slices):
        rows = free[slices == label]
        hers, his = (
            rows[np.argsort(parent[rows, column], kind="stable")[: math.ceil(share * len(rows))]]
            for parent in (mother, father)
        )
        target[hers] = father[his]
    search.restore(mother)  # `nearest` sets out from the design at hand
    return search.nearest(target)
