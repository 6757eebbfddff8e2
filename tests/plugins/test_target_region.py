import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from sklearn.linear_model import LinearRegression

import quincunx as qx
import twins
from quincunx_plugins.target_region import (
    Evidence,
    TargetRegion,
    WeightedUniform,
    find_target_region,
)
from quincunx_plugins.target_region._rules import RULES


def radius(runs):
    return np.hypot(runs["x1"] - 0.5, runs["x2"] - 0.5) ** 2


def search_for(limits=None, **options):
    options = {"budget": 16, "initial": 8, "candidates": 300, "rng": 0} | options
    return TargetRegion(2, limits or {"r": (None, 0.1)}, **options)


def finish(search, batch=None, simulator=lambda runs: {"r": radius(runs)}):
    while not search.done:
        runs = search.ask(batch)
        search.tell(runs, simulator(runs))
    return search


def evidence(means, errors, lows, highs, progress=0.5):
    pool = qx.candidates(1, count=np.shape(means)[1], rng=0)
    column = (
        np.array(lows, float)[:, None],
        np.array(highs, float)[:, None],
        np.full((len(lows), 1), 2.0),
    )
    return Evidence(
        pool, np.arange(2, len(pool)), pool.take([0, 1]), np.array(means), errors, *column, progress
    )


def test_expected_improvement_equals_its_integral():
    means, errors = np.array([[0.2, 1.0, 3.0]]), np.array([[0.5, 2.0, 1.0]])

    def integrand(y, mean, error):
        return max(0, (1.96 * error) ** 2 - (y - 1) ** 2) * stats.norm.pdf(y, mean, error)

    expected = [
        integrate.quad(integrand, -4, 6, each)[0] / 4 for each in zip(*means, *errors, strict=True)
    ]
    assert RULES["expected-improvement"]()(
        evidence(means, errors, [-np.inf], [1])
    ) == pytest.approx(expected)


@pytest.mark.parametrize("shape", ["exponential", "linear"])
def test_the_papers_weight_and_its_choice(shape):
    z = np.random.default_rng(0).normal(size=(2, 30))
    lows, highs, beta = [-0.5, -np.inf], [0.7, 0.4], 4 * 0.5
    expected = []
    for point in z.T:
        gaps = [
            beta * abs(v - np.array(ends)) / 2 for v, *ends in zip(point, lows, highs, strict=True)
        ]
        f = [max(np.exp(-g)) if shape == "exponential" else max(0, *(1 - g)) for g in gaps]
        inside = (lows <= point) & (point <= highs)
        expected.append(max(f) if inside.all() else np.prod(np.where(inside, 1, f)))
    given, rule = evidence(z, None, lows, highs), WeightedUniform(shape)
    assert rule.weight(given) == pytest.approx(np.array(expected) / sum(expected))
    pool = given.candidates.unit
    after = [twins.ccd(pool[[0, 1, at]], pool, np.array(expected)) for at in given.free]
    assert rule(given)[given.free].argmax() == np.argmin(after)


@pytest.mark.parametrize("rule", [*RULES, lambda evidence: -abs(evidence.margins[0])])
@pytest.mark.parametrize("batch", [None, 3])
def test_every_rule_finds_a_ring(rule, batch):
    search = finish(search_for({"r": (0.05, 0.2)}, rule=rule), batch)
    truth = abs(radius(search.candidates) - 0.125) <= 0.075
    assert search.misclassified(truth) < 0.02
    assert (search.reason, len(twins.counts(search.runs.unit))) == ("budget", 16)


def test_measures_derived_from_several_outputs():
    search = search_for(
        {"gap": (0.2, None), "u": (None, 0.8)}, measures={"gap": lambda y: y["u"] - y["v"]}
    )
    finish(search, simulator=lambda runs: {"u": runs["x1"], "v": runs["x2"] ** 2})
    points = [[0.7, 0.2], [0.9, 0.2], [0.3, 0.6], [0.7, -0.1]]
    assert search.contains(points).tolist() == [True, False, False, False]


def test_failed_late_and_rounded_results_and_a_new_process():
    search = search_for(budget=20)
    first, second = search.ask(5), search.ask(5)  # the second goes past the initial design
    assert len(search.pending) == 10
    table = pd.DataFrame({name: second[name].round(4) for name in ("x2", "x1")})[::-1]
    search.tell(table, {"r": radius(table), "unused": [0] * 5})
    search = pickle.loads(pickle.dumps(search))
    early = search.ask(2)
    search.tell(first, {"r": np.where([1, 0, 0, 0, 1], np.nan, radius(first))})
    search.tell(first.take([0]), {"r": radius(first)[:1]})  # run again, it worked
    search.tell(first.take([1]), {"r": radius(first)[1:2]})  # told twice
    search.tell(early, {"r": radius(early)})
    assert search.pending is None
    assert "12 of 20 runs, 1 failed" in repr(search)
    assert len(twins.counts(finish(search).runs.unit.round(2))) == 20
    with pytest.raises(ValueError, match="is done"):
        search.ask()


