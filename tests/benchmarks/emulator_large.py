"""The emulator on many runs of the borehole function, and on many replicates. Times are CPU's."""

import json
import tempfile
from pathlib import Path

import numpy as np

import quincunx as qx
from emulation_cases import sampled
from simulators import borehole

from .harness import cpu_timed, in_rotation, peak_megabytes, report

TARGETS = {1000: (5, None), 10_000: (180, 3000)}  # seconds and MB


def measure(runs, path):
    """Write the figures of one fit. It is run in a process of its own, to show its memory."""
    case = sampled("borehole", borehole, 8, runs, seed=101)
    model, took = cpu_timed(qx.fit, case.x, case.y, space=8)
    (low, high), first = cpu_timed(model.interval, case.fresh)
    error = np.sqrt(np.mean((model.predict(case.fresh) - case.truth) ** 2)) / case.truth.std()
    coverage = np.mean((low <= case.truth) & (case.truth <= high))
    Path(path).write_text(json.dumps([took, first, error, coverage]))


def run():
    for runs, (seconds, megabytes) in TARGETS.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "figures.json")
            peak = peak_megabytes(f"from {__name__} import measure; measure({runs}, {str(path)!r})")
            took, first, error, coverage = json.loads(path.read_text())
        note = f"the fit alone {took:.3g} s"
        label = f"{runs:,} runs: seconds to fit, and give 512 intervals"
        report(label, took + first, at_most=seconds, note=note)
        report("  peak MB", peak, at_most=megabytes)
        report("  error", error)
        report("  coverage", coverage)

    def fit(repeats):
        case = sampled("borehole", borehole, 8, 60, seed=101)
        x, y = np.repeat(case.x, repeats, axis=0), np.repeat(case.y, repeats)
        y = y + 0.1 * y.std() * np.random.default_rng(0).normal(size=len(y))
        return cpu_timed(qx.fit, x, y, space=8, noise=True)[1]

    once, repeated = in_rotation(fit, (1, 100), turns=5).min(axis=0)
    note = f"{repeated:.3f} s against {once:.3f} s"
    report("60 settings x 100 replicates: time / that of 60 runs", repeated / once, note=note)
