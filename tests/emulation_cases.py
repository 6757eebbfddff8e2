"""Problems for judging a surrogate: standard functions, harder ones, and tables of real runs.

Every function takes runs on the unit cube, one to a row.
"""

import csv
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

import quincunx as qx
from simulators import borehole, otl_circuit, scaled


def robot_arm(unit):
    """The reach of an arm of four segments (An and Owen); 8 factors."""
    headings, lengths = 2 * np.pi * unit[:, :4].cumsum(axis=1), unit[:, 4:]
    return np.hypot(*((lengths * part(headings)).sum(axis=1) for part in (np.cos, np.sin)))


def friedman(unit):
    """Friedman, Grosse and Stuetzle's; 5 factors."""
    x1, x2, x3, x4, x5 = unit.T
    return 5 * (2 * np.sin(np.pi * x1 * x2) + (2 * x3 - 1) ** 2 + 2 * x4 + x5)


def franke(unit):
    """Franke's two peaks, ridge and dip; 2 factors."""

    def bump(centre, width):
        return np.exp(-((9 * unit - centre) ** 2).sum(axis=1) / width)

    ridge = np.exp(-((9 * unit[:, 0] + 1) ** 2) / 49 - (9 * unit[:, 1] + 1) / 10)
    return 0.75 * (bump((2, 2), 4) + ridge) + bump((7, 3), 4) / 2 - bump((4, 7), 1) / 5


def goldstein_price(unit):
    """Goldstein and Price's, which spans six decades; 2 factors."""
    x1, x2 = scaled(unit, [(-2, 2)] * 2)
    s, t = x1 + x2, 2 * x1 - 3 * x2
    return (1 + (s + 1) ** 2 * (3 * s**2 - 14 * s + 19)) * (30 + t**2 * (3 * t**2 - 16 * t + 18))


def ishigami(unit):
    """Ishigami and Homma's, with a = 7 and b = 0.1; 3 factors."""
    x1, x2, x3 = scaled(unit, [(-np.pi, np.pi)] * 3)
    return (1 + x3**4 / 10) * np.sin(x1) + 7 * np.sin(x2) ** 2


def welch(unit):
    """The screening problem of Welch and others; 20 factors, of which six matter."""
    x = np.vstack([np.zeros(len(unit)), unit.T - 0.5])  # counted from 1, as in the formula
    hundredths = {2: 5, 3: 8, 5: 100, 6: -3, 7: 3, 9: -9, 10: -1, 11: -7, 14: -4, 15: 6, 17: -1}
    linear = sum(slope * x[at] for at, slope in (hundredths | {18: -3, 19: -500}).items()) / 100
    curved = 5 * (x[12] / (1 + x[1]) + (x[4] - x[20]) ** 2 + 8 * x[19] ** 3) + x[13] ** 2 / 4
    return linear + curved


def sobol_g(unit):
    """Sobol's g, with a kink in every factor; 6 factors."""
    return np.prod(1 + (4 * abs(unit - 0.5) - 1) / [1, 2, 5.5, 10, 100, 100], axis=1)


def park(unit):
    """Park's first function; 4 factors."""
    x1, x2, x3, x4 = unit.T
    root = np.hypot(x1, np.sqrt((x2 + x3**2) * x4))  # so that x1 may be 0
    return (root - x1) / 2 + (x1 + 3 * x4) * np.exp(1 + np.sin(x3))


def corner_peak(unit):
    """Genz's corner peak; 4 factors. Its power -1/5 is a plane."""
    return 1 / (1 + np.dot(unit, (0.44, 0.81, 0.24, 0.6))) ** 5


def step(unit):
    """A smooth surface with a slanting step; 3 factors."""
    x1, x2, x3 = unit.T
    return np.where(2 * x1 + x3 > 1.6, 1, 0) + np.sin(3 * x1) + x2**2


STANDARD = {
    borehole: 8, otl_circuit: 6, robot_arm: 8, friedman: 5, franke: 2, goldstein_price: 2,
    ishigami: 3, welch: 20, sobol_g: 6, park: 4, corner_peak: 4, step: 3,
}  # fmt: skip


