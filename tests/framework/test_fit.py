"""qx.fit, forecasts, and the judging of a fit, from Python and from the shell."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats
from sklearn.linear_model import LinearRegression

import quincunx as qx
from quincunx._cli.main import main
from quincunx.toolkit import Forecast, Opinion, SurrogateBase
from quincunx_plugins.kriging import Kriging

SPACE = qx.Space({"a": qx.Continuous(0, 2), "b": qx.Continuous(1, 100, log=True)})
DESIGN = qx.generate("lhd", SPACE, 24, rng=0)
OUTPUTS = {"gain": DESIGN["a"] * DESIGN["b"], "power": np.sin(DESIGN["a"]) + np.log(DESIGN["b"])}
POINT = {"b": [10], "a": [1]}


class Memory(SurrogateBase):
    """The nearest run's response, with an error that is given."""

    def __init__(self, *, error=1.0, space=None):
        self.error, self.space = error, space

    def fit(self, X, y):
        self.runs_, self.y_ = self.training_data(X, y)
        return self

    def predict(self, X, return_std=False):
        mean = self.y_[abs(self.prediction_data(X)[:, None] - self.runs_).sum(2).argmin(1)]
        return (mean, np.full(len(mean), self.error)) if return_std else mean


@pytest.mark.parametrize("share", [1e-4, 0.025, 0.5, 0.9])
def test_a_mixtures_quantiles_are_those_that_scipy_finds(share):
    rng = np.random.default_rng(0)
    centres, spreads = 3 * rng.normal(size=(3, 40)), np.exp(2 * rng.normal(size=(3, 40)))
    parts = list(zip((0.6, 0.37, 0.03), (3, 9, 50), centres, spreads, strict=True))
    forecast = Forecast([Opinion(c, s, f, weight=w) for w, f, c, s in parts])

    def miss(y, at):
        return sum(w * stats.t.cdf(y, f, c[at], s[at]) for w, f, c, s in parts) - share

    expected = [optimize.brentq(miss, -1e5, 1e5, (at,)) for at in range(40)]
    assert forecast.quantile(share) == pytest.approx(expected, rel=1e-4, abs=1e-5)


@pytest.mark.parametrize("limits", [(-np.inf, 1), (2, np.inf), (-1, 0.5), (40, 41)])
@pytest.mark.parametrize("freedom", [5, 1e9])
def test_the_log_chance_of_limits_is_scipys_even_far_out(limits, freedom):
    forecast = Forecast([Opinion(np.array([0.0]), np.array([1.5]), freedom)])
    above = stats.t.sf(limits, freedom, 0, 1.5)
    assert forecast.log_within(*limits) == pytest.approx([np.log(-np.diff(above)[0])], rel=0.05)


def test_intervals_and_draws_are_derived_from_standard_errors():
    model = Memory(error=2.0).fit([[0], [1]], [5, 7])
    assert np.ravel(model.interval([[0]], 0.9)) == pytest.approx(stats.norm.interval(0.9, 5, 2))
    assert model.sample([[0], [1]], 9000, rng=0).std(axis=0) == pytest.approx(2, rel=0.04)
    with pytest.raises(ValueError, match="level=95 must lie between"):
        model.interval([[0]], 95)
    with pytest.raises(ValueError, match="no standard errors"):
        qx.fit(DESIGN, OUTPUTS["gain"], "svr").interval(DESIGN)


def test_draws_are_joint_where_there_is_a_covariance():
    draws = qx.fit(DESIGN[:8], OUTPUTS["gain"][:8], "kriging").sample([[1, 9], [1, 9.01]], 99, 0)
    assert np.corrcoef(draws.T)[0, 1] > 0.99


@pytest.mark.parametrize("workers", [1, 2])
def test_each_output_has_its_own_failed_runs_and_options(workers):
    gain = np.where(np.arange(24) < 3, np.nan, OUTPUTS["gain"])
    frame = DESIGN.to_frame().assign(gain=gain, power=OUTPUTS["power"])
    noise = {"gain": np.full(24, 1e-3)}
    models = qx.fit(frame[["b", "a"]], frame, space=SPACE, noise=noise, workers=workers)
    assert {name: len(each.loo_residuals_) for name, each in models.items()} == {
        "gain": 21,
        "power": 24,
    }
    assert (models["gain"].noise_ > 0, models["power"].noise_) == (True, 0)
    assert models.predict(POINT)["gain"] == pytest.approx([10], rel=0.02)
    with pytest.raises(KeyError, match="did you mean 'gain'"):
        models["gian"]


