"""An optimizer that sees the design, builds moves, goes to other designs and runs others."""

import math
from functools import cache

import numpy as np
import pytest

import quincunx as qx
import twins
from support import Descent, PythonSwap

START = qx.generate("lhd", 3, n=12, rng=0)
LEVELS = qx.Space({name: qx.Discrete([1, 2, 3]) for name in "abc"})
TABULATED = qx.PairProduct(lambda a, b: 1 / ((a - b) ** 2 + 0.01))
KINDS = {
    "plain": lambda: START,
    "levels": lambda: qx.generate("lhd", LEVELS, n=18, rng=0),
    "sliced": lambda: qx.generate("slhd", 3, n=12, slices=3, rng=0),
    "clustered": lambda: qx.generate("cslhd", 3, n=12, slices=3, rng=0),
    "augmented": lambda: qx.augment(START, 7, moves=1, rng=0),
    "in a domain": lambda: qx.generate(
        "uniform", 2, n=9, domain=qx.Polytope([[1, 1]], [1]), candidates=80, moves=1, rng=0
    ),
}


@cache
def start(kind):
    return KINDS[kind]()


def drive(run, design=START, criterion=TABULATED, **options):
    optimizer = type("Driver", (qx.Optimizer,), {"run": staticmethod(run)})()
    return qx.optimize(design, criterion, optimizer, **{"moves": 10**6, "rng": 0} | options)


def assert_in_step(search):
    """The structure holds, and both states know the design: their next moves are right."""
    for _ in range(3):
        design = search.design.replace(unit=search.unit)
        design.check()
        assert np.array_equal(design.unit[: search.fixed], search.design.unit[: search.fixed])
        assert search.score(search.raw) == pytest.approx(qx.score(design, TABULATED))
        assert search.propose()
        assert search.accept()


def test_the_design_and_the_move_can_be_seen_but_not_changed():
    def run(search):
        assert search.move is None
        assert search.design == START
        with pytest.raises(ValueError, match="read-only"):
            search.unit[0, 0] = 0
        search.best[:] = 0
        search.propose()
        moved = search.move.apply(search.unit)
        assert not search.allows(qx.Move(0, [0], [0.123]))  # which must not disturb the proposal
        search.accept()
        assert np.array_equal(search.unit, moved)
        assert twins.is_latin(search.best)

    drive(run)


@pytest.mark.parametrize(
    ("kind", "neighborhood"), [*((kind, None) for kind in KINDS), ("plain", PythonSwap())]
)
def test_a_built_move_is_made_or_vetoed_and_never_breaks_the_structure(kind, neighborhood):
    def run(search):
        rng, made, vetoed = search.rng, 0, 0
        for turn in range(120):
            rows, column = rng.permutation(search.runs)[: 1 + turn % 4], turn % search.factors
            values = search.unit[np.roll(rows, 1) if len(rows) > 1 else [turn % 9], column]
            move = qx.Move(column, rows, values)
            if turn % 5 == 0:
                search.propose()
                move = search.move
                assert search.allows(move)
            allowed, expected = search.allows(move), move.apply(search.unit)
            assert search.propose(move)
            assert search.accept() == allowed == (search.delta < math.inf)
            made, vetoed = made + allowed, vetoed + (not allowed)
            if allowed:
                assert np.array_equal(search.unit, expected)
                assert len(np.unique(expected, axis=0)) == search.runs
                assert_in_step(search)
        assert min(made, vetoed) >= 10

    drive(run, start(kind), neighborhood=neighborhood)


def test_a_whole_column_can_be_dealt_out_again():
    def run(search):
        assert search.propose(move=qx.Move(1, range(12), search.unit[::-1, 1]))
        assert search.accept()
        assert_in_step(search)

    assert drive(run).interpreted == ("the optimizer Driver",)