# The functions from here on had no part in choosing the emulator's priors and rules.
# Whoever tunes it on them must write others, or the benchmark has no held-out check.


def wing_weight(unit):
    """A light aircraft's wing (Forrester, Sobester and Keane); 10 factors."""
    area, fuel, aspect, sweep, pressure, taper, thickness, load, gross, paint = scaled(unit, [
        (150, 200), (220, 300), (6, 10), (-10, 10), (16, 45),
        (0.5, 1), (0.08, 0.18), (2.5, 6), (1700, 2500), (0.025, 0.08),
    ])  # fmt: skip
    cosine = np.cos(np.radians(sweep))
    shape = (aspect / cosine**2) ** 0.6 * taper**0.04 * (100 * thickness / cosine) ** -0.3
    loads = fuel**0.0035 * pressure**0.006 * (load * gross) ** 0.49
    return 0.036 * area**0.758 * shape * loads + area * paint


def currin(unit):
    """The exponential function of Currin and others; 2 factors."""
    ratio = np.polyval([2300, 1900, 2092, 60], unit[:, 0]) / np.polyval(
        [100, 500, 4, 20], unit[:, 0]
    )
    return -np.expm1(-0.5 / unit[:, 1]) * ratio


def ringing(unit):
    """A damped spring's position after a second, by its mass, stiffness, damping and start."""
    mass, stiffness, damping, start = scaled(unit, [(1, 2), (10, 40), (0.2, 2), (0.5, 1)])
    decay = damping / (2 * mass)
    return start * np.exp(-decay) * np.cos(np.sqrt(stiffness / mass - decay**2))


def epidemic(unit):
    """The peak share infected in the SIR model, which is flat below its threshold; 3 factors."""
    contact, recovery, susceptible = scaled(unit, [(0.1, 0.8), (0.1, 0.4), (0.5, 1)])
    reproduction = np.maximum(contact * susceptible / recovery, 1)
    return 0.001 + susceptible * (1 - (1 + np.log(reproduction)) / reproduction)


def fading(unit):
    """Any number of factors, each of which matters less than the last, and meets its neighbour."""
    x, weights = 2 * unit - 1, 0.8 ** np.arange(unit.shape[1])
    return (np.sin(2 * x) + x * np.roll(x, 1, axis=1)) @ weights


def two_ridges(unit):
    """Any number of factors, which all matter alike, along two slanting directions."""
    x = (unit - 0.5) * (12 / unit.shape[1]) ** 0.5
    return np.tanh(x.sum(axis=1)) + 0.2 * (x[:, ::2].sum(axis=1) - x[:, 1::2].sum(axis=1)) ** 2


def drag(unit):
    """A force whose coefficient drops at a critical Reynolds number; 4 factors."""
    speed, size, density, viscosity = scaled(unit, [(1, 4), (1, 2), (0.8, 1.2), (1, 2)])
    return (
        np.where(density * speed * size / viscosity > 3, 0.15, 0.47) * density * (speed * size) ** 2
    )


def weakest_link(unit):
    """The least of three margins, which has creases; 5 factors."""
    x1, x2, x3, x4, x5 = unit.T
    return np.min([2 * x1 - x2**2, 1.2 - x3 * (1 + x4), np.cos(2 * x5) + x1 * x4], axis=0)


def beam(x):
    """A beam's sag, by its span, its depth, one of four materials and one of three supports."""
    stiffness = np.take([200, 70, 110, 12], x[:, 2].astype(int))
    support = np.take([3, 48, 192], x[:, 3].astype(int))
    span, depth = 1 + x[:, 0], 0.1 + 0.1 * x[:, 1]
    return (span / depth) ** 3 / (stiffness * support) + 0.3 * span / (stiffness * depth)


def catalysts(x):
    """A yield by temperature and time, whose best temperature depends on one of six catalysts."""
    best = np.take([0.3, 0.7, 0.35, 0.5, 0.8, 0.25], x[:, 2].astype(int))
    return 100 * np.exp(-6 * (x[:, 0] - best) ** 2) * -np.expm1(-3 * x[:, 1] - 0.2)


