"""The chance of a failure, against truths found without a model."""

import time

import numpy as np

import quincunx as qx
from failures import PROBLEMS
from quincunx_plugins.goals import Probability

from .harness import report

TARGETED = ("four branches", "oscillator", "rare")


def outcome(problem, seed):
    """The error, whether the interval holds, its width, and the times of a step and the answer."""
    study = qx.Study(problem.space, Probability(problem.limits), budget=problem.runs, rng=seed)
    began = time.process_time()
    while not study.done:
        runs = study.ask()
        study.tell(runs, problem.simulator(runs))
    step = (time.process_time() - began) / (problem.runs - study.initial)
    began = time.process_time()
    answer = study.answer
    seconds = time.process_time() - began
    truth = problem.truth()
    rare = min(truth, 1 - truth)
    error, width = abs(answer.value - truth) / rare, (answer.high - answer.low) / rare
    return error, answer.low <= truth <= answer.high, width, step, seconds


def run(seeds="5"):
    """The argument is how many seeds each problem gets."""
    held = []
    for name, problem in PROBLEMS.items():
        outcomes = np.array([outcome(problem, 1000 + seed) for seed in range(int(seeds))])
        error, _, width, step, seconds = np.median(outcomes, axis=0)
        held += list(outcomes[:, 1])
        report(
            f"{name}, {problem.runs} runs: median relative error",
            error,
            at_most=0.03 if name in TARGETED else None,
            note=f"truth {problem.truth():.6g}, worst {outcomes[:, 0].max():.3f}, "
            f"held {outcomes[:, 1].sum():.0f}/{seeds}, width {width:.3f}, "
            f"step {step:.2f} s, answer {seconds:.1f} s",
        )
    report("share of the intervals that hold the truth", np.mean(held), at_least=0.85)
