"""The emulator, as users see it."""

import pickle

import numpy as np
import pytest
from scipy import stats

import quincunx as qx
from quincunx_plugins.emulator import Emulator
from quincunx_plugins.kriging import Kriging, NoiseWarning
from quincunx_plugins.selection import SelectiveKriging
from simulators import borehole, otl_circuit, piston, with_levels
from support import MIXED

UNIT = qx.Continuous(0, 1)
FRESH = np.random.default_rng(99).random((500, 8))


def wave(x):
    return np.sin(4 * x[:, 0]) + x[:, 1] ** 2 * x[:, 2]


def runs(n, d, seed=0):
    return qx.generate("lhd", d, n, rng=seed).unit


def error(model, x, truth):
    return np.sqrt(np.mean((model.predict(x) - truth) ** 2)) / truth.std()


def coverage(model, x, truth, **options):
    low, high = model.interval(x, **options)
    return np.mean((low <= truth) & (truth <= high))


def test_it_halves_krigings_error_and_its_intervals_hold():
    ratios, held = [], []
    for function, d in ((borehole, 8), (otl_circuit, 6), (piston, 7)):
        for seed in range(3):
            x, fresh = runs(8 * d, d, seed), FRESH[:, :d]
            ours, theirs = (m.fit(x, function(x)) for m in (Emulator(space=d), Kriging(space=d)))
            ratios.append(
                error(ours, fresh, function(fresh)) / error(theirs, fresh, function(fresh))
            )
            held.append(coverage(ours, fresh, function(fresh)))
    assert stats.gmean(ratios) < 0.5
    assert 0.88 < np.mean(held) < 0.99


@pytest.mark.parametrize(("levels", "n"), [(4, 64), (10, 100)])
def test_with_levels_it_is_as_accurate_as_kriging(levels, n):
    space = qx.Space({"a": UNIT, "b": UNIT, "z": qx.Nominal(range(levels))})
    fresh, ratios, held = with_levels(levels, 500, seed=9), [], []
    for seed in range(4):
        data = with_levels(levels, n, seed)
        ours, theirs = (m.fit(*data) for m in (Emulator(space=space), Kriging(space=space)))
        ratios.append(error(ours, *fresh) / error(theirs, *fresh))
        held.append(coverage(ours, *fresh))
    assert stats.gmean(ratios) < 1
    assert np.mean(held) > 0.88
    assert ours.cross_correlations_["z"][0][1] > ours.cross_correlations_["z"][0][levels - 1]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_response_that_spans_decades_keeps_its_sign(sign):
    x = runs(25, 3)
    model = qx.fit(x, sign * np.exp(6 * wave(x)), space=3)
    far = 8 * FRESH[:, :3] - 4
    for values in (model.predict(far), *model.interval(far, 0.999), model.sample(far[:50], 99, 0)):
        assert (sign * values >= 0).all()
    assert "log scale" in model.explain()


def test_a_plane_that_is_positive_at_every_run_may_still_cross_zero():
    x = runs(15, 2)
    model = qx.fit(x, x.sum(axis=1) - 0.7 * x.sum(axis=1).min(), space=2)
    assert model.predict([[0, 0]]) == pytest.approx(-0.7 * x.sum(axis=1).min(), rel=0.3)


ODD = {
    "a pole": lambda x: 1 / (0.01 + abs(wave(x) - 0.5)),
    "an outlier": lambda x: wave(x) + 2 + 5 * (np.arange(len(x)) == 7),
    "a rare event": lambda x: 1.0 * (x[:, 0] > 0.975),
    "a tiny floor": lambda x: np.maximum(wave(x) - 0.6, 1e-12),
}


@pytest.mark.parametrize("name", ODD)
def test_an_odd_response_is_not_predicted_far_beyond_its_runs(name):
    for seed in range(5):
        x = runs(40, 3, seed)
        model = qx.fit(x, y := ODD[name](x), space=3)
        assert np.abs(model.predict(FRESH[:, :3])).max() < 50 * y.max()


