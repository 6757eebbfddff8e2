"""MaxPro where runs must tie."""

import itertools

import numpy as np
import pytest
from scipy import stats

import quincunx as qx

GRID = list(itertools.product(np.linspace(0, 1, 5), np.linspace(0, 1, 4)))


def formula_9(unit, offsets):
    pairs = itertools.combinations(unit, 2)
    terms = [np.prod((abs(a - b) + offsets) ** -2.0) for a, b in pairs]
    return np.mean(terms) ** (1 / unit.shape[1])


def test_listed_points_count_as_discrete_levels():
    design = qx.generate("maxpro", 2, 9, domain=qx.Candidates(GRID), moves=2000, rng=0)
    assert qx.score(design) == pytest.approx(formula_9(design.unit, [1 / 5, 1 / 4]))
    bound = qx.Design(qx.Space(design.space, qx.Candidates(GRID)), design.unit)
    assert qx.score(bound) == qx.score(design)


def test_a_design_without_ties_has_no_offset():
    space = qx.Space(dict.fromkeys("ab", qx.Continuous(0, 1)), qx.Candidates(GRID))
    design = qx.Design(space, [GRID[0], GRID[6], GRID[19]])
    assert qx.score(design) == pytest.approx(formula_9(design.unit, 0))


@pytest.mark.parametrize("n", [2, 3, 4])
def test_a_search_that_escapes_the_ties_reports_the_score(n):
    start = qx.generate("uniform", 2, n, grid=9, moves=1, rng=0)
    result = qx.optimize(start, "maxpro", moves=2000, rng=0)
    assert result.value == pytest.approx(qx.score(result.design))


@pytest.mark.parametrize("domain", [None, qx.Mixture()])
def test_a_grid_design_is_augmented(domain):
    first = qx.generate("uniform", 3, 8, grid=6, domain=domain, moves=500, rng=0)
    both = qx.augment(first, 6, moves=2000, rng=0)
    assert len(np.unique(both.unit, axis=0)) == 14
    assert np.allclose(both.unit * 5, np.rint(both.unit * 5))
    assert np.isfinite(qx.score(both))


def test_a_discrete_distribution_in_a_domain():
    space = {"k": qx.Continuous(distribution=stats.randint(1, 5)), "x": qx.Continuous(0, 4)}
    domain = qx.Polytope([[1, 1]], [6])
    design = qx.generate("maxpro", space, 16, domain=domain, candidates=500, moves=3000, rng=0)
    assert set(design["k"]) == {1, 2, 3, 4}
    assert (design["k"] + design["x"] <= 6).all()
