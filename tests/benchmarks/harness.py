"""Timing, and the report of a figure beside its target."""

import subprocess
import sys
import time

import numpy as np

import quincunx as qx

SEEDS = (0, 1, 2)
misses = []


def report(label, value, *, at_most=None, at_least=None, note=""):
    verdict = ""
    if at_most is not None or at_least is not None:
        met = value <= at_most if at_least is None else value >= at_least
        target = f"at most {at_most:g}" if at_least is None else f"at least {at_least:g}"
        verdict = f"{'met' if met else 'MISSED'}: {target}"
        if not met:
            misses.append(label)
    print(f"  {label:62} {value:<10.4g} {verdict:24} {note}".rstrip(), flush=True)


def timed(work, *args, **options):
    began = time.perf_counter()
    result = work(*args, **options)
    return result, time.perf_counter() - began


def cpu_timed(work, *args, **options):
    """As `timed`, in the processor's time, which other programs hardly change."""
    began = time.process_time()
    result = work(*args, **options)
    return result, time.process_time() - began


def score_and_time(make, scorer, seeds=SEEDS):
    """The median score and the median seconds of `make(seed)`."""
    runs = [timed(make, seed) for seed in seeds]
    return np.median([scorer(made) for made, _ in runs]), np.median([took for _, took in runs])


def in_rotation(measure, cases, turns):
    """A row of measurements for each turn. The cases alternate, so that drift hits them alike."""
    return np.array([[measure(case) for case in cases] for _ in range(turns)])


def moves_per_second(*searches, moves=500_000):
    """For each (start, criterion), the best of five turns."""

    def seconds(search):
        return timed(qx.optimize, *search, moves=moves, rng=0)[1]

    return moves / in_rotation(seconds, searches, turns=5).min(axis=0)


def printed_number(script, **options):
    """The last number that a fresh process prints."""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, check=True, **options
    )
    return float(done.stdout.split()[-1])


def peak_megabytes(script):
    """The peak resident memory of a fresh process that runs `script`."""
    probe = """
import resource, sys
try:  # on Linux, ru_maxrss starts from the parent's size
    status = open("/proc/self/status").read()
    print(int(status.split("VmHWM:")[1].split()[0]) / 1024)
except OSError:
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20)
"""
    return printed_number(script + probe)
