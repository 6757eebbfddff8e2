"""Chuang and Hung: uniform designs on any domain, and target regions. Ours are medians."""

import itertools
from functools import cache

import numpy as np
import pytest

import queues
import quincunx as qx
import twins
from goldprice import LIMITS, SPACE, goldprice
from papers.comparison import Figure, failures
from quincunx_plugins.kriging import Kriging
from quincunx_plugins.target_region import TargetRegion

GRID = np.array(list(itertools.product(np.arange(5) / 4, np.arange(6) / 5)))


def small_grid():
    """The first two optima come from exhaustive search, and the others are the best known."""
    for n, best in ((3, 0.118243), (5, 0.067632), (10, 0.031032), (15, 0.016667)):
        options = {"domain": qx.Candidates(GRID)}
        found = twins.ccd(qx.generate("uniform", 2, n, rng=0, **options).unit, GRID)
        yield Figure(
            f"5 x 6 grid, {n} runs: uniform (paper: best known)", best, found, high=best + 5e-7
        )
        once = [
            qx.generate("uniform", 2, n, optimizer="switch", rng=s, **options) for s in range(20)
        ]
        mean = np.mean([twins.ccd(design.unit, GRID) for design in once])
        yield Figure(f"5 x 6 grid, {n} runs: one switching run, mean", None, mean, low=found)


def test_the_small_grids_optima_are_found():
    assert failures(small_grid()) == []


def completed(search, simulator, batch=None):
    while not search.done:
        runs = search.ask(None if search.runs is None else batch)
        search.tell(runs, simulator(runs))
    return search


def goldprice_misses(seeds, initial, batch=None, **options):
    misses = []
    for seed in range(seeds):
        search = TargetRegion(
            SPACE, LIMITS, budget=40, initial=initial, grid=41, rng=seed, **options
        )
        completed(search, lambda runs: {"y": goldprice(runs)}, batch)
        misses.append(1681 * search.misclassified(goldprice(search.candidates) >= 1.5e5))
    return np.median(misses)


@cache
def goldprice_one_shot(seeds, surrogate):
    return goldprice_misses(seeds, 40, surrogate=surrogate)


# The paper's misclassified points for 10, 15 and 20 initial runs, and our bound.
RULES = {
    "weighted-uniform": ((0, 2, 38), 10),
    "expected-improvement": ((11, 9, 13), 11),
    "straddle": ((None,) * 3, 8),
    "u-function": ((None,) * 3, 4),
}


def goldprice_with_kriging(rule, seeds, sizes):
    one_shot = goldprice_one_shot(seeds, "kriging")
    printed, bound = RULES[rule]
    if rule == "weighted-uniform":
        yield Figure("Goldprice, points misclassified: uniform alone", 11, one_shot, high=25)
        bound = min(bound, one_shot - 0.5)
    for initial in sizes:
        misses = goldprice_misses(seeds, initial, rule=rule)
        yield Figure(
            f"Goldprice, {initial} initial: {rule}", printed[initial // 5 - 2], misses, high=bound
        )


@pytest.mark.parametrize("rule", RULES)
def test_goldprice_with_kriging(rule):
    assert failures(goldprice_with_kriging(rule, 7, [15])) == []


def goldprice_with_svr(seeds, batch):
    one_shot = goldprice_one_shot(seeds, "svr")
    yield Figure("Goldprice, SVR: uniform alone", 11, one_shot)
    misses = goldprice_misses(seeds, 15, batch, surrogate="svr")
    yield Figure("Goldprice, SVR, 15 initial: weighted-uniform", 5, misses, high=one_shot - 0.5)


@pytest.mark.long
def test_goldprice_with_svr():
    assert failures(goldprice_with_svr(5, batch=5)) == []


@cache
def simulated(rate1, rate2):
    return queues.simulate({"rate1": rate1, "rate2": rate2})


def queue_outputs(runs):
    results = [simulated(*run) for run in np.asarray(runs).tolist()]
    return {name: np.array([result[name] for result in results]) for name in queues.LIMITS}


def queue_misses(seeds, initial, grid, batch, **options):
    misses = []
    for seed in range(seeds):
        search = TargetRegion(
            queues.SPACE,
            queues.LIMITS,
            domain=queues.STABLE,
            grid=grid,
            budget=40,
            initial=initial,
            rng=seed,
            **options,
        )
        y = queue_outputs(search.candidates)
        truth = (y["first"] <= 0) & (y["second"] <= 0) & (y["both"] >= np.log(0.5))
        misses.append(completed(search, queue_outputs, batch).misclassified(truth))
    return np.median(misses)


MODELS = {"kriging": Kriging(kernel="matern52", noise=True, starts=1), "svr": "svr"}


def two_queues(seeds, grid, batch):
    """Our simulator is not the paper's, so only Table 3's order is tested."""
    for name, printed in (("kriging", (0.21174, 0.02313)), ("svr", (0.10587, 0.0258))):
        options = {"surrogate": MODELS[name], "rule": "weighted-uniform"}
        one_shot = queue_misses(seeds, 40, grid, batch, **options)
        yield Figure(f"Queues, M*, {name}: uniform alone", printed[0], one_shot)
        misses = queue_misses(seeds, 15, grid, batch, **options)
        yield Figure(f"Queues, M*, {name}, 15 initial", printed[1], misses, high=one_shot - 1e-4)


@pytest.mark.long
def test_two_queues():
    assert failures(two_queues(3, grid=25, batch=5)) == []


def figures():
    yield from small_grid()
    for rule in RULES:
        yield from goldprice_with_kriging(rule, 20, (10, 15, 20))
    yield from goldprice_with_svr(10, None)
    yield from two_queues(10, 40, None)
