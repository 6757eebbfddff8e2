"""Study files, and the command that carries one out."""

import shutil
import sys
import warnings

import pandas as pd
import pytest

import quincunx as qx
from quincunx._cli.main import main
from quincunx_plugins.goals import Learn, Maximize, Probability
from quincunx_plugins.target_region import TargetRegion
from support import ROOT

FACTORS = "[factors]\na = { low = 0, high = 1 }\nb = { low = 0, high = 1 }\n"
SIMULATOR = f"""
[simulator]
command = ['{sys.executable}', "-S", "bowl.py"]
templates = "deck"
[outputs.cost]
unit = "EUR"
[goal]
minimize = "cost"
"""
BOWL = """
a, b = map(float, open("deck").read().split())
print(a, file=open("../../calls", "a"))
assert b < 0.85, "diverged"
print("cost =", (a - 0.3) ** 2 + (b - 0.4) ** 2)
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {
        "s.toml": FACTORS + SIMULATOR,
        "bowl.py": BOWL,
        "deck": "{{a}} {{b}}",
    }.items():
        (tmp_path / name).write_text(text)
    return tmp_path


def read(folder, text):
    (folder / "t.toml").write_text(FACTORS + text)
    return qx.read_study("t.toml")


def test_each_goal_is_read(folder):
    assert read(folder, "").study().goal == Learn()
    both = read(folder, '[Goal]\nMaximize = "y"\nsubject_to = "z >= 2"\nbudget = "30"\ninitial = 7')
    study = both.study()
    assert (study.goal, study.budget, study.initial) == (Maximize("y", subject_to="z>=2"), 30, 7)
    assert both.study(budget=9).budget == 9
    assert read(folder, '[goal]\nprobability = ["y<=0"]').study().goal == Probability("y<=0")
    assert isinstance(read(folder, '[goal]\ntarget = ["y<=0"]').study(budget=9), TargetRegion)
    assert qx.read_space("s.toml") == read(folder, "").space


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[goal]\nminimise = "y"', r"\[goal\]: unknown goal 'minimise'; did you mean 'minimize'"),
        ('[goal]\nminimize = "y"\nmaximize = "z"', "each a goal"),
        ('[goal]\nminimize = "y"\nsubjectto = []', "did you mean 'subject_to'"),
        ('[goal]\nminimize = "y"\nsubject_to = ["z = 3"]', "cannot read the limit"),
        ('[outputs.gain]\n[goal]\nmaximize = "gian"', "did you mean 'gain'"),
        ('[outputs.gain]\npatern = "x"', r"\[outputs\]: 'gain'.*did you mean 'pattern'"),
        ("[simulator]\ntimeout = 3", "give the command"),
        ('[[simulator]]\ncommand = "x"', "as one table"),
    ],
)
def test_a_fault_is_named_with_its_section(folder, text, message):
    with pytest.raises(ValueError, match=message):
        read(folder, text)


def test_a_study_leaves_its_files_and_carries_on_with_a_larger_budget(folder, capfd):
    assert (
        main(
            [
                "study",
                "s.toml",
                "--budget",
                "12",
                "--initial",
                "9",
                "--workers",
                "2",
                "--seed",
                "0",
                "-o",
                "out",
            ]
        )
        == 0
    )
    first = pd.read_csv("out/results.csv").assign(note="mine")
    first.to_csv("out/results.csv", index=False)
    capfd.readouterr()
    assert main(["study", "s.toml", "--budget", "16", "-o", "out"]) == 0
    table = pd.read_csv("out/results.csv")
    assert len((folder / "out/calls").read_text().split()) == len(table) == 16
    assert (table["note"] == "mine").sum() == 12
    assert (table["b"] >= 0.85).tolist() == table["error"].str.contains(
        "diverged", na=False
    ).tolist()
    assert table["cost"].min() < 1e-2
    assert f"The least cost is {table['cost'].min():.6g}" in capfd.readouterr().out
    assert qx.load("out/model.qx")["cost"].predict([[0.3, 0.4]]) == pytest.approx([0], abs=0.02)
    page = (folder / "out/report.html").read_text("utf-8")
    assert all(word in page for word in ("EUR", "diverged", 'href="runs/'))

    (folder / "deck").write_text("{{b}} {{a}}")
    assert main(["study", "s.toml", "--budget", "17", "-o", "out"]) == 2
    assert "deck" in capfd.readouterr().err
    assert pd.read_csv("out/results.csv").equals(table)


def test_what_is_wrong_is_refused_before_any_run(folder, capfd):
    assert main(["study", "s.toml"]) == 2
    assert "--budget 20" in capfd.readouterr().err
    (folder / "deck").write_text("{{a}} {{c}}")
    assert main(["study", "s.toml", "--budget", "9"]) == 2
    assert not (folder / "s/calls").exists()


@pytest.mark.long
def test_on_the_amplifier_60_chosen_runs_beat_600_that_fill_the_space(tmp_path):
    assert shutil.which("ngspice"), "this test needs ngspice; .ci/run installs it"
    path = ROOT / "docs/examples/amp.toml"
    main(["study", str(path), "--budget", "60", "--seed", "4", "-o", str(tmp_path / "amp")])
    file, chosen = qx.read_study(path), pd.read_csv(tmp_path / "amp/results.csv")
    design = qx.generate("maxpro", file.space, 600, moves=10**5, rng=4)
    with warnings.catch_warnings(action="ignore"):  # of runs that fail
        spread = pd.DataFrame(dict(qx.evaluate(file.program(tmp_path / "spread"), design)))
    ours, theirs = (
        t.query("bandwidth >= 2e6 and power <= 22")["gain"].max() for t in (chosen, spread)
    )
    print(f"{ours:.2f} dB against {theirs:.2f} dB")
    assert ours > theirs