@pytest.mark.parametrize(
    "function",
    [ODD["a tiny floor"], lambda x: np.floor(np.exp(6 * wave(x)))],
    ids=["floor", "counts"],
)
def test_a_floor_does_not_spoil_the_scale(function):
    fresh, designs = FRESH[:, :3], [runs(50, 3, seed) for seed in range(5)]
    errors = [error(qx.fit(x, function(x), space=3), fresh, function(fresh)) for x in designs]
    assert np.median(errors) < 0.3


def test_a_cluster_at_a_least_value_of_zero_does_not_spoil_the_scale():
    def bowl(x):
        return ((x - 0.3) ** 2) @ [1, 2, 3] * (1 + np.sin(3 * x[:, 0]) / 4)

    errors, fresh = [], FRESH[:, :3]
    for seed in range(5):
        gaps = np.random.default_rng(seed).normal(size=(40, 3)) * np.logspace(-1, -8, 40)[:, None]
        x = np.vstack([runs(25, 3, seed), 0.3 + gaps])
        model = qx.fit(x[:60], bowl(x[:60]), space=3).update(x[60:], bowl(x[60:]))
        errors.append(error(model, fresh, bowl(fresh)))
    assert np.median(errors) < 0.3


def test_it_finds_the_few_that_matter_among_thirty_nominal_factors():
    space = {f"z{at}": qx.Nominal(list("abcde")) for at in range(30)}
    design, fresh = (qx.generate("lhd", space, n, rng=0) for n in (60, 200))
    y, truth = (np.sin(5 * each.unit[:, :3]) @ [1, 0.7, 0.4] for each in (design, fresh))
    assert error(qx.fit(design, y), fresh, truth) < 0.2


@pytest.mark.parametrize("noise", [1e-200, np.resize([0, 0.2], 30)])
def test_a_run_with_next_to_no_known_noise_is_passed_through(noise):
    x = runs(30, 3)
    y = wave(x) + noise * np.random.default_rng(0).normal(size=30)
    assert qx.fit(x, y, noise=noise).predict(x)[::2] == pytest.approx(y[::2], abs=1e-3)


@pytest.mark.parametrize("noise", [None, True, 0.2])
def test_noise_is_found_or_taken(noise):
    rng, x, fresh = np.random.default_rng(0), runs(150, 3), FRESH[:, :3]
    model = Emulator(noise=noise).fit(x, wave(x) + 0.2 * rng.normal(size=150))
    assert model.noise_ == pytest.approx(0.2, rel=0.25)
    assert np.std(model.predict(x) - wave(x)) < 0.11
    assert 0.88 < coverage(model, fresh, wave(fresh) + 0.2 * rng.normal(size=500)) < 0.995
    low, high = model.interval(fresh, noise=False)
    assert (np.mean(high - low) < 0.5) == (noise is not None)


def test_each_runs_own_noise_lets_the_precise_runs_count():
    rng, x, fresh = np.random.default_rng(0), runs(80, 3), FRESH[:, :3]
    noise = np.resize([0.002, 0.5], 80)
    y = wave(x) + noise * rng.normal(size=80)
    known, guessed = (qx.fit(x, y, noise=each) for each in (noise, True))
    assert error(known, fresh, wave(fresh)) < error(guessed, fresh, wave(fresh)) / 4
    assert known.quality().runs == 80


def test_replicates_are_pooled():
    rng, x = np.random.default_rng(0), np.repeat(runs(60, 3), 400, axis=0)
    model = Emulator(noise=True).fit(x, wave(x) + 0.3 * rng.normal(size=len(x)))
    assert model.noise_ == pytest.approx(0.3, rel=0.03)
    assert np.std(model.predict(x) - wave(x)) < 0.3 / 400**0.5
    assert model.loo_residuals_.shape == (24_000,)


@pytest.mark.parametrize("gap", [0, 1e-9])
def test_repeated_runs_fit_and_a_disagreement_is_reported(gap):
    x = np.vstack([runs(20, 3), runs(20, 3)[:3] + gap])
    assert Emulator().fit(x, wave(x)).noise_ == 0
    with pytest.warns(NoiseWarning, match="repeated runs disagree"):
        assert Emulator().fit(x, wave(x) + 0.3 * (np.arange(23) >= 20)).noise_ > 0.05


