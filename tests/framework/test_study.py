"""A study through the command line, with a real program as the simulator."""

import csv
import subprocess
import sys
import time

import numpy as np
import openpyxl
import pytest

import quincunx as qx
from quincunx._cli.main import main
from support import MILLING, ROOT

STAND_IN = [sys.executable, "-S", ROOT / "tests/data/milling_program.py"]
SPACE = qx.read_space(MILLING)


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *words: (main([str(word) for word in words]), *capsys.readouterr())


def rows(path):
    with open(path, encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_the_whole_study(run, tmp_path):
    said = [
        run("design", MILLING, "--runs", 48, "--seed", 0, "--moves", 50_000, "-o", "runs.xlsx"),
        run("run", MILLING, "runs.xlsx", "-o", "results.csv", "--workers", 2, "--", *STAND_IN),
        run("fit", MILLING, "results.csv", "-o", "model.qx"),
        run("suggest", MILLING, "results.csv", "-n", 12, "--seed", 0, "-o", "more.csv"),
        run("run", MILLING, "more.csv", "-o", "fresh.csv", "--", *STAND_IN),
        run("predict", "model.qx", "fresh.csv", "--response", "force", "-o", "predicted.csv"),
        run("suggest", MILLING, "results.csv", "-n", 3, "--target", "0<=force<=350", "--seed", 0,
            "--save", "search.qx", "-o", "near.csv"),
        run("run", MILLING, "near.csv", "-o", "near-results.csv", "--", *STAND_IN),
        run("plot", "pairs", MILLING, "runs.xlsx", "--by", "path", "-o", "pairs.png"),
        run("plot", "distances", MILLING, "results.csv", "more.csv", "-o", "distances.svg"),
        run("plot", "loo", MILLING, "results.csv", "-o", "loo.png"),
        run("plot", "cross", "model.qx", "-o", "cross.png"),
        run("plot", "region", "search.qx", "-o", "region.pdf"),
    ]  # fmt: skip
    assert [status for status, _, _ in said] == [0] * len(said), said
    assert said[2][1].split()[-2] == "relief"  # it matters least
    force, mean = (
        np.array([float(row[name]) for row in rows("predicted.csv")]) for name in ("force", "mean")
    )
    assert np.sqrt(np.mean((force - mean) ** 2)) < 0.25 * force.std()
    assert all(
        abs(float(row["force"]) - 350) < 0.5 * force.std() for row in rows("near-results.csv")
    )
    assert (tmp_path / "pairs.png").read_bytes().startswith(b"\x89PNG")


PROGRAM = """
import os, sys, time
x, label = sys.argv[1:]
with open("log", "a") as log:
    log.write(x + "\\n")
while os.path.exists("hold") and float(x) >= 5:
    time.sleep(0.01)
if label == "slow":
    time.sleep(60)
if label == "bad":
    sys.exit("=mesh failed")
print("some chatter")
print(f"y = {float(x) ** 2}, size={len(label)}")
"""
RUN = ["run", "s.toml", "runs.csv", "-o", "out.csv"]
COMMAND = ["--", sys.executable, "-S", "program.py", "{x}", "{label}"]


def study(folder, labels):
    levels = ", ".join(f"'{label}'" for label in dict.fromkeys(labels))
    (folder / "s.toml").write_text(
        f"[factors]\nx = {{ low = 0, high = 9 }}\nlabel = {{ levels = [{levels}] }}"
    )
    lines = (f"{x};{label};00{x}\n" for x, label in enumerate(labels))
    (folder / "runs.csv").write_text("x;label;id\n" + "".join(lines))
    (folder / "program.py").write_text(PROGRAM)


def test_failures_timeouts_and_awkward_labels(run, tmp_path):
    study(tmp_path, ["ok", "bad", "slow", "$(touch pwned) {x}"])
    status, _, said = run(*RUN, "--timeout", 2, *COMMAND)
    table = rows("out.csv")
    assert (status, [row["y"] for row in table]) == (1, ["0.0", "", "", "9.0"])
    assert [row["error"] for row in table[1:3]] == [
        "ProgramError: exit status 1: =mesh failed", "TimeoutError: no result in 2 s",
    ]  # fmt: skip
    assert (table[3]["size"], table[3]["id"]) == ("18.0", "003")
    assert not (tmp_path / "pwned").exists()
    assert "2 of 4 runs failed" in said
    assert "untested, for want of runs" in run("fit", "s.toml", "out.csv")[2]
    assert (
        run(*RUN, "--", "no-such-program")[0] == run(*RUN, "--", sys.executable, "{lable}")[0] == 2
    )


def test_an_output_that_cannot_be_read_is_never_overwritten(run, tmp_path):
    study(tmp_path, ["ok", "ok"])
    assert run(*RUN, *COMMAND)[0] == run(*RUN, *COMMAND)[0] == 0
    edited = (tmp_path / "out.csv").read_text() + "seven,ok\n"
    (tmp_path / "out.csv").write_text(edited)
    status, _, said = run(*RUN, *COMMAND)
    assert (status, (tmp_path / "out.csv").read_text()) == (2, edited)
    assert "is not a table" in said


def printing(folder, code):
    study(folder, ["ok"])
    (folder / "program.py").write_text(code)


@pytest.mark.parametrize(
    "line", ["' '.join(f'{k}={v}' for k, v in outputs.items())", "json.dumps(outputs)"]
)
def test_a_long_result_line_is_read_whole(run, tmp_path, line):
    outputs = "{f'stress_at_node_{i}': i / 7 for i in range(5000)}"
    printing(
        tmp_path, f"import json; outputs = {outputs}; print('log'); print({line}, '\\n' * 10**5)"
    )
    assert run(*RUN, *COMMAND)[0] == 0
    found = [(name, float(cell)) for name, cell in list(rows("out.csv")[0].items())[3:]]
    assert found == [(f"stress_at_node_{i}", i / 7) for i in range(5000)]


@pytest.mark.parametrize(("excess", "status"), [(0, 0), (1, 1)])
def test_a_result_line_past_the_limit_is_refused(run, tmp_path, excess, status):
    printing(tmp_path, f"print('log'); print('a=1' + ' ' * (2**24 - 6 + {excess}) + 'b=2')")
    assert run(*RUN, *COMMAND)[0] == status
    (row,) = rows("out.csv")
    assert "limit of 16 MB" in row["error"] if excess else (row["a"], row["b"]) == ("1.0", "2.0")


@pytest.mark.parametrize("sliced", [False, True])
def test_outputs_with_reserved_names_are_renamed_and_none_is_lost(run, tmp_path, sliced):
    printing(tmp_path, "print('slice=1 Slice=2 x=3 x_out=4 error=5 slice2=6')")
    if sliced:
        (tmp_path / "runs.csv").write_text("x,label,slice\n1,ok,0\n2,ok,1\n")
    status, _, said = run(*RUN, *COMMAND)
    assert (status, "'slice' is written as 'slice_out'" in said) == (0, True)
    design, outputs = qx.read_results("out.csv", qx.read_space("s.toml"))
    outputs.pop("id", None)
    assert (design.slices is not None) == sliced
    assert {name: values[0] for name, values in outputs.items()} == {
        "slice_out": 1, "Slice_out": 2, "x_out_out": 3, "x_out": 4, "error_out": 5,
        "slice2_out" if sliced else "slice2": 6,
    }  # fmt: skip


@pytest.mark.parametrize("stop", ["kill", "terminate"])
def test_a_killed_study_carries_on_where_it_stopped(run, tmp_path, stop):
    study(tmp_path, ["ok"] * 9)
    (tmp_path / "hold").touch()
    log = tmp_path / "log"
    log.touch()
    with subprocess.Popen([sys.executable, "-m", "quincunx", *RUN, *COMMAND]) as process:
        while "5.0" not in log.read_text() and process.poll() is None:
            time.sleep(0.01)
        assert "still running" in run(*RUN, *COMMAND)[2]
        getattr(process, stop)()
    assert not list(tmp_path.glob(".quincunx*"))
    (tmp_path / "hold").unlink()
    assert run(*RUN, *COMMAND)[0] == 0
    assert [float(x) for x in log.read_text().split()] == [0, 1, 2, 3, 4, 5, 5, 6, 7, 8]
    run(*RUN[:-1], "whole.csv", *COMMAND)
    assert rows("out.csv") == rows("whole.csv")


@pytest.mark.filterwarnings("ignore")  # Dask's own
def test_a_study_on_a_dask_scheduler(run, tmp_path):
    from distributed import LocalCluster

    study(tmp_path, ["ok"] * 4)
    options = {
        "processes": False,
        "protocol": "tcp",
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with LocalCluster(n_workers=1, **options) as cluster:
        assert run(*RUN, "--scheduler", cluster.scheduler_address, *COMMAND)[0] == 0
    assert [row["y"] for row in rows("out.csv")] == ["0.0", "1.0", "4.0", "9.0"]


def test_responses_as_a_spreadsheet_gives_them_back(tmp_path):
    path = tmp_path / "results.csv"
    cells = ["1,5", "", "NA", "#DIV/0!", "1.234,5"]
    path.write_text("X1;Wear;note\n" + "".join(f"0,{i};{c};fine\n" for i, c in enumerate(cells)))
    with pytest.warns(UserWarning, match=r"3 runs have no 'Wear'.*line 3, 4, 5"):
        _, responses = qx.read_results(path, 1)
    assert list(responses) == ["Wear"]
    assert responses["Wear"] == pytest.approx([1.5, np.nan, np.nan, np.nan, 1234.5], nan_ok=True)
    path.write_text("x1,y\n0.1,1\n0.2,1.5 mm\n")
    with pytest.raises(ValueError, match=r"line 3, column 'y': '1\.5 mm' is not a number"):
        qx.read_results(path, 1, ["y"])


def test_xlsx_keeps_labels_as_text_and_every_digit(tmp_path):
    space = {"x": qx.Continuous(0, 1), "=z": qx.Nominal(["=1+1", "01", "1", "TRUE", "NA"])}
    design, path = qx.generate("lhd", space, 10, jitter=True, rng=0), tmp_path / "runs.xlsx"
    qx.write_design(design, path)
    assert list(qx.read_design(path, space).runs()) == list(design.runs())
    book = openpyxl.load_workbook(path)
    assert {cell.data_type for cell in book.active["B"]} == {"s"}
    book.active.insert_rows(1, 2)
    book.active["A1"] = "A title"
    book.create_sheet("notes", 0)["A1"] = "nothing here"
    book.save(path)
    assert qx.read_design(path, space).unit == pytest.approx(design.unit)


def test_pandas_and_notebooks():
    space = {**SPACE, "wear": qx.Ordinal({"poor": 1, "<b>good": 5})}
    design = qx.generate("lhd", space, 12, rng=0)
    frame = design.to_frame()
    assert list(frame["path"].cat.categories) == ["None", "In-Cut", "Air-Cut", "Both"]
    assert (frame["wear"].cat.ordered, frame["path"].cat.ordered) == (True, False)
    assert np.array_equal(qx.from_columns(space, frame), design)
    assert "&lt;b&gt;good" in design._repr_html_()


def test_plots_show_the_users_values_and_names():
    design = qx.generate("lhd", SPACE, 12, rng=0)
    figure = qx.plot.pairs(design, by="path")
    points = np.vstack([each.get_offsets() for each in figure.axes[0].collections])
    assert sorted(points.tolist()) == sorted(np.asarray(design)[:, :2].tolist())
    assert [text.get_text() for text in figure.legends[0].texts] == list(SPACE["path"].levels)
    least = qx.plot.distances({"random": design}).axes[0].lines[0].get_ydata()
    assert least[0] == pytest.approx(1 / 12)
    result = qx.optimize(design, moves=500, rng=0)
    assert qx.plot.trace(result).axes[0].lines[0].get_ydata()[-1] == result.value
