from itertools import combinations

import numpy as np
import pytest
from scipy.stats import qmc

import quincunx as qx

NAME = "uniform-projection"
UNIT = qx.Continuous(0, 1)
MIXED = qx.Space({"a": UNIT, "kind": qx.Nominal(["p", "q", "r"]), "b": UNIT, "c": UNIT})


def by_scipy(unit):
    pairs = combinations(range(unit.shape[1]), 2)
    return np.mean([qmc.discrepancy(unit[:, pair], method="CD") for pair in pairs])


@pytest.mark.parametrize(("runs", "factors"), [(1, 3), (2, 2), (17, 3), (60, 8)])
def test_agrees_with_scipy(runs, factors):
    unit = np.random.default_rng(0).random((runs, factors))
    assert qx.score(qx.Design(factors, unit), NAME) == pytest.approx(by_scipy(unit))


def test_skips_nominal_factors():
    design = qx.generate("lhd", MIXED, n=12, rng=0)
    assert qx.score(design, NAME) == pytest.approx(by_scipy(design.unit[:, [0, 2, 3]]))


def test_refuses_one_quantitative_factor():
    design = qx.generate("lhd", qx.Space({"a": UNIT, "kind": qx.Nominal(["p", "q"])}), n=6, rng=0)
    with pytest.raises(ValueError, match="at least two quantitative factors"):
        qx.score(design, NAME)


def improve(start, criterion):
    result = qx.optimize(start, criterion, moves=5000, rng=0)
    assert result.compiled
    assert result.value < qx.score(start, criterion)
    return result


def test_searches_a_latin_hypercube():
    result = improve(qx.generate("lhd", 5, n=20, rng=0), NAME)
    assert result.value == pytest.approx(by_scipy(result.design.unit))


def test_searches_a_sliced_design():
    result = improve(qx.generate("slhd", 4, n=24, slices=3, rng=0), qx.Sliced(NAME))
    unit = result.design.unit
    slices = np.mean([by_scipy(part) for part in np.split(unit, 3)])
    assert result.value == pytest.approx((by_scipy(unit) + slices) / 2)


def test_searches_a_domain():
    triangle = qx.Polytope.from_vertices([(0, 0), (1, 0), (0, 1)], factors=["a", "b"])
    start = qx.generate("uniform", MIXED, n=12, domain=triangle, moves=100, rng=0)
    result = improve(start, NAME)
    assert result.value == pytest.approx(by_scipy(result.design.unit[:, [0, 2, 3]]))
