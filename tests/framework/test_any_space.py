"""Random spaces that mix integers, steps, conditions, rules, derived columns and mixtures.

Each is built along with a plain Python test of a run, which shares no code with the framework.
"""

import itertools
import math

import numpy as np
import pytest

import quincunx as qx
from quincunx_plugins.goals import Minimize

SEARCH = {"moves": 1500, "candidates": 400}


def without_absent(run):
    return {name: value for name, value in run.items() if value is not None and value == value}


def given(design):
    return [without_absent(run) for run in design.runs()]


def on_step(value, low, step):
    return abs((value - low) / step - round((value - low) / step)) < 1e-9


def whole(value, low, high, step=1):
    return type(value) is int and value in range(low, high + 1, step)


# For each kind: how to make it, whether a value is one of its own, and the levels of a parent.
KINDS = [
    (lambda **o: qx.Nominal(["a", "b", "c"], **o), lambda v: v in ("a", "b", "c"), ["a", "b", "c"]),
    (lambda **o: qx.Ordinal(["lo", "hi"], **o), lambda v: v in ("lo", "hi"), ["lo", "hi"]),
    (lambda **o: qx.Discrete([2, 4, 8], **o), lambda v: whole(v, 2, 8, 2) and v != 6, [2, 4, 8]),
    (lambda **o: qx.Integer(1, 4, **o), lambda v: whole(v, 1, 4), [1, 2, 3, 4]),
    (lambda **o: qx.Integer(1, 4096, log=True, **o), lambda v: whole(v, 1, 4096), None),
    (lambda **o: qx.Integer(1, 9, step=2, **o), lambda v: whole(v, 1, 9, 2), None),
    (
        lambda **o: qx.Continuous(1, 5, step=0.1, **o),
        lambda v: 1 <= v <= 5 and on_step(v, 1, 0.1),
        None,
    ),
    (lambda **o: qx.Continuous(1, 9, **o), lambda v: 1 <= v <= 9, None),
    (lambda **o: qx.Continuous(0.1, 9, log=True, **o), lambda v: 0.1 <= v <= 9, None),
]


def random_factors(rng, kinds):
    """Factors of these kinds, in a shuffled order, and each one's condition."""
    factors, whens, parents = {}, {}, {}
    for at, kind in enumerate(kinds):
        name, (make, _, levels) = f"f{at}", KINDS[kind]
        when = None
        if parents and rng.random() < 0.6:
            parent = str(rng.choice(list(parents)))
            size = rng.integers(1, len(parents[parent]))
            when = {parent: rng.choice(parents[parent], size, replace=False).tolist()}
        factors[name], whens[name] = make(when=when), when or {}
        if levels:
            parents[name] = levels
    return {name: factors[name] for name in rng.permutation(list(factors)).tolist()}, whens


def belongs(name, run, whens):
    return all(run.get(parent) in levels for parent, levels in whens[name].items())


def random_space(seed):
    """A space, and a function that fails on a run that it should not allow."""
    rng = np.random.default_rng(seed)
    kinds = [rng.integers(2), *rng.integers(4, size=1), *rng.integers(2, len(KINDS), size=3)]
    factors, whens = random_factors(rng, kinds)
    factors["x"] = qx.Continuous(0, 4, step=0.25 if rng.random() < 0.5 else None)
    p, q = (f"f{at}" for at in rng.choice([2, 3, 4], 2, replace=False))
    label = KINDS[kinds[0]][2][0]
    rules = [
        (f"{p} + x <= 6", lambda r: p not in r or r[p] + r["x"] <= 6 + 1e-9),
        (f"not (f0 == '{label}' and x > 2)", lambda r: r["f0"] != label or r["x"] <= 2),
        ("area <= 9", lambda r: q not in r or r[q] * r["x"] <= 9 + 1e-9),
        (f"{p} * {q} < 30", lambda r: p not in r or q not in r or r[p] * r[q] < 30),
    ]
    rules = [rules[at] for at in rng.choice(len(rules), 2, replace=False)]
    domain = qx.Constraint(rules[0][0]) & qx.Constraint(rules[1][0])
    parts = [f"m{at}" for at in range(4)] * (seed % 2)
    step, at_most = [(0.05, None), (None, 2), (0.1, 3)][seed % 3]
    if parts:
        factors |= dict.fromkeys(parts, qx.Continuous(0, 0.8))
        domain &= qx.Mixture(factors=parts, step=step, at_most=at_most)

    def check(run):
        for at, kind in enumerate(kinds):
            assert (f"f{at}" in run) == belongs(f"f{at}", run, whens), run
            assert f"f{at}" not in run or KINDS[kind][1](run[f"f{at}"]), run
        assert 0 <= run["x"] <= 4
        assert on_step(run["x"], 0, factors["x"].step or run["x"] or 1)
        assert run.get("area") == (pytest.approx(run[q] * run["x"]) if q in run else None)
        assert all(holds(run) for _, holds in rules), run
        if amounts := [run[name] for name in parts]:
            assert sum(amounts) == pytest.approx(1)
            assert 0 <= min(amounts) <= max(amounts) <= 0.8
            assert np.count_nonzero(amounts) <= (at_most or 4)
            assert step is None or all(on_step(amount, 0, step) for amount in amounts)

    return qx.Space(factors, domain, derived={"area": f"{q} * x"}), check


