"""Kill `quincunx study` at random moments, and see that it loses and repeats nothing."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

import quincunx as qx

from .harness import report

KILLS, BUDGET = 25, 30  # kills for each number of workers; runs in each study
STUDY = """
factors = { a = { low = 0, high = 1 }, b = { low = 0, high = 1 } }
simulator.command = ["sh", "-c", "echo {a} {b} >> ../../calls; sleep 0.05; echo y={a} z={b}"]
goal.minimize = "y"
"""


def calls(folder):
    path = folder / "calls"
    return (
        [tuple(map(float, line.split())) for line in path.read_text().splitlines()]
        if path.exists()
        else []
    )


def finished(folder):
    """The runs whose results are in the journal. A kill may have cut its last line."""
    lines = (folder / "journal").read_text().split("\n")[1:-1]
    return {tuple(e["outputs"].values()) for e in map(json.loads, lines) if e.get("outputs")}


def one_study(top, name, workers, rng, faults):
    """Kill it until it ends by itself, and return how many kills that took."""
    folder, done, kills = top / name, set(), 0
    command = [sys.executable, "-m", "quincunx", "study", top / "s.toml", "-o", folder]
    command += ["--budget", str(BUDGET), "--initial", "20", "--workers", str(workers)]
    while True:
        before = len(calls(folder))
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        # The wait starts with the first run, so that no kill is spent on Python's start.
        while process.poll() is None and len(calls(folder)) == before and len(done) < BUDGET:
            time.sleep(0.005)
        try:
            status = process.wait(rng.uniform(0, 0.5) if len(done) < BUDGET else None)
        except subprocess.TimeoutExpired:
            process.kill()
            status, kills = process.wait() and None, kills + 1
        faults["made twice"] += len(done & set(calls(folder)[before:]))
        faults["lost"] += len(done - finished(folder))
        done = finished(folder)
        if status is not None or (folder / "results.csv").exists():
            runs, outputs = qx.read_results(folder / "results.csv", qx.read_space(top / "s.toml"))
            whole = len(runs) == BUDGET and np.array_equal(outputs["y"], runs["a"])
            faults["tables wrong"] += not whole or bool(status)
        if status is not None:
            return kills


def run():
    rng = np.random.default_rng(0)
    for workers in (1, 2):
        faults, kills = dict.fromkeys(["made twice", "lost", "tables wrong"], 0), 0
        with tempfile.TemporaryDirectory() as top:
            Path(top, "s.toml").write_text(STUDY)
            while kills < KILLS:
                kills += one_study(Path(top), str(rng.integers(10**9)), workers, rng, faults)
        for fault, count in faults.items():
            report(f"{workers} workers, {kills} kills: {fault}", count, at_most=0)
