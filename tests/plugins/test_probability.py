"""The goal `Probability`, against chances that are known exactly."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

import quincunx as qx
from failures import PROBLEMS, factors, normals
from quincunx.toolkit import SurrogateBase
from quincunx_plugins.goals import Probability

FAILS = {"g": (None, 0)}


class Formula(SurrogateBase):
    """A model that is a given function, with a stated error that is the same everywhere."""

    def __init__(self, *, function=None, error=0.0, space=None):
        self.function, self.error, self.space = function, error, space

    def fit(self, X, y):
        self.runs_ = self.training_data(X, y)[0]
        return self

    def predict(self, X, return_std=False):
        y = self.function(self.prediction_data(X).T)
        return (y, np.full(len(y), self.error)) if return_std else y


def answer_for(space, function, limits=FAILS, error=0.0, **options):
    model = Formula(function=function, error=error)
    study = qx.Study(space, Probability(limits), surrogate=model, rng=0, **options)
    runs = study.candidates.take(np.arange(min(40, len(study.candidates))))
    study.tell(runs, function(np.asarray(runs).T))
    return study.answer


def finished(space, simulator, limits=FAILS, batch=4, **options):
    study = qx.Study(space, Probability(limits), rng=0, **options)
    while not study.done:
        runs = study.ask(batch)
        study.tell(runs, simulator(runs))
    return study


@pytest.mark.parametrize(
    ("space", "function", "truth"),
    [
        (normals("abcdefghij"), lambda x: 4.75 - x.sum(axis=0) / 10**0.5, ndtr(-4.75)),
        (normals("abc"), lambda x: 5 - np.abs(x).max(axis=0), 6 * ndtr(-5)),
        (normals("ab"), lambda x: np.hypot(*x) - 0.002, stats.chi(2).cdf(0.002)),
        (2, lambda x: x.sum(axis=0) - 0.002, 0.002**2 / 2),
        ({"a": qx.Continuous(1, 1e4, log=True)}, lambda x: x[0] - 10, 0.25),
        (
            {"a": qx.Continuous(2, distribution=stats.expon())},
            lambda x: 14 - x[0],
            math.exp(-12),
        ),
        (factors(a=stats.poisson(3)), lambda x: 12 - x[0], stats.poisson(3).sf(11)),
        (
            {"a": qx.Discrete([0, 1, 9]), "b": qx.Nominal(["p", "q"]), **normals("c")},
            lambda x: 12 - x[0] - x[1] - x[2],
            (ndtr(-2) + ndtr(-3)) / 6,
        ),
    ],
    ids=["ten", "six regions", "speck", "corner", "log", "truncated", "at the limit", "levels"],
)
def test_the_sampling_finds_the_chance_of_an_exact_model(space, function, truth):
    answer = answer_for(space, function)
    assert answer.value == pytest.approx(truth, rel=0.03)
    assert 0.95 * answer.value < answer.low < answer.high < 1.05 * answer.value


def test_a_miss_may_be_the_rare_side():
    answer = answer_for(normals("a"), lambda x: x[0], {"g": (-5, 5)})
    assert 1 - answer.value == pytest.approx(2 * ndtr(-5), rel=0.03)
    assert "is nearly 1.\nThe chance of a miss is 5.7" in str(answer)


def test_the_interval_carries_the_models_error():
    answer = answer_for(normals("ab"), lambda x: 3 - x[0], error=0.1)
    assert [answer.low, answer.high] == pytest.approx(ndtr([-3.196, -2.804]), rel=0.15)


def test_the_chance_is_conditional_on_the_domain():
    half = answer_for(2, lambda x: 0.9 - x[0], domain=qx.Polytope([[1, 1]], [1]))
    plane = answer_for(3, lambda x: 0.5 - x[0], domain=qx.Mixture())
    assert [half.value, plane.value] == pytest.approx([0.01, 0.25], rel=0.04)


def test_an_event_out_of_reach_is_said_to_be():
    answer = answer_for(2, lambda x: 1 + x[0])
    assert (answer.value, answer.low, answer.high) == (0, 0, 1e-9)
    assert "too small to find" in str(answer)
    assert "None of the 40 runs met the limits" in str(answer)


def test_little_evidence_gives_a_wide_interval():
    study = qx.Study({"a": qx.Continuous(0, 1), "b": qx.Nominal(["p", "q"])}, Probability(FAILS))
    study.tell([[0.1, 0], [0.5, 0], [0.5, 1]], [1, 1, np.nan])
    assert "Too few runs" in str(study.answer)
    study.tell([[0.9, 0]], [1])
    assert study.answer.high == pytest.approx(1 - 0.5 * 0.05 ** (1 / 3), abs=0.01)
    assert "failed in 1 of 4 runs" in str(study.answer)
    assert "hold 50% of the chance" in str(study.answer)


def test_the_first_runs_reach_into_the_tails_and_crowd_no_bound():
    space = factors(a=stats.norm(), b=stats.uniform())
    runs = qx.Study(space, Probability(FAILS), initial=12, rng=0).ask()
    assert runs["a"].min() < -3 < 3 < runs["a"].max()
    assert ((runs["b"] > 0.25) & (runs["b"] < 0.75)).sum() == 6


def test_batches_find_a_rare_failure_and_the_study_is_saved(tmp_path):
    problem = PROBLEMS["rare"]
    study = finished(problem.space, problem.simulator, budget=24)
    assert study.answer.value == pytest.approx(problem.truth(), rel=0.05)
    qx.save(study, tmp_path / "study.qx")
    assert qx.load(tmp_path / "study.qx").goal == study.goal


def test_every_limit_must_be_met():
    def simulator(runs):
        return {"u": runs["a"] + runs["b"], "v": runs["a"] - runs["b"]}

    study = finished(normals("ab"), simulator, ["u >= 3", "v >= 2"], budget=16)
    truth = ndtr(-3 / 2**0.5) * ndtr(-2 / 2**0.5)
    assert study.answer.value == pytest.approx(truth, rel=0.05)


def test_a_model_with_no_errors_of_its_own_is_led_to_the_limit():
    class Plane(SurrogateBase):
        def __init__(self, *, space=None):
            self.space = space

        def fit(self, X, y):
            values, y = self.training_data(X, y)
            self.slopes_ = np.linalg.lstsq(np.c_[values, np.ones(len(y))], y, rcond=None)[0]
            return self

        def predict(self, X):
            return self.prediction_data(X) @ self.slopes_[:-1] + self.slopes_[-1]

    def simulator(runs):
        return 3 - runs["a"] + 0.02 * np.sin(3 * runs["b"])

    study = finished(normals("ab"), simulator, budget=16, initial=10, surrogate=Plane())
    assert np.median(np.abs(study.outputs["g"][10:])) < 0.2
    assert study.answer.value == pytest.approx(ndtr(-3), rel=0.1)


def test_a_space_of_levels_alone_can_be_used_up():
    space = {"a": qx.Discrete([1, 2, 3, 4]), "b": qx.Discrete([1, 2, 3])}
    study = finished(space, lambda runs: runs["a"] + runs["b"] - 3, budget=20, initial=6)
    assert (study.reason, study.answer.value) == ("exhausted", pytest.approx(0.25, rel=0.02))


def test_a_model_that_rules_the_event_out_is_put_to_the_test():
    model = Formula(function=lambda x: np.exp(-x[0]))
    study = qx.Study(normals("ab"), Probability(FAILS), initial=6, surrogate=model, rng=0)
    runs = study.ask()
    study.tell(runs, np.exp(-runs["a"]))
    assert study.ask()["a"][0] > 5
