"""Factors that exist only at some levels of others."""

import itertools
import json
import math
import pickle
import shutil
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
from scipy.spatial.distance import pdist

import quincunx as qx
from quincunx_plugins.analysis import effects, sensitivity
from quincunx_plugins.goals import Minimize
from quincunx_plugins.report import html_report

LIQUID = {"cooling": "liquid"}
PUMP = qx.Space(
    {
        "load": qx.Continuous(0, 1),
        "cooling": qx.Nominal(["air", "liquid"]),
        "speed": qx.Continuous(1, 9, when=LIQUID),
    }
)
# A child comes before its parent, and "None" is a label like any other.
NESTED = qx.Space(
    {
        "grade": qx.Discrete([10, 20, 40], when={"fluid": "oil"}),
        "load": qx.Continuous(0, 1),
        "cooling": qx.Nominal(["None", "air", "liquid"]),
        "speed": qx.Continuous(0.1, 9, log=True, when={"cooling": ["air", "liquid"]}),
        "fluid": qx.Nominal(["oil", "water"], when=LIQUID),
    }
)


def quick(space, n, method="maxpro"):
    return qx.generate(method, space, n, rng=0, moves=3000, candidates=600)


def given(design):
    return [{k: v for k, v in run.items() if v is not None and v == v} for run in design.runs()]


def heat(run):
    return run["load"] + (3.0 if run["cooling"] == "air" else (run["speed"] - 3) ** 2 / 10)


@pytest.fixture(scope="module")
def nested():
    return quick(NESTED, 24)


@pytest.fixture(scope="module")
def model():
    design = quick(PUMP, 24)
    return qx.fit(design, [heat(run) for run in design.runs()])


@pytest.mark.parametrize("method", ["maxpro", "uniform"])
def test_each_level_of_a_parent_gets_an_equal_share_and_only_its_own_factors(method):
    runs = given(quick(NESTED, 24, method))
    assert Counter((run["cooling"], run.get("fluid"), len(run)) for run in runs) == {
        ("None", None, 2): 8,
        ("air", None, 3): 8,
        ("liquid", "water", 4): 4,
        ("liquid", "oil", 5): 4,
    }
    assert all(type(run["grade"]) is int for run in runs if run.get("fluid") == "oil")


@pytest.mark.parametrize("optimizer", ["switch", "tabu", "ese"])
def test_other_optimizers_keep_the_shares(optimizer):
    design = qx.generate("maxpro", PUMP, 10, rng=0, moves=2000, candidates=200, optimizer=optimizer)
    assert Counter(design["cooling"]) == {"air": 5, "liquid": 5}


def test_an_absent_number_is_nan_and_an_absent_label_is_none(nested):
    assert (np.isnan(nested["speed"]) == (nested["cooling"] == "None")).all()
    assert [v is None for v in nested["fluid"]] == (nested["cooling"] != "liquid").tolist()
    assert (np.isnan(nested["grade"]) == (nested["fluid"] != "oil")).all()
    assert np.isfinite(np.asarray(nested)).all()
    assert math.isfinite(qx.score(nested.take(slice(None)), "maxpro"))


def test_a_frame_shows_what_is_absent_and_is_read_back(nested):
    pytest.importorskip("pandas")
    frame = nested.to_frame()
    assert frame.isna().sum().tolist() == [20, 0, 0, 8, 16]
    assert given(qx.from_columns(NESTED, frame)) == given(nested)


def test_the_pump_beats_the_best_of_100_random_designs():
    def least(load, liquid, speed):
        # The branches are 1 apart, so the nearest pair lies within one.
        return min(pdist(load[~liquid, None]).min(), pdist(np.c_[load, speed][liquid]).min())

    design, rng = qx.generate("maxpro", PUMP, 50, rng=0), np.random.default_rng(0)
    load, liquid, speed = design["load"], design["cooling"] == "liquid", (design["speed"] - 1) / 8
    random = rng.random((100, 2, 50))
    assert least(load, liquid, speed) > max(least(a, liquid, b) for a, b in random)
    assert pdist(np.c_[load, speed][liquid]).min() > max(pdist(x.T[:25]).min() for x in random)