def test_a_start_from_runs_the_user_has():
    old, search = qx.generate("lhd", 2, 5, rng=0), search_for()
    search.tell(old, {"r": radius(old)})
    assert len(search.ask()) == 3
    assert len(search.ask(99)) == 8
    with pytest.raises(ValueError, match="waiting for the results"):
        search.ask()


@pytest.mark.parametrize("surrogate", ["kriging", "svr", LinearRegression()])
@pytest.mark.parametrize(
    ("stop", "reason"), [({"tolerance": 0.1}, "tolerance"), ({"change": 0.9}, "change")]
)
def test_stopping_early_with_any_surrogate(surrogate, stop, reason):
    search = finish(search_for(surrogate=surrogate, budget=30, **stop))
    assert search.reason == reason
    assert 8 <= len(search.runs) < 30


@pytest.mark.parametrize(("limit", "share", "word"), [(-1, 0, "empty"), (9, 1, "everything")])
def test_a_region_that_is_empty_or_everything(limit, share, word):
    search = finish(search_for({"r": (None, limit)}))
    assert search.share == share
    assert f"region is {word}" in repr(search)


def test_the_one_call_form_survives_a_failing_simulator():
    def simulator(run):
        return radius(run) if run["x1"] > 0.15 else 1 / 0

    triangle = qx.Polytope([[1, 1]], [1.3])
    with pytest.warns(UserWarning, match="failed.*ZeroDivisionError"):
        search = find_target_region(
            simulator, 2, {"r": (None, 0.1)}, budget=18, initial=10, domain=triangle, batch=2, rng=0
        )
    assert search.runs.unit.sum(axis=1).max() <= 1.3
    assert search.contains([[0.5, 0.6], [0.9, 0.1], [0.68, 0.68]]).tolist() == [True, False, False]


def test_refusals():
    for limits, options, message in [
        (None, {"surrogate": "svr", "rule": "straddle"}, "needs standard errors"),
        (None, {"rule": "stradle"}, "did you mean 'straddle'"),
        (None, {"initial": 99}, "more than budget"),
        (None, {"candidates": 10}, "more than the 10 candidates"),
        ({"r": (None, None)}, {}, "give at least one"),
        ({"r": 0.1}, {}, r"must be \(low, high\)"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            search_for(limits, **options)
    with pytest.raises(ValueError, match="unknown output 'r'"):
        search_for().tell([[0.5, 0.5]], {"s": [1]})


def test_coarsely_rounded_runs_are_recognised():
    search = search_for()
    while not search.done:
        runs = search.ask()
        for digits in (2, 4):
            search.tell(np.asarray(runs).round(digits), {"r": radius(runs)})
    assert (len(search.runs), search.pending) == (16, None)


def test_a_failure_is_no_sign_of_convergence():
    search = search_for(change=0.05)
    runs = search.ask()
    search.tell(runs, {"r": radius(runs)})
    search.tell(search.ask(), {"r": [np.nan]})
    assert not search.done


LEVELS = {"x1": qx.Continuous(0, 1), "x2": qx.Continuous(0, 1), "z": qx.Nominal(list("pqr"))}


def test_a_level_that_always_fails_is_left_outside():
    search = TargetRegion(LEVELS, {"r": (None, 0.1)}, budget=24, initial=15, candidates=300, rng=0)
    finish(search, simulator=lambda runs: {"r": np.where(runs["z"] == "r", np.nan, radius(runs))})
    assert "r" not in search.runs["z"][15:]
    assert search.contains([[0.5, 0.5, 0], [0.5, 0.5, 2]]).tolist() == [True, False]


@pytest.mark.filterwarnings("ignore:the runs are neither")
def test_a_surrogate_that_needs_more_runs_gets_them_first():
    options = {"budget": 13, "initial": 6, "candidates": 300, "surrogate": "selective-kriging"}
    with pytest.warns(UserWarning, match="only fills space"):
        assert finish(TargetRegion(LEVELS, {"r": (None, 0.1)}, rng=0, **options)).done


def test_outputs_that_no_measure_reads_are_ignored_and_mixtures_may_be_rounded():
    measures = {"m": lambda y: y["a"] / y["b"]}
    search = TargetRegion(
        3, {"m": (None, 9)}, budget=6, domain=qx.Mixture(), candidates=50, measures=measures
    )
    finish(search, simulator=lambda runs: {"a": runs["x1"], "b": 1 + runs["x2"], "status": "ok"})
    assert search.contains([[0.333] * 3, [0.5] * 3]).tolist() == [True, False]


def test_the_measure_least_likely_to_be_met_decides_the_straddle_and_u():
    # At the first candidate, the second measure has the wider margin but is the less sure.
    means, errors = [[0.8, 1.5, 0.0], [0.0, 0.5, 3.0]], np.array([[0.1, 1, 1], [2, 1, 0.5]])
    given = evidence(means, errors, [-np.inf] * 2, [1, 1])
    distance, error = np.array([1, 0.5, 2]), np.array([2, 1, 0.5])
    assert RULES["u-function"]()(given) == pytest.approx(-distance / error)
    assert RULES["straddle"]()(given) == pytest.approx((1.96 * error - distance) / 2)
