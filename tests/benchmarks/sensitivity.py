"""Sobol' indices from few runs, against the truth. `sensitivity=N` starts from the seed N."""

import numpy as np
from scipy import stats

import quincunx as qx
from emulation_cases import STANDARD, corner_peak, friedman, ishigami, sobol_g
from quincunx_plugins.analysis import effects, propagate, sensitivity
from simulators import borehole, otl_circuit

from .harness import report, timed

# The runs, and the target for the median of the largest error.
CASES = {
    borehole: (40, 0.0048),
    otl_circuit: (30, 0.0088),
    friedman: (40, 0.0094),
    ishigami: (60, 0.042),
    sobol_g: (100, 0.028),
    corner_peak: (40, 0.03),
}
DESIGNS = 10


def true_indices(function, factors):
    """By SciPy's estimator, on the function itself."""
    found = stats.sobol_indices(
        func=lambda unit: function(unit.T),
        n=2**18,
        dists=[stats.uniform()] * factors,
        random_state=np.random.default_rng(0),
    )
    return np.concatenate([found.first_order, found.total_order]).clip(0)


def fitted(function, runs, seed):
    unit = stats.qmc.LatinHypercube(STANDARD[function], seed=seed).random(runs)
    return qx.fit(unit, function(unit), space=STANDARD[function])


def held_by_the_others(function, model, seed):
    """The share of the main effects, and of the distribution's figures, that hold the truth."""
    unit = stats.qmc.Sobol(STANDARD[function], seed=0).random(2**16)
    y, spread = function(unit), propagate(model, rng=seed)
    limit = np.quantile(y, 0.9)
    figures = [
        (y.mean(), spread.mean_interval),
        (y.std(), spread.std_interval),
        (np.quantile(y, 0.05), spread.quantile_interval(0.05)),
        (0.1, spread.probability_interval(limit, None)),
    ]
    bands = []
    for column, effect in enumerate(effects(model, rng=seed).values()):
        for value, low, high in np.c_[effect.values, effect.low, effect.high][::5]:
            held = np.where(np.arange(unit.shape[1]) == column, value, unit[: 2**13])
            bands.append(low <= function(held).mean() <= high)
    return np.mean(bands), np.mean([low <= truth <= high for truth, (low, high) in figures])


def run(first_seed="1000"):
    others = []
    for function, (runs, target) in CASES.items():
        truth, found = true_indices(function, STANDARD[function]), []
        for seed in range(int(first_seed), int(first_seed) + DESIGNS):
            shares = sensitivity(model := fitted(function, runs, seed), rng=seed)
            ends = [*shares.first_interval.values(), *shares.total_interval.values()]
            found.append(np.c_[[*shares.first.values(), *shares.total.values()], ends].T)
            if seed < int(first_seed) + 3:
                others.append(held_by_the_others(function, model, seed))
        estimate, low, high = np.swapaxes(found, 0, 1)
        name, large = f"{function.__name__}, {runs} runs", truth > 0.01
        report(f"{name}: largest error", np.median(abs(estimate - truth).max(1)), at_most=target)
        held = (low - 1e-5 <= truth) & (truth <= high + 1e-5)  # the truth is a sample's too
        note = f"{held[:, large].mean():.2f} of those above .01, whose median width is "
        note += f"{np.median((high - low)[:, large]):.4f}"
        report(f"{name}: intervals that hold the truth", held.mean(), at_least=0.85, note=note)
    for label, share in zip(("main effects", "distributions"), np.mean(others, 0), strict=True):
        report(f"{label}: intervals that hold the truth", share, at_least=0.85)
    model = fitted(borehole, 60, 0)
    for analyse in (sensitivity, effects, propagate):
        seconds = min(timed(analyse, model, rng=0)[1] for _ in range(3))
        report(f"{analyse.__name__}, 60 runs of 8 factors: seconds", seconds, at_most=1.5)
