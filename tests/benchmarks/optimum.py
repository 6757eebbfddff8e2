"""The least value found, less the true least: medians of ten seeds, from the same first runs."""

import time
import warnings

import numpy as np
from scipy.stats import qmc

import quincunx as qx
from optima import FURTHER, STANDARD
from quincunx_plugins.goals import Minimize

from .harness import report

SEEDS = range(100, 110)
TARGETS = {"goldstein-price": 0.02, "camel": 0.001, "rosenbrock": 2, "hartmann": 0.12}


def first_runs(problem, seed):
    space = problem.space
    unit = qmc.LatinHypercube(len(space), seed=seed).random(max(10, 3 * len(space)))
    for at in range(len(space)):
        if (levels := space.levels(at)) is not None:
            unit[:, at] = levels[(unit[:, at] * len(levels)).astype(int)]
    return space.from_unit(unit)


def regrets(problem, outputs):
    """After each run. It is infinite until one meets the constraints."""
    met = (outputs[:, 1:] <= 0).all(axis=1)
    return np.minimum.accumulate(np.where(met, outputs[:, 0], np.inf)) - problem.least


def ours(problem, seed, batch=1, runs=None, steps=None):
    names = ["y", *(f"g{at}" for at in range(problem.constraints))]
    goal, values = (
        Minimize(subject_to=dict.fromkeys(names[1:], (None, 0))),
        first_runs(problem, seed),
    )
    study = qx.Study(
        problem.space, goal, budget=runs or problem.runs, initial=len(values), rng=seed
    )
    while True:
        study.tell(values, dict(zip(names, problem.outputs(values).T, strict=True)))
        if study.done:
            return problem.outputs(np.asarray(study.runs))
        began = time.process_time()
        values = np.asarray(study.ask(batch))
        if steps is not None and 58 <= len(study.runs) <= 62:
            steps.append(time.process_time() - began)


def optuna_gp(problem, seed):
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    start, space, outputs = first_runs(problem, seed), problem.space, []

    def suggested(trial, name, factor):
        if factor.continuous:
            return trial.suggest_float(name, *factor.bounds)
        if isinstance(factor, qx.Nominal):
            return trial.suggest_categorical(name, list(factor.levels))
        return trial.suggest_float(name, *factor.bounds, step=factor.levels[1] - factor.levels[0])

    def objective(trial):
        outputs.extend(problem.outputs([[suggested(trial, *each) for each in space.items()]]))
        trial.set_user_attr("constraints", outputs[-1][1:].tolist())
        return outputs[-1][0]

    sampler = optuna.samplers.GPSampler(
        seed=seed,
        n_startup_trials=len(start),
        deterministic_objective=True,
        constraints_func=(lambda t: t.user_attrs["constraints"]) if problem.constraints else None,
    )
    study = optuna.create_study(sampler=sampler)
    for run in qx.Design.from_values(space, start).runs():
        study.enqueue_trial(run)
    study.optimize(objective, problem.runs)
    return np.array(outputs)


def egobox_egor(problem, seed):
    import egobox

    def described(factor):
        if factor.continuous:
            return egobox.XSpec(egobox.XType.FLOAT, list(factor.bounds))
        if isinstance(factor, qx.Nominal):
            return egobox.XSpec(egobox.XType.ENUM, [len(factor.levels)])
        return egobox.XSpec(egobox.XType.ORD, list(factor.levels))

    start, outputs = first_runs(problem, seed), []

    def function(values):
        outputs.extend(made := problem.outputs(values))
        return made

    # It stops with an error when given first runs that have a nominal factor, so it makes its own.
    first = {"n_doe": len(start)} if problem.space.nominal else {"x_doe": start}
    search = egobox.Egor(list(map(described, problem.factors)), n_cstr=problem.constraints, **first)
    search.minimize(function, max_iters=problem.runs - len(start), seed=seed)
    return np.array(outputs)[: problem.runs]


PEERS = {"Optuna": optuna_gp, "egobox": egobox_egor}


def median_regret(method, problem, **options):
    began = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        found = [regrets(problem, method(problem, seed, **options))[-1] for seed in SEEDS]
    return np.median(found), f"{(time.process_time() - began) / len(SEEDS):.1f} s a study"


def run(only=""):
    """`only` lists problems, separated by commas."""
    wins, steps = {name: [] for name in PEERS}, []
    for name, problem in (STANDARD | FURTHER).items():
        if only and name not in only.split(","):
            continue
        regret, took = median_regret(ours, problem, steps=steps if name == "hartmann" else None)
        report(f"{name}, {problem.runs} runs", regret, at_most=TARGETS.get(name), note=took)
        for peer, method in PEERS.items():
            theirs, took = median_regret(method, problem)
            report(f"  {peer}", theirs, note=took)
            wins[peer] += [regret < theirs] * (name in FURTHER)
        if name in STANDARD:
            batched = median_regret(ours, problem, batch=4, runs=problem.runs * 3 // 2)[0]
            report("  in batches of four, with 1.5 times the runs", batched, at_most=regret)
    if steps:
        report("seconds for a step, at 60 runs of 6 factors", np.median(steps), at_most=0.3)
    for peer, won in wins.items() if not only else ():
        report(f"share of the further problems won from {peer}", np.mean(won), at_least=2 / 3)
