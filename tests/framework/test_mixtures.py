"""Mixtures in steps, and with only a few of their parts."""

import itertools
from collections import Counter
from decimal import Decimal

import numpy as np
import pytest
from scipy import stats

import quincunx as qx
from quincunx._data.blends import Blends
from quincunx._study.climb import Climber
from quincunx_plugins.goals import Minimize


def check(space, parts, step, most, runs):
    for run in runs:
        amounts = [run[name] for name in parts]
        assert sum(amounts) == pytest.approx(1, abs=1e-12)
        assert all(space[name].low <= run[name] <= space[name].high for name in parts)
        assert np.count_nonzero(amounts) <= (most or len(parts))
        assert not step or not any(Decimal(repr(x)) % Decimal(repr(step)) for x in amounts)


@pytest.mark.parametrize("seed", range(9))
def test_random_mixtures(tmp_path, seed):
    rng = np.random.default_rng(seed)
    parts = list("abcdefghij"[: rng.integers(4, 11)])
    step, most = [(0.01, None), (None, 3), (0.05, 3)][seed % 3]
    space = {name: qx.Continuous(0, rng.choice([0.33, 0.6, 1]).item()) for name in parts}
    space |= {"a": qx.Continuous(0.12, 0.7), "k": qx.Integer(1, 4), "z": qx.Nominal(["p", "q"])}
    space = qx.Space(space, qx.Mixture(step=step, at_most=most))
    design = qx.generate("maxpro", space, 12, candidates=300, moves=1000, rng=rng)
    design = qx.augment(design, 4, moves=500, rng=rng)
    check(space, parts, step, most, runs := list(design.runs()))
    assert len(np.unique(design, axis=0)) == 16
    qx.write_design(design, tmp_path / "runs.csv")
    qx.save(design, tmp_path / "runs.qx")
    for copy in (qx.read_design(tmp_path / "runs.csv", space), qx.load(tmp_path / "runs.qx")):
        assert (copy.space, list(copy.runs())) == (space, runs)
        assert qx.score(copy) == pytest.approx(qx.score(design))
    assert np.isfinite(qx.score(design))
    moved = space.domain.nearest_allowed(space, rng.uniform(-0.2, 1.2, (200, len(space))))
    check(space, parts, step, most, (dict(zip(space, row, strict=True)) for row in moved.tolist()))


@pytest.mark.parametrize("most", [None, 2, 3])
def test_every_blend_is_as_likely_as_another(most):
    low, high = np.array([0, 0, 1, 0.0]), np.array([6, 2, 4, 5.0])
    every = itertools.product(range(7), range(3), range(1, 5), range(6))
    allowed = {x for x in every if sum(x) == 6 and np.count_nonzero(x) <= (most or 4)}
    drawn = Blends(low, high, 6, 1, most).draw(10_000, np.random.default_rng(0))
    counts = Counter(map(tuple, drawn.tolist()))
    assert set(counts) == allowed
    assert stats.chisquare(list(counts.values())).pvalue > 1e-4


def test_parts_with_a_step_of_their_own():
    space = dict.fromkeys("abcdefgh", qx.Integer(0, 200))
    runs = qx.candidates(space, qx.Mixture(factors=list(space), total=200), count=50, rng=0)
    assert np.asarray(runs).sum(axis=1).tolist() == [200] * 50


def test_a_thin_constraint_on_the_parts():
    domain = qx.Mixture(step=0.01) & qx.Polytope([[-1, -1]], [-0.95], factors=["x1", "x2"])
    runs = qx.candidates(8, domain, count=300, rng=0)
    check(runs.space, runs.space.names, 0.01, None, runs.runs())
    assert len(runs) == 300
    assert (runs["x1"] + runs["x2"] > 0.949).all()


def test_a_space_file(tmp_path):
    lines = [f"factors.{name} = {{ low = 0, high = 100 }}" for name in "abc"]
    text = "\n".join([*lines, "[[mixtures]]", "total = 100", "step = 5", "at_most = 2"])
    (tmp_path / "s.toml").write_text(text)
    assert qx.read_space(tmp_path / "s.toml").domain == qx.Mixture(total=100, step=5, at_most=2)


@pytest.mark.parametrize(
    ("part", "options", "why"),
    [
        (qx.Continuous(0, 1), {"step": 0.3}, "not a multiple"),
        (qx.Continuous(0, 1), {"step": 1e-12}, "too fine"),
        (qx.Continuous(0, 1), {"at_most": 0}, "at_most"),
        (qx.Continuous(0.1, 1), {"at_most": 2}, "4 parts have a lower bound above 0"),
        (qx.Continuous(0, 0.4), {"at_most": 2}, "no blend sums to 1"),
        (qx.Continuous(0.21, 0.29), {"step": 0.1}, "no blend sums to 1"),
        (qx.Continuous(-1, 1), {"at_most": 2}, "goes below 0"),
        (qx.Continuous(0, 1, step=0.2), {"step": 0.1}, "cannot take every amount"),
    ],
)
def test_refusals(part, options, why):
    with pytest.raises(ValueError, match=why):
        qx.Space(dict.fromkeys("abcd", part), qx.Mixture(**options))


@pytest.mark.parametrize(("step", "most"), [(0.01, None), (None, 3), (0.01, 3)])
def test_a_climb_goes_beyond_the_candidates(step, most):
    space = qx.Space(
        dict.fromkeys("abcdefgh", qx.Continuous(0, 1)), qx.Mixture(step=step, at_most=most)
    )
    peak = np.array([0.23, 0, 0.41, 0, 0, 0, 0.36, 0])
    climber = Climber(
        space,
        lambda x: -100 * ((x - peak) ** 2).sum(axis=1),
        lambda x: space.domain.contains(space, x),
    )
    pool = qx.candidates(space, count=200, rng=0)
    assert np.abs(pool - peak).max(axis=1).min() > 0.03
    climber.consider(np.asarray(pool))
    climber.climb(np.empty((0, 8)), pool.unit, np.random.default_rng(0))
    assert climber.best == pytest.approx(peak, abs=0.011)


def test_a_study_proposes_only_allowed_blends():
    space = qx.Space(dict.fromkeys("abcde", qx.Continuous(0, 1)), qx.Mixture(step=0.01, at_most=3))
    study = qx.Study(space, Minimize("y"), budget=13, initial=10, rng=0)
    while not study.done:
        runs = study.ask()
        check(space, "abcde", 0.01, 3, runs.runs())
        study.tell(runs, (runs["a"] - 0.4) ** 2 + (runs["b"] - 0.6) ** 2)
    y = study.knowledge.outputs["y"]
    assert y[10:].min() < y[:10].min()


def test_with_a_rule_a_condition_and_an_integer():
    factors = dict.fromkeys("abcde", qx.Continuous(0, 1)) | {
        "cure": qx.Nominal(["air", "oven"]),
        "heat": qx.Integer(100, 200, step=5, when={"cure": "oven"}),
    }
    rule = qx.Constraint("a + b <= 0.6 and (cure == 'oven' or c <= 0)")
    space = qx.Space(factors, qx.Mixture(step=0.05, at_most=3) & rule)
    study = qx.Study(space, Minimize("y"), budget=12, initial=10, rng=0)
    while not study.done:
        runs = study.ask()
        check(space, "abcde", 0.05, 3, runs.runs())
        for run in runs.runs():
            assert run["a"] + run["b"] < 0.61
            assert run["heat"] % 5 == 0 if run["cure"] == "oven" else run["c"] == 0
        study.tell(runs, runs["a"] - runs["d"])
