"""The optimizers at equal time, and ese beside other packages'. Medians of 3 seeds."""

from functools import partial

import quincunx as qx
import twins

from .harness import report, score_and_time
from .peers import egobox_lhs, smt_ese

SECONDS = 0.3
RIVALS = ("ese", "tabu", "genetic")
TRIANGLE = qx.Polytope([[1, 1]], [1])
# A label, a criterion, and the method, size and options of the start.
CASES = [
    ("30 x 3", "maxpro", "lhd", 3, 30, {}),
    ("30 x 3", "cd2", "lhd", 3, 30, {}),
    ("30 x 3", "maximin", "lhd", 3, 30, {}),
    ("100 x 10", "maxpro", "lhd", 10, 100, {}),
    ("100 x 10", "cd2", "lhd", 10, 100, {}),
    ("100 x 10", "maximin", "lhd", 10, 100, {}),
    ("48 x 4 in 4 slices", "maximin", "slhd", 4, 48, {"slices": 4}),
    ("30 x 2 in a triangle", "ccd", "uniform", 2, 30, {"domain": TRIANGLE, "moves": 1}),
]


def timed_score(starts, criterion, optimizer):
    def search(seed):
        return qx.optimize(starts[seed], criterion, optimizer, seconds=SECONDS, rng=seed)

    return score_and_time(search, lambda result: result.value)[0]


def phi_10(unit):
    """What SMT and egobox minimise: the 10-norm of the inverse distances."""
    a, b = twins.pairs(unit)
    return (((a - b) ** 2).sum(axis=1) ** -5.0).sum() ** 0.1


def our_ese(n, d, seconds, seed):
    # The peers' runs lie anywhere in their cells. Centres would flatter our scores.
    start = qx.generate("lhd", d, n=n, jitter=True, rng=seed)
    criterion = qx.registry.criteria["maximin"](k=10)
    return qx.optimize(start, criterion, "ese", seconds=seconds, rng=seed).design.unit


def run():
    for label, criterion, method, d, n, options in CASES:
        starts = [qx.generate(method, d, n=n, rng=seed, **options) for seed in range(3)]
        annealed = timed_score(starts, criterion, "anneal")
        report(f"{criterion}, {label}: anneal's score in {SECONDS} s", annealed)
        for name in RIVALS:
            report(f"  {name} / anneal", timed_score(starts, criterion, name) / annealed)
    for name, make in {"SMT": smt_ese, "egobox": egobox_lhs}.items():
        make(8, 2, 0)  # so that it is not timed while loading
        for n, d in (30, 3), (50, 5), (100, 10):
            theirs, their_time = score_and_time(partial(make, n, d), phi_10)
            ours, our_time = score_and_time(partial(our_ese, n, d, 0.5 * their_time), phi_10)
            note = f"{ours:.4g} in {our_time:.3f} s; {theirs:.4g} in {their_time:.3f} s"
            report(f"{n} x {d}: ese's score / {name}'s", ours / theirs, at_most=1, note=note)
