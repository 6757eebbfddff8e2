"""Latin hypercube search. Scores come from the NumPy twins; figures are medians of 3 seeds."""

import egobox
from scipy.stats import qmc

import quincunx as qx
import twins
from support import MILLING

from .harness import moves_per_second, peak_megabytes, report, score_and_time


def ours(n, d, criterion, **options):
    def make(seed):
        start = qx.generate("lhd", d, n=n, rng=seed)
        return qx.optimize(start, criterion, rng=seed, **options).design.unit

    return make


def scipy_design(n, d):
    def make(seed):
        return qmc.LatinHypercube(d, scramble=False, optimization="random-cd", seed=seed).random(n)

    return make


def egobox_design(n, d):
    return lambda seed: egobox.lhs([egobox.XSpec(egobox.XType.FLOAT, [0, 1])] * d, n, seed=seed)


def race(peer, make_peer, criterion, n, d):
    """Raise our budget until we match the peer's score, and compare the times."""
    goal, their_time = score_and_time(make_peer(n, d), twins.SCORES[criterion])
    moves = n
    while True:
        score, our_time = score_and_time(
            ours(n, d, criterion, moves=moves), twins.SCORES[criterion]
        )
        if score <= goal or our_time > their_time:
            break
        moves = int(moves * 1.2)
    note = f"{criterion} {goal:.4g} in {their_time:.2f} s; ours {score:.4g} in {our_time:.4f} s"
    report(f"{n} x {d}: times faster than {peer}", their_time / our_time, at_least=15, note=note)


def run():
    ours(5, 2, "cd2", moves=10)(0)  # load the plugins
    for criterion, target in (("maxpro", 28.0), ("cd2", 0.0131), ("maximin", 0.889)):
        score, seconds = score_and_time(ours(100, 10, criterion), twins.SCORES[criterion])
        report(f"100 x 10, default search: {criterion}", score, at_most=target)
        report("  seconds", seconds, at_most=1.0)

    space = qx.read_space(MILLING)
    for refine, target in ((False, 7.95), (True, None)):
        score, seconds = score_and_time(
            lambda seed, refine=refine: qx.generate("maxpro", space, 48, refine=refine, rng=seed),
            lambda design: twins.maxpro(design.unit, space),
        )
        report(f"end milling, refine={refine}", score, at_most=target, note=f"{seconds:.2f} s")

    for n in (100, 1000):
        race("SciPy's random-cd", scipy_design, "cd2", n, 10)
        race("egobox's lhs", egobox_design, "maximin", n, 10)

    start = qx.generate("lhd", 10, n=100, rng=0)
    in_numpy = qx.PairProduct(lambda a, b: 1 / (a - b) ** 2)
    built_in, kernel = moves_per_second((start, "maxpro"), (start, in_numpy))
    note = f"{kernel / 1e6:.1f} M against {built_in / 1e6:.1f} M"
    report("moves a second, NumPy kernel / built-in", kernel / built_in, at_least=0.25, note=note)

    script = "import quincunx as qx; qx.generate('maxpro', 20, n=2000, rng=0)"
    report("peak MB, default maxpro at 2,000 x 20", peak_megabytes(script), at_most=300)
