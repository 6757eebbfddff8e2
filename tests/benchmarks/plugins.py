"""One score written three ways, at 100 runs of 10 factors."""

import contextlib
import importlib
import subprocess
import sys
import tempfile

import numpy as np

import quincunx as qx

from .harness import moves_per_second, report

PAIRS = np.triu_indices(100, 1)


def by_function(unit):
    return (1 / ((unit[PAIRS[0]] - unit[PAIRS[1]]) ** 2 + 0.01)).prod(axis=1).sum()


def run():
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for command, where in (
            (["-m", "quincunx", "new-plugin", "outside", "--compiled"], "."),
            (["setup.py", "build_ext", "--inplace"], "outside"),
        ):
            subprocess.run([sys.executable, *command], cwd=where, check=True, capture_output=True)
        sys.path.insert(0, f"{folder}/outside/src")
        outside = importlib.import_module("quincunx_outside").OutsideCriterion

    start = qx.generate("lhd", 10, n=100, rng=0)
    by_kernel = qx.PairProduct(lambda a, b: 1 / ((a - b) ** 2 + 0.01))
    # With no offset, the generated criterion is MaxPro's sum.
    criteria = "maxpro", outside(offset=0), outside(), by_kernel
    built_in, copy, compiled, kernel = moves_per_second(*((start, each) for each in criteria))
    (function,) = moves_per_second((start, by_function), moves=2000)
    for label, speed in (
        ("a function", function),
        ("a NumPy kernel", kernel),
        ("compiled", compiled),
    ):
        report(f"thousands of moves a second: {label}", speed / 1000)
    report("NumPy kernel / function", kernel / function, at_least=100)
    report("outside compiled copy of maxpro / built-in", copy / built_in, at_least=0.8)
