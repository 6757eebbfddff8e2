"""Failure probabilities whose truths come from formulas or quadrature, with no model."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from scipy import integrate, stats
from scipy.special import ndtr, ndtri

import quincunx as qx


@dataclass
class Problem:
    space: dict
    simulator: Callable
    truth: Callable
    runs: int
    limits: dict = field(default_factory=lambda: {"g": (None, 0)})


def factors(**distributions):
    return {name: qx.Continuous(distribution=each) for name, each in distributions.items()}


def normals(names):
    return factors(**dict.fromkeys(names, stats.norm()))


def normal_mean(function, points=None):
    return integrate.quad(
        lambda z: function(z) * stats.norm.pdf(z), -9, 9, points=points, epsabs=0, epsrel=1e-8
    )[0]


def four_branches(runs):
    total, gap = (runs["a"] + runs["b"]) / 2**0.5, runs["a"] - runs["b"]
    return {"g": np.minimum(3 + 0.1 * gap**2 - np.abs(total), 6 / 2**0.5 - np.abs(gap))}


def four_branches_truth():
    # On the diagonals u and v, it fails if |v| > 3 or |u| > 3 + 0.2 v ** 2.
    return normal_mean(lambda v: 1 if abs(v) > 3 else 2 * ndtr(-3 - 0.2 * v * v), [-3, 3])


OSCILLATOR = {"m": (1, 0.05), "c1": (1, 0.1), "c2": (0.1, 0.01), "F": (1, 0.2), "t": (1, 0.2)}


def swing(runs):
    stiffness = runs["c1"] + runs["c2"]
    return np.abs(
        2 * runs["F"] / stiffness * np.sin(np.sqrt(stiffness / runs["m"]) * runs["t"] / 2)
    )


@cache
def oscillator_truth():
    # Given the other five factors, the chance that r is too small is known exactly.
    scores = ndtri(stats.qmc.Sobol(5, seed=0).random(2**19) + 2.0**-31).T
    runs = {n: mean + sd * z for (n, (mean, sd)), z in zip(OSCILLATOR.items(), scores, strict=True)}
    return ndtr((swing(runs) / 3 - 0.5) / 0.05).mean()


def sum_of_eight(runs):
    return {"g": 14 - sum(runs[f"x{at}"] for at in range(8))}


@cache
def sum_of_eight_truth():
    # The distribution of a sum is a convolution, here of cells of 0.001.
    cells = np.diff(stats.lognorm(0.3).cdf((np.arange(2**16 + 1) - 0.5) / 1000))
    total = np.fft.irfft(np.fft.rfft(cells) ** 8)
    return total[14001:].sum() + total[14000] / 2


def beam(runs):
    moment = runs["load"] * runs["length"] / (runs["width"] * runs["depth"] ** 2)
    sag = moment * runs["length"] ** 2 / (runs["depth"] * runs["modulus"])
    return {"stress": moment / runs["strength"], "sag": sag}


BEAM = {"load": 0.2, "length": 0.02, "width": 0.05, "depth": 0.05, "modulus": 0.1, "strength": 0.12}


def beam_truth():
    # The logs of the two outputs are jointly normal.
    powers = np.array([[1, 1, -1, -2, 0, -1], [1, 3, -1, -3, -1, 0]]) * list(BEAM.values())
    sizes = np.linalg.norm(powers, axis=1)
    a, b, rho = *(np.log([2.8, 3.0]) / sizes), powers[0] @ powers[1] / sizes.prod()
    return 1 - normal_mean(lambda z: 1 if z > a else ndtr((rho * z - b) / (1 - rho**2) ** 0.5), [a])


STRENGTH = np.array([9.0, 10.5, 12.0])


def joint(runs):
    alloy = np.asarray(runs)[:, 2].astype(int)
    return {"g": STRENGTH[alloy] * (1 + 0.1 * runs["bolts"]) - runs["load"] * runs["wear"]}


def joint_truth():
    wear, limit = stats.truncnorm(-1, 3, 1, 0.1), np.outer(STRENGTH, [1.2, 1.3, 1.5])
    load = stats.gumbel_r(4, 0.8)
    return integrate.quad(lambda w: load.sf(limit / w).mean() * wear.pdf(w), 0.9, 1.3)[0]


PROBLEMS = {
    "four branches": Problem(normals("ab"), four_branches, four_branches_truth, 60),
    "oscillator": Problem(
        factors(r=stats.norm(0.5, 0.05), **{n: stats.norm(*p) for n, p in OSCILLATOR.items()}),
        lambda runs: {"g": 3 * runs["r"] - swing(runs)},
        oscillator_truth,
        40,
    ),
    "rare": Problem(
        normals("abc"),
        lambda runs: {"g": 4.75 - 0.6 * runs["a"] - 0.8 * runs["b"] + 0.1 * runs["c"] ** 2},
        lambda: normal_mean(lambda c: ndtr(-4.75 - 0.1 * c * c)),
        30,
    ),
    "eight lognormals": Problem(
        factors(**{f"x{at}": stats.lognorm(0.3) for at in range(8)}),
        sum_of_eight,
        sum_of_eight_truth,
        60,
    ),
    "beam, two limits": Problem(
        factors(**{name: stats.lognorm(size) for name, size in BEAM.items()}),
        beam,
        beam_truth,
        40,
        {"stress": (None, 2.8), "sag": (None, 3.0)},
    ),
    "joint, mixed factors": Problem(
        {
            "load": qx.Continuous(distribution=stats.gumbel_r(4, 0.8)),
            "wear": qx.Continuous(0.9, 1.3, distribution=stats.norm(1, 0.1)),
            "alloy": qx.Nominal(["soft", "plain", "hard"]),
            "bolts": qx.Discrete([2, 3, 5]),
        },
        joint,
        joint_truth,
        40,
    ),
}
