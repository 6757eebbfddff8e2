"""A plugin's kind of factor works wherever a built-in one does."""

import pickle
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats

import quincunx as qx
from quincunx.testing import ConformanceError, check_factor


@dataclass(frozen=True)
class Angle(qx.Factor):
    period: float = 360.0
    centred: bool = False
    periodic = True

    @property
    def bounds(self):
        return (-self.period / 2, self.period / 2) if self.centred else (0, self.period)


@dataclass(frozen=True)
class Radius(qx.Factor):
    edge: float

    @property
    def bounds(self):
        return 0, self.edge

    def to_unit(self, numbers):
        return (numbers / self.edge) ** 2

    def from_unit(self, unit):
        return self.edge * np.sqrt(unit)


@dataclass
class Doubling(qx.Discrete):
    count: int = 4

    def __post_init__(self):
        super().__init__([2**at for at in range(self.count)])


class Kinds:
    @qx.hookimpl
    def quincunx_factors(self):
        return {"angle": Angle, "radius": Radius, "doubling": Doubling}


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setattr(qx.registry, "_offers", dict(qx.registry._loaded()))
    qx.registry.register(Kinds())


SPACE = qx.Space({"a": Angle(), "r": Radius(2)})
MIXED = qx.Space({**SPACE, "z": qx.Nominal(["p", "q"])})


@pytest.mark.parametrize("criterion", ["maxpro", "maximin", "cd2", "wd2", "ccd"])
def test_a_search_sees_only_the_unit_scale(criterion):
    def searched(space):
        start = qx.generate("lhd", space, 8, rng=0)
        return qx.optimize(start, criterion, moves=200, rng=0).design

    mine, plain = searched(SPACE), searched(2)
    assert np.allclose(mine["a"], 360 * np.sort(plain["x1"])[mine["a"].argsort().argsort()])
    if criterion != "ccd":  # its candidates make a trip through the user's units
        assert np.array_equal(mine.unit, plain.unit)
    assert len(qx.augment(mine, 4, criterion=criterion, moves=50, rng=0)) == 12


def test_no_grid_or_refinement_runs_both_ends_of_a_circle():
    assert qx.candidates({"a": Angle()}, grid=4)["a"].tolist() == [0, 90, 180, 270]
    angles = qx.generate("maxpro", SPACE, 8, refine=True, moves=200, rng=0)["a"]
    assert 360 - np.ptp(angles) >= 44.9


def test_a_thin_domain_is_even_on_the_factors_own_scale():
    space = qx.Space({"r": Radius(1), "b": qx.Continuous(0, 1)})
    radii = qx.candidates(space, qx.Mixture(), rng=0)["r"]
    assert stats.kstest(radii**2, "uniform").statistic < 0.1  # 0.25 if it were even in r


def test_values_are_wrapped_in_tables_and_domains(tmp_path):
    (path := tmp_path / "runs.csv").write_text("a;r\n370;1\n-0,5;1\n360;1\n0,1;1\n")
    assert qx.read_design(path, SPACE)["a"].tolist() == [10, 359.5, 360, 0.1]
    assert qx.from_columns({"a": Angle(centred=True)}, {"a": [190]})["a"].tolist() == [-170]
    listed = qx.Candidates({"a": [370, 20]})
    assert listed.contains(SPACE, [[10, 1], [380, 1], [30, 1]]).tolist() == [True, True, False]


@pytest.mark.parametrize(
    ("row", "fault"),
    [("1,3", "outside the range"), ("1e999,1", "outside"), (",1", "empty"), ("n,1", "not a num")],
)
def test_bad_cells(tmp_path, row, fault):
    (path := tmp_path / "runs.csv").write_text(f"a,r\n{row}\n")
    with pytest.raises(ValueError, match=f"line 2.*{fault}"):
        qx.read_design(path, SPACE)


