"""Integer factors, and continuous ones with a step."""

import pickle
from collections import Counter
from decimal import Decimal

import numpy as np
import pytest
from scipy import stats

import quincunx as qx
from quincunx import testing
from quincunx_plugins.goals import Minimize

SPACE = qx.Space(
    {
        "mesh": qx.Integer(16, 4096, log=True),
        "seed": qx.Integer(0, 10**12, step=5),
        "blades": qx.Integer(3, 7),
        "gap": qx.Continuous(-0.3, 0.7, step=0.1, unit="mm"),
        "fine": qx.Continuous(1, 9, step=0.001),
    }
)
FILE = """[factors]
mesh = { low = 16, high = 4096, log = true, integer = true }
seed = { low = 0, high = 1_000_000_000_000, step = 5, integer = true }
blades = { low = 3, high = 7, integer = true }
gap = { low = -0.3, high = 0.7, step = "0.1", unit = "mm" }
fine = { low = 1, high = 9, step = 0.001, integer = false }
"""


def check(run):
    assert [type(value) for value in run.values()] == [int, int, int, float, float]
    assert 16 <= run["mesh"] <= 4096
    assert run["seed"] % 5 == 0
    assert 3 <= run["blades"] <= 7
    assert Decimal(repr(run["gap"])) % Decimal("0.1") == 0
    assert Decimal(repr(run["fine"])) % Decimal("0.001") == 0


@pytest.mark.parametrize("method", ["maxpro(moves=2000)", "lhd", "uniform(moves=200)"])
def test_designs_tables_and_saved_files(tmp_path, method):
    design = qx.augment(qx.generate(method, SPACE, 10, rng=0), 5, moves=1000, rng=0)
    for run in (runs := list(design.runs())):
        check(run)
    assert np.isfinite(qx.score(design))
    qx.write_design(design, tmp_path / "runs.csv")
    for line in (tmp_path / "runs.csv").read_text().splitlines()[1:]:
        assert all(cell.isdigit() for cell in line.split(",")[:3])
    qx.save(design, tmp_path / "runs.qx")
    (tmp_path / "s.toml").write_text(FILE)
    for copy in (
        qx.read_design(tmp_path / "runs.csv", qx.read_space(tmp_path / "s.toml")),
        qx.load(tmp_path / "runs.qx"),
        pickle.loads(pickle.dumps(design)),
    ):
        assert (copy.space, list(copy.runs())) == (SPACE, runs)


def test_a_small_range_has_equal_shares_and_scores_as_its_list():
    design = qx.generate("maxpro", {"k": qx.Integer(3, 7), "x": qx.Continuous(0, 1)}, 15, rng=0)
    assert Counter(design["k"].tolist()) == dict.fromkeys(range(3, 8), 3)
    listed = qx.from_columns({**design.space, "k": qx.Discrete(range(3, 8))}, design)
    assert qx.score(design) == pytest.approx(qx.score(listed))


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("beside", [{}, {"z": qx.Nominal(["a", "b"])}])
def test_no_run_repeats_while_distinct_ones_remain(log, beside):
    space, size = {"k": qx.Integer(1, 12, log=log), **beside}, 12 * (1 + len(beside))
    first = qx.generate("maxpro", space, size - 4, moves=500, rng=0)
    assert len(np.unique(qx.augment(first, 4, moves=500, rng=0), axis=0)) == size
    with pytest.warns(UserWarning, match=f"only {size} distinct runs"):
        assert len(np.unique(qx.generate("lhd", space, size + 3, rng=0), axis=0)) == size


@pytest.mark.parametrize("high", [8, 10**6])
def test_the_chance_of_a_tie_on_a_log_scale(high):
    edges = np.log(np.arange(0.5, high + 1).clip(1, high)) / np.log(high)
    chance = (np.diff(edges) ** 2).sum()
    assert qx.Integer(1, high, log=True).effective_levels == pytest.approx(1 / chance)


