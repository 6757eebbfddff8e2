"""Derived columns, from a space file to a study's answer."""

import pickle
import sys

import numpy as np
import pytest

import quincunx as qx
from quincunx._cli.main import main

FACTORS = {"width": qx.Continuous(1, 4), "depth": qx.Continuous(1, 4), "n": qx.Discrete([2, 3])}
DERIVED = {"height": "volume / (width * depth)", "volume": 12, "cells": "n ** 2 + 1"}
SPACE = qx.Space(FACTORS, derived=DERIVED)
DESIGN = qx.from_columns(SPACE, {"width": [1, 2, 4], "depth": [2, 3, 1], "n": [2, 3, 3]})
TOML = """
factors.width = { low = 1, high = 4 }
factors.depth = { low = 1, high = 4 }
factors.n = { values = [2, 3] }

[derived]
height = "volume / (width * depth)"
volume = 12
cells = "n ** 2 + 1"

[[constraints]]
rule = "height <= 6"
"""


def test_a_design_has_derived_columns_that_are_no_factors():
    assert DESIGN["height"].tolist() == [6, 2, 3]
    first = "{'width': 1.0, 'depth': 2.0, 'n': 2, 'height': 6.0, 'volume': 12, 'cells': 5}"
    assert repr(next(DESIGN.runs())) == first
    assert list(DESIGN.to_frame()) == [*FACTORS, *DERIVED]
    assert "<th>height</th>" in DESIGN._repr_html_()
    assert DESIGN.shape == np.asarray(DESIGN).shape == (3, 3)
    assert qx.from_columns(SPACE, DESIGN.to_frame()) == DESIGN
    with pytest.raises(KeyError, match="did you mean 'height'"):
        DESIGN["hieght"]


def test_a_value_that_is_undefined_is_nan():
    space = qx.Space(FACTORS, derived={"a": "1 / (width - 2)", "b": "floor(a)"})
    design = qx.Design.from_values(space, np.asarray(DESIGN))
    assert str(design["a"].tolist()) == "[-1.0, nan, 0.5]"
    assert str([run["b"] for run in design.runs()]) == "[-1, nan, 0]"


def test_spaces_made_from_another_keep_them(tmp_path):
    qx.save(DESIGN, tmp_path / "design.qx")
    for space in (
        SPACE.widened([[9, 9, 2]]),
        qx.Space(SPACE, qx.Constraint("height < 5")),
        qx.Study(SPACE, "minimize", domain=qx.Constraint("height < 5")).space,
        qx.load(tmp_path / "design.qx").space,
        pickle.loads(pickle.dumps(SPACE)),
    ):
        assert space.derived == SPACE.derived
        assert qx.Design.from_values(space, [[2, 2, 2]])["height"] == 3
    assert list(SPACE.part([2]).derived) == ["volume", "cells"]
    assert qx.Space(FACTORS) != SPACE


def test_a_long_chain_takes_neither_recursion_nor_exponential_time():
    chain = {f"c{at}": f"(c{at + 1} + c{at + 1}) / 2" for at in range(999)} | {"c999": "width"}
    space = qx.Space(FACTORS, derived=chain)
    assert qx.Design.from_values(space, [[3, 2, 2]])["c0"] == 3


@pytest.mark.parametrize(
    ("derived", "message"),
    [
        ({"a": "b + 1", "b": "a"}, "circle: '.', which needs"),
        ({"width": "depth"}, "a factor has that name"),
        ({"a": "dept"}, "derived column 'a': unknown name 'dept'; did you mean 'depth'"),
        ({"a": "width < 2"}, "1 if condition else 0"),
        ({"a": len}, "formula as text"),
        (["a"], "must map names"),
        ({f"a{at}": 1 for at in range(1001)}, "limit of 1,000"),
    ],
)
def test_a_faulty_formula_is_refused(derived, message):
    with pytest.raises((TypeError, ValueError), match=message):
        qx.Space(FACTORS, derived=derived)