def test_fit_takes_any_model_and_leaves_it_alone():
    given = Kriging(kernel="matern52")
    fitted = qx.fit(DESIGN, OUTPUTS["power"], given, starts=1)
    assert (fitted.kernel, fitted.starts, given.starts) == ("matern52", 1, 3)
    assert not hasattr(given, "space_")
    plane = qx.fit(DESIGN, DESIGN["a"] * 3, LinearRegression(), fit_intercept=False)
    assert plane.coef_ == pytest.approx([3, 0], abs=1e-9)
    evaluation = qx.evaluate(lambda run: run["a"], DESIGN)
    assert qx.fit(DESIGN, evaluation).predict(POINT)["y"] == pytest.approx([1], abs=1e-3)


def test_what_fit_says_of_bad_input():
    with pytest.warns(UserWarning, match="rows 0 have no response"):
        qx.fit(DESIGN, [np.nan, *OUTPUTS["gain"][1:]])
    for y, options, message in [
        ({"gain": [1, 2]}, {}, "output 'gain'.*each of the 24 runs"),
        ({"gain": np.full(24, np.nan)}, {}, "output 'gain': no run has a response"),
        (np.full(24, np.inf), {}, "row 0 is infinite"),
        (OUTPUTS, {"nois": True}, "did you mean 'noise'"),
    ]:
        with pytest.raises(ValueError, match=message):
            qx.fit(DESIGN, y, **options)


def test_quality_rests_on_runs_that_the_model_has_not_seen_nor_their_twins():
    x = np.repeat(np.arange(40.0), 3)[:, None]
    y = np.repeat(np.random.default_rng(0).normal(size=40), 3)
    quality = Memory(error=0.1).fit(x, y).quality()
    assert (quality.runs, quality.usable) == (120, False)
    assert quality.r2 < 0
    assert quality.coverage < 0.3
    assert "learnt nothing, and its intervals are too narrow" in str(quality)


def test_pure_noise_teaches_nothing_and_a_jump_is_pointed_out():
    rng = np.random.default_rng(0)
    verdicts = [qx.fit(rng.random((30, 3)), rng.normal(size=30)).quality().verdict for _ in "abcd"]
    assert sum("learnt nothing" in each for each in verdicts) >= 3
    x = np.linspace(0, 1, 30)[:, None]
    steps = np.round(x[:, 0] * 3) % 2
    assert "only two values" in Memory().fit(x, steps).quality().advice
    assert "jumps" in Memory().fit(x, steps + x[:, 0] / 9).quality().advice
    assert "response is 7.5," in qx.fit(x, np.r_[x[:9, 0], 7.5, x[10:, 0]]).quality().advice
    assert "untested" in qx.fit(x[:3], [1, 2, 4]).quality().verdict


def test_the_shell_fits_every_output_and_predicts_with_intervals(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.toml").write_text(
        "[factors.a]\nlow = 0\nhigh = 2\n[factors.b]\nlow = 1\nhigh = 100\nlog = true\n"
    )
    noise = np.random.default_rng(1).normal(size=24)
    qx.write_design(DESIGN, "r.csv", OUTPUTS | {"noise": noise})
    assert main(["fit", "s.toml", "r.csv", "-o", "m.qx", "--workers", "2"]) == 0
    out, err = capfd.readouterr()
    assert out.count("very accurate") == 2
    assert out.count("The response is modelled on") == 3
    assert err.count("warning") == 1
    assert "'noise' is not fit for use" in err

    (tmp_path / "p.csv").write_text("b,a,gain\n10,1,10\n10,2.1,21\n")
    assert (
        main(["predict", "m.qx", "p.csv", "-o", "out.csv", "--level", "0.8", "--response", "gain"])
        == 0
    )
    err = capfd.readouterr().err
    assert "1 runs have 'a' outside its range, 0 to 2; the first is on line 3" in err
    assert "gain, on 2 runs" in err
    table = pd.read_csv("out.csv")
    assert table["gain_mean"].tolist() == pytest.approx([10, 21], rel=0.05)
    low, high = qx.load("m.qx")["power"].interval(table, 0.8)
    assert np.allclose(table[["power_low", "power_high"]].T, [low, high])

    (tmp_path / "p.csv").write_text("b,a\n-1,1\n")
    assert main(["predict", "m.qx", "p.csv"]) == 2
    assert main(["plot", "loo", "s.toml", "r.csv", "-o", "fit.png"]) == 2
    assert "name one with --response" in capfd.readouterr().err