@pytest.mark.parametrize(("scale", "shift"), [(1e-8, 0), (1e8, 0), (1, 1e6), (1e200, 0)])
def test_the_fit_does_not_depend_on_units(scale, shift):
    x, fresh = runs(30, 3), FRESH[:50, :3]
    mean, spread = Emulator().fit(x, wave(x)).predict(fresh, return_std=True)
    other = Emulator().fit(x, scale * wave(x) + shift).predict(fresh, return_std=True)
    assert (other[0] - shift) / scale == pytest.approx(mean, abs=1e-3)
    assert other[1] / scale == pytest.approx(spread, abs=1e-3)


def test_a_constant_response_and_a_constant_factor():
    x = runs(12, 3)
    flat = Emulator().fit(x, np.full(12, 7.0))
    for values in (flat.predict(x + 1), *flat.interval(x + 1), *flat.sample(x + 1, 2)):
        assert values.tolist() == [7] * 12
    assert not flat.predict(x + 1, return_std=True)[1].any()
    assert not flat.gradient(x).any()
    assert flat.quality().r2 == 1
    wider = Emulator().fit(np.c_[x, np.ones(12)], wave(x))
    assert wider.predict([[0.5, 0.5, 0.5, 9]]) == Emulator().fit(x, wave(x)).predict([[0.5] * 3])
    assert wider.length_scales_["x4"] == np.inf


@pytest.mark.parametrize("n", [2, 3, 30])
def test_at_its_runs_it_gives_the_data_and_far_away_something_finite(n):
    x = runs(n, 3)
    model = Emulator().fit(x, y := np.exp(wave(x)))
    mean, spread = model.predict(x, return_std=True)
    assert (mean.tolist(), spread.tolist()) == (y.tolist(), [0] * n)
    assert model.predict(x + 1e-9) == pytest.approx(y, rel=1e-2)
    assert np.isfinite([*model.predict(1e9 * x, return_std=True), *model.interval(-1e9 * x)]).all()
    assert model.predict(x[:0], return_std=True)[1].shape == model.interval(x[:0])[0].shape == (0,)