@pytest.mark.parametrize("suffix", ["csv", "json"])
def test_a_table_has_them_but_never_as_responses(tmp_path, suffix):
    qx.write_design(DESIGN, path := tmp_path / f"runs.{suffix}", {"drag": [1, 2, 3]})
    assert "height" in path.read_text()
    design, responses = qx.read_results(path, SPACE)
    assert (design, list(responses)) == (DESIGN, ["drag"])
    with pytest.raises(ValueError, match="derived column, not a response"):
        qx.read_results(path, SPACE, ["height"])
    with pytest.warns(UserWarning, match="'(height|volume)' is .*its formula gives"):
        qx.read_design(path, qx.Space(FACTORS, derived=DERIVED | {"volume": 20}))


def test_a_journal_knows_a_run_by_its_factors_and_notices_a_new_formula(tmp_path):
    made, journal = [], tmp_path / "journal"

    def simulator(run):
        made.append(run)
        return run["height"]

    for _ in range(2):
        assert qx.evaluate(simulator, DESIGN, journal=journal)["y"].tolist() == [6, 2, 3]
    assert len(made) == 3
    larger = qx.Design.from_values(qx.Space(FACTORS, derived=DERIVED | {"volume": 24}), DESIGN)
    with pytest.raises(ValueError, match="derived volume changed"):
        qx.evaluate(simulator, larger, journal=journal)
    again = qx.evaluate(simulator, larger, journal=journal, changed="remake")
    assert again["y"].tolist() == [12, 4, 6]


def test_from_a_space_file_to_a_programs_results(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.toml").write_text(TOML)
    space = qx.read_space("s.toml")
    assert space == qx.Space(SPACE, qx.Constraint("height <= 6"))
    program = ["--", sys.executable, "-S", "-c", "print('y=%r height=1' % ({height} * {cells}))"]
    for rows in (slice(None), slice(2)):  # the second time, into the table that is there
        qx.write_design(DESIGN[rows], "runs.csv")
        assert main(["run", "s.toml", "runs.csv", "-o", "out.csv", *program]) == 0
        lines = (tmp_path / "out.csv").read_text().split()
        assert lines[0] == "width,depth,n,height,volume,cells,y,height_out"
        assert qx.read_results("out.csv", space)[1]["y"].tolist() == [30, 20, 30]
    assert main(["suggest", "s.toml", "out.csv", "--runs", "2", "-o", "next.csv"]) == 0
    assert (np.genfromtxt("next.csv", delimiter=",", names=True)["height"] <= 6).all()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (("height <= 6", "hight <= 6"), "constraint 1: rule .*did you mean 'height'"),
        (('<= 6"', '<= 6"\nat_most = 1'), "stands alone"),
        (('"height <= 6"', "6"), "a rule is text"),
        (("volume = 12", "volume = [12]"), "derived column 'volume'"),
    ],
)
def test_faults_in_a_space_file(tmp_path, change, message):
    (tmp_path / "s.toml").write_text(TOML.replace(*change))
    with pytest.raises(ValueError, match=message):
        qx.read_space(tmp_path / "s.toml")


def test_a_study_keeps_to_rules_and_answers_with_derived_columns(tmp_path):
    def area(run):
        assert run["width"] * run["depth"] >= 2 - 1e-9
        return run["width"] * run["depth"] + run["height"] * (run["width"] + run["depth"])

    study = qx.Study(SPACE, "minimize", budget=8, domain=qx.Constraint("height <= 6"), rng=0)
    best = study.run(area, journal=tmp_path / "journal").answer
    assert np.isfinite(study.outputs["y"]).all()
    assert best.run["height"] == pytest.approx(12 / best.run["width"] / best.run["depth"])
    assert "<th>height</th>" in study._repr_html_()
    frame = study.runs.to_frame()
    model = qx.fit(study.runs, study.outputs["y"])
    assert model.predict(frame) == pytest.approx(model.predict(study.runs))
    from quincunx_plugins.report import write_report

    write_report(study, tmp_path / "report.html")
    assert "<th>height</th>" in (tmp_path / "report.html").read_text()