@pytest.mark.parametrize("criterion", ["maxpro", "maximin"])
def test_runs_do_not_shun_the_placeholder(criterion):
    design = qx.generate(
        "maxpro", PUMP, 50, criterion=criterion, rng=0, moves=50_000, candidates=2000
    )
    speeds = design["speed"][design["cooling"] == "liquid"]
    assert (
        np.abs(speeds - PUMP.placeholders["speed"]) < 1.5
    ).sum() >= 5  # of 25, in 3/8 of the range


def test_criteria_match_their_formulas_with_a_real_value_at_the_placeholder():
    space = {**PUMP, "fins": qx.Discrete([1, 2, 3], when={"cooling": "air"})}
    runs = np.array([[0.1, 0, 5, 2], [0.3, 0, 5, 3], [0.6, 1, 5, 2], [0.8, 1, 7, 2], [1, 0, 5, 2]])
    design = qx.Design.from_values(qx.Space(space), runs)
    a, b = (runs[rows] for rows in np.triu_indices(len(runs), 1))
    load, apart, speed, fins = np.abs(a - b).T / [[1], [1], [8], [2]]
    liquid, air, typical = a[:, 1] + b[:, 1] == 2, a[:, 1] + b[:, 1] == 0, math.exp(-1.5)
    gaps = load * (apart + 1 / 2) * np.where(liquid, speed, typical)
    gaps *= np.where(air, fins, typical) + 1 / 3
    assert qx.score(design, "maxpro") == pytest.approx(np.mean(gaps**-2.0) ** (1 / 4))
    squares = load**2 + liquid * speed**2 + air * fins**2 + apart * 2 / 6
    assert qx.score(design, "maximin") == pytest.approx(np.mean(squares**-7.5) ** (1 / 15))


def test_augmenting_evens_out_the_branches():
    columns = {"load": [0.1, 0.5, 0.9, 0.3], "cooling": ["air"] * 4, "speed": [None] * 4}
    both = qx.augment(qx.from_columns(PUMP, columns), 8, rng=0, moves=2000)
    assert Counter(both["cooling"]) == {"air": 6, "liquid": 6}
    assert both["load"][:4].tolist() == columns["load"]


def test_a_branch_that_a_rule_leaves_thin_gets_its_share():
    space = qx.Space(PUMP, qx.Constraint("abs(speed - 1 - 8 * load) <= 0.02"))
    design = qx.generate("maxpro", space, 40, rng=0, moves=5000, candidates=2000)
    load, speed = (design[name][design["cooling"] == "liquid"] for name in ("load", "speed"))
    assert len(load) == 20
    assert np.abs(speed - 1 - 8 * load).max() <= 0.02
    assert np.diff(np.sort([0, 1, *load])).max() < 0.15


def test_a_branch_with_few_distinct_runs_leaves_the_rest_to_the_others():
    space = {"cooling": PUMP["cooling"], "speed": qx.Discrete([1, 2, 3, 4, 5], when=LIQUID)}
    assert len({str(run) for run in quick(space, 6).runs()}) == 6
    with pytest.raises(ValueError, match="7 runs are wanted, but only 6"):
        quick(space, 7)


def test_what_is_given_for_an_absent_factor_makes_no_other_run():
    columns = {"load": [0.5] * 4, "cooling": ["air"] * 4, "speed": [None, math.nan, 0, "n/a"]}
    assert len(np.unique(qx.from_columns(PUMP, columns).unit, axis=0)) == 1
    assert qx.Design(PUMP, [[0.5, 0, 0.1]]) == qx.Design(PUMP, [[0.5, 0, 0.9]])


