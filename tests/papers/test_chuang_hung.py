"""Chuang and Hung: uniform designs on any domain, and target regions."""

import itertools
from functools import cache, partial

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
    # The runs, the best score, and the factor by which the mean of 20 switching runs may exceed
    # it: five standard errors above the usual one. Random starts exceed it 1.7 to 4 times.
    cases = (3, 0.118243, 1.15), (5, 0.067632, 1.13), (10, 0.031032, 1.27), (15, 0.016667, 1.7)
    for n, best, factor in cases:
        options = {"domain": qx.Candidates(GRID)}
        found = twins.ccd(qx.generate("uniform", 2, n, rng=0, **options).unit, GRID)
        yield Figure(
            f"5 x 6 grid, {n} runs: uniform (paper: best known)", best, found, high=best + 5e-7
        )
        once = [
            qx.generate("uniform", 2, n, optimizer="switch", rng=s, **options) for s in range(20)
        ]
        mean = np.mean([twins.ccd(design.unit, GRID) for design in once])
        label = f"5 x 6 grid, {n} runs: one switching run, mean"
        yield Figure(label, None, mean, high=factor * best)


def test_the_small_grids_optima_are_found():
    assert failures(small_grid()) == []


def completed(search, simulator, batch=None):
    while not search.done:
        runs = search.ask(None if search.runs is None else batch)
        search.tell(runs, simulator(runs))
    return search


def goldprice_misses(seeds, initial, surrogate, batch=None, rule=None):
    """The points misclassified, for each seed."""
    misses = []
    for seed in range(seeds):
        search = TargetRegion(
            SPACE,
            LIMITS,
            budget=40,
            initial=initial,
            grid=41,
            surrogate=surrogate,
            rule=rule,
            rng=seed,
        )
        completed(search, lambda runs: {"y": goldprice(runs)}, batch)
        misses.append(1681 * search.misclassified(goldprice(search.candidates) >= 1.5e5))
    return misses


@cache
def goldprice_one_shot():
    return np.median(goldprice_misses(40, 40, "kriging"))


# The paper's misclassified points for 10, 15 and 20 initial runs, and our bound.
RULES = {
    "weighted-uniform": ((0, 2, 38), 10),
    "expected-improvement": ((11, 9, 13), 11),
    "straddle": ((None,) * 3, 8),
    "u-function": ((None,) * 3, 4),
}


def goldprice_with_kriging(rule, seeds, sizes):
    """Ours are medians, since a few searches do far worse than the rest."""
    one_shot = goldprice_one_shot()
    printed, bound = RULES[rule]
    if rule == "weighted-uniform":
        yield Figure("Goldprice, points misclassified: uniform alone", 11, one_shot, high=25)
    for initial in sizes:
        misses = np.median(goldprice_misses(seeds, initial, "kriging", rule=rule))
        label, paper = f"Goldprice, {initial} initial: {rule}", printed[initial // 5 - 2]
        yield Figure(label, paper, misses, high=min(bound, 0.8 * one_shot))


@pytest.mark.parametrize("rule", RULES)
def test_goldprice_with_kriging(rule):
    assert failures(goldprice_with_kriging(rule, 15, [15])) == []


def sequential_wins(label, printed, misses, seeds, ratio):
    """Compare the mean of `misses(seeds, initial)` for one uniform design and for a search.

    The uniform design is cheaper and varies more, so it gets twice the seeds.
    """
    one_shot, sequential = np.mean(misses(2 * seeds, 40)), np.mean(misses(seeds, 15))
    yield Figure(f"{label}: uniform alone", printed[0], one_shot)
    yield Figure(f"{label}: 15 initial", printed[1], sequential, high=ratio * one_shot)


def goldprice_with_svr():
    # The ratio is near 0.55, and uncertain by 14% of that over 30 seeds.
    misses = partial(goldprice_misses, surrogate="svr", batch=5, rule="weighted-uniform")
    yield from sequential_wins("Goldprice, SVR", (11, 5), misses, seeds=30, ratio=0.9)


@pytest.mark.long
def test_goldprice_with_svr():
    assert failures(goldprice_with_svr()) == []


@cache
def simulated(rate1, rate2):
    return queues.simulate({"rate1": rate1, "rate2": rate2})


def queue_outputs(runs):
    results = [simulated(*run) for run in np.asarray(runs).tolist()]
    return {name: np.array([result[name] for result in results]) for name in queues.LIMITS}


def raw_delays(runs):
    """The paper models the delays themselves, where our example models their logarithms."""
    return {name: np.exp(logs) for name, logs in queue_outputs(runs).items()}


RAW_LIMITS = {"first": (None, 1.0), "second": (None, 1.0), "both": (0.5, None)}
MODELS = {"kriging": Kriging(kernel="matern52", noise=True, starts=1), "svr": "svr"}


def queue_misses(seeds, initial, model, batch, grid=40, simulator=raw_delays, limits=RAW_LIMITS):
    """M*, for each seed."""
    misses = []
    for seed in range(seeds):
        search = TargetRegion(
            queues.SPACE,
            limits,
            domain=queues.STABLE,
            grid=grid,
            budget=40,
            initial=initial,
            surrogate=MODELS[model],
            rule="weighted-uniform",
            rng=seed,
        )
        y = raw_delays(search.candidates)
        truth = (y["first"] <= 1) & (y["second"] <= 1) & (y["both"] >= 0.5)
        misses.append(completed(search, simulator, batch).misclassified(truth))
    return misses


def queues_with_kriging(batch, grid):
    """Our simulator is not the paper's, so only Table 3's order is tested."""
    # The ratio is near 0.4, and uncertain by a tenth of that over 10 seeds.
    misses = partial(queue_misses, model="kriging", batch=batch, grid=grid)
    yield from sequential_wins("Queues, M*, kriging", (0.21174, 0.02313), misses, 10, ratio=0.65)


@pytest.mark.long
def test_two_queues():
    assert failures(queues_with_kriging(batch=5, grid=25)) == []


def queues_with_svr():
    """Left to `make papers`: enough seeds to tell this ratio, near 0.7, from 1 take a minute."""
    misses = partial(queue_misses, model="svr", batch=5)
    yield from sequential_wins("Queues, M*, SVR", (0.10587, 0.0258), misses, 12, ratio=0.9)


def queues_on_logarithms():
    """Here one uniform design does nearly as well as a search, so no order is asserted."""
    for label, seeds, initial in (("uniform alone", 20, 40), ("15 initial", 10, 15)):
        misses = queue_misses(seeds, initial, "kriging", None, 40, queue_outputs, queues.LIMITS)
        yield Figure(f"Queues, M*, kriging on log delays: {label}", None, np.mean(misses))


def figures():
    yield from small_grid()
    for rule in RULES:
        yield from goldprice_with_kriging(rule, 20, (10, 15, 20))
    yield from goldprice_with_svr()
    yield from queues_with_kriging(batch=None, grid=40)
    yield from queues_with_svr()
    yield from queues_on_logarithms()