def switches(x):
    """Two continuous factors, and six choices among three, which shift them and the response."""
    effects = np.sin(np.arange(1, 7) ** 2 * (1 + x[:, 2:]))
    return np.sin(3 * x[:, 0] + effects[:, 0] / 2) + x[:, 1] * effects[:, 1] + effects.mean(axis=1)


class Case(NamedTuple):
    """Runs to fit and runs to predict. `levels` counts those of the last, nominal, factors."""

    name: str
    x: np.ndarray
    y: np.ndarray
    fresh: np.ndarray
    truth: np.ndarray  # without noise
    observed: np.ndarray  # with it
    levels: tuple = ()

    @property
    def space(self):
        factors = [qx.Continuous(0, 1)] * (self.x.shape[1] - len(self.levels))
        factors += [qx.Nominal(range(count)) for count in self.levels]
        return qx.Space({f"x{at + 1}": factor for at, factor in enumerate(factors)})


def sampled(name, function, factors, runs, seed, noise=0.0, levels=()):
    """A random Latin hypercube, and 512 Sobol' points.

    `noise` is a share of the response's standard deviation, or a function that gives it by run.
    """
    x = np.vstack(
        [
            qmc.LatinHypercube(factors, seed=seed).random(runs),
            qmc.Sobol(factors, seed=1).random(512),
        ]
    )
    if levels:
        x[:, -len(levels) :] = np.floor(x[:, -len(levels) :] * levels)
    truth = function(x)
    size = truth.std() * (noise(x) if callable(noise) else noise)
    y = truth + size * np.random.default_rng(seed).normal(size=len(x))
    return Case(name, x[:runs], y[:runs], x[runs:], truth[runs:], y[runs:], levels)


def standard(seeds):
    """Ten runs a factor, from 30 to 100."""
    return [
        sampled(function.__name__, function, factors, min(max(10 * factors, 30), 100), seed)
        for function, factors in STANDARD.items()
        for seed in seeds
    ]


def held_out(seeds):
    problems = [
        ("many factors: fading, 120 x 40", fading, 40, 120, {}),
        ("many factors: two_ridges, 150 x 15", two_ridges, 15, 150, {}),
        ("few runs: wing_weight, 20 x 10", wing_weight, 10, 20, {}),
        ("few runs: currin, 10 x 2", currin, 2, 10, {}),
        ("few runs: ringing, 16 x 4", ringing, 4, 16, {}),
        ("noise: wing_weight, 5%", wing_weight, 10, 80, {"noise": 0.05}),
        ("noise: ringing, 30%", ringing, 4, 80, {"noise": 0.3}),
        ("noise: currin, 0 to 40%", currin, 2, 60, {"noise": lambda x: 0.4 * x[:, 0]}),
        ("jumps: drag", drag, 4, 60, {}),
        ("jumps: weakest_link", weakest_link, 5, 60, {}),
        ("jumps: epidemic", epidemic, 3, 40, {}),
        ("levels: beam, 4 x 3", beam, 4, 48, {"levels": (4, 3)}),
        ("levels: catalysts, 6", catalysts, 3, 48, {"levels": (6,)}),
        ("levels: switches, 3^6", switches, 8, 72, {"levels": (3,) * 6}),
    ]
    return [sampled(*problem, seed, **more) for *problem, more in problems for seed in seeds]


def tables(folder):
    """A case for each output of each CSV file, with the inputs scaled to their ranges.

    Outputs start with "y_", the column "split" says "train" or "test", and the rest are inputs.
    """
    if not (paths := sorted(Path(folder).glob("*.csv"))):
        raise ValueError(f"{folder} holds no .csv file")
    cases = []
    for path in paths:
        names, *rows = csv.reader(path.read_text().splitlines())
        columns = dict(zip(names, np.array(rows).T, strict=True))
        train = columns.pop("split") == "train"
        outputs = {name: columns.pop(name).astype(float) for name in names if name[:2] == "y_"}
        x = np.array(list(columns.values())).astype(float).T
        x = (x - x.min(axis=0)) / np.ptp(x, axis=0)
        cases += [
            Case(f"{path.stem}.{name}", x[train], y[train], x[~train], y[~train], y[~train])
            for name, y in outputs.items()
        ]
    return cases
