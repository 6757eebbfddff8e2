"""The cost of running a study, and of large tables."""

import contextlib
import subprocess
import sys
import tempfile
import unittest.mock
from pathlib import Path

import quincunx as qx

from .harness import report, timed

PROGRAM = ["echo", "{x1}"]
# Linux starts a child's ru_maxrss at its parent's, so the child reads its own peak from /proc.
PREDICT = """
from quincunx._cli.main import main
assert main(["predict", "model.qx", "many.csv", "-o", "predicted.csv"]) == 0
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""


def run():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        design = qx.generate("lhd", 4, 1000, rng=0)
        _, took = timed(qx.evaluate, lambda run: 0.0, design, journal="journal")
        report("evaluate, with a journal: ms a run", took, at_most=5)

        factors = "".join(f"{name} = {{ low = 0, high = 1 }}\n" for name in design.space)
        Path("space.toml").write_text("[factors]\n" + factors)
        qx.write_design(design, "runs.csv")
        command = [
            sys.executable,
            "-m",
            "quincunx",
            "run",
            "space.toml",
            "runs.csv",
            "--",
            *PROGRAM,
        ]
        _, ours = timed(subprocess.run, command, capture_output=True, check=True)
        _, bare = timed(
            lambda: [
                subprocess.run(PROGRAM, stdout=subprocess.DEVNULL, check=True) for _ in range(1000)
            ]
        )
        report("run: ms a run, beyond starting the program", ours - bare, at_most=5)

        # Its runs are chosen beforehand, so that what is left is the folders and the journal.
        study = qx.Study(design.space, "learn", budget=1000)
        study.expect(design)
        _, ours = timed(study.run, qx.Program(PROGRAM, folder="runs"), journal="study.journal")
        report(
            "a study, with a folder for each run: ms a run, beyond that", ours - bare, at_most=10
        )

        large = qx.generate("lhd", 4, 100_000, rng=0)
        with unittest.mock.patch("os.fsync"):  # only the resuming is timed
            qx.evaluate(lambda run: 0.0, large, journal="large.journal")
        _, took = timed(qx.evaluate, lambda run: 1 / 0, large, journal="large.journal")
        report("resuming a journal of 100,000 runs: s", took, at_most=10)

        model = qx.registry.surrogates["kriging"]().fit(design[:100], design["x1"][:100] ** 2)
        times = []
        for n in (10**5, 10**6):
            qx.write_design(qx.generate("lhd", 4, n, jitter=True, rng=0), "many.csv")
            many, reading = timed(qx.read_design, "many.csv", 4)
            times.append((reading, timed(model.predict, many, return_std=True)[1]))
        for label, few, more in zip(("reading", "predicting"), *times, strict=True):
            note = f"{few:.2f} s and {more:.2f} s; linear would be 10"
            report(f"{label}: time for 1,000,000 rows / 100,000", more / few, at_most=15, note=note)
        report("reading 1,000,000 rows of 4 factors: s", times[1][0], at_most=5)

        if sys.platform == "linux":
            qx.save(model, "model.qx")
            peak = 1024 * int(subprocess.check_output([sys.executable, "-c", PREDICT]))
            size = Path("many.csv").stat().st_size
            note = f"{peak / 1e6:.0f} MB for {size / 1e6:.0f} MB"
            report("predict: peak memory / the table's size", peak / size, at_most=5, note=note)