@pytest.mark.parametrize(
    ("factor", "values"),
    [
        (qx.Integer(0, 10, step=4), [0, 4, 8]),
        (qx.Continuous(0, 0.1 * 3, step=0.1), [0, 0.1, 0.2, 0.3]),
        (qx.Continuous(0, 1, step=1 / 3), [0, 1 / 3, 2 / 3, 1]),
        (qx.Continuous(1e-30, 3e-30, step=1e-30), [1e-30, 2e-30, 3e-30]),
    ],
)
def test_the_values(factor, values):
    assert sorted(qx.candidates({"x": factor}, rng=0)["x"]) == values
    testing.check_factor(factor)


def test_a_value_off_the_steps_is_refused_unless_it_is_rounding(tmp_path):
    space, path = SPACE.part([0, 3]), tmp_path / "runs.csv"
    mine = {"mesh": [20.0, 17], "gap": [0.1 * 3, np.float32(0.7)]}
    assert qx.from_columns(space, mine)["gap"].tolist() == [0.3, 0.7]
    with pytest.raises(ValueError, match=r"'mesh': 20\.5 in row 0 is between the steps 20 and 21"):
        qx.from_columns(space, mine | {"mesh": [20.5, 17]})
    with pytest.raises(ValueError, match="outside its range"):
        qx.from_columns(space, mine | {"gap": [0.8, 0]})
    with pytest.raises(ValueError, match=r"outside \[0, 1\]"):
        qx.Design(space, [[0.5, 1.5]])
    with pytest.raises(ValueError, match="between the steps"):
        qx.Study(space, Minimize("y"), budget=9).tell([[20, 0.25]], [1.0])
    path.write_text("mesh,gap\n20.0,0.30000000000000004\n")
    assert list(qx.read_design(path, space).runs()) == [{"mesh": 20, "gap": 0.3}]
    path.write_text("mesh,gap\n20,0.25\n")
    with pytest.raises(ValueError, match=r"0\.25 is between the steps 0\.2 and 0\.3"):
        qx.read_design(path, space)


def test_a_range_is_widened_by_whole_steps():
    wider = SPACE.part([2, 3]).widened([[9, -0.1 * 6]])
    assert list(wider.values()) == [qx.Integer(3, 9), qx.Continuous(-0.6, 0.7, step=0.1, unit="mm")]
    assert qx.Integer(3, 9) != qx.Continuous(3, 9, step=1)


@pytest.mark.parametrize(
    ("factor", "why"),
    [
        (qx.Integer(0.5, 3), "whole number"),
        (qx.Integer(0, 3, step=0.5), "whole number"),
        (qx.Integer(0, 2**63), "past the limit"),
        (qx.Integer(0, 9, log=True), "above 0"),
        (qx.Integer(0), "high is missing"),
        (qx.Continuous(0, 1, step=2), "longer than the range"),
        (qx.Continuous(0, 1, step=0), "step"),
        (qx.Continuous(0, 1, step=1e-17), "too fine"),
        (qx.Continuous(0, 1, step=0.1, distribution=stats.norm()), "exclude each other"),
    ],
)
def test_refusals(factor, why):
    with pytest.raises(ValueError, match=why):
        qx.Space({"x": factor})


def test_a_study_moves_by_steps():
    def simulator(run):
        check(run)
        return np.log(run["mesh"] / 300) ** 2 / 9 + (run["gap"] - 0.2) ** 2

    study = qx.Study(SPACE, Minimize("y"), budget=16, initial=12, rng=0)
    study.run(simulator, progress=False)
    y = study.knowledge.outputs["y"]
    assert np.isfinite(y).all()
    assert y[12:].min() < y[:12].min()


def test_a_study_ends_when_every_value_is_run():
    study = qx.Study({"k": qx.Integer(1, 5, log=True)}, Minimize("y"), budget=9, rng=0)
    study.run(lambda run: run["k"], progress=False)
    assert sorted(study.knowledge.values[:, 0]) == [1, 2, 3, 4, 5]


@pytest.mark.parametrize("equal", [False, True])
def test_a_thin_linear_domain(equal):
    space = dict.fromkeys("abcdefg", qx.Integer(0, 1000))
    domain = qx.Polytope([[1] * 7], [200], factors=list(space), equal=equal)
    totals = np.asarray(qx.candidates(space, domain, count=500, rng=0)).sum(axis=1)
    assert len(totals) > 100
    assert (totals == 200).all() if equal else (totals <= 200).all()