@pytest.mark.parametrize("name", ["kriging", "svr"])
def test_models_predict_across_the_join(name, tmp_path):
    def truth(runs):
        return np.sin(np.radians(runs["a"])) + runs["r"] / 4 + (runs["z"] == "p") / 4

    design = qx.generate("maxpro", MIXED, 40, moves=2000, rng=0)
    model = qx.registry.surrogates[name](rng=0).fit(design, truth(design))
    qx.save(model, tmp_path / "model.qx")
    before, after, beyond = qx.load(tmp_path / "model.qx").predict(
        [[360 - 1e-6, 1, 0], [1e-6, 1, 0], [720, 1, 0]]
    )
    assert before == pytest.approx(after, abs=1e-5) == beyond
    others = qx.generate("lhd", MIXED, 50, rng=1)
    assert model.score(others, truth(others)) > 0.9


def test_a_length_scale_is_given_and_reported_by_factor():
    design = qx.generate("lhd", SPACE, 10, rng=0)
    model = qx.registry.surrogates["kriging"](length_scales=[0.3, 0.7], rng=0)
    assert model.fit(design, design["r"]).length_scales_ == pytest.approx({"a": 0.3, "r": 0.7})


def test_saving_evaluating_and_plotting(tmp_path):
    design = qx.generate("lhd", {**MIXED, "k": Doubling(3)}, 6, rng=0)
    qx.save(design, tmp_path / "design.qx")
    assert qx.load(tmp_path / "design.qx") == design == pickle.loads(pickle.dumps(design))
    seen = []
    qx.evaluate(lambda run: seen.append(run["a"]) or 0.0, design)
    assert seen == design["a"].tolist()
    assert qx.plot.pairs(design).axes


def space_of(tmp_path, keys):
    (tmp_path / "space.toml").write_text(f"factors.a = {{ {keys} }}")
    return qx.read_space(tmp_path / "space.toml")


def test_a_space_file_passes_its_keys_on(tmp_path):
    assert space_of(tmp_path, 'Kind = "Angle ", PERIOD = "24"')["a"] == Angle(24)
    assert space_of(tmp_path, 'kind = "doubling", count = 3')["a"].levels == (1, 2, 4)


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ('kind = "angel"', "did you mean 'angle'.*its plugin installed"),
        ('kind = "angle", perod = 1', "did you mean 'period'"),
        ('kind = "angle", period = -1', "must be below"),
        ('kind = "angle", period = "long"', "period"),
        ('kind = "angle", centred = "false"', "centred"),
        ('kind = "radius"', "needs edge"),
        ("kind = 3", "name in quotes"),
    ],
)
def test_a_faulty_space_file(tmp_path, keys, fault):
    with pytest.raises(ValueError, match=f"space.toml: factor 'a': .*{fault}"):
        space_of(tmp_path, keys)


@pytest.mark.parametrize(
    "factor",
    [
        *("angle", Doubling, Radius(3), qx.Continuous(1, 9, log=True), qx.Nominal(["p", "q"])),
        qx.Continuous(distribution=stats.poisson(3)),
    ],
)
def test_sound_factors_pass_the_check(factor):
    check_factor(factor)


@pytest.mark.parametrize(
    ("members", "fault"),
    [
        ({"from_unit": lambda self, unit: 360 * unit**2}, "must undo"),
        ({"from_unit": lambda self, unit: 720 * unit}, "within bounds"),
        ({"to_model": lambda self, x: x / 360}, "agree at its bounds"),
        ({"to_model": lambda self, x: x / x.max()}, "whatever the others"),
        ({"to_model": lambda self, x: np.array([x, x])}, "shape"),
        ({"decode": lambda self, x: x / 2}, "change in a table"),
        ({}, "cannot be stored"),
    ],
)
def test_the_check_finds_faults(members, fault):
    with pytest.raises(ConformanceError, match=fault):
        check_factor(type("Faulty", (Angle,), members)())


def test_the_check_asks_for_an_example():
    with pytest.raises(ConformanceError, match=r"classmethod example"):
        check_factor("radius")
