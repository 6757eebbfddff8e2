"""The goal Learn beside one-shot designs of equal size. The argument is how many seeds."""

import time

import numpy as np
from scipy.stats import qmc

import quincunx as qx
from emulation_cases import STANDARD

from .harness import report

FIRST_SEED = 100  # the rule was chosen on seeds 0 and 1


def learnt(function, factors, runs, seed):
    """The runs, and the processor's seconds that the last step took."""
    study = qx.Study(factors, "learn", budget=runs, rng=seed)
    while not study.done:
        began = time.process_time()
        asked, took = study.ask(), time.process_time() - began
        study.tell(asked, function(np.asarray(asked)))
    return study.runs, took


def error(function, design):
    """The emulator's root mean square error, over the response's standard deviation."""
    fresh = qmc.Sobol(len(design.space), seed=2).random(4096)
    truth, model = function(fresh), qx.fit(design, function(np.asarray(design)))
    return np.sqrt(np.mean((model.predict(fresh) - truth) ** 2)) / truth.std()


def run(seeds="2"):
    errors, steps = [], []  # by seed, function and method
    for seed in range(FIRST_SEED, FIRST_SEED + int(seeds)):
        errors.append([])
        for function, factors in STANDARD.items():
            runs = min(max(10 * factors, 30), 100)
            ours, took = learnt(function, factors, runs, seed)
            steps += [took] * (factors == 6)
            maxpro = qx.generate("maxpro", factors, runs, rng=seed)
            cd2 = qx.optimize(qx.generate("lhd", factors, runs, rng=seed), "cd2", rng=seed).design
            errors[-1].append([error(function, design) for design in (ours, maxpro, cd2)])
        means = np.exp(np.log(errors[-1]).mean(axis=0))
        report(f"seed {seed}: error", means[0], note="maxpro {:.4f}, cd2 {:.4f}".format(*means[1:]))
    logs = np.log(errors)
    for function, (ours, *others) in zip(STANDARD, np.exp(logs.mean(axis=0)), strict=True):
        report(
            f"{function.__name__}: error", ours, note="maxpro {:.3g}, cd2 {:.3g}".format(*others)
        )
    for at, name in ((1, "maxpro"), (2, "cd2")):
        ratio = np.exp((logs[..., 0] - logs[..., at]).mean())
        plain = np.mean(errors, axis=(0, 1))
        note = f"of arithmetic means, {plain[0] / plain[at]:.2f}"
        report(f"error / {name}'s, geometric mean", ratio, at_most=1, note=note)
    report("a step at 60 runs of 6 factors: s", np.median(steps), at_most=0.3)