@pytest.mark.parametrize(
    "seed", [*range(6), *(pytest.param(s, marks=pytest.mark.long) for s in range(6, 30))]
)
def test_runs_are_allowed_and_distinct_and_come_back_from_files(seed, tmp_path):
    space, check = random_space(seed)
    first = qx.generate("maxpro", space, 14, rng=seed, **SEARCH)
    design = qx.augment(first, 6, rng=seed, moves=500)
    runs = given(design)
    for run in runs:
        check(run)
    assert runs[:14] == given(first)
    assert len(set(map(str, runs))) == 20
    assert math.isfinite(qx.score(design, "maxpro"))
    for name in ("runs.csv", "runs.json"):
        qx.write_design(design, tmp_path / name)
        assert repr(given(qx.read_design(tmp_path / name, space))) == repr(runs)
    qx.save(design, tmp_path / "design.qx")
    back = qx.load(tmp_path / "design.qx")
    assert (back.space, repr(given(back))) == (space, repr(runs))


@pytest.mark.parametrize("seed", range(6))
def test_a_finite_space_gives_every_run_once_and_no_more(seed):
    rng = np.random.default_rng(seed)
    kinds = [rng.integers(2), rng.integers(4), 2, 3]
    factors, whens = random_factors(rng, kinds)
    space, every = qx.Space(factors, qx.Constraint("f2 * f3 <= 12")), set()
    for values in itertools.product(*(KINDS[kind][2] for kind in kinds)):
        run = {}
        for at, value in enumerate(values):
            run |= {f"f{at}": value} if belongs(f"f{at}", run, whens) else {}
        if run.get("f2", 0) * run.get("f3", 0) <= 12:
            every.add(frozenset(run.items()))
    design = qx.generate("maxpro", space, len(every), rng=seed, **SEARCH)
    assert {frozenset(run.items()) for run in given(design)} == every
    with pytest.raises(ValueError, match=f"only {len(every)} candidates"):
        qx.generate("maxpro", space, len(every) + 1, rng=seed, **SEARCH)


@pytest.mark.parametrize("seed", [0, *(pytest.param(s, marks=pytest.mark.long) for s in (1, 2, 3))])
def test_a_study_minimises_in_a_conditional_mixed_constrained_space(seed):
    space = qx.Space(
        {
            "width": qx.Continuous(1, 5, step=0.1),
            "cooling": qx.Nominal(["air", "liquid"]),
            "fins": qx.Integer(2, 12, when={"cooling": "air"}),
            "speed": qx.Continuous(1, 9, when={"cooling": "liquid"}),
        },
        qx.Constraint("flow <= 12 and fins <= 3 * width"),
        derived={"flow": "speed * width"},
    )

    def heat(run):
        run = without_absent(run)
        assert on_step(run["width"], 1, 0.1)
        if run["cooling"] == "air":
            assert run.keys() == {"width", "cooling", "fins"}
            assert whole(run["fins"], 2, 12)
            assert run["fins"] <= 3 * run["width"] + 1e-9
            return 3 - run["fins"] / 10 + (run["width"] - 3) ** 2
        assert run.keys() == {"width", "cooling", "speed", "flow"}
        assert run["speed"] * run["width"] <= 12 + 1e-9
        return (run["speed"] - 6) ** 2 / 10 + (run["width"] - 3) ** 2

    # The least lies on the rule's edge.
    least = min((12 / width - 6) ** 2 / 10 + (width - 3) ** 2 for width in np.arange(20, 51) / 10)
    study = qx.Study(space, Minimize("heat"), budget=22, rng=seed)
    while not study.done:
        runs = study.ask()
        study.tell(runs, [heat(run) for run in runs.runs()])
    assert len(set(map(str, study.runs.runs()))) == 22
    assert study.answer.value == pytest.approx(least, abs=0.05)
