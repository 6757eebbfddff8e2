import pickle

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

import quincunx as qx
from quincunx_plugins.goals import Learn


def wave(runs):
    return np.sin(5 * runs["x1"]) + runs["x2"] ** 2


def finished(space, simulator, budget, goal="learn", batch=4, **options):
    study = qx.Study(space, goal, budget=budget, rng=0, **options)
    while not study.done:
        runs = study.ask(batch)
        study.tell(runs, simulator(runs))
    return study


class Plain:
    """A Gaussian process with nothing to tune, which gives no errors."""

    noise_ = 0.0

    def fit(self, X, y):
        self.x, self.y = np.asarray(X), np.asarray(y)
        return self

    def moments(self, X):
        def kernel(a, b):
            return np.exp(-8 * cdist(a, b, "sqeuclidean"))

        X, matrix = np.asarray(X), kernel(self.x, self.x)
        matrix += (self.noise_**2 + 1e-10) * np.eye(len(matrix))
        weights = np.linalg.solve(matrix, kernel(self.x, X)).T
        return weights @ self.y, kernel(X, X) - weights @ kernel(self.x, X)

    def predict(self, X):
        return self.moments(X)[0]


class WithErrors(Plain):
    def predict(self, X, return_std=False):
        mean, covariance = self.moments(X)
        return (mean, covariance.diagonal().clip(0) ** 0.5) if return_std else mean


class WithCovariance(WithErrors):
    def predict(self, X, return_std=False, return_cov=False):
        return self.moments(X) if return_cov else super().predict(X, return_std)


@pytest.mark.parametrize("noise", [0.0, 0.7])
@pytest.mark.parametrize("pending", [0, 2])
def test_the_score_is_the_fall_in_error_that_a_refit_shows(noise, pending):
    model = WithCovariance()
    model.noise_ = noise
    study = qx.Study(2, Learn(), initial=6, surrogate=model, rng=0)
    runs = study.ask()
    study.tell(runs, y := 40 * wave(runs))
    if pending:
        study.ask(pending)
    known, pool = study.knowledge, np.asarray(study.candidates)

    def mean_square(x):
        model.fit(x, np.zeros(len(x)))
        return np.mean([model.moments(part)[1].diagonal() for part in np.split(pool, 20)])

    tried, before = pool[100:112], mean_square(known.taken)
    falls = [before - mean_square(np.vstack([known.taken, run])) for run in tried]
    expected = np.array(falls) / (2 * before**0.5 * y.std())
    scores = np.exp(study.goal.score(known)(tried))
    assert scores == pytest.approx(expected, rel=0.3)  # it samples 256 of the pool
    assert np.mean(scores / expected) == pytest.approx(1, abs=0.12)


@pytest.mark.parametrize(
    "surrogate", [None, "kriging", Plain(), WithErrors()], ids=["default", "kriging", "bare", "std"]
)
def test_a_batch_spreads_out_with_any_surrogate(surrogate):
    study = finished(2, wave, 16, batch=8, surrogate=surrogate)
    batch = np.asarray(study.runs)[8:]
    assert np.sort(cdist(batch, batch), axis=1)[:, 1].mean() > 0.15
    assert study.answer.quality["y"].runs == 16


def test_runs_go_where_the_error_is():
    study = finished(1, lambda runs: np.exp(8 * runs["x1"] + np.sin(14 * runs["x1"])), 14, batch=1)
    assert np.mean(study.runs["x1"][study.initial :] > 0.5) > 0.6


def test_runs_follow_the_distribution_and_keep_to_the_domain():
    space = qx.Space(
        {"x1": qx.Continuous(distribution=stats.beta(2, 12)), "x2": qx.Continuous(0, 1)},
        qx.Region(lambda runs: runs[:, 1] < 0.5),
    )
    study = finished(space, wave, 16, surrogate=WithCovariance())
    assert np.median(study.runs["x1"][study.initial :]) < 0.4
    assert study.runs["x2"].max() < 0.5


def test_outputs_count_alike_whatever_their_units():
    def chosen(scale):
        def simulator(runs):
            return {"a": wave(runs), "b": scale * np.cos(7 * runs["x2"] * runs["x1"]), "c": [1] * 4}

        return np.asarray(finished(2, simulator, 12, initial=8).runs)

    assert chosen(2.0**-20) == pytest.approx(chosen(2.0**20))


@pytest.mark.parametrize("scale", [0, 1e-200, 1e200])
def test_flat_tiny_and_huge_results_still_give_runs(scale):
    study = finished(2, lambda runs: scale * wave(runs), 10)
    assert len(np.unique(np.asarray(study.runs), axis=0)) == 10


def test_it_goes_no_further_than_the_edge_of_the_failures():
    study = finished(2, lambda runs: np.where(runs["x1"] > 0.6, np.nan, wave(runs)), 28, batch=2)
    assert study.runs["x1"][12:].max() < 0.75
    assert f"28 runs were made, and {study.answer.failed} failed." in str(study.answer)


def test_mixed_factors_and_a_space_that_runs_out():
    def simulator(runs):
        return np.sin(4 * runs["x"]) * (1 + np.asarray(runs)[:, 1])

    kinds = qx.Nominal(["a", "b", "c"])
    study = finished({"x": qx.Continuous(0, 1), "kind": kinds}, simulator, 20)
    assert study.answer.quality["y"].r2 > 0.9
    study = finished({"x": qx.Discrete([1, 2, 3, 4]), "kind": kinds}, simulator, 20)
    assert (study.reason, study.answer.runs) == ("exhausted", 12)


def test_the_answer_judges_the_named_outputs_and_is_saved(tmp_path):
    def simulator(runs):
        return {"a": wave(runs), "b": runs["x1"], "c": np.full(len(runs), np.nan)}

    study = finished(2, simulator, 12, Learn("a", "b"))
    answer = study.answer
    assert answer.quality == {name: study.models[name].quality() for name in "ab"}
    assert str(answer).splitlines()[2].startswith("b: The model is very accurate")
    assert str(pickle.loads(pickle.dumps(answer))) == str(answer)
    qx.save(study, tmp_path / "study.qx")
    assert qx.load(tmp_path / "study.qx").goal == Learn(["a", "b", "a"])


def test_an_answer_from_too_few_runs_says_so():
    study = qx.Study(1, Learn())
    study.tell([[0.5]], [1.0])
    assert str(study.answer) == "1 run was made.\ny: Too few runs have given it for a model."


@pytest.mark.parametrize("given", [(3,), (["a", None],), ("a", ["b"])])
def test_what_is_no_name_is_refused(given):
    with pytest.raises(TypeError, match="names of outputs"):
        Learn(*given)