@pytest.mark.parametrize("kind", KINDS)
def test_restore_and_nearest_keep_the_structure(kind):
    def run(search):
        first, raw = search.unit.copy(), search.raw
        for _ in range(3):
            here, target = search.unit.copy(), search.rng.random(first.shape)
            near = search.nearest(target)
            assert np.array_equal(search.unit, here)
            assert ((near - target) ** 2).sum() < ((here - target) ** 2).sum()
            assert not search.allows(target)
            assert search.restore(near)
            assert np.array_equal(search.unit, near)
            assert_in_step(search)
        assert search.restore(first)
        assert search.raw == pytest.approx(raw)

    drive(run, start(kind))


@pytest.mark.parametrize(
    ("kind", "spoil", "message"),
    [
        ("plain", lambda unit: unit[[0] * 12], "not Latin"),
        ("plain", lambda unit: unit + 1e-3, "not among the neighborhood's levels"),
        ("plain", lambda unit: unit * np.nan, "has the value nan"),
        ("plain", lambda unit: unit[1:], r"shape \(11, 3\)"),
        ("sliced", lambda unit: np.sort(unit, axis=0), "in slice"),
        ("augmented", lambda unit: unit[::-1], "first 12 runs"),
    ],
)
def test_restore_refuses_with_the_reason(kind, spoil, message):
    with pytest.raises(ValueError, match=message):
        drive(lambda search: search.restore(spoil(search.unit)), start(kind))


def test_a_restored_design_can_be_the_best_and_the_best_outlives_a_restore():
    good = qx.optimize(START, TABULATED, moves=2000, rng=0).design

    def run(search):
        search.restore(good.unit)
        search.restore(START.unit)

    assert np.array_equal(drive(run).design.unit, good.unit)


def test_a_forbidden_design_can_be_visited_and_left():
    def criterion(unit):
        return math.inf if unit[0, 0] == START.unit[-1, 0] else unit[0].sum()

    def run(search):
        assert search.restore(START.unit[::-1])
        assert search.raw == math.inf
        assert search.propose(0)
        assert not search.accept()
        search.restore(START.unit)
        Descent().run(search)

    assert drive(run, criterion=criterion, moves=300).value < criterion(START.unit)


class Idle(qx.Optimizer):
    def run(self, search):
        pass


@pytest.mark.parametrize(
    "step",
    [
        lambda search: search.restore(START.unit),
        lambda search: search.propose(qx.Move(0, [0], [0.123])),
        lambda search: search.run("anneal", 0.3),
        lambda search: search.run(Idle()),
    ],
)
def test_no_loop_outlasts_the_budget(step):
    def run(search):
        assert not all(step(search) for _ in range(102))

    result = drive(run, moves=100)
    assert (result.moves, result.reason) == (100, "moves")


def test_a_restore_costs_a_move_for_each_run_and_more_of_the_default_budget():
    def run(search):
        search.restore(START.unit)

    assert drive(run).moves == 12
    assert drive(run, moves=None).moves > 1000


def test_an_inner_optimizer_sees_a_budget_of_its_own():
    seen = []

    class Inner(qx.Optimizer):
        def run(self, search):
            seen.append((search.moves, search.progress))
            search.run("anneal", 0.5)
            seen.append((search.moves, search.progress))
            Descent().run(search)

    def run(search):
        assert search.run(Inner(), 0.2)
        assert (search.moves, search.progress) == (200, pytest.approx(0.2))
        assert search.run(Inner(), moves=100)
        assert not search.run(Inner(), 1.0)

    result = drive(run, moves=1000)
    assert seen == [(0, 0), (100, 0.5), (0, 0), (50, 0.5), (0, 0), (350, pytest.approx(0.5))]
    assert result.moves == 1000
    assert (np.diff(result.trace_moves) >= 0).all()


def test_an_inner_optimizer_gets_its_share_of_the_seconds():
    def run(search):
        assert search.run("anneal", 1e-6)
        assert search.moves > 0

    assert drive(run, moves=None, seconds=1000).reason == "converged"


def test_an_inner_error_leaves_the_outer_budget_in_place():
    class Faulty(qx.Optimizer):
        def run(self, search):
            raise RuntimeError

    def run(search):
        with pytest.raises(RuntimeError):
            search.run(Faulty(), 0.1)
        with pytest.raises(ValueError, match="share=2"):
            search.run("anneal", 2)
        Descent().run(search)

    assert drive(run, moves=500).moves == 500