def test_a_present_factor_needs_a_value():
    why = "'speed': row 0 has no value, but needs one, since cooling is 'liquid'"
    with pytest.raises(ValueError, match=why):
        qx.from_columns(PUMP, {"load": [0.5], "cooling": ["liquid"], "speed": [None]})
    with pytest.raises(ValueError, match=why):
        PUMP.canonical([[0.5, 1, np.nan]])


@pytest.mark.parametrize(
    ("when", "message"),
    [
        ({"coolng": "liquid"}, "'speed': when: .*did you mean 'cooling'"),
        ({"cooling": "liqid"}, "did you mean 'liquid'"),
        ({"cooling": []}, "no level of 'cooling'"),
        ({"load": 0.5}, "'load' is continuous"),
        ("cooling == 'liquid'", "give a factor and its level"),
        ({"speed": 1}, "cannot depend on itself"),
        ({"fluid": "oil", "cooling": "air"}, "never present"),
    ],
)
def test_a_faulty_condition_is_refused(when, message):
    with pytest.raises((TypeError, ValueError), match=message):
        qx.Space({**NESTED, "speed": qx.Discrete([1, 2], when=when)})


def test_what_cannot_keep_conditions_is_refused():
    with pytest.raises(ValueError, match=r"lhd .* cannot keep to the factors' conditions"):
        qx.generate("lhd", PUMP, 10)
    with pytest.raises(ValueError, match="'speed' exists only when cooling is 'liquid'"):
        qx.Space(PUMP, qx.Polytope([[1, 1]], [5]))
    with pytest.raises(ValueError, match="'speed' exists only when"):
        qx.generate("uniform", PUMP, 5, domain=qx.Region(lambda x: x[:, 1] < 4))


@pytest.mark.parametrize("suffix", ["csv", "json", "xlsx", "parquet"])
def test_tables_give_back_the_same_runs(nested, tmp_path, suffix):
    pytest.importorskip({"xlsx": "openpyxl", "parquet": "pyarrow"}.get(suffix, "json"))
    qx.write_design(nested, path := tmp_path / f"runs.{suffix}")
    for ours, read in zip(given(nested), given(qx.read_design(path, NESTED)), strict=True):
        assert read == pytest.approx(ours)


def test_an_absent_factor_has_an_empty_cell(tmp_path):
    runs = [[0, 0.5, 0, 0, 0], [20, 0.5, 2, 3.0, 0]]
    qx.write_design(qx.Design.from_values(NESTED, runs), path := tmp_path / "runs.csv")
    assert path.read_text().split()[1:] == [",0.5,None,,", "20,0.5,liquid,3.0,oil"]


def test_a_table_may_fill_absent_cells_but_not_leave_out_present_ones(tmp_path):
    path = tmp_path / "runs.csv"
    path.write_text("load;cooling;speed\n0,5;air;n/a\n0,25;liquid;2,5\n0,1;air;0\n")
    with pytest.warns(UserWarning, match="ignored in 1 runs; the first is on line 4"):
        np.testing.assert_equal(qx.read_design(path, PUMP)["speed"], [np.nan, 2.5, np.nan])
    path.write_text("load,cooling,speed\n0.5,air,\n0.25,liquid,\n")
    with pytest.raises(ValueError, match=r"line 3.*needs a value, since cooling is 'liquid'"):
        qx.read_design(path, PUMP)


def test_saving_and_pickling_keep_the_conditions(nested, tmp_path):
    qx.save(nested, path := tmp_path / "design.qx")
    for back in (qx.load(path), pickle.loads(pickle.dumps(nested))):
        assert (back.space, given(back)) == (NESTED, given(nested))
    assert qx.Space({**PUMP, "speed": qx.Continuous(1, 9)}) != PUMP


def test_a_space_file_takes_when(tmp_path):
    (path := tmp_path / "space.toml").write_text(
        """[factors]
        load = { low = 0, high = 1 }
        cooling = { levels = ["air", "liquid"] }
        speed = { low = 1, high = 9, when = { cooling = "liquid" } }"""
    )
    assert qx.read_space(path) == PUMP


