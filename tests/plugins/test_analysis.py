"""The analysis plugin, against figures that are known in closed form."""

import numpy as np
import pytest
from scipy import stats

import quincunx as qx
from quincunx._cli.main import main
from quincunx_plugins.analysis import effects, propagate, sensitivity

UNIT = qx.Continuous(0, 1)
SQUARE = qx.Space({"a": UNIT, "b": UNIT})
ANALYSES = (sensitivity, effects, propagate)


class Exact:
    """A model with no error, which refuses a run outside the domain."""

    def __init__(self, function, space):
        self.function, self.space_ = function, space

    def predict(self, runs):
        runs, domain = np.asarray(runs), self.space_.domain
        assert domain is None or domain.contains(self.space_, runs).all()
        return self.function(*runs.T)


class UnsureSlope(Exact):
    """a + s b, where s is normal with the mean 1 and the standard deviation 0.1."""

    def __init__(self):
        super().__init__(lambda a, b: a + b, SQUARE)

    def predict(self, runs, return_std=False, return_cov=False):
        mean, error = super().predict(runs), 0.1 * np.asarray(runs)[:, 1]
        if return_cov:
            return mean, np.outer(error, error)
        return (mean, error) if return_std else mean


def holds(ends, truth):
    return np.all((ends[0] <= truth) & (truth <= ends[1]))


def test_ishigamis_indices():
    space = qx.Space(dict.fromkeys("abc", qx.Continuous(-np.pi, np.pi)))
    model = Exact(lambda a, b, c: np.sin(a) * (1 + c**4 / 10) + 7 * np.sin(b) ** 2, space)
    parts = np.array([(1 + np.pi**4 / 50) ** 2 / 2, 49 / 8, 8 * np.pi**8 / 22500])
    a, b, ac = parts / parts.sum()
    shares = sensitivity(model, rng=0)
    assert shares.first == pytest.approx({"a": a, "b": b, "c": 0}, abs=0.01)
    assert shares.total == pytest.approx({"a": a + ac, "b": b, "c": ac}, abs=0.01)
    assert shares.pairs["c", "a"] == shares.pairs["a", "c"] == pytest.approx(ac, abs=0.01)
    assert shares.pairs.get(("b", "a")) == pytest.approx(0, abs=0.01)
    assert holds(shares.pairs_interval["c", "a"], ac)
    assert "a with c" in str(shares)
    assert "sampling error only" in str(shares)


def test_distributions_log_scales_and_levels_are_followed():
    space = qx.Space(
        {
            "load": qx.Continuous(distribution=stats.norm(10, 2)),
            "gap": qx.Continuous(1, np.exp(6), log=True),
            "alloy": qx.Nominal(["x", "y", "z"]),
            "plies": qx.Discrete([0, 1, 5]),
        }
    )
    model = Exact(lambda load, gap, alloy, plies: load + np.log(gap) + alloy + plies, space)
    variances = np.array([4, 3, 2 / 3, 14 / 3])
    first = list(sensitivity(model, rng=0).first.values())
    assert first == pytest.approx(variances / variances.sum(), abs=0.003)
    found = effects(model, rng=0)
    assert found["alloy"].values.tolist() == ["x", "y", "z"]
    assert found["alloy"].mean == pytest.approx([15, 16, 17], abs=0.02)
    assert found["gap"].mean == pytest.approx(13 + np.log(found["gap"].values), abs=0.02)
    assert found["load"].values[[0, -1]] == pytest.approx(stats.norm(10, 2).interval(0.99), 1e-3)
    spread = propagate(model, rng=0)
    assert (spread.mean, spread.std**2) == pytest.approx((16, variances.sum()), rel=1e-3)


def test_quantiles_and_chances():
    normal = stats.norm(3, 2)
    model = Exact(lambda x: x, qx.Space({"x": qx.Continuous(distribution=normal)}))
    spread = propagate(model, rng=0)
    assert spread.quantile([0.01, 0.7]) == pytest.approx(normal.ppf([0.01, 0.7]), abs=0.01)
    assert spread.probability(1, 4) == pytest.approx(normal.cdf(4) - normal.cdf(1), abs=1e-3)
    assert spread.probability(14, None) == 0
    assert holds(spread.probability_interval(14, None), normal.sf(14))
    with pytest.raises(ValueError, match="q=95 must lie between"):
        spread.quantile(95)
    with pytest.raises(ValueError, match="low below high"):
        spread.probability(4, 1)


def test_intervals_are_as_wide_as_the_models_doubt():
    # 200 draws place a 2.5% quantile to about a tenth of its distance from the centre.
    model, reach = UnsureSlope(), 0.196
    low, _ = sensitivity(model, rng=0).total_interval["b"]
    assert 0.5 - low == pytest.approx(0.5 - 1 / (1 + (1 - reach) ** -2), rel=0.3)
    effect = effects(model, rng=0)["b"]
    assert effect.high - effect.low == pytest.approx(2 * reach * effect.values, rel=0.25, abs=0.01)
    spread = propagate(model, rng=0)
    assert np.ptp(spread.mean_interval) == pytest.approx(reach, rel=0.25)
    assert np.ptp(spread.probability_interval(None, 1)) == pytest.approx(reach, rel=0.25)


