"""Standard test functions on the unit cube, from the computer-experiments literature."""

import numpy as np
from scipy.stats import qmc


def scaled(unit, ranges):
    low, high = np.array(ranges, float).T
    return np.moveaxis(low + unit * (high - low), -1, 0)


def borehole(unit):
    """Flow through a borehole (Morris, Mitchell and Ylvisaker); 8 factors, mean 77.651."""
    r_w, r, t_u, h_u, t_l, h_l, length, k_w = scaled(unit, [
        (0.05, 0.15), (100, 50000), (63070, 115600), (990, 1110),
        (63.1, 116), (700, 820), (1120, 1680), (9855, 12045),
    ])  # fmt: skip
    log = np.log(r / r_w)
    resistance = log * (1 + 2 * length * t_u / (log * r_w**2 * k_w) + t_u / t_l)
    return 2 * np.pi * t_u * (h_u - h_l) / resistance


def otl_circuit(unit):
    """Midpoint voltage of a push-pull circuit (Ben-Ari and Steinberg); 6 factors."""
    b1, b2, f, c1, c2, gain = scaled(
        unit, [(50, 150), (25, 70), (0.5, 3), (1.2, 2.5), (0.25, 1.2), (50, 300)]
    )
    base, load = 12 * b2 / (b1 + b2), gain * (c2 + 9)
    return ((base + 0.74) * load + 11.35 * f + 0.74 * f * load / c1) / (load + f)


def piston(unit):
    """Cycle time of a piston (Kenett and Zacks); 7 factors."""
    mass, area, volume, spring, pressure, ambient, gas = scaled(unit, [
        (30, 60), (0.005, 0.02), (0.002, 0.01), (1000, 5000),
        (90000, 110000), (290, 296), (340, 360),
    ])  # fmt: skip
    force = pressure * area + 19.62 * mass - spring * volume / area
    work = pressure * volume * ambient / gas
    swept = area / (2 * spring) * (np.sqrt(force**2 + 4 * spring * work) - force)
    return 2 * np.pi * np.sqrt(mass / (spring + area**2 * work / swept**2))


def with_levels(levels, n, seed):
    """Runs of two continuous factors and a nominal one, and a response that varies by level."""
    x = qmc.LatinHypercube(3, seed=seed).random(n)
    x[:, 2] = np.floor(levels * x[:, 2])
    x1, x2, a = x[:, 0], x[:, 1], x[:, 2] / (levels - 1)
    return x, np.sin(2 * np.pi * x1 + np.pi * a) + (1 + a) * (1 + x1) * np.cos(np.pi * x2) / 2
