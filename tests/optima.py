"""Problems of optimisation with known least values, from the literature on global optimisation.

Each function takes a run's values in order, and gives the objective and then any constraints, which
must be at most 0.
"""

from typing import NamedTuple

import numpy as np

import quincunx as qx


class Problem(NamedTuple):
    function: object
    factors: list
    runs: int
    least: float
    constraints: int = 0

    @property
    def space(self):
        return qx.Space({f"x{at + 1}": factor for at, factor in enumerate(self.factors)})

    def outputs(self, values):
        """A row of the objective and the constraints, for each bare run."""
        return np.array([np.ravel(self.function(*run)) for run in values], float)


def box(*ranges):
    return [qx.Continuous(*each) for each in ranges]


def goldstein_price(a, b):
    first = 1 + (a + b + 1) ** 2 * (19 - 14 * (a + b) + 3 * (a + b) ** 2)
    c = 2 * a - 3 * b
    return first * (30 + c**2 * (18 - 16 * c + 3 * c**2))


def camel(a, b):
    return 4 * a**2 - 2.1 * a**4 + a**6 / 3 + a * b - 4 * b**2 + 4 * b**4


def rosenbrock(*x):
    x = np.array(x)
    return np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2)


WIDTHS = [
    [10, 3, 17, 3.5, 1.7, 8],
    [0.05, 10, 17, 0.1, 8, 14],
    [3, 3.5, 1.7, 10, 17, 8],
    [17, 8, 0.05, 10, 0.1, 14],
]
CENTRES = [
    [0.1312, 0.1696, 0.5569, 0.0124, 0.8283, 0.5886],
    [0.2329, 0.4135, 0.8307, 0.3736, 0.1004, 0.9991],
    [0.2348, 0.1451, 0.3522, 0.2883, 0.3047, 0.6650],
    [0.4047, 0.8828, 0.8732, 0.5743, 0.1091, 0.0381],
]


def hartmann(*x):
    return -np.exp(-(WIDTHS * np.subtract(x, CENTRES) ** 2).sum(axis=1)) @ [1, 1.2, 3, 3.2]


def branin(a, b):
    valley = b - 5.1 * (a / 2 / np.pi) ** 2 + 5 * a / np.pi - 6
    return valley**2 + 10 * (1 - 1 / (8 * np.pi)) * np.cos(a) + 10


def ackley(*x):
    x = np.array(x)
    ripples = np.exp(np.cos(2 * np.pi * x).mean())
    return 20 + np.e - 20 * np.exp(-0.2 * np.sqrt(np.mean(x**2))) - ripples


def wavy(a, b):
    """Gramacy and others (2016): a plane, with a constraint that has several local solutions."""
    return a + b, 1.5 - a - 2 * b - np.sin(2 * np.pi * (a * a - 2 * b)) / 2, a * a + b * b - 1.5


def spring(wire, coil, turns):
    """The weight of a spring, with limits on deflection, stress and surge (Arora 1989)."""
    stress = (4 * coil**2 - wire * coil) / (12566 * wire**3 * (coil - wire)) + 1 / (5108 * wire**2)
    deflection, surge = coil**3 * turns / (71785 * wire**4), 140.45 * wire / (coil**2 * turns)
    return (turns + 2) * coil * wire**2, 1 - deflection, stress - 1, 1 - surge


def vessel(shell, head, radius, length):
    """The cost of a pressure vessel, whose plates come in sixteenths of an inch (Sandgren 1990)."""
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
    cost += shell**2 * (3.1661 * length + 19.84 * radius)
    volume = np.pi * radius**2 * (length + 4 / 3 * radius)
    return cost, 0.0193 * radius - shell, 0.00954 * radius - head, 1 - volume / 1_296_000


def mixed_camel(a, b, level, count):
    """Each nominal level moves, stretches and lifts the camel, and a count has its own best."""
    shift, scale, lift = [(0.3, 1.5, 1.2), (-0.2, 1.0, 0.0), (0.0, 0.7, 0.1), (0.5, 2, 2)][
        int(level)
    ]
    return scale * camel(a - shift, b) + lift + 0.2 * (count - 3) ** 2


PLATES = qx.Discrete([at / 16 for at in range(4, 25)])
STANDARD = {
    "goldstein-price": Problem(goldstein_price, box((-2, 2), (-2, 2)), 40, 3),
    "camel": Problem(camel, box((-3, 3), (-2, 2)), 40, -1.0316284535),
    "rosenbrock": Problem(rosenbrock, box(*[(-2, 2)] * 4), 60, 0),
    "hartmann": Problem(hartmann, box(*[(0, 1)] * 6), 70, -3.322368),
}
FURTHER = {
    "branin": Problem(branin, box((-5, 10), (0, 15)), 30, 0.3978873577),
    "ackley": Problem(ackley, box(*[(-3, 5)] * 3), 40, 0),
    "wavy": Problem(wavy, box((0, 1), (0, 1)), 30, 0.599788, 2),
    "spring": Problem(spring, box((0.05, 0.2), (0.25, 1.3), (2, 15)), 35, 0.012665, 3),
    "vessel": Problem(vessel, [PLATES, PLATES, *box((10, 70), (10, 200))], 35, 6059.714, 3),
    "mixed-camel": Problem(
        mixed_camel,
        [*box((-2, 2), (-1, 1)), qx.Nominal(range(4)), qx.Discrete(range(1, 7))],
        40,
        -1.0316284535,
    ),
}