def test_a_model_ignores_an_absent_factor(model):
    assert np.ptp(model.predict([[0.4, 0, 1], [0.4, 0, 99], [0.4, 0, np.nan]])) < 1e-8
    table = {"load": [0.4, 0.4], "cooling": ["air", "liquid"], "speed": [None, 8]}
    assert model.predict(table) == pytest.approx([3.4, 2.9], abs=0.1)


def test_analysis_takes_a_conditional_factor_where_it_is_present(model):
    effect = effects(model, rng=0)["speed"]
    assert effect.mean == pytest.approx(0.5 + (effect.values - 3) ** 2 / 10, abs=0.15)
    load, speed = np.random.default_rng(0).uniform([0, 1], [1, 9], (10**5, 2)).T
    pumped = (speed - 3) ** 2 / 10
    whole = np.var([load + 3, load + pumped])
    assert sensitivity(model, rng=0).total["speed"] == pytest.approx(
        pumped.var() / 2 / whole, abs=0.03
    )


def test_a_journal_holds_absent_factors_and_is_resumed(nested, tmp_path):
    path, made = tmp_path / "runs.jsonl", []
    for _ in range(2):
        qx.evaluate(lambda run: made.append(run) or 1.0, nested, journal=path)
    assert len(made) == len(nested)
    lines = [json.loads(line)["run"] for line in path.read_text().splitlines()[1:]]
    assert all((run["speed"] is None) == (run["cooling"] == "None") for run in lines)


def test_a_program_gets_no_word_for_an_absent_factor():
    count = qx.Program([sys.executable, "-c", "import sys; print(len(sys.argv) - 1)"])
    runs = qx.Design.from_values(NESTED, [[0, 0.5, 0, 0, 0], [20, 0.5, 2, 3.0, 0]])
    assert qx.evaluate(count, runs)["y"].tolist() == [2, 5]


def test_a_study_is_resumed_from_its_journal(tmp_path):
    made = []
    for budget in (7, 8):
        study = qx.Study(PUMP, Minimize("y"), budget=budget, initial=6, rng=0)
        study.run(lambda run: made.append(run) or heat(run), journal=tmp_path / "study.jsonl")
    assert len(made) == len(study.runs) == 8
    assert all(math.isnan(run["speed"]) == (run["cooling"] == "air") for run in made)


def test_the_emulators_twin_ignores_an_absent_factor(model):
    if not (node := shutil.which("node")):
        pytest.skip("node is missing")
    stops = [np.array([0.2, 0.7]), np.array([0.0, 1.0]), np.array([2.0, 8.0])]
    settings = list(itertools.product(range(2), repeat=3))
    source, data = model.to_javascript(stops)
    script = (
        f"console.log(JSON.stringify({json.dumps(settings)}.map({source}({json.dumps(data)}))))"
    )
    found = subprocess.run([node], input=script, capture_output=True, text=True, check=True).stdout
    runs = [[each[at] for each, at in zip(stops, setting, strict=True)] for setting in settings]
    assert np.array(json.loads(found))[:, 0] == pytest.approx(model.predict(runs))


def test_the_answer_and_the_report_show_no_placeholder():
    study, design = qx.Study(PUMP, Minimize("y"), budget=8, rng=0), quick(PUMP, 8)
    study.tell(design, design["load"] + (design["cooling"] == "liquid"))
    assert "speed" not in str(study.answer).splitlines()[0]
    assert html_report(study).count("<td>air</td><td></td>") == 4


def test_a_plot_of_pairs_draws_no_placeholder():
    pytest.importorskip("matplotlib")
    air, liquid = qx.plot.pairs(quick(PUMP, 10)).axes[0].collections
    assert [np.ma.count(each.get_offsets()[:, 1]) for each in (air, liquid)] == [0, 5]
