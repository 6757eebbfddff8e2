import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import qmc

import quincunx as qx
import twins
from quincunx.toolkit import factorial_walk
from support import MIXED


@pytest.mark.parametrize(("name", "method"), [("cd2", "CD"), ("wd2", "WD"), ("md2", "MD")])
@given(seed=st.integers(0, 2**32), n=st.integers(1, 70), d=st.integers(1, 12))
def test_discrepancies_equal_scipys(name, method, seed, n, d):
    unit = np.random.default_rng(seed).random((n, d))
    assert qx.score(unit, name) == pytest.approx(qmc.discrepancy(unit, method=method), rel=1e-9)


@given(seed=st.integers(0, 2**32), n=st.integers(1, 60), jitter=st.booleans())
def test_lhd_is_latin_and_balanced(seed, n, jitter):
    design = qx.generate("lhd", MIXED, n=n, jitter=jitter, rng=seed)
    continuous = design.unit[:, MIXED.continuous]
    assert twins.is_latin(continuous)
    assert np.allclose(continuous * n % 1, 0.5) != jitter
    for columns in (1, 2, 4, 5, [1, 5]):
        assert np.ptp(twins.counts(design.unit[:, columns])) <= 1
    design.check()


@given(counts=st.lists(st.integers(1, 6), min_size=1, max_size=4), n=st.integers(1, 200))
def test_the_factorial_walk_is_balanced_and_repeats_only_when_it_must(counts, n):
    walk = factorial_walk(counts, n)
    assert len(twins.counts(walk)) == min(n, np.prod(counts))
    for column, count in zip(walk.T, counts, strict=True):
        assert np.ptp(np.bincount(column, minlength=count)) <= 1


FINITE = {"a": qx.Discrete([1, 2, 4]), "b": qx.Nominal(["x", "y"]), "c": qx.Ordinal(list("pqrs"))}


@pytest.mark.parametrize(
    ("method", "n"), list(itertools.product(["lhd", "maxpro"], [5, 13, 23, 24]))
)
def test_no_run_repeats_while_distinct_ones_remain(method, n):
    for seed in range(3):
        design = qx.generate(
            method, FINITE, n=n, rng=seed, **({"moves": 3000} if method != "lhd" else {})
        )
        searched = qx.optimize(design, lambda unit: -unit[:, 0] @ unit[:, 2], moves=300, rng=seed)
        assert twins.counts(design.unit).max() == twins.counts(searched.design.unit).max() == 1


@pytest.mark.parametrize("method", ["lhd", "maxpro"])
def test_a_warning_once_distinct_runs_run_out(method):
    with pytest.warns(UserWarning, match="only 24 distinct runs"):
        design = qx.generate(method, FINITE, n=30, rng=0)
    assert sorted(twins.counts(design.unit)) == [1] * 18 + [2] * 6


def test_criteria_that_skip_nominal_factors_say_so_when_nothing_is_left():
    design = qx.generate("lhd", {"a": qx.Nominal([1, 2, 3])}, n=3, rng=0)
    with pytest.raises(ValueError, match="skips nominal factors"):
        qx.score(design, "cd2")


def test_discrete_columns_differ_by_themselves_where_they_can():
    for seed in range(10):
        assert np.isfinite(qx.score(qx.generate("lhd", FINITE, n=12, rng=seed), "maximin"))
