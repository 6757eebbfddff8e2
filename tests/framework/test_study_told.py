"""The forms in which a study is told runs and results."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import quincunx as qx
from quincunx_plugins.goals import Learn, Minimize

SPACE = qx.Space(
    {
        "cooling": qx.Nominal(["air", "liquid"]),
        "speed": qx.Continuous(1, 2, when={"cooling": "liquid"}),
        "fins": qx.Integer(1, 9),
    },
    derived={"flow": "speed * fins"},
)


def asked(goal):
    study = qx.Study(SPACE, goal, budget=9, rng=0)
    runs = study.ask(4)
    assert set(runs["cooling"]) == {"air", "liquid"}
    return study, runs


@pytest.mark.parametrize("goal", [Minimize("heat"), Learn()])
@pytest.mark.parametrize("form", [dict, pd.Series])
def test_runs_are_told_one_by_one_as_the_design_gives_them(goal, form):
    study, runs = asked(goal)
    for heat, run in enumerate(runs.runs()):
        study.tell(form(run), form({"heat": heat}))
    assert study.runs == runs
    assert study.pending is None
    assert study.outputs["heat"].tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize("goal", [Minimize("heat"), Learn()])
def test_results_are_told_as_a_list_of_dicts(goal):
    study, runs = asked(goal)
    with pytest.raises(TypeError, match="a dict for every run"):
        study.tell(runs, [{"heat": 1}, 2, 3, 4])
    study.tell(list(runs.runs()), [{"heat": 1, "mass": 2}, None, {"mass": 4, "heat": 3}, {}])
    assert study.runs == runs
    assert_array_equal(study.outputs["heat"], [1, np.nan, 3, np.nan])
    assert_array_equal(study.outputs["mass"], [2, np.nan, 4, np.nan])


def test_one_run_is_withdrawn_and_expected_as_a_dict():
    study, runs = asked(Learn())
    study.withdraw(first := next(runs.runs()))
    assert len(study.pending) == 3
    study.expect(first)
    assert len(study.pending) == 4


def test_a_derived_column_in_a_table_of_results_is_no_output():
    study, runs = asked(Learn())
    table = pd.DataFrame(list(runs.runs())).assign(heat=[1, 2, 3, 4], note=[np.nan, "a", "", ""])
    study.tell(table, table)
    assert list(study.outputs) == ["heat"]
    assert not study.knowledge.failed.any()


def test_a_word_among_numbers_does_not_discard_them():
    study, runs = asked(Learn())
    with pytest.raises(TypeError, match=r"'heat' must be numbers.*crashed"):
        study.tell(runs, {"heat": [1, "crashed", 3, 4]})
    assert study.pending == runs


def test_an_output_named_y_does_not_stand_in_for_a_missing_one():
    study = qx.Study(1, Minimize("z"), budget=9, rng=0)
    study.tell([[0.1]], {"y": 1, "z": 5})
    study.tell([[0.5]], {"y": 2})
    study.tell([[0.9]], 7)
    assert_array_equal(study.outputs["z"], [5, np.nan, 7])
    assert_array_equal(study.outputs["y"], [1, 2, np.nan])


def test_a_bare_number_is_not_lost_to_a_factor_named_y():
    made = []
    study = qx.Study(dict.fromkeys("xy", qx.Continuous(0, 1)), Learn(), budget=6, rng=0)
    with pytest.raises(ValueError, match="a name of its own"):
        study.run(lambda run: made.append(run) or 1.0)
    assert len(made) == 1
