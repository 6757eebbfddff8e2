"""The search engine's speed, its scaling, and the time to start."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import quincunx as qx
from support import ROOT

from .harness import in_rotation, moves_per_second, peak_megabytes, printed_number, report, timed

CRITERIA = ("maxpro", "cd2", "maximin")
RATE = """
import time, quincunx as qx
start = qx.generate("lhd", 10, n=100, rng=0)
began = time.perf_counter()
qx.optimize(start, {!r}, moves=2_000_000, rng=0)
print(2_000_000 / (time.perf_counter() - began))
"""
IMPORT = """
import time, numpy
began = time.perf_counter()
import quincunx
print(time.perf_counter() - began)
"""


def environment_of(build):
    folders = [str(ROOT / "build" / build / each) for each in ("framework", "plugins")]
    if not all(map(os.path.isdir, folders)):
        sys.exit(f"there is no {build} build; run `make bench ONLY=engine`, which makes one")
    return os.environ | {"PYTHONPATH": os.pathsep.join(folders)}


def rate(criterion, env):
    return printed_number(RATE.format(criterion), env=env)


def against_other_builds():
    builds = os.environ, environment_of("plain"), environment_of("baseline")
    for name in CRITERIA:
        ours, plain, baseline = in_rotation(partial(rate, name), builds, turns=7).max(axis=0)
        report(f"100 x 10, millions of moves a second: {name}", ours / 1e6)
        report("  times the plain build's, which has no vectors", ours / plain, at_least=2)
        report("  times the baseline build's, which has SSE2's", ours / baseline)


def starting(folder):
    """With bytecode, as an installed package has."""
    env = os.environ | {"PYTHONPYCACHEPREFIX": folder, "PYTHONDONTWRITEBYTECODE": ""}
    seconds = min(printed_number(IMPORT, env=env) for _ in range(7))
    report("seconds to import, after NumPy", seconds, at_most=0.1)
    command = [Path(sys.executable).with_name("quincunx"), "--help"]
    seconds = min(timed(subprocess.check_output, command, env=env)[1] for _ in range(7))
    report("seconds for quincunx --help", seconds, at_most=0.5)


class Swapping(qx.Optimizer):
    """The same work at every size: no leaps, and one move in ten accepted."""

    def run(self, search):
        began = time.perf_counter()
        while search.propose():
            if search.moves % 10 == 0:
                search.accept()
        self.seconds = (time.perf_counter() - began) / search.moves


def seconds_per_move(criterion, start):
    """Timed inside the search, since scoring the start is quadratic in runs."""
    swapping = Swapping()
    qx.optimize(start, criterion, swapping, moves=15_000, rng=0)
    return swapping.seconds


def scaling():
    sizes = 2500, 5000, 10_000
    starts = [qx.generate("lhd", 20, n, rng=0) for n in sizes]
    for name in CRITERIA:
        costs = in_rotation(partial(seconds_per_move, name), starts, turns=3).min(axis=0)
        note = ", ".join(
            f"{cost * 1e6:.0f} µs at {n}" for cost, n in zip(costs, sizes, strict=True)
        )
        label = f"time per move, 10,000 x 20 / 5,000 x 20: {name}"
        report(label, costs[2] / costs[1], at_most=2.5, note=note)

    start = qx.generate("lhd", 10, 50_000, rng=0)
    for name in CRITERIA:
        result, took = timed(qx.optimize, start, name, seconds=10, rng=0)
        share = qx.score(result.design, name) / qx.score(start, name)
        report(f"50,000 x 10 in 10 s, score / the start's: {name}", share, at_most=0.999)
        report("  seconds", took, at_most=10.5)
    script = "import quincunx as qx; qx.generate('maxpro', {}, n={}, rng=0, seconds={})"
    report("peak MB at 50,000 x 10", peak_megabytes(script.format(10, 50_000, 10)), at_most=1000)
    report("peak MB at 2,000 x 20", peak_megabytes(script.format(20, 2000, None)), at_most=300)


def run():
    against_other_builds()
    start = qx.generate("lhd", 10, n=100, rng=0)
    in_numpy = qx.PairProduct(lambda a, b: 1 / (a - b) ** 2)
    built_in, kernel = moves_per_second((start, "maxpro"), (start, in_numpy))
    note = f"{kernel / 1e6:.1f} M against {built_in / 1e6:.1f} M"
    report("moves a second, NumPy kernel / built-in", kernel / built_in, at_least=0.25, note=note)

    def two_restarts(workers):
        return timed(qx.optimize, start, restarts=2, workers=workers, rng=0)[1]

    # Many turns, since on a shared machine both processors are seldom free at once.
    one, two = in_rotation(two_restarts, (1, 2), turns=20).min(axis=0)
    report("two restarts: times faster with two workers", one / two, at_least=1.7)
    scaling()
    with tempfile.TemporaryDirectory() as folder:
        starting(folder)