def test_a_mixture_is_one_group():
    space = qx.Space(dict.fromkeys("abcd", UNIT), qx.Mixture(factors=["a", "b", "c"]))
    model = Exact(lambda a, b, c, d: a + d, space)
    shares = sensitivity(model, rng=0)
    # Var a is 1/18 and Var d is 1/12; given b, the mean of a is (1 - b) / 2.
    assert shares.first == pytest.approx({"a": 0.4, "b": 0.1, "c": 0.1, "d": 0.6}, abs=0.03)
    assert shares.total == pytest.approx({"a": 0.4, "b": 0.4, "c": 0.4, "d": 0.6}, abs=0.03)
    assert shares.tied == (("a", "b", "c"),)
    with pytest.raises(KeyError, match="independent"):
        shares.pairs["a", "b"]


def test_effects_and_distributions_keep_to_the_domain():
    model = Exact(lambda a, b: a, qx.Space(dict(SQUARE), qx.Polytope([[1, 1]], [1])))
    effect = effects(model, rng=0)["b"]
    assert effect.mean == pytest.approx((1 - effect.values) / 2, abs=0.08)
    assert propagate(model, rng=0).probability(0.5, None) == pytest.approx(0.25, abs=0.005)


@pytest.mark.parametrize("scale", [0, 1e-200, 1e200])
def test_the_outputs_size_does_not_matter(scale):
    model = Exact(lambda a, b: scale * (a + 2 * b), SQUARE)
    assert sensitivity(model, rng=0).total["b"] == pytest.approx(0.8 * bool(scale), abs=0.003)
    assert effects(model, rng=0)["a"].high[0] == pytest.approx(scale, rel=0.01, abs=0)
    assert propagate(model, rng=0).std == pytest.approx(scale * (5 / 12) ** 0.5, rel=0.01, abs=0)


@pytest.mark.parametrize("name", ["emulator", "kriging", "svr"])
def test_any_surrogate_and_several_outputs(name):
    design = qx.generate("lhd", SQUARE, n=25, rng=0)
    models = qx.fit(design, {"y": design["a"] + 2 * design["b"], "flat": np.ones(25)}, name)
    shares = sensitivity(models, points=1024, rng=0)
    assert shares["y"].first["b"] == pytest.approx(0.8, abs=0.03)
    assert shares["y"].covers_model == (name != "svr")
    assert shares["flat"].total == {"a": 0, "b": 0}


def test_a_bare_regressor_needs_a_space():
    import pandas as pd
    from sklearn.linear_model import LinearRegression

    runs = np.random.default_rng(0).random((9, 2))
    for table in (runs, pd.DataFrame({"b": runs[:, 1], "a": runs[:, 0]})):
        model = LinearRegression().fit(table, runs @ [1, 2])
        assert sensitivity(model, space=SQUARE, rng=0).first["b"] == pytest.approx(0.8, abs=0.003)
    with pytest.raises(ValueError, match="give space="):
        propagate(model)


def test_refusals():
    with pytest.raises(TypeError, match="not a fitted model"):
        effects("emulator")
    with pytest.raises(ValueError, match="no finite prediction at"):
        propagate(Exact(lambda a, b: np.where(a > 0.5, np.nan, a), SQUARE))
    with pytest.raises(ValueError, match="limit of 200"):
        sensitivity(Exact(max, qx.Space({f"x{at}": UNIT for at in range(201)})))


@pytest.mark.parametrize("analyse", ANALYSES)
def test_names_stay_text_and_a_seed_repeats(analyse, tmp_path):
    space = qx.Space({"<b>$^$": qx.Continuous(1, 9, log=True), "_z": qx.Nominal(["<i>", "$^$"])})
    result, again = (analyse(Exact(np.add, space), rng=1) for _ in range(2))
    assert str(result) == str(again)
    page = result._repr_html_()
    assert "<b>" not in page
    assert "<i>" not in page
    assert ("&lt;b&gt;" in page) == (analyse is not propagate)
    result.plot("$^$").savefig(tmp_path / "plot.png", dpi=30)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "space.toml").write_text(
        "".join(f"[factors.{n}]\nlow = 0\nhigh = 1\n" for n in "ab")
    )
    for seed in range(2):
        runs = qx.generate("lhd", SQUARE, n=7, rng=seed)
        outputs = {"sum": runs["a"] + runs["b"], "gap": runs["a"] - runs["b"]}
        qx.write_design(runs, f"{seed}.csv", outputs)
    return tmp_path


def test_the_command_takes_tables_and_limits(folder, capsys):
    limits = ["--limit", "sum<=0.5", "--limit", "gap>=0"]
    assert main(["analyze", "space.toml", "0.csv", "1.csv", *limits]) == 0
    printed = capsys.readouterr().out
    assert "on 13 runs" in printed  # the two tables share a run, which counts once
    chances = [line.split(": ")[1] for line in printed.splitlines() if line.startswith("chance")]
    assert [float(c.split("%")[0]) for c in chances] == pytest.approx([12.5, 50, 6.25], abs=0.3)


def test_the_command_and_the_plots_take_a_saved_model(folder, capsys):
    assert main(["fit", "space.toml", "0.csv", "--response", "sum", "-o", "model.qx"]) == 0
    assert main(["analyze", "model.qx", "--effects", "--limit", "sum>=1"]) == 0
    assert "main effect" in capsys.readouterr().out
    assert main(["plot", "histogram", "model.qx", "--option", "high=1", "-o", "h.png"]) == 0
    for arguments, words in [
        (["space.toml"], "give one or more tables"),
        (["model.qx", "--model", "svr"], "already fitted"),
        (["space.toml", "0.csv", "--limit", "sun<=1"], "sum"),
    ]:
        assert main(["analyze", *arguments]) == 2
        assert words in capsys.readouterr().err
