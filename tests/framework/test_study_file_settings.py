"""Settings of a study file that bear on one another."""

import sys

import pytest

import quincunx as qx
from quincunx._cli.main import main


def written(folder, text):
    (path := folder / "wing.toml").write_text(
        'factors.angle = { low = 0, high = 9 }\nderived.twice = "2 * angle"\n'
        f"simulator.command = ['{sys.executable}', '-S', '-c', 'print(1)']\n{text}"
    )
    return path


def test_many_initial_runs_need_no_budget_in_the_file(tmp_path):
    path = written(tmp_path, "outputs.drag = '(1)'\n[goal]\nminimize = 'drag'\ninitial = 101")
    assert qx.read_study(path).study(budget=300).initial == 101
    assert main(["study", str(path), "--try", "-o", str(tmp_path / "wing")]) == 0


def test_a_budget_of_nothing_is_named_with_its_section(tmp_path):
    with pytest.raises(ValueError, match=r"wing.toml: \[goal\]: budget=0"):
        qx.read_study(written(tmp_path, "goal.budget = 0"))


@pytest.mark.parametrize("name", ["angle", "twice"])
def test_an_output_that_a_study_would_drop_is_refused(tmp_path, name):
    file = qx.read_study(written(tmp_path, f"outputs.drag = '(1)'\noutputs.{name} = '(1)'"))
    with pytest.raises(ValueError, match=f"'{name}' is also a factor or a derived column"):
        file.study(budget=9)
