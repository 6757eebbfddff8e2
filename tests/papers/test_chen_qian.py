"""Chen and Qian: controlling correlations in sliced Latin hypercubes."""

# ruff: noqa: E501

import itertools

import numpy as np
import pytest
from scipy.stats import qmc

import quincunx as qx
import twins
from papers.comparison import Figure, failures, near
from simulators import borehole, otl_circuit, piston

# The root mean square error of the borehole's mean, from one slice and from all four.
TABLES = {
    (1, 20): {"slhd": (2.159, 1.013), "csl1": (.644, .213), "csl2": (.431, .185), "qcsl": (.441, .121)},
    (2, 16): {"slhd": (2.320, 1.205), "csl2": (.492, .207), "qcsl": (.563, .146), "oslhd": (.719, .033)},
}  # fmt: skip


def errors(method, function, factors, size, slices, replicates, **options):
    truth = function(qmc.Sobol(factors, seed=0).random_base2(18)).mean()
    rng = np.random.default_rng(0)
    units = [
        qx.generate(method, factors, size * slices, slices=slices, rng=rng, **options).unit
        for _ in range(replicates)
    ]
    error = function(np.array(units)).reshape(replicates, slices, size).mean(axis=2) - truth
    return np.sqrt(np.mean(error**2)), np.sqrt(np.mean(error.mean(axis=1) ** 2))


def table(number, size, replicates):
    # An RMSE from r near-normal errors is off by 1 / sqrt(2 r). The paper's has r = 1,000.
    share = 3.5 * np.sqrt(1 / 2000 + 1 / (2 * replicates))
    for method, printed in TABLES[number, size].items():
        ours = errors(method, borehole, 8, size, 4, replicates)
        for part, paper, value in zip(("one slice", "overall"), printed, ours, strict=True):
            label = f"Table {number}, {method}, {part}"
            if (method, part) == ("oslhd", "overall"):  # ours is another orthogonal design
                yield Figure(label, paper, value)
            else:
                yield near(label, paper, value, share)


@pytest.mark.long
@pytest.mark.parametrize(("number", "size"), TABLES)
def test_tables_1_and_2(number, size):
    assert failures(table(number, size, 400)) == []


# The powers of the runs per slice and of the slices, for one slice and overall.
SLOPES = {
    "slhd": ((-0.53, 0), (-0.52, -0.52)),
    "csl1": ((-1.05, 0), (-1.09, -0.48)),
    "csl2": ((-0.99, -0.98), (-1.06, -1.42)),
}


def slopes(method):
    rng = np.random.default_rng(0)
    sizes = list(itertools.product((10, 20, 50, 100), (5, 10, 20, 50))) * 20
    logs = []
    for size, slices in sizes:
        unit = qx.generate(method, 4, size * slices, slices=slices, rng=rng).unit
        logs.append(np.log([twins.correlation(unit[:size]), twins.correlation(unit)]))
    predictors = np.column_stack([np.ones(len(sizes)), np.log(sizes)])
    fit, squares = np.linalg.lstsq(predictors, logs, rcond=None)[:2]
    variances = np.outer(np.linalg.inv(predictors.T @ predictors).diagonal(), squares / len(sizes))
    for (at, part), (row, name) in itertools.product(
        enumerate(("one slice", "overall")), ((1, "runs per slice"), (2, "slices"))
    ):
        # The paper's slopes come from as many designs, and so have the same error.
        paper, slack = SLOPES[method][at][row - 1], 3.5 * np.sqrt(2 * variances[row, at])
        label = f"Section 3.2, {method}, {part}: power of {name}"
        yield Figure(label, paper, fit[row, at], paper - slack, paper + slack)


@pytest.mark.parametrize("method", SLOPES)
def test_the_slopes_of_section_3_2(method):
    assert failures(slopes(method)) == []


def beyond_the_paper(replicates, **budget):
    one, overall = errors("moment-slhd", borehole, 8, 20, 4, replicates, **budget)
    yield Figure("moment-slhd, borehole, one slice (paper: its best)", 0.431, one, high=0.30)
    yield Figure("moment-slhd, borehole, overall (paper: its best)", 0.121, overall, high=0.13)
    for function, shape in ((otl_circuit, (6, 14, 6)), (piston, (7, 40, 3))):
        theirs = errors("qcsl", function, *shape, replicates)
        ours = errors("moment-slhd", function, *shape, replicates, **budget)
        for at, part in enumerate(("one slice", "overall")):
            label = f"{function.__name__}, {shape[2]} slices of {shape[1]}, {part}"
            yield Figure(f"{label}: qcsl", None, theirs[at])
            yield Figure(f"{label}: moment-slhd", None, ours[at], high=None if at else theirs[at])


@pytest.mark.long
def test_moment_slhd_beats_the_papers_best():
    assert failures(beyond_the_paper(100, moves=200_000)) == []


def figures():
    for number, size in TABLES:
        yield from table(number, size, 2000)
    for method in SLOPES:
        yield from slopes(method)
    yield from beyond_the_paper(300, moves=500_000)
