"""Uniform designs on domains, and the rules for a target region."""

import warnings

import numpy as np

import queues
import quincunx as qx
from goldprice import LIMITS, SPACE, goldprice
from papers.test_chuang_hung import MODELS, completed, goldprice_misses, queue_outputs
from quincunx_plugins.target_region import TargetRegion, find_target_region
from simulators import borehole, otl_circuit

from .harness import peak_megabytes, report, score_and_time, timed

RULES = ("weighted-uniform", "expected-improvement", "straddle", "u-function")


def branin(runs):
    a, b = 15 * runs["x1"] - 5, 15 * runs["x2"]
    bowl = (b - 5.1 / (4 * np.pi**2) * a**2 + 5 / np.pi * a - 6) ** 2
    return {"y": bowl + 10 * (1 - 1 / (8 * np.pi)) * np.cos(a) + 10}


# The simulator, and then the space, the limits and the options of its search.
PROBLEMS = {
    "Goldprice": (lambda runs: {"y": goldprice(runs)}, SPACE, LIMITS, {"budget": 40}),
    "Branin, three islands": (branin, 2, {"y": (None, 8)}, {"budget": 25}),
    "circuit, a band": (
        lambda runs: {"y": otl_circuit(runs.unit)},
        6,
        {"y": (5, 6)},
        {"budget": 45},
    ),
    "borehole": (lambda runs: {"y": borehole(runs.unit)}, 8, {"y": (120, None)}, {"budget": 45}),
    "queues": (
        queue_outputs,
        queues.SPACE,
        queues.LIMITS,
        {"budget": 40, "domain": queues.STABLE, "grid": 30, "surrogate": MODELS["kriging"]},
    ),
}


def misclassified(problem, rule, seed):
    simulator, space, limits, options = PROBLEMS[problem]
    if "grid" not in options:
        options = {"candidates": 1500, "surrogate": "kriging", **options}
    search = completed(TargetRegion(space, limits, rule=rule, rng=seed, **options), simulator)
    outputs = simulator(search.candidates)
    truth = np.ones(len(search.candidates), bool)
    for name, (low, high) in limits.items():
        truth &= outputs[name] == outputs[name].clip(low, high)
    return search.misclassified(truth)


def default_surrogate_on_goldprice():
    for rule in RULES:
        ours, kriging = (goldprice_misses(20, 15, name, rule=rule) for name in (None, "kriging"))
        note = f"worst of 20 seeds {max(ours):.0f}, and with kriging {max(kriging):.0f}"
        label = f"Goldprice, mean points misclassified: {rule}"
        report(label, np.mean(ours), at_most=np.mean(kriging), note=note)


def run():
    qx.generate("uniform", 2, 3, domain=qx.Polytope([[1, 1]], [1]), moves=9)  # load SciPy

    def polygon(seed):
        return qx.generate(
            "uniform", queues.SPACE, 20, domain=queues.STABLE, candidates=1100, rng=seed
        )

    score, took = score_and_time(polygon, lambda design: design.report["score"])
    report("polygon, 20 of 1,100 candidates: seconds", took, at_most=0.5, note=f"ccd {score:.4f}")

    script = "import quincunx as qx; qx.generate('uniform', 10, 100, candidates=5000, rng=0)"
    megabytes, took = timed(peak_megabytes, script)
    report("10 factors, 100 of 5,000 candidates: seconds, with start-up", took, at_most=15)
    report("  peak MB", megabytes, at_most=1000)

    for rule in (None, "weighted-uniform"):
        options = {"budget": 40, "initial": 15, "grid": 41, "rule": rule, "rng": 0}
        _, took = timed(
            find_target_region, goldprice, SPACE, LIMITS, surrogate="kriging", **options
        )
        report(f"Goldprice, 40 runs, {rule or 'the default rule'}: seconds", took, at_most=5)

    warnings.simplefilter("ignore")
    default_surrogate_on_goldprice()
    for problem in PROBLEMS:
        for rule in RULES:
            shares = [misclassified(problem, rule, seed) for seed in range(8)]
            note = f"worst of 8 seeds {max(shares):.4f}"
            report(f"M*, {problem}: {rule}", np.median(shares), note=note)
