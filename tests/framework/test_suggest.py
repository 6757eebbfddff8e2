"""Several tables, pending rows, and goals from the shell."""

import io
from pathlib import Path

import numpy as np
import pytest

import quincunx as qx
from quincunx._cli.main import main
from quincunx.toolkit import read_tables

GRID = [(a, b) for a in (0.05, 0.35, 0.65, 0.95) for b in (0.1, 0.5, 0.9)]


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("s.toml").write_text("[factors]\nx1 = { low = 0, high = 1 }\nx2 = { low = 0, high = 1 }")
    rows = [(a, b, 1 + (a - 0.3) ** 2 + (b - 0.6) ** 2, a) for a, b in GRID]
    write("a.csv", "x1,x2,drag,lift", *rows[::2])
    write("b.csv", "Lift,DRAG,x2,x1", *(row[::-1] for row in rows[1::2]))
    return lambda line: (main(line.split()), *capsys.readouterr())


def write(name, header, *rows):
    Path(name).write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))


def runs_in(text):
    return np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1, ndmin=2)


def test_tables_are_joined_by_name(run):
    write("c.csv", "x2,x1,drag", (0.2, 0.3, 7))
    found = read_tables(["a.csv", "b.csv", "c.csv"], 2)
    assert list(found.outputs) == ["drag", "lift"]
    np.testing.assert_array_equal(found.outputs["lift"], [*found.runs["x1"][:12], np.nan])
    assert found.pending.tolist() == [False] * 12 + [True]
    status, table, _ = run("fit s.toml a.csv b.csv c.csv")
    assert (status, "drag, from 13 runs" in table, "lift, from 12 runs" in table) == (0, True, True)


def test_a_run_in_two_tables_counts_once_unless_its_results_differ(run):
    write("c.csv", "x1,y", (0.1, 1), (0.1, 1), (0.2, 2), (0.3, 3))
    write("d.csv", "x1,y,z", (0.1, 1, 5), (0.2, 2.5, 6))
    found = read_tables(["c.csv", "d.csv"], 1)
    np.testing.assert_array_equal(found.outputs["y"], [1, 1, 2, 3, 2.5])
    np.testing.assert_array_equal(found.outputs["z"], [5, np.nan, np.nan, np.nan, 6])


@pytest.mark.parametrize("goal", ["--minimize drag", "--target drag<=1.1"])
def test_an_empty_row_is_pending_and_a_marked_one_has_failed(run, goal):
    rows = (0.31, 0.61, "", ""), (0.8, 0.8, "", "no mesh"), (0.8, 0.2, "NaN", "")
    write("c.csv", "x1,x2,drag,error", *rows)
    status, _, said = run(f"suggest s.toml a.csv b.csv c.csv {goal} --seed 0 --save s.qx")
    assert (status, "2 failed, 1 pending" in said) == (0, True)
    assert np.asarray(qx.load("s.qx").pending)[0].tolist() == [0.31, 0.61]


def test_flags_and_a_goal_by_name_agree_and_give_the_answer(run):
    start = "suggest s.toml a.csv b.csv --seed 0"
    status, table, said = run(f"{start} --minimize drag --subject-to lift>=0.5")
    assert (status, "The least drag with lift >= 0.5 is 1.1325" in said) == (0, True)
    assert runs_in(table)[0] == pytest.approx([0.5, 0.6], abs=0.1)
    assert run(f"{start} --goal minimize(drag,subject_to='lift>=0.5')")[1] == table


@pytest.mark.parametrize("goal", ["", "--maximize drag", "--target drag<=1"])
@pytest.mark.parametrize("rows", [[], [(0.5, 0.5, 1)], [(0.5, 0.5, "")], [(1.5, 0.5, 1)]])
def test_too_few_runs_get_a_spread_design(run, goal, rows):
    write("c.csv", "x1,x2,drag", *rows)
    status, table, said = run(f"suggest s.toml c.csv -n 6 --seed 0 {goal}")
    assert status == 0, said
    new = runs_in(table)
    assert (len(new), new.max() <= 1, np.ptp(new, axis=0).min() > 0.4) == (6, True, True)


def test_runs_outside_the_ranges_count_but_are_not_the_answer(run):
    write("c.csv", "x1,x2,drag", (1.5, 0.6, 2.44))
    _, table, said = run("suggest s.toml a.csv b.csv c.csv --maximize drag --seed 0")
    assert "c.csv: 1 runs have 'x1' outside" in said
    assert ("after 13," in said, "is 1.6725" in said, runs_in(table).max() <= 1) == (True,) * 3


@pytest.mark.parametrize(
    ("words", "fault"),
    [
        ("c.csv --minimize drag", "c.csv, line 2, column 'x2'"),
        ("--minimize darg", "a.csv: there is no column 'darg'; is it 'drag'?"),
        ("--minimize x1", "is a factor"),
        ("--minimize drag --minimize lift", "several goals"),
        ("--minimize drag --target lift<1", "several goals"),
        ("--subject-to lift<1", "needs --minimize"),
        ("--goal minimise", "minimize"),
        ("--response drag", "names no output"),
        ("b.csv -o b.csv", "is an input"),
    ],
)
def test_refusals(run, words, fault):
    write("c.csv", "x1,x2,drag", (0.5, "oops", 1))
    status, table, said = run(f"suggest s.toml a.csv {words}")
    assert (status, table, fault in said) == (2, "", True), said


@pytest.mark.parametrize(
    ("goal", "answer"), [("--learn", "lift: The model"), ("--probability lift<=0.2", "The chance")]
)
def test_the_other_goals_have_flags(run, goal, answer):
    status, table, said = run(f"suggest s.toml a.csv b.csv {goal} --seed 0")
    assert (status, len(runs_in(table)), answer in said) == (0, 1, True), said
