"""50 runs with integers, steps, mixtures, rules and conditions, beside random allowed ones."""

import numpy as np
from scipy.spatial.distance import pdist

import quincunx as qx

from .harness import SEEDS, cpu_timed, report

RUNS = 50


def parts(count, high=1):
    return {f"part{at}": qx.Continuous(0, high) for at in range(count)}


def spaces():
    mesh = {"mesh": qx.Integer(16, 4096, log=True)}
    process = {"heat": qx.Continuous(150, 250, step=5), "cure": qx.Nominal(["air", "oven"])}
    box = dict.fromkeys(["width", "depth"], qx.Continuous(1, 6))
    bounded = parts(10, 0.7) | {"part0": qx.Continuous(0.1, 0.5)}
    return {
        "a mesh size on a log scale": qx.Space(mesh),
        "a mesh size, blades and a gap in steps": qx.Space(
            mesh | {"blades": qx.Integer(3, 12), "gap": qx.Continuous(0, 5, step=0.1)}
        ),
        "8 parts in steps of 1%": qx.Space(parts(8), qx.Mixture(step=0.01)),
        "at most 3 of 10 parts": qx.Space(parts(10), qx.Mixture(at_most=3)),
        "both, with bounds and a process": qx.Space(
            bounded | process, qx.Mixture(factors=list(bounded), step=0.01, at_most=3)
        ),
        "rules on labels and on a product": qx.Space(
            box | {"alloy": qx.Nominal(["A", "B", "C"]), "path": qx.Nominal(["In", "Air", "Both"])},
            qx.Constraint("width * depth <= 12 and not (alloy == 'A' and path == 'Both')"),
        ),
        "a rule on a derived height": qx.Space(
            box | {"volume": qx.Continuous(10, 50)},
            qx.Constraint("height <= 4"),
            derived={"height": "volume / (width * depth)"},
        ),
        "a pump if the cooling is liquid": qx.Space(
            {
                "load": qx.Continuous(0, 1),
                "cooling": qx.Nominal(["air", "liquid"]),
                "speed": qx.Continuous(1, 9, when={"cooling": "liquid"}),
            }
        ),
    }


def least_distance(space, values):
    """On the unit scale, after any rounding to steps. Unlike nominal levels are 1 apart."""
    unit = space.to_unit(values)
    squares = pdist(unit[:, space.quantitative], "sqeuclidean")
    for at in space.nominal:
        squares += pdist(unit[:, [at]], "hamming")
    return np.sqrt(squares.min())


def run():
    for name, space in spaces().items():
        made = [cpu_timed(qx.generate, "maxpro", space, RUNS, rng=seed) for seed in SEEDS]
        report(f"{name}: seconds", max(took for _, took in made), at_most=3)
        rng = np.random.default_rng(0)
        pool = np.asarray(qx.candidates(space, count=10_000, rng=rng))
        chance = max(
            least_distance(space, rng.choice(pool, RUNS, replace=False)) for _ in range(100)
        )
        ours = min(least_distance(space, np.asarray(design)) for design, _ in made)
        report(f"{name}: least distance", ours, at_least=chance)
