"""Spaces, moves and parts that several tests use."""

from pathlib import Path

import numpy as np

import quincunx as qx

ROOT = Path(__file__).parents[1]
MILLING = ROOT / "docs/examples/milling.toml"
MILLING_BY_R = ROOT / "tests/data/milling-by-maxproqq.csv"

MIXED = qx.Space(
    {
        "rake": qx.Continuous(3.5, 6.5),
        "path": qx.Nominal(["None", "In-Cut", "Air-Cut"]),
        "flutes": qx.Discrete([2, 3, 6]),
        "feed": qx.Continuous(0.01, 10, log=True),
        "wear": qx.Ordinal({"poor": 1, "fair": 4, "good": 5}),
        "coolant": qx.Nominal(["on", "off"]),
    }
)


def pools(space, n, rng):
    """For each column, values that a design may hold: enough of them never to need a tie."""
    return [
        rng.uniform(size=2 * n + 2) if space.levels(at) is None else space.levels(at)
        for at in range(len(space))
    ]


def random_design(space, n, pool, rng):
    columns = [
        rng.choice(each, n, replace=at not in space.continuous) for at, each in enumerate(pool)
    ]
    return qx.Design(space, np.column_stack(columns))


def random_move(unit, space, pool, rng, first=0):
    """A swap, new values for some cells of a column, or a new run."""
    n, d = unit.shape

    def fresh(at, count):
        if at in space.continuous:
            return rng.choice(np.setdiff1d(pool[at], unit[:, at]), count, replace=False)
        return rng.choice(pool[at], count)

    column = int(rng.integers(d))
    rows = rng.permutation(np.arange(first, n))[: rng.integers(1, 6)]
    match rng.integers(4):
        case 0:
            return qx.Move(None, rows[:1], [fresh(at, 1)[0] for at in range(d)])
        case 1:
            return qx.Move(column, rows, fresh(column, len(rows)))
        case 2:
            return qx.Move(column, rows, rng.permutation(unit[rows, column]))
    return qx.Move(column, rows[:2], unit[rows[:2], column][::-1])


class Recomputed(qx.CriterionState):
    """A criterion's state through the Python door, which computes its raw sum anew each time."""

    def __init__(self, raw_sum, unit):
        self.raw_sum, self.unit = raw_sum, unit

    def refresh(self):
        return self.raw_sum(self.unit)

    def delta(self, move):
        return self.raw_sum(move.apply(self.unit)) - self.refresh()


class PythonSwap(qx.Neighborhood):
    """Swaps, through the Python door."""

    def levels(self, design):
        return design.unit.T

    def start(self, context):
        return _PythonSwaps(context.unit, context.design.space.quantitative)


class _PythonSwaps(qx.NeighborhoodState):
    def __init__(self, unit, columns):
        self.unit, self.columns = unit, columns

    def swap(self, column, i, j):
        return qx.Move(column, (i, j), self.unit[[j, i], column])

    def propose(self, rng, run, reach):
        i, j, at = rng.integers([len(self.unit), len(self.unit), len(self.columns)])
        i = i if run is None else run
        return None if i == j else self.swap(self.columns[at], i, j)

    def moves(self, run):
        others = [j for j in range(len(self.unit)) if j != run]
        return [self.swap(column, run, j) for column in self.columns for j in others]


class Descent(qx.Optimizer):
    """An optimizer through the Python door."""

    def run(self, search):
        while search.propose():
            if search.delta < 0:
                search.accept()
