"""ese and tabu beside transcriptions in Python, and all three on each kind of structure."""

import math

import numpy as np
import pytest

import quincunx as qx
from quincunx_plugins import ccd
from quincunx_plugins.ese import EnhancedStochasticEvolution
from quincunx_plugins.genetic import Genetic
from quincunx_plugins.switch import Switch
from quincunx_plugins.tabu import Tabu
from support import PythonSwap

START = qx.generate("lhd", 3, n=12, rng=0)


class Last(qx.Optimizer):
    """Keeps where an optimizer ended, which tells far more of its path than its best design."""

    def __init__(self, run):
        self.inner = run

    def run(self, search):
        self.inner(search)
        self.unit = search.unit.tolist()


def end_of(run):
    last = Last(run)
    qx.optimize(START, "maximin", last, moves=20_000, rng=0)
    return last.unit


def draw(search, tries, reach=1.0):
    return [(search.delta, search.move) for _ in range(tries) if search.propose(None, reach)]


def ese(search):
    best = now = search.score(search.raw)
    threshold, warming, tries, steps = 0.005 * now, True, 66 // 5, 2 * 66 * 3 // 13
    while True:
        accepted = improved = 0
        for _ in range(steps):
            if len(drawn := draw(search, tries)) < tries:
                return
            delta, move = min(drawn, key=lambda each: each[0])
            if search.score(search.raw + delta) - now <= threshold * search.rng.random():
                search.propose(move)
                accepted += search.accept()
                if (now := search.score(search.raw)) < best * (1 - 1e-9):
                    best, improved = now, improved + 1
        if improved:
            threshold *= 1.25 if accepted <= 0.1 * steps else 0.8 if improved < accepted else 1
        else:
            warming = accepted < 0.1 * steps or (warming and accepted <= 0.8 * steps)
            threshold *= 1 / 0.7 if warming else 0.9


def tabu(search):
    best, recent = search.raw, []
    while len(drawn := draw(search, 20, 0.35 * (1 + search.moves / 36) ** -0.4)) == 20:
        held = set().union(*recent[-3:])
        free = [
            (delta, move)
            for delta, move in drawn
            if search.raw + delta < best * (1 - 1e-9)
            or held.isdisjoint((row, move.column) for row in move.rows)
        ]
        recent.append(set())
        if free and search.propose(move := min(free, key=lambda each: each[0])[1]):
            search.accept()
            best, recent[-1] = min(best, search.raw), {(row, move.column) for row in move.rows}


def test_ese_takes_the_steps_of_its_transcription():
    assert end_of(EnhancedStochasticEvolution().run) == end_of(ese)


def test_tabu_takes_the_steps_of_its_transcription():
    assert end_of(Tabu(3, 20, 20).run) == end_of(tabu) != end_of(Tabu(0, 20, 20).run)


@pytest.mark.parametrize("optimizer", ["ese", "tabu", "genetic"])
@pytest.mark.parametrize("kind", ["slhd", "cslhd", "uniform", "augmented", "python"])
def test_each_gets_most_of_what_annealing_gains(optimizer, kind):
    options = {"moves": 30_000, "rng": 0}
    if kind == "python":
        design, options = START, options | {"neighborhood": PythonSwap(), "moves": 3000}
    elif kind == "augmented":
        design = qx.augment(START, 7, moves=1, rng=0)
    else:
        inside = {"domain": qx.Polytope([[1, 1, 1]], [1]), "moves": 1}
        own = inside if kind == "uniform" else {"slices": 3}
        design = qx.generate(kind, 3, n=18, rng=0, **own)
    first, annealed = qx.score(design, "cd2"), qx.optimize(design, "cd2", **options).value
    result = qx.optimize(design, "cd2", optimizer, **options)
    result.design.check()
    assert result.moves == options["moves"]
    assert first - result.value > 0.8 * (first - annealed)


def test_children_take_runs_from_two_parents():
    seen = []

    class Look(qx.Optimizer):
        def run(self, search):
            seen.append(set(map(tuple, search.unit)))
            while search.propose():
                pass

    design = qx.generate("uniform", 2, n=20, candidates=400, moves=1, rng=0)
    qx.optimize(design, "cd2", Genetic(2, 5, Look()), moves=5000, rng=0)
    a, b, child = seen[:3]
    assert min(len(child & (a - b)), len(child & (b - a))) > 0
    assert len(child & (a | b)) >= 15


def test_genetic_passes_over_forbidden_designs():
    def criterion(unit):
        return unit[1].sum() if unit[0, 0] == START.unit[0, 0] else math.inf

    result = qx.optimize(START, criterion, "genetic", moves=2000, rng=0)
    assert np.isfinite(result.value)
    assert result.value < criterion(START.unit)


@pytest.mark.parametrize(
    ("kind", "option"),
    [(EnhancedStochasticEvolution, "tries"), (Tabu, "last_tries"), (Genetic, "population")],
)
def test_a_bad_option_is_named(kind, option):
    with pytest.raises(ValueError, match=option):
        kind(**{option: 0})


def test_switch_keeps_its_old_names():
    assert Switch is ccd.Switch is qx.registry.optimizers["ccd:switch"]
    assert qx.registry.optimizers["switch"] is Switch