def test_what_it_refuses():
    design = qx.generate("lhd", MIXED, 24, rng=0)
    seen = design[design["path"] != "None"]
    with pytest.raises(ValueError, match="no run with path='None'"):
        Emulator().fit(seen, seen["rake"]).predict(design)
    for options, y, message in [
        ({}, np.where(np.arange(24) == 3, np.nan, 1), "rows 3 are NaN"),
        ({"noise": [0.1, 0.2]}, design["rake"], "each of the 24 runs"),
        ({"noise": -1}, design["rake"], "0 or more"),
        ({"noise": "yes"}, design["rake"], "True, False or standard"),
        ({"cross": "unrestricetd"}, design["rake"], "did you mean 'unrestricted'"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            Emulator(**options).fit(design, y)
    with pytest.raises(ValueError, match="limit of 20,000"):
        Emulator().fit(np.arange(20_001.0)[:, None], np.arange(20_001))


def test_only_nominal_factors():
    space = {"p": qx.Nominal(list("abcd")), "q": qx.Nominal(list("vwxyz"))}
    design = qx.generate("lhd", space, 20, rng=0)
    y = design.unit @ [1.0, 3.0]
    assert qx.fit(design[:16], y[:16]).predict(design[16:]) == pytest.approx(y[16:], abs=1)


@pytest.mark.parametrize("noise", [None, True])
def test_gradients_agree_with_finite_differences(noise):
    space = qx.Space({**MIXED, "load": qx.Continuous(distribution=stats.lognorm(0.8, scale=1e-3))})
    design = qx.generate("lhd", space, 60, rng=0)
    y = np.exp(design["rake"] / 3) * design["feed"] ** 0.2 * design["load"] * design["flutes"]
    model = qx.fit(design, y * np.where(design["coolant"] == "on", 1, 1.5), noise=noise)
    x = np.asarray(qx.generate("lhd", space, 7, rng=1))
    gradient = model.gradient(x)
    for at in space.continuous:
        step = 1e-3 * x * (np.arange(7) == at)
        change = (model.predict(x + step) - model.predict(x - step)) / (2 * step[:, at])
        assert gradient[:, at] == pytest.approx(change, rel=2e-3)
    assert gradient[:, 2] == pytest.approx(model.predict(x) / x[:, 2], rel=0.3)
    assert not gradient[:, space.nominal].any()


def test_draws_are_joint_and_agree_with_the_intervals():
    x = runs(12, 3)
    model = Emulator().fit(x, np.exp(wave(x)))
    points = np.vstack([FRESH[:2, :3], FRESH[:1, :3] + 1e-3, x[:1]])
    draws = model.sample(points, 20_000, rng=0)
    low, high = model.interval(points, 0.8)
    assert np.mean(draws < low, axis=0)[:3] == pytest.approx(0.1, abs=0.012)
    assert np.mean(draws > high, axis=0)[:3] == pytest.approx(0.1, abs=0.012)
    assert stats.spearmanr(draws[:, 0], draws[:, 2])[0] > 0.95
    assert np.ptp(draws[:, 3]) == 0


def test_an_update_is_as_good_as_a_fit_and_notices_a_change_of_sign():
    x, fresh = runs(66, 8), FRESH
    model = Emulator(space=8).fit(x[:56], borehole(x[:56]))
    for row in range(56, 66):
        model.update(x[[row]], borehole(x[[row]]))
    anew = Emulator(space=8).fit(x, borehole(x))
    assert model.predict(x) == pytest.approx(borehole(x))
    assert error(model, fresh, borehole(fresh)) < 1.6 * error(anew, fresh, borehole(fresh))
    assert model.update(fresh[:1], [-5.0]).predict(fresh[:1]) == pytest.approx([-5], abs=40)
    assert model.power_ is None


def test_an_update_takes_the_new_runs_noise():
    x = runs(22, 3)
    model = Emulator(noise=np.full(20, 0.1)).fit(x[:20], wave(x[:20]))
    with pytest.raises(ValueError, match="give the new runs' in noise="):
        model.update(x[20:], wave(x[20:]))
    model.update(x[20:], wave(x[20:]), noise=[1e-4, 1e-4])
    assert model.predict(x[20:]) == pytest.approx(wave(x[20:]), abs=1e-3)
    assert model.quality().runs == 22


def test_many_runs_are_fitted_in_stages_and_the_intervals_still_hold():
    x = runs(500, 8)
    model = Emulator().fit(x, borehole(x))
    assert error(model, FRESH, borehole(FRESH)) < 5e-4
    assert 0.87 < coverage(model, FRESH, borehole(FRESH)) < 0.995


@pytest.mark.parametrize("noise", [None, 0.1])
def test_it_is_saved_and_pickled_whole(tmp_path, noise):
    design, fresh = (qx.generate("lhd", MIXED, n, rng=n) for n in (30, 9))
    models = qx.fit(design, {"a": design["rake"] ** 2, "b": np.log(design["feed"])}, noise=noise)
    qx.save(models, tmp_path / "models.qx")
    for loaded in (qx.load(tmp_path / "models.qx"), pickle.loads(pickle.dumps(models))):
        np.testing.assert_equal(loaded.interval(fresh), models.interval(fresh))
        assert loaded["a"].explain() == models["a"].explain()


def test_selection_may_use_it():
    space = qx.Space({"a": UNIT, "z": qx.Nominal(list("pqr"))})
    design, fresh = qx.generate("cslhd", space, 18, rng=0), qx.generate("lhd", space, 99, rng=1)

    def response(runs):
        return np.sin(5 * runs["a"]) + runs.unit[:, 1]

    model = SelectiveKriging(model="emulator").fit(design, response(design))
    assert {type(each) for each in model.models_.values()} == {Emulator}
    assert error(model, fresh, response(fresh)) < 0.1
    with pytest.raises(ValueError, match="no leave-one-out errors"):
        SelectiveKriging(model="svr").fit(design, response(design))


def test_assuming_a_run_narrows_the_intervals_near_it_alone():
    x = runs(15, 3)
    model, points = Emulator(space=3).fit(x, wave(x)), [[0.98, 0.98, 0.98], [0, 0, 0]]
    before = model.predict(points, return_std=True)
    after = model.assuming([[1, 1, 1]]).predict(points, return_std=True)
    assert after[0] == pytest.approx(before[0], abs=0.1)
    assert after[1][0] < 0.4 * before[1][0]
    assert after[1][1] > 0.6 * before[1][1]
    np.testing.assert_equal(model.predict(points, return_std=True), before)
