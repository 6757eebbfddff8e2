"""What release 0.1 stored still opens, and what was written against it still runs.

Nothing in tests/data/release-0.1 may change: it stands for what users have.
"""

import json
import os
import pickle
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import quincunx as qx
from quincunx._cli.main import main
from support import ROOT

RELEASE = ROOT / "tests/data/release-0.1"
STORED = runpy.run_path(str(RELEASE / "stored.py"))
EXPECTED = json.loads((RELEASE / "expected.json").read_text())


@pytest.fixture
def folder(tmp_path, monkeypatch):
    for name in ("space.toml", "runs.csv", "simulate.py", "python.journal", "shell.journal"):
        shutil.copy(RELEASE / name, tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", os.pathsep.join([str(Path(sys.executable).parent), os.defpath]))
    return tmp_path


def assert_same(found, expected):
    if isinstance(expected, dict):
        assert_same(sorted(found.items()), sorted(map(list, expected.items())))
    elif isinstance(expected, list):
        for pair in zip(found, expected, strict=True):
            assert_same(*pair)
    elif isinstance(expected, float):
        # A model's matrices are factorised anew, and some are nearly singular.
        assert found == pytest.approx(expected, rel=1e-6, abs=1e-5)
    else:
        assert found == expected


def assert_whole(thing, name):
    assert_same(STORED["facts"](thing), EXPECTED[name])
    if name.startswith("search"):
        assert len(thing.ask(2)) == 2


@pytest.mark.parametrize("path", sorted(RELEASE.glob("saved/*")), ids=lambda path: path.stem)
def test_a_saved_thing_opens_whole_and_can_be_saved_again(path, tmp_path):
    functions = {"low_corner": STORED["low_corner"]}
    qx.save(qx.load(path, **functions), tmp_path / "again.qx")
    for each in (path, tmp_path / "again.qx"):
        assert_whole(qx.load(each, **functions), path.stem)


@pytest.mark.parametrize("path", sorted(RELEASE.glob("pickles/*")), ids=lambda path: path.stem)
def test_a_pickle_opens_whole(path):
    assert_whole(pickle.loads(path.read_bytes()), path.stem)


def test_a_journal_from_python_resumes(folder):
    journal = folder / "python.journal"
    *kept, last = journal.read_text().splitlines(keepends=True)
    journal.write_text("".join(kept))
    made = []
    design = qx.read_design("runs.csv", qx.read_space("space.toml"))

    def simulator(run):
        made.append(run)
        return STORED["simulator"](run)

    with pytest.warns(UserWarning, match="1 of 8 runs failed"):
        results = qx.evaluate(simulator, design, journal=journal)
    assert made == [json.loads(last)["run"]]
    assert_whole(results, "evaluation")


def test_a_journal_from_the_shell_resumes(folder):
    journal = folder / "shell.journal"
    *kept, last = journal.read_text().splitlines(keepends=True)
    journal.write_text("".join(kept))
    command = "run space.toml runs.csv -o results.csv --journal shell.journal -- python simulate.py"
    assert main(command.split()) == 1
    assert (folder / "calls").read_text().split() == [str(json.loads(last)["run"]["a"])]
    space = qx.read_space("space.toml")
    with pytest.warns(UserWarning, match="failed"):
        now, then = (qx.read_results(each / "results.csv", space) for each in (folder, RELEASE))
    assert now[0] == then[0]
    np.testing.assert_equal(now[1], then[1])


@pytest.mark.parametrize("name", ["library.py", "plugin.py"])
def test_a_program_runs_without_a_warning(folder, name):
    command = [sys.executable, "-W", "error", RELEASE / "programs" / name]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stderr) == (0, "")


def test_every_command_and_flag_is_still_taken(folder, capfd):
    for line in (RELEASE / "programs/shell.txt").read_text().splitlines():
        assert main(shlex.split(line)) == 0, f"{line}: {capfd.readouterr().err}"
    assert {"mean", "std_error"} < set(Path("predicted.csv").read_text().split()[0].split(","))
